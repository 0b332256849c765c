"""What follows what on a tank or line: order, cleanings, clocks, least runs and overtime."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from lotwise.domain.indexed import NONE, IndexedResource
from lotwise.plan.plan import Kind, Step, equipment_for
from lotwise.timing.polish.batches import Batch
from lotwise.timing.polish.bookings import Booking
from lotwise.timing.polish.lots import Lot, crew_bookings
from lotwise.timing.polish.program import Amount, Program, fixed, total

Bookings = list[list[Booking]]
"""By equipment."""


class _Stay(NamedTuple):
    product: int
    period: int
    start: Amount
    ends: Sequence[Amount]
    steps: Iterable[tuple[Step, Amount]]


def add_line(program: Program, line: IndexedResource, lots: list[Lot], bookings: Bookings) -> None:
    """The lots are all of the line's, in order."""
    stays = [
        _Stay(
            x.planned.product,
            x.planned.period,
            x.fill,
            [x.end],
            zip(x.planned.line_steps, x.steps, strict=True),
        )
        for x in lots
    ]
    _keep_order_and_clock(program, line, stays, [], bookings)
    for equipment in line.fill_equipment:
        bookings[equipment] += [booking for lot in lots for booking in crew_bookings(lot)]
    _keep_least_runs(program, line, lots)
    if any(period.overtime_cost for period in program.indexed.timed_periods):
        _pay_overtime(program, line, lots)


def add_tank(program: Program, tank: IndexedResource, batches: list[Batch], bookings: Bookings) -> None:
    """The batches are all of the tank's, in order."""
    prepared = [batch for batch in batches if not batch.opening]
    stays = [_Stay(b.product.index, b.period, b.prep, b.leaves, b.steps) for b in prepared]
    emptied = [moment for batch in batches if batch.opening for moment in batch.leaves]
    _keep_order_and_clock(program, tank, stays, emptied, bookings)
    for batch in prepared if program.indexed.equipment else ():
        for equipment in tank.prep_equipment:
            bookings[equipment].append(Booking(tank.index, batch.prep_now, batch.prep, [batch.prep_end]))
        for equipment, step, start in batch.mixer_steps:
            bookings[equipment].append(_booking(len(program.indexed.resources), step, start))


def _booking(user: int, step: Step, start: Amount) -> Booking:
    return Booking(user, (step.start, step.start + step.minutes), start, [start.plus(step.minutes)])


def _keep_order_and_clock(
    program: Program,
    resource: IndexedResource,
    stays: list[_Stay],
    ends: Sequence[Amount],
    bookings: Bookings,
) -> None:
    """`ends` say when the resource is free for its first stay."""
    before, period = resource.initial_product, NONE
    reset = None if resource.opening_clock is None else fixed(-resource.opening_clock)
    block_end: Sequence[Amount] = []
    for stay in stays:
        starts_up = stay.period != period and resource.starts_up(stay.period)
        setup = resource.startup if starts_up else program.indexed.changeover(resource, before, stay.product)
        cleaned, block_start = None, reset
        for step, start in stay.steps:
            for end in ends:
                program.at_most(end, start)
            ends = [start.plus(step.minutes)]
            if step.kind == Kind.PERIODIC or (setup and setup.resets):
                reset = ends[0]
            if step.minutes:
                cleaned = ends[0]
                for equipment in equipment_for(resource, step.kind):
                    bookings[equipment].append(_booking(resource.index, step, start))
        for end in ends:
            program.at_most(end, stay.start)
        if reset is None or (starts_up and setup and not setup.minutes):
            reset = stay.start
        if reset is not block_start:
            _end_block(program, resource, block_start, block_end)
        if cleaned and resource.clean_hold < math.inf:
            program.at_most(stay.start, cleaned.plus(resource.clean_hold))
        before, period, ends, block_end = stay.product, stay.period, stay.ends, stay.ends
    _end_block(program, resource, reset, block_end)


def _end_block(
    program: Program, resource: IndexedResource, reset: Amount | None, ends: Sequence[Amount]
) -> None:
    if reset and resource.clock_minutes < math.inf:
        for end in ends:
            program.at_most(end, reset.plus(resource.clock_minutes))


def _keep_least_runs(program: Program, line: IndexedResource, lots: list[Lot]) -> None:
    before = line.initial_product
    for (period, product), run in itertools.groupby(lots, lambda x: (x.planned.period, x.planned.product)):
        if product != before or line.starts_up(period):
            least = line.rates[product].min_run / line.speed(product, period)
            program.at_most(fixed(least), total((lot.filling, 1.0) for lot in run))
        before = product


def _pay_overtime(program: Program, line: IndexedResource, lots: list[Lot]) -> None:
    """Only the overtime in the stretch that holds a period's last work can change."""
    indexed, last_work = program.indexed, dict[int, tuple[float, Amount]]()
    for lot in lots:
        for step, start in zip(lot.planned.line_steps, lot.steps, strict=True):
            if step.minutes:
                index = indexed.period_of_start(step.start + step.minutes / 2)
                last_work[index] = step.start + step.minutes, start.plus(step.minutes)
        last_work[lot.planned.period] = lot.end_now, lot.end
    for index, (minute, end) in last_work.items():
        period = indexed.periods[index]
        if period.overtime_cost and period.overtime_minutes:
            opens = max(line.overtime_start(period), program.window(line, minute - 1e-3, minute)[0])
            program.at_most(end, program.number(period.overtime_cost).plus(opens))
