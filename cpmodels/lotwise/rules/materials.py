"""Each material's level over time, and that none runs out."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from lotwise.domain.errors import figure
from lotwise.domain.indexed import IndexedMaterial, IndexedProblem
from lotwise.domain.schedule import Schedule
from lotwise.domain.tolerances import MINUTE_TOLERANCE, SIZE_TOLERANCE
from lotwise.rules.findings import Findings, Rule


class MaterialStep(NamedTuple):
    """A receipt, or what a prep, a fill or a volume takes."""

    minute: float
    change: float
    """Negative where it is taken."""
    level: float
    """What is at hand after it."""
    taken: float
    """All that has been taken up to here: what opening stock and receipts must come to by this minute."""
    lot: int | None
    """An index into the schedule's lots, where one takes it."""


class MaterialLevels(NamedTuple):
    """One material over the horizon."""

    material: IndexedMaterial
    steps: list[MaterialStep]
    """In order of time. A receipt comes before what is taken at the same minute."""
    lowest: float
    lowest_minute: float
    """When it first is that low; 0 if it never falls under its opening stock."""


def material_levels(indexed: IndexedProblem, schedule: Schedule) -> list[MaterialLevels]:
    """One for each of `indexed.materials`. Lots and volumes of an unknown product or period do not count."""
    moves: list[list[tuple[float, float, int | None]]] = [
        [(minute, quantity, None) for minute, quantity in material.receipts] for material in indexed.materials
    ]
    for index, minute, amount, lot in _takings(indexed, schedule) if moves else ():
        moves[index].append((minute, -amount, lot))
    found = []
    for material, own in zip(indexed.materials, moves, strict=True):
        own.sort(key=lambda move: (move[0] - MINUTE_TOLERANCE * (move[1] > 0), move[1]))
        steps, level, taken, lowest = [], material.initial_stock, 0.0, (material.initial_stock, 0.0)
        for minute, change, lot in own:
            level, taken = level + change, taken - min(change, 0.0)
            steps.append(MaterialStep(minute, change, level, taken, lot))
            if level < lowest[0]:
                lowest = level, minute
        found.append(MaterialLevels(material, steps, *lowest))
    return found


def check_materials(found: Findings, schedule: Schedule) -> None:
    """A material's opening stock and its receipts so far always cover what has been taken."""
    for levels in material_levels(found.indexed, schedule):
        if short := next((step for step in levels.steps if step.level < -SIZE_TOLERANCE), None):
            runs_out = f"material {levels.material.id} runs out at {found.time(short.minute)}"
            needed = (
                f"{figure(short.taken)} is needed by then, and there is {figure(short.taken + short.level)}"
            )
            found.add(Rule.MATERIAL, f"{runs_out}: {needed}", short.lot)


def _takings(indexed: IndexedProblem, schedule: Schedule) -> Iterator[tuple[int, float, float, int | None]]:
    """The (material, minute, amount, lot) of all that is taken. Each lot stands for its part of its batch."""
    for number, lot in enumerate(schedule.lots):
        if lot.product in indexed.product_index:
            product = indexed.products[indexed.product_index[lot.product]]
            for material, amount in product.uses:
                yield material, lot.fill.start, amount * lot.quantity, number
            # A lot with a tank and no prep is from an opening batch, whose materials have been taken.
            if start := lot.prep if lot.tank else lot.fill:
                for material, amount in product.recipe_uses:
                    yield material, start.start, amount * lot.quantity * product.unit, number
    for volume in schedule.volumes:
        if volume.product in indexed.product_index and volume.period in indexed.period_index:
            product = indexed.products[indexed.product_index[volume.product]]
            end = indexed.periods[indexed.period_index[volume.period]].end
            for uses, made in ((product.uses, 1.0), (product.recipe_uses, product.unit)):
                for material, amount in uses:
                    yield material, end, amount * made * volume.quantity, None
