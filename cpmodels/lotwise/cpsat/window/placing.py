"""Places the runs of a rough plan, a few lots at a time, from the start of the horizon on."""

from __future__ import annotations

import math
import statistics
import time

from lotwise.cpsat.window.choices import BatchChoice, Window, free_tank, new_batch, sliding
from lotwise.cpsat.window.model import Effort, solve_window
from lotwise.cpsat.window.timetable import Timetable
from lotwise.domain.indexed import IndexedProblem
from lotwise.plan.plan import Plan, PlannedLot
from lotwise.rules.lot_limits import lot_range, tanks_for

_NEW_LOTS = 5
_SLIDING = 6
_AHEAD = 300.0
_USUAL = statistics.fmean
_REACH = 1440.0
"""The working minutes by which a lot may end later than the rough plan has it."""
_DELAY_COST = 0.3
"""For a minute, as a share of what a minute of changeover costs. It leaves time for the lots to come."""


def place(
    indexed: IndexedProblem, rough: Plan, effort: Effort, penalty: float, minute_cost: float
) -> Plan | None:
    """Chooses tanks, times, cleanings and sizes for lots that keep their order on each line.

    The effort is that of one window, and its deadline that of the whole. Returns None if that comes first.
    `minute_cost` is what a minute of a line is worth.
    The plant may have no pins and no opening batches. A lot that fits nowhere near its time is left out.
    """
    waiting = sorted((lot for run in rough.lots for lot in _lots_of(indexed, run)), key=lambda lot: lot.fill)
    plan, delay_cost = Plan([], rough.volumes), _DELAY_COST * minute_cost
    count = _NEW_LOTS
    while waiting:
        now = time.monotonic()
        if now >= effort.deadline:
            return None
        share = min(1.0, 3 / math.ceil(len(waiting) / count))
        lots, waiting = waiting[:count], waiting[count:]
        window = _window(Timetable(indexed, plan), lots)
        window.expected, window.delay_cost = waiting, delay_cost
        for optional in (False, True):
            for choice in window.batches[-len(lots) :]:
                choice.lots[0].optional = choice.lots[0].resize = optional
            now = time.monotonic()
            solved = solve_window(
                window, effort._replace(deadline=now + share * (effort.deadline - now)), penalty
            )
            if solved.plan:
                break
        plan = solved.plan or plan
    return plan


def _window(timetable: Timetable, lots: list[PlannedLot]) -> Window:
    indexed, lines = timetable.indexed, {lot.line for lot in lots}
    placed = [x for x in timetable.batches if x.lots[0].line in lines][-_SLIDING:]
    opens = max(indexed.frozen_until, placed[0].start if len(placed) == _SLIDING else 0.0)
    latest = max([*(timetable.fill_end(lot) for lot in lots), *(batch.end for batch in placed)])
    closes = max(indexed.lines[line].after_working(latest, _REACH) for line in lines)
    span = opens, min(closes, indexed.timed_periods[-1].end)
    batches: list[BatchChoice] = [sliding(batch, span) for batch in placed]
    for choice in batches[-1:]:
        free_tank(indexed, choice)
    for lot in lots:
        batches.append(new_batch(indexed, lot, [lot.line], span))
        batches[-1].lots[0].reorder, batches[-1].lots[0].target = False, lot.fill - _AHEAD
    return Window(timetable, batches, span, soft_stock=True)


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
    usual = _USUAL(capacities)
    high = max(limits.low, limits.floor(min(usual, minutes * speed)))
    lots, left, fill = [], run.size, run.fill
    for count in range(max(1, math.ceil(run.size / high - 1e-9)), 0, -1):
        size = min(max(limits.ceil(left / count), limits.low), high)
        lots.append(run._replace(size=size, prep=fill, fill=fill))
        left, fill = left - size, line.after_working(fill, size / speed)
    return lots
