"""Materials. What is taken after a receipt now stays after it, and the rest fits what is there before it."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from lotwise.domain.indexed import NONE
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.timing.polish.batches import Batch
from lotwise.timing.polish.lots import Lot
from lotwise.timing.polish.program import ZERO, Amount, Program, fixed, total
from lotwise.timing.polish.stock import Key


class _Taking(NamedTuple):
    material: int
    minute_now: float
    minute: Amount
    amount: Amount
    for_a_unit: float


def add_materials(
    program: Program, lots: list[Lot], batches: list[Batch], volumes: Mapping[Key, Amount]
) -> None:
    """A material may run out, at the program's `material_penalty` for each unit made."""
    takings: list[list[_Taking]] = [[] for _ in program.indexed.materials]
    for taking in _takings(program, lots, batches, volumes):
        if taking.for_a_unit:
            takings[taking.material].append(taking)
    for material, own in zip(program.indexed.materials, takings, strict=True):
        minutes = [minute for minute, _ in material.receipts]
        between: list[list[Amount]] = [[] for _ in range(len(minutes) + 1)]
        for taking in own:
            place = bisect.bisect_right(minutes, taking.minute_now + MINUTE_TOLERANCE)
            between[place].append(taking.amount)
            if place:
                program.at_most(fixed(min(minutes[place - 1], taking.minute_now)), taking.minute)
        supplies = itertools.accumulate((x for _, x in material.receipts), initial=material.initial_stock)
        taken, least = ZERO, min((taking.for_a_unit for taking in own), default=1.0)
        for amounts, supply in zip(between, supplies, strict=True):
            taken = program.shortened(taken.plus(total((amount, 1.0) for amount in amounts)))
            if amounts and taken.terms:
                program.at_most(taken, fixed(supply).plus(program.number(program.material_penalty), least))


def _takings(
    program: Program, lots: list[Lot], batches: list[Batch], volumes: Mapping[Key, Amount]
) -> Iterator[_Taking]:
    indexed = program.indexed

    def take(
        uses: list[tuple[int, float]], per: float, size: Amount, now: float, minute: Amount
    ) -> Iterator[_Taking]:
        for material, amount in uses:
            yield _Taking(material, now, minute, ZERO.plus(size, amount / per), amount * product.unit / per)

    for lot in lots:
        product, size = indexed.products[lot.planned.product], ZERO.plus(lot.filling, lot.speed)
        yield from take(product.uses, product.unit, size, lot.planned.fill, lot.fill)
        if lot.planned.tank == NONE:
            yield from take(product.recipe_uses, 1.0, size, lot.planned.fill, lot.fill)
    for batch in batches:
        product = batch.product
        if not batch.opening:
            yield from take(product.recipe_uses, 1.0, batch.size, batch.prep_now[0], batch.prep)
    for (_, period, index), size in volumes.items():
        product, end = indexed.products[index], indexed.periods[period].end
        yield from take(product.uses, product.unit, size, end, fixed(end))
        yield from take(product.recipe_uses, 1.0, size, end, fixed(end))
