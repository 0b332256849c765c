"""The rules on a tankful: its size, its prep, the waits of its lots, and how many draw from it at once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

from lotwise.domain.errors import figure, quoted
from lotwise.domain.indexed import NONE, IndexedResource
from lotwise.domain.overload import overloads
from lotwise.domain.tolerances import (
    MINUTE_TOLERANCE,
    SIZE_TOLERANCE,
    batch_size_faults,
    quantity_faults,
    size_faults,
)
from lotwise.rules.findings import Findings, PlacedLot, Rule


class Batch(NamedTuple):
    """The lots of one tankful. The first says what its tank, recipe and prep are."""

    lots: list[PlacedLot]
    size: float
    period: int
    """The period for its tank's startup and lot cap."""
    end: float
    """When its last lot leaves the tank."""


def check_batches(found: Findings, lots: list[PlacedLot]) -> list[Batch]:
    """Returns the batches that have a tank."""
    groups: dict[Hashable, list[PlacedLot]] = defaultdict(list)
    firsts: dict[str, PlacedLot] = {}
    for lot in lots:
        groups[("opening", lot.tank) if lot.opening else lot.batch or lot.number].append(lot)
        if lot.batch and (first := firsts.setdefault(lot.batch, lot)) is not lot:
            _check_same_tankful(found, first, lot)
    batches = []
    for group in groups.values():
        batch = _batch_of(found, group)
        _check_size(found, batch)
        if group[0].tank != NONE:
            tank = found.indexed.resources[group[0].tank]
            if not group[0].opening:
                _check_prep(found, batch, tank)
            _check_waits(found, batch, tank)
            _check_outlets(found, batch, tank)
            batches.append(batch)
    for tank in found.indexed.tanks:
        _check_opening_batch(found, tank, groups.get(("opening", tank.index), []))
    return batches


def _batch_of(found: Findings, lots: list[PlacedLot]) -> Batch:
    indexed, first = found.indexed, lots[0]
    period = first.period
    if first.tank != NONE and (indexed.continuous or indexed.resources[first.tank].holds_over):
        period = indexed.period_of_start(first.prep_start + MINUTE_TOLERANCE)
    return Batch(lots, sum(lot.size for lot in lots), period, max(lot.leaves for lot in lots))


def _check_same_tankful(found: Findings, first: PlacedLot, lot: PlacedLot) -> None:
    products = found.indexed.products
    apart = max(abs(lot.prep_start - first.prep_start), abs(lot.prep_end - first.prep_end))
    if lot.tank == NONE:
        fault = "has no tank"
    elif lot.tank != first.tank:
        fault = "has another tank"
    elif products[lot.product].recipe != products[first.product].recipe:
        fault = "has another recipe"
    elif lot.opening != first.opening or (not lot.opening and apart > MINUTE_TOLERANCE):
        fault = "has another prep"
    else:
        return
    found.blame(Rule.BATCH, lot, f"shares batch {quoted(lot.batch)} with {found.name(first)}, but {fault}")


def _blame_size(found: Findings, batch: Batch, what: str) -> None:
    first = batch.lots[0]
    if len(batch.lots) == 1:
        found.blame(Rule.LOT, first, what)
    else:
        found.add(Rule.BATCH, f"batch {quoted(first.batch)}, of {len(batch.lots)} lots, {what}", first.number)


def _check_size(found: Findings, batch: Batch) -> None:
    products, first = found.indexed.products, batch.lots[0]
    alone = len(batch.lots) == 1 and not first.opening
    for lot in batch.lots:
        for fault in (size_faults if alone else quantity_faults)(products[lot.product], lot.quantity):
            found.blame(Rule.LOT, lot, fault)
    if not alone and not first.opening:
        for fault in batch_size_faults(products[first.product], batch.size):
            _blame_size(found, batch, fault)


