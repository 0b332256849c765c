"""Each lot's size and fill. A fill starts and ends in the stretches of working time in which it does now."""

from __future__ import annotations

from dataclasses import dataclass

from lotwise.domain.indexed import IndexedResource, Interval
from lotwise.plan.plan import Kind, PlannedLot
from lotwise.rules.lot_limits import LotRange
from lotwise.timing.polish.bookings import Booking
from lotwise.timing.polish.program import CLEARANCE, Amount, Program, fixed

_LEAST_BEFORE_A_PAUSE = 1.0
"""The minutes that a fill runs before its first pause, unless it runs less now."""


@dataclass(slots=True)
class Lot:
    """A lot's variables."""

    planned: PlannedLot
    line: IndexedResource
    speed: float
    free: bool
    """Whether it lies in a cell that may change."""
    limits: LotRange
    filling: Amount
    """Its working minutes on the line."""
    fill: Amount
    end: Amount
    """Never before the true end. A fill that shrinks may lose a pause, and this does not follow."""
    end_now: float
    steps: list[Amount]

    @property
    def moves(self) -> bool:
        """Whether its size and its times may change."""
        return self.free and not self.planned.pinned


def add_lot(program: Program, lot: PlannedLot, *, free: bool, is_part: bool) -> Lot:
    """`is_part` says that it shares a batch, or draws an opening batch."""
    indexed = program.indexed
    line, product = indexed.lines[lot.line], indexed.products[lot.product]
    speed, end_now = (
        line.speed(lot.product, lot.period),
        line.fill_end(lot.product, lot.period, lot.size, lot.fill),
    )
    limits, filling, fill, end = (
        LotRange(lot.size, lot.size, 0.0),
        fixed(lot.size / speed),
        fixed(lot.fill),
        fixed(end_now),
    )
    changeover_from = 0.0
    if indexed.continuous and line.no_early_changeover:
        changeover_from = indexed.periods[indexed.period_of_start(lot.fill + 1e-3)].start
    if free and not lot.pinned:
        if allowed := program.lot_limits(lot, is_part):
            limits = allowed
            filling = program.size(limits, lot.size, line.rates[lot.product].unit_cost / product.unit, speed)
        fill, end = _add_times(program, lot, filling, end_now)
    shifts = free and not (lot.pinned and lot.fill < indexed.frozen_until)
    steps = [
        program.step(line, step, shifts, min(changeover_from, step.start) * (step.kind == Kind.CHANGEOVER))
        for step in lot.line_steps
    ]
    return Lot(lot, line, speed, free, limits, filling, fill, end, end_now, steps)


def pauses_between(
    program: Program, line: IndexedResource, start: float, end: float
) -> tuple[Interval, Interval, float]:
    """The stretches in which a part of a fill starts and ends, and the minutes that it pauses."""
    if not line.pauses:
        window = program.window(line, start, end)
        return window, window, 0.0
    edge = min(CLEARANCE, end - start)
    first, last = program.window(line, start, start + edge), program.window(line, end - edge, end)
    if last[0] <= first[0]:
        return first, first, 0.0
    return first, last, last[0] - first[1] - line.working_minutes(first[1], last[0])


def crew_bookings(lot: Lot) -> list[Booking]:
    """One for each stretch in which it fills."""
    line, start = lot.line, lot.planned.fill
    parts = [part for part in line.windows(start, lot.end_now) if part[1] - part[0] > 1e-5]
    if not line.pauses or len(parts) < 2:
        return [Booking(line.index, (start, lot.end_now), lot.fill, [lot.end])]
    return [
        Booking(line.index, parts[0], lot.fill, [fixed(parts[0][1])]),
        *(Booking(line.index, part, fixed(part[0]), [fixed(part[1])]) for part in parts[1:-1]),
        Booking(line.index, parts[-1], fixed(parts[-1][0]), [fixed(parts[-1][0]), lot.end]),
    ]


def _add_times(program: Program, lot: PlannedLot, filling: Amount, end_now: float) -> tuple[Amount, Amount]:
    indexed = program.indexed
    line, period = indexed.lines[lot.line], indexed.periods[lot.period]
    (opens, latest), last, paused = pauses_between(program, line, lot.fill, end_now)
    if paused:
        latest = max(lot.fill, latest - _LEAST_BEFORE_A_PAUSE)
    if indexed.continuous and line.no_early_changeover and lot.line_steps:
        starts_in = indexed.periods[indexed.period_of_start(lot.fill + 1e-3)]
        latest = min(latest, max(lot.fill, starts_in.end - CLEARANCE))
    fill = program.time(
        max(opens, indexed.frozen_until, 0.0 if indexed.continuous else period.start), latest, 1.0
    )
    end = fill.plus(filling).plus(paused)
    program.at_most(end, min(last[1], period.end))
    if indexed.continuous and opens < period.start:
        past_the_pause = min(end_now, last[0] + CLEARANCE) if paused else 0.0
        program.at_most(fixed(max(period.start, past_the_pause)), end)
    return fill, end
