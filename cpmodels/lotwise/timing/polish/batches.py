"""Each tankful: its size, its prep, and the draws of its lots."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from lotwise.domain.indexed import OPENING_BATCH, IndexedProduct, IndexedResource
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.plan.plan import Step
from lotwise.timing.polish.bookings import Booking, keep_turns
from lotwise.timing.polish.lots import Lot, pauses_between
from lotwise.timing.polish.program import CLEARANCE, ZERO, Amount, Program, fixed, total

_PREP_PULL = -0.1


@dataclass(slots=True)
class Batch:
    """A tankful's variables."""

    lots: list[Lot]
    tank: IndexedResource
    product: IndexedProduct
    """Any of its recipe's."""
    opening: bool
    period: int
    """For its tank's startup and lot cap."""
    size: Amount
    prep_now: tuple[float, float]
    prep: Amount = ZERO
    prep_end: Amount = ZERO
    leaves: list[Amount] = field(default_factory=list)
    """It has left the tank at the latest of these."""
    steps: list[tuple[Step, Amount]] = field(default_factory=list)
    mixer_steps: list[tuple[int, Step, Amount]] = field(default_factory=list)


def add_batch(program: Program, lots: list[Lot]) -> Batch:
    """The lots are those of one tankful, by the start of their fills."""
    indexed, first = program.indexed, lots[0].planned
    tank, product = indexed.resources[first.tank], indexed.products[first.product]
    ahead = indexed.continuous or tank.holds_over
    size_now = sum(lot.planned.size for lot in lots)
    batch = Batch(
        lots,
        tank,
        product,
        opening=first.batch == OPENING_BATCH,
        period=indexed.period_of_start(first.prep + MINUTE_TOLERANCE) if ahead else first.period,
        size=total((lot.filling, lot.speed) for lot in lots),
        prep_now=(first.prep, first.prep + product.prep_minutes(size_now)),
    )
    free = all(lot.free for lot in lots)
    shifts = free and not any(lot.planned.pinned and lot.planned.fill < indexed.frozen_until for lot in lots)
    for lot in lots:
        batch.steps += [(step, program.step(tank, step, shifts)) for step in lot.planned.tank_steps]
        for index, step in lot.planned.mixer_steps:
            washing = indexed.equipment[index].washing or tank
            batch.mixer_steps.append((index, step, program.step(washing, step, shifts)))
    _limit_size(program, batch, size_now)
    closes = _add_prep(program, batch)
    draws = [_add_draw(program, batch, lot) for lot in lots]
    for leaves in batch.leaves if closes < math.inf else ():
        program.at_most(leaves, closes)
    if len(lots) > 1:
        _share_outlets(program, batch, draws)
    return batch


def _limit_size(program: Program, batch: Batch, now: float) -> None:
    """A batch of one lot has its limits in those of the lot."""
    size, product, model = batch.size, batch.product, program.model
    if not size.terms:
        return
    if batch.opening:
        held = batch.tank.opening_batch.size if batch.tank.opening_batch else now
        model.row(size.terms, held - size.constant, held - size.constant)
    elif len(batch.lots) > 1:
        least, most = max(product.min_lot, batch.tank.min_lot), min(product.max_lot, batch.tank.capacity)
        model.row(size.terms, least - size.constant, most - size.constant)
        if product.step:
            steps = model.count(hint=round(now / product.step))
            model.row([*size.terms, (steps, -product.step)], -size.constant, -size.constant)


def _add_prep(program: Program, batch: Batch) -> float:
    """Returns the minute by which the batch must have left its tank, because that stops work."""
    indexed, tank, product = program.indexed, batch.tank, batch.product
    if batch.opening:
        batch.prep_end = fixed(tank.opening_batch.prep_end if tank.opening_batch else 0.0)
        stops = (start for start, _ in tank.downtimes if start > 0)
        return math.inf if tank.holds_over else next(stops, math.inf)
    opens, closes = program.window(tank, *batch.prep_now) if any(x.moves for x in batch.lots) else (0.0, 0.0)
    batch.prep = fixed(batch.prep_now[0])
    if all(lot.moves for lot in batch.lots):
        period, latest = indexed.periods[batch.period], closes - product.prep
        if not (indexed.continuous or tank.holds_over):
            opens = max(opens, period.start)
        elif tank.startup or tank.max_lots < math.inf:
            opens = max(opens, min(period.start, batch.prep_now[0]))
            latest = min(latest, max(batch.prep_now[0], period.end - CLEARANCE))
        batch.prep = program.time(max(opens, indexed.frozen_until), latest, _PREP_PULL)
    batch.prep_end = batch.prep.plus(product.prep)
    if product.prep_speed < math.inf:
        batch.prep_end = batch.prep_end.plus(batch.size, 1 / product.prep_speed)
        program.at_most(batch.prep_end, closes)
    return closes if tank.downtimes and not tank.holds_over else math.inf


def _add_draw(program: Program, batch: Batch, lot: Lot) -> Booking:
    line, planned, product = lot.line, lot.planned, batch.product
    now = planned.fill, line.leaves_tank(planned.product, planned.period, planned.size, planned.fill)
    if not (lot.moves or batch.prep_end.terms):
        batch.leaves.append(fixed(now[1]))
        return Booking(line.index, now, lot.fill, [fixed(now[1])])
    first, last, paused = pauses_between(program, line, *now) if line.pauses else (now, now, 0.0)
    drained = lot.fill.plus(lot.filling).plus(paused - line.buffer / lot.speed)
    leaves = [lot.fill] * (lot.limits.low < line.buffer) + [drained] * (lot.limits.high >= line.buffer)
    batch.leaves += leaves
    program.at_most(batch.prep_end.plus(product.rest), lot.fill)
    if product.max_wait < math.inf:
        program.at_most(lot.fill.plus(paused), batch.prep_end.plus(product.max_wait))
    if line.pauses and line.buffer:
        program.at_most(drained, last[1])
    if batch.tank.downtimes and (batch.tank.holds_over or batch.opening):
        opens, closes = program.window(batch.tank, now[0], first[1] if paused else now[1])
        if now[0] == now[1] and not opens - 1e-6 <= now[0] <= closes + 1e-6:
            # The buffer takes the whole lot at once, so the tank need not be at work.
            program.at_most(lot.filling, line.buffer / lot.speed)
            if not batch.tank.holds_over:
                program.model.row(lot.fill.terms, *[now[0] - lot.fill.constant] * 2)
        else:
            program.at_most(fixed(opens), lot.fill)
            for moment in leaves:
                program.at_most(moment, program.window(batch.tank, last[0], now[1])[1] if paused else closes)
    return Booking(line.index, now, lot.fill, leaves)


def _share_outlets(program: Program, batch: Batch, draws: list[Booking]) -> None:
    """A lot that needs no outlet now, because the buffer takes all of it, stays that small."""
    if len({draw.user for draw in draws}) <= batch.tank.outlets:
        return
    for lot, draw in zip(batch.lots, draws, strict=True):
        if draw.now[1] - draw.now[0] <= MINUTE_TOLERANCE:
            program.at_most(lot.filling, max(lot.line.buffer, lot.planned.size) / lot.speed)
    long = [draw for draw in draws if draw.now[1] - draw.now[0] > MINUTE_TOLERANCE]
    keep_turns(program, long, max(1, batch.tank.outlets))