def _check_prep(found: Findings, batch: Batch, tank: IndexedResource) -> None:
    first = batch.lots[0]
    product = found.indexed.products[first.product]
    if batch.size > tank.capacity + SIZE_TOLERANCE:
        _blame_size(
            found, batch, f"has size {figure(batch.size)}, but {tank.id} holds {figure(tank.capacity)}"
        )
    if batch.size < tank.min_lot - SIZE_TOLERANCE:
        least = f"the least lot of {tank.id}, {figure(tank.min_lot)}"
        _blame_size(found, batch, f"has size {figure(batch.size)}, under {least}")
    if not tank.may_hold(product):
        found.blame(Rule.PREP, first, f"comes from {tank.id}, which may not hold recipe {product.recipe_id}")
    given, needed = first.prep_end - first.prep_start, product.prep_minutes(batch.size)
    if abs(given - needed) > MINUTE_TOLERANCE:
        found.blame(Rule.PREP, first, f"is given {figure(given)} minutes of prep, but takes {figure(needed)}")


def _check_waits(found: Findings, batch: Batch, tank: IndexedResource) -> None:
    indexed, first = found.indexed, batch.lots[0]
    product, prep_start, prep_end = indexed.products[first.product], first.prep_start, first.prep_end
    if first.opening and tank.opening_batch:
        prep_start, prep_end = 0.0, tank.opening_batch.prep_end
    for lot in batch.lots:
        period, line = indexed.periods[lot.period], indexed.lines[lot.line]
        if not (tank.holds_over or indexed.continuous) and prep_start < period.start - MINUTE_TOLERANCE:
            found.blame(Rule.PREP, lot, f"is prepared before its period {period.id} opens")
        elif prep_start < -MINUTE_TOLERANCE:
            found.blame(Rule.PREP, lot, "is prepared before the horizon")
        wait = lot.start - prep_end
        if wait < -MINUTE_TOLERANCE:
            found.blame(Rule.PREP, lot, f"starts filling {figure(-wait)} minutes before its prep ends")
        elif wait < product.rest - MINUTE_TOLERANCE:
            rests = f"rests {figure(wait)} minutes after its prep; its recipe needs {figure(product.rest)}"
            found.blame(Rule.PREP, lot, rests)
        paused = lot.leaves - lot.start - line.working_minutes(lot.start, lot.leaves) if line.pauses else 0.0
        if wait + paused > product.max_wait + MINUTE_TOLERANCE:
            pauses = ", pauses included" if paused > MINUTE_TOLERANCE else ""
            waits = f"waits {figure(wait + paused)} minutes after its prep{pauses}"
            found.blame(Rule.PREP, lot, f"{waits}; its recipe allows {figure(product.max_wait)}")


def _check_outlets(found: Findings, batch: Batch, tank: IndexedResource) -> None:
    lots = batch.lots
    if len(lots) == 1:
        return
    if not tank.outlets:
        shares = f"shares a tankful with {found.name(lots[0])}"
        found.blame(Rule.OUTLETS, lots[1], f"{shares}, but {tank.id} has no outlets")
        return
    for index, count, _ in overloads([(lot.start, lot.leaves) for lot in lots], tank.outlets):
        draws = f"makes {count} lots that draw from {tank.id} at once"
        found.blame(Rule.OUTLETS, lots[index], f"{draws}; its outlets allow {tank.outlets}")


def _check_opening_batch(found: Findings, tank: IndexedResource, lots: list[PlacedLot]) -> None:
    if (held := tank.opening_batch) is None:
        return
    recipe = found.indexed.problem.plant.recipes[held.recipe].id
    for lot in lots:
        if found.indexed.products[lot.product].recipe != held.recipe:
            found.blame(Rule.OPENING_BATCH, lot, f"has no prep, but {tank.id} opens with recipe {recipe}")
    if abs((drawn := sum(lot.size for lot in lots)) - held.size) > SIZE_TOLERANCE:
        opens = f"tank {tank.id} opens with {figure(held.size)} of recipe {recipe}"
        found.add(Rule.OPENING_BATCH, f"{opens}, but its lots without a prep draw {figure(drawn)}")
