"""Runs for a first plan where due times matter: each line takes next what is urgent or cheap to change to."""

from __future__ import annotations

import math
import statistics
from collections import defaultdict
from typing import NamedTuple

from lotwise.plan.needs import Need
from lotwise.timing.core.cleanings import changeover
from lotwise.timing.core.rows import QueuedRun
from lotwise.timing.halls import Halls

_CANDIDATES = 10


class _Wanted(NamedTuple):
    due: float
    product: int
    size: float


def runs_by_due_time(halls: Halls, reach: float = 0.4) -> list[QueuedRun]:
    """A run makes what its product needs for a while, which is longer the more products share a line.

    `reach` scales that while.
    """
    indexed, core = halls.tables.indexed, halls.tables.core
    cover = reach * min(indexed.periods[-1].end / 4, _cycle_minutes(halls))
    wanted = []
    for product, row in zip(indexed.products, core.products, strict=True):
        needs = [Need(m.minute, m.amount) for m in core.moments[row.first_need : row.needs_end]]
        life = math.inf if product.shelf_life is None else product.shelf_life
        made, place = 0.0, 0
        while place < len(needs) and row.line_count:
            due = needs[place].minute
            last = min(indexed.period_of_end(due) + life - 1, len(indexed.periods) - 1)
            until = max(due, min(due + cover, indexed.periods[max(int(last), 0)].end))
            while place < len(needs) and needs[place].minute <= until:
                place += 1
            if needs[place - 1].size > made:
                low = min(
                    r.low
                    for x in indexed.lines
                    if (r := core.rates[x.index * core.product_count + product.index]).speed
                )
                wanted.append(_Wanted(due, product.index, max(needs[place - 1].size - made, low)))
                made += wanted[-1].size
    return _dealt_out(halls, sorted(wanted), cover)


def _cycle_minutes(halls: Halls) -> float:
    """If each product is made once in so long, changeovers take about an eighth of the lines' time."""
    indexed, core = halls.tables.indexed, halls.tables.core
    horizon = indexed.periods[-1].end
    working = sum(line.working_minutes(0.0, horizon) for line in indexed.lines)
    setup = statistics.median([setup.minutes for setup in core.setups if setup.minutes] or [0.0])
    wanted = sum(row.needs_end > row.first_need for row in core.products)
    return 8 * wanted * setup * horizon / working if working else 0.0


def _dealt_out(halls: Halls, wanted: list[_Wanted], cover: float) -> list[QueuedRun]:
    indexed, core = halls.tables.indexed, halls.tables.core
    queues: dict[int, list[int]] = defaultdict(list)
    for number in reversed(range(len(wanted))):
        for line in indexed.lines:
            if core.rates[line.index * core.product_count + wanted[number].product].speed:
                queues[line.index].append(number)
    free = dict.fromkeys(queues, indexed.frozen_until)
    last, taken, runs = {line.index: line.initial_product for line in indexed.lines}, set[int](), []
    while free:
        line = indexed.lines[min(free, key=free.__getitem__)]
        queue, offers = queues[line.index], list[tuple[bool, float, float, int, float]]()
        while queue and len(offers) < _CANDIDATES:
            if (number := queue.pop()) not in taken:
                due, product, _ = wanted[number]
                setup = core.setups[changeover(core, core.resources[line.index], last[line.index], product)]
                slack = max(0.0, due - free[line.index] - cover / 4)
                offers.append(
                    (setup.forbidden, setup.minutes + 0.02 * slack, setup.cost, number, setup.minutes)
                )
        if not offers:
            del free[line.index]
            continue
        *_, number, minutes = min(offers)
        queue += [offer[3] for offer in reversed(offers)]
        due, product, size = wanted[number]
        life = indexed.products[product].shelf_life
        period = indexed.period_of_end(max(due - cover, 0.0))
        period = period if life is None else max(period, indexed.period_of_end(due) - min(life, 1))
        start = max(free[line.index], indexed.periods[period].start)
        free[line.index] = line.after_working(start, minutes + 1.1 * size / line.rates[product].speed)
        if (
            start >= indexed.periods[period].end
            and indexed.periods[indexed.period_of_start(start)].sized_only
        ):
            period = indexed.period_of_start(start)
        taken.add(number)
        last[line.index] = product
        runs.append(QueuedRun(product, line.index, size, period=period))
    return runs
