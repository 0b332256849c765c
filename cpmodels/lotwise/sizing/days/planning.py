"""From needs to a rough plan: the MILP decides the runs, and each line's day is put in a cheap order."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from lotwise.domain.indexed import NONE, IndexedProblem, IndexedResource
from lotwise.plan.plan import Plan, PlannedLot
from lotwise.sizing.days.model import DAYS_LATE, DayModel, DayPlant, Detail, RunKey
from lotwise.sizing.days.needs import Day, Need, needs_of
from lotwise.sizing.days.solving import solve

_CHOICES_A_SECOND = 6000
"""Of a line and a day for a need: about how many a second's models can hold."""
_CHOICES_WITH_CARRY_OVER = 500, 8000
"""The most for each second, and the most in all."""
_CHOICES_A_MODEL = 3000
_DAYS_EARLY = 2, 12
_SLOWER = 1.25
"""How much longer than its fills a run takes, with the waits for tanks and equipment."""
_MARGIN = 180.0
"""The minutes that an urgent run should have to spare."""
_MOST_TRIED = 25
_ORDERS_KEPT = 500
"""Divided by the square of a day's runs, the number of part orders that are carried on."""


def rough_plan(
    indexed: IndexedProblem, seconds: float, seed: int = 0, keep_going: Callable[[], bool] = lambda: True
) -> Plan:
    """The runs that the timed periods need, each as one lot of any size with a rough fill time and no tank.

    It has no pinned lots and no volumes. A large plant is sized a few products at a time.
    Needs for which the seconds do not suffice are made on their due day.
    """
    deadline, needs = time.monotonic() + seconds, needs_of(indexed)
    plant = DayPlant(indexed, needs)
    if not plant.days:
        return Plan()
    pairs = sum(need.product in terms for need in needs for terms in plant.terms)
    affordable = int(_CHOICES_A_SECOND * seconds / max(pairs, 1)) - DAYS_LATE
    early = min(max(affordable, _DAYS_EARLY[0]), _DAYS_EARLY[1])
    choices = pairs * min(early + DAYS_LATE + 1, 0.75 * len(plant.days))
    whole = choices <= min(_CHOICES_WITH_CARRY_OVER[0] * seconds, _CHOICES_WITH_CARRY_OVER[1])
    count = 1 if whole else math.ceil(choices / _CHOICES_A_MODEL)
    needs.sort(key=lambda need: need.product)
    for done in range(count):
        part = needs[len(needs) * done // count : len(needs) * (done + 1) // count]
        detail = Detail(early, whole, (done + 1) / count)
        model = DayModel(plant, part, detail) if time.monotonic() < deadline and keep_going() else None
        left = deadline - time.monotonic()
        allowed = max(left / (count - done), min(left, 0.3))
        if model and (values := solve(model, allowed, seed, keep_going)) is not None:
            model.keep(values)
        else:
            for need in part:
                _make_when_due(plant, need)
    runs: dict[int, dict[int, list[_Run]]] = defaultdict(lambda: defaultdict(list))
    for key, served in plant.runs.items():
        runs[key.line][key.day].append(_run(plant, key, served))
    lots = [lot for line, days in runs.items() for lot in _in_order(plant, indexed.lines[line], days)]
    return Plan(sorted(lots, key=lambda lot: lot.fill))


def _make_when_due(plant: DayPlant, need: Need) -> None:
    """On the line that has least to do."""
    day, size = plant.day_of(need.due - 1440.0), need.units * plant.indexed.products[need.product].unit
    lines = [line for line, terms in enumerate(plant.terms) if need.product in terms]
    if lines:
        line = min(lines, key=lambda line: plant.used[("line", line), day])
        plant.runs[RunKey(line, day, need.product)].append((need.due, size))
        plant.used[("line", line), day] += size / plant.indexed.lines[line].rates[need.product].speed


class _Run(NamedTuple):
    due: float
    product: int
    size: float
    minutes: float
    urgent_minutes: float
    """Of the part that is due first."""


class _Order(NamedTuple):
    """A line's runs so far, as a chain from the last."""

    cost: float
    minute: float
    product: int
    done: int
    """A bit for each run of the day that it has."""
    lot: PlannedLot | None
    before: _Order | None


def _run(plant: DayPlant, key: RunKey, served: list[tuple[float, float]]) -> _Run:
    line, lots = plant.indexed.lines[key.line], plant.terms[key.line][key.product].lots
    size = sum(size for _, size in served)
    speed, (due, first) = line.speed(key.product, plant.days[key.day].period), min(served)
    return _Run(due, key.product, size, size / speed, max(first, min(size, lots.high)) / speed)


def _in_order(plant: DayPlant, line: IndexedResource, days: dict[int, list[_Run]]) -> list[PlannedLot]:
    """A beam search for the least changeovers that keep the due times."""
    orders = [_Order(0.0, 0.0, line.initial_product, 0, None, None)]
    for index, runs in sorted(days.items()):
        day = plant.days[index]
        opens = line.after_working(day.start, plant.capacity.lead_minutes(line))
        orders = [x._replace(minute=min(max(x.minute, opens), day.end), done=0) for x in orders]
        runs.sort()
        for _ in runs:
            longer: dict[tuple[int, int], _Order] = {}
            for order in orders:
                left = [place for place in range(len(runs)) if not order.done >> place & 1][:_MOST_TRIED]
                for place in left:
                    new = _with_run(plant, line, day, order, {x: runs[x] for x in left}, place)
                    if (old := longer.get((new.done, new.product))) is None or new[:2] < old[:2]:
                        longer[new.done, new.product] = new
            orders = sorted(longer.values(), key=lambda x: x[:2])[: max(1, _ORDERS_KEPT // len(runs) ** 2)]
    lots: list[PlannedLot] = []
    last: _Order | None = orders[0]
    while last and last.lot:
        lots.append(last.lot)
        last = last.before
    return _joined(plant, lots[::-1])


def _joined(plant: DayPlant, lots: list[PlannedLot]) -> list[PlannedLot]:
    """A run that goes on over a day's end is one lot, unless a period ends there too."""
    runs: list[PlannedLot] = []
    for lot in lots:
        least, last = plant.terms[lot.line][lot.product].lots.low, runs[-1] if runs else None
        if (
            last
            and last.product == lot.product
            and (last.period == lot.period or min(lot.size, last.size) < least)
        ):
            runs[-1] = last._replace(size=last.size + lot.size)
        else:
            runs.append(lot)
    sized = []
    for run in runs:
        limits, rate = (
            plant.terms[run.line][run.product].lots,
            plant.indexed.lines[run.line].rates[run.product],
        )
        sized.append(run._replace(size=max(limits.low, limits.ceil(round(max(run.size, rate.min_run), 6)))))
    return sized


def _with_run(
    plant: DayPlant, line: IndexedResource, day: Day, order: _Order, left: dict[int, _Run], place: int
) -> _Order:
    """It pays for each more urgent run of the day that it may make late."""
    run, setup = left[place], plant.indexed.changeover(line, order.product, left[place].product)
    cost, minutes = order.cost, setup.minutes if setup else 0.0
    if setup:
        cost += plant.penalty if setup.forbidden else setup.cost + 1e-3 * minutes
    fill = line.after_working(order.minute, minutes + 1e-3)
    end = line.after_working(fill, run.minutes * _SLOWER)
    urgent = (other for other in left.values() if other.due < min(run.due, day.end))
    cost += plant.penalty * sum(end + other.urgent_minutes + _MARGIN > other.due for other in urgent)
    fill = min(fill, day.end - 1 / (2 + order.done.bit_count()))
    lot = PlannedLot(run.product, day.period, line.index, NONE, run.size, fill, fill)
    return _Order(cost, end, run.product, order.done | 1 << place, lot, order)
