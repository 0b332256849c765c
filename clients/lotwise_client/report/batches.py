"""The tankfuls of a schedule, and how long their lots take to fill and to leave the tank."""

from __future__ import annotations

import itertools
from collections.abc import Hashable
from typing import NamedTuple

from lotwise.domain.indexed import NONE, IndexedProblem, IndexedResource, Interval
from lotwise.domain.schedule import Lot, Schedule, TimedSpan
from lotwise.domain.tolerances import MINUTE_TOLERANCE


class Batch(NamedTuple):
    """What one tank holds at one time."""

    name: str
    """Its id. Empty for a lot that is a batch by itself."""
    tank: str
    recipe: str
    size: float
    prep: TimedSpan | None
    """None for the tank's opening batch."""
    lots: tuple[Lot, ...]
    """By the start of their fills."""

    @property
    def only_lot(self) -> Lot | None:
        """The lot that it is prepared for, unless it is shared or was there at the start."""
        return self.lots[0] if self.prep and len(self.lots) == 1 else None


def batches_of(indexed: IndexedProblem, schedule: Schedule) -> list[Batch]:
    """The opening batches, then the others. Lots that claim one batch but differ in its prep stay apart."""
    opening: dict[str, list[Lot]] = {tank.id: [] for tank in indexed.tanks if tank.opening_batch}
    prepared: dict[Hashable, list[Lot]] = {}
    for place, lot in enumerate(sorted(schedule.lots, key=lambda lot: lot.fill.start)):
        if lot.prep and lot.tank:
            shared = prepared.get(lot.batch, [lot])[0]
            fits = shared.tank == lot.tank and _close(shared.prep, lot.prep)
            prepared.setdefault(lot.batch if lot.batch and fits else place, []).append(lot)
        elif lot.tank in opening:
            opening[lot.tank].append(lot)
    batches = [
        _opening_batch(indexed, tank, opening[tank.id]) for tank in indexed.tanks if tank.id in opening
    ]
    for lots in prepared.values():
        first, size = lots[0], sum(size_of(indexed, lot.product, lot.quantity) for lot in lots)
        batches.append(
            Batch(first.batch, first.tank, recipe_of(indexed, first.product), size, first.prep, tuple(lots))
        )
    return batches


def opening_name(tank: str) -> str:
    """What a tank's opening batch is called where its lots give it no id."""
    return f"{tank} opening"


def _opening_batch(indexed: IndexedProblem, tank: IndexedResource, lots: list[Lot]) -> Batch:
    assert tank.opening_batch is not None
    ids = {lot.batch for lot in lots}
    name = (ids.pop() if len(ids) == 1 else "") or opening_name(tank.id)
    recipe = indexed.problem.plant.recipes[tank.opening_batch.recipe].id
    return Batch(name, tank.id, recipe, tank.opening_batch.size, None, tuple(lots))


def _close(one: TimedSpan | None, other: TimedSpan) -> bool:
    return one is not None and abs(one.start - other.start) <= MINUTE_TOLERANCE


def recipe_of(indexed: IndexedProblem, product: str) -> str:
    """Empty for a product without a recipe, and for one that the plant lacks."""
    index = indexed.product_index.get(product)
    return "" if index is None else indexed.products[index].recipe_id or ""


def size_of(indexed: IndexedProblem, product: str, quantity: float) -> float:
    """The litres or kilograms in so many units."""
    index = indexed.product_index.get(product)
    return quantity if index is None else quantity * indexed.products[index].unit


def line_making(indexed: IndexedProblem, line: str, product: str) -> IndexedResource | None:
    """The line of that id, if the plant has it and it can make the product."""
    found = indexed.resources[indexed.resource_index[line]] if line in indexed.resource_index else None
    return found if found and indexed.product_index.get(product, NONE) in found.rates else None


def tank_free_at(indexed: IndexedProblem, lot: Lot) -> float:
    """When what is left of the lot fits its line's buffer."""
    if (line := line_making(indexed, lot.line, lot.product)) is None:
        return lot.fill.start
    product, period = indexed.product_index[lot.product], indexed.period_index.get(lot.period, NONE)
    return line.leaves_tank(product, period, size_of(indexed, lot.product, lot.quantity), lot.fill.start)


def working_parts(indexed: IndexedProblem, lot: Lot, end: float | None = None) -> list[Interval]:
    """The stretches in which a lot is really being filled, up to `end` if that is given."""
    start, end = lot.fill.start, lot.fill.end if end is None else end
    line = line_making(indexed, lot.line, lot.product)
    parts = line.windows(start, end) if line and line.pauses else []
    return [(a, b) for a, b in parts if b - a > MINUTE_TOLERANCE] or [(start, end)]


def pauses_of(indexed: IndexedProblem, lot: Lot) -> list[Interval]:
    """The downtimes for which a lot's fill stops."""
    return [(a[1], b[0]) for a, b in itertools.pairwise(working_parts(indexed, lot))]
