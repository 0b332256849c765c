"""Places the runs of a rough plan, a few lots at a time, from the start of the horizon on."""

from __future__ import annotations

import math
import statistics
import time
from collections import defaultdict, deque
from collections.abc import Callable

from lotwise.cpsat.window.choices import BatchChoice, LotChoice, Window, free_tank, sliding
from lotwise.cpsat.window.model import Effort, solve_window
from lotwise.cpsat.window.timetable import Timetable
from lotwise.domain.indexed import IndexedProblem
from lotwise.plan.plan import Plan, PlannedLot
from lotwise.rules.lot_limits import lot_range, tanks_for

_WORK_A_SECOND = 0.07
"""About what CP-SAT does in a second, with the time to build its models."""
_NEW_LOTS = 5
_SLIDING = 2
"""On each line of a window, the placed batches that may still move."""
_AHEAD = 700.0
"""The minutes by which a lot should be ahead of the rough plan, which makes up for later delays."""
_REACH = 1440.0
"""The working minutes by which a lot may end later than the rough plan has it."""
_DELAY_COST = 0.5
"""For a minute, as a share of what a minute of changeover costs. It leaves time for the lots to come."""


def place(
    indexed: IndexedProblem,
    rough: Plan,
    effort: Effort,
    penalty: float,
    minute_cost: float,
    keep_going: Callable[[], bool] = lambda: True,
) -> Plan | None:
    """Chooses tanks, times, cleanings and sizes for lots that keep their order on each line.

    The effort is that of one window, and its deadline that of the whole. Returns None as soon as that is
    out of reach. `minute_cost` is what a minute of a line is worth. The plant may have no pins and no opening
    batches. A lot that fits nowhere near its time is left out.
    """
    waiting: dict[int, deque[PlannedLot]] = defaultdict(deque)
    for run in rough.lots:
        waiting[run.line] += _lots_of(indexed, run)
    plan = Plan([], rough.volumes)
    started, total = time.monotonic(), sum(map(len, waiting.values()))
    while count := sum(map(len, waiting.values())):
        if (time.monotonic() - started) / max(effort.deadline - started, 1e-9) > 0.15 + (1 - count / total):
            return None
        window = _next_window(Timetable(indexed, plan), waiting)
        window.delay_cost = _DELAY_COST * minute_cost
        if (left := effort.deadline - time.monotonic()) <= 0 or not keep_going():
            return None
        work = min(effort.work, _WORK_A_SECOND * left * _NEW_LOTS / count)
        solved = solve_window(window, effort._replace(work=work), penalty)
        if not (solved.plan or solved.finished):
            solved = solve_window(window, effort._replace(work=2 * effort.work), penalty)
        if not solved.plan:
            # They do not all fit as they are.
            for lot in (lot for batch in window.batches for lot in batch.lots if lot.new):
                lot.optional = lot.resize = True
            for batch in (batch for batch in window.batches if batch.batch is None):
                free_tank(indexed, batch)
            solved = solve_window(window, effort, penalty)
        plan = solved.plan or plan
    return plan


def _next_window(timetable: Timetable, waiting: dict[int, deque[PlannedLot]]) -> Window:
    """Takes the lots that can start first out of those that wait. The last few that were placed may slide."""
    indexed = timetable.indexed
    lots: list[PlannedLot] = []
    stays = {line: timetable.stays.get(indexed.lines[line].id, []) for line in waiting}
    free_at = {line: own[-1].end if own else 0.0 for line, own in stays.items()}
    opens = closes = 0.0
    while len(lots) < _NEW_LOTS and any(waiting.values()):
        start, line = min((max(free_at[x], own[0].fill - _AHEAD), x) for x, own in waiting.items() if own)
        lots.append(lot := waiting[line].popleft())
        minutes = lot.size / indexed.lines[line].speed(lot.product, lot.period)
        free_at[line] = indexed.lines[line].after_working(start, minutes)
        latest = indexed.lines[line].after_working(max(free_at[line], lot.fill + minutes), _REACH)
        lead = indexed.products[lot.product].prep_minutes(lot.size) + indexed.products[lot.product].rest
        opens, closes = min(opens if len(lots) > 1 else start, start - 2 * lead), max(closes, latest)
    last = [stay.batch for line in {lot.line for lot in lots} for stay in stays[line][-_SLIDING:]]
    placed = sorted((batch for batch in last if batch.end > opens - _AHEAD), key=lambda batch: batch.start)
    opens = max(indexed.frozen_until, min([opens, *(batch.start for batch in placed)]))
    horizon = indexed.timed_periods[-1].end
    span = min(opens, horizon), min(closes, horizon)
    batches = [sliding(batch, span) for batch in placed]
    for lot in lots:
        choice = LotChoice(lot, [lot.line], new=True, target=lot.fill - _AHEAD)
        batches.append(BatchChoice(None, [choice], [], span))
        free_tank(indexed, batches[-1])
    return Window(timetable, batches, span, [lot for own in waiting.values() for lot in own], soft_stock=True)


def _lots_of(indexed: IndexedProblem, run: PlannedLot) -> list[PlannedLot]:
    """As few as hold the run and fit between the line's stops, of even size."""
    line, product = indexed.lines[run.line], indexed.products[run.product]
    limits, speed = lot_range(indexed, line, product), line.speed(run.product, run.period)
    if limits is None:
        return []
    period, minutes = indexed.periods[run.period], line.clock_minutes
    if not (line.pauses or indexed.continuous):
        longest = max((end - start for start, end in line.windows(period.start, period.end)), default=0.0)
        minutes = min(minutes, longest - (product.prep + product.rest if line.partners else 0.0))
    capacities = [min(tank.capacity, limits.high) for tank in tanks_for(indexed, line, product)] or [
        limits.high
    ]
    usual = statistics.fmean(capacities)
    high = max(limits.low, limits.floor(min(usual, minutes * speed)))
    lots, left, fill = [], run.size, run.fill
    for count in range(max(1, math.ceil(run.size / high - 1e-9)), 0, -1):
        size = min(max(limits.ceil(left / count), limits.low), high)
        lots.append(run._replace(size=size, prep=fill, fill=fill))
        left, fill = left - size, line.after_working(fill, size / speed)
    return lots
