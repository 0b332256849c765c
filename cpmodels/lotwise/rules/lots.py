"""The rules that a lot must keep by itself: its size, its fill and its prep."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from lotwise.domain.errors import figure, quoted
from lotwise.domain.indexed import NONE, IndexedProblem
from lotwise.domain.schedule import Lot, Volume
from lotwise.domain.tolerances import MINUTE_TOLERANCE, SIZE_TOLERANCE, size_faults
from lotwise.rules.findings import Findings, PlacedLot, Rule

_MOST_ROUNDING_MINUTES = 10 * MINUTE_TOLERANCE


def check_lots(found: Findings, lots: Sequence[Lot]) -> list[PlacedLot]:
    """Returns the lots whose product, period and line are known."""
    placed = [place for number, lot in enumerate(lots) if (place := _place(found, number, lot))]
    rounding: dict[tuple[int, int], float] = defaultdict(float)
    for lot in placed:
        for fault in size_faults(found.indexed.products[lot.product], lot.quantity):
            found.blame(Rule.LOT, lot, fault)
        rounding[lot.line, lot.period] += _check_fill(found, lot)
        if lot.tank != NONE:
            _check_prep(found, lot)
        elif lots[lot.number].tank or found.indexed.lines[lot.line].partners:
            _explain_missing_tank(found, lot, lots[lot.number].tank)
    # Thousands of fills that are each short by the tolerance would add up to free capacity.
    for (line, period), minutes in rounding.items():
        if minutes > _MOST_ROUNDING_MINUTES:
            where = f"{found.indexed.lines[line].id} in {found.indexed.periods[period].id}"
            found.add(Rule.FILL, f"the fills on {where} are together {figure(minutes)} minutes too short")
    return placed


def locate(indexed: IndexedProblem, made: Lot | Volume) -> tuple[int, int, int] | None:
    """The indexes of its product, period and line, if all are known."""
    product, period = indexed.product_index.get(made.product), indexed.period_index.get(made.period)
    line = indexed.resource_index.get(made.line)
    if product is None or period is None or line is None or line >= len(indexed.lines):
        return None
    return product, period, line


def unknown_ids(indexed: IndexedProblem, made: Lot | Volume) -> str:
    """Why `locate` failed, as what follows the name of the lot or volume in a sentence."""
    known = {
        "product": made.product in indexed.product_index,
        "period": made.period in indexed.period_index,
        "line": indexed.resource_index.get(made.line, len(indexed.lines)) < len(indexed.lines),
    }
    strays = " and ".join(f"{kind} {quoted(getattr(made, kind))}" for kind in known if not known[kind])
    return f"names {strays}, which the problem does not have"


def _place(found: Findings, number: int, lot: Lot) -> PlacedLot | None:
    indexed = found.indexed
    indexes = locate(indexed, lot)
    if indexes is None:
        found.add(Rule.UNKNOWN_ID, f"lot {lot.id or number + 1} {unknown_ids(indexed, lot)}", number)
        return None
    product, period, line = indexes
    tank, fill = indexed.resource_index.get(lot.tank, NONE), lot.fill
    if tank in indexed.lines[line].partners and indexed.products[product].prep and lot.prep:
        prep_start, prep_end = lot.prep.start, lot.prep.end
    else:
        tank, prep_start, prep_end = NONE, fill.start, fill.start
    size = lot.quantity * indexed.products[product].unit
    return PlacedLot(
        number,
        lot.id,
        product,
        period,
        line,
        tank,
        lot.quantity,
        size,
        prep_start,
        prep_end,
        fill.start,
        fill.end,
    )


def _check_fill(found: Findings, lot: PlacedLot) -> float:
    """Returns the minutes that the fill gains within the tolerance."""
    period, rate = found.indexed.periods[lot.period], found.indexed.lines[lot.line].rates.get(lot.product)
    if period.sized_only:
        found.blame(Rule.VOLUME, lot, f"is in {period.id}, which is sized only and has no timed lots")
    if lot.start < period.start - MINUTE_TOLERANCE:
        found.blame(
            Rule.FILL, lot, f"starts before its period {period.id} opens at {found.time(period.start)}"
        )
    if lot.end > period.end + MINUTE_TOLERANCE:
        found.blame(
            Rule.FILL, lot, f"ends {figure(lot.end - period.end)} minutes after its period {period.id}"
        )
    if rate is None:
        found.blame(Rule.FILL, lot, "is on a line that cannot make this product")
        return 0.0
    found.cost["production"] += lot.quantity * rate.unit_cost
    needed, given = lot.size / rate.speed, lot.end - lot.start
    if abs(needed - given) > MINUTE_TOLERANCE:
        found.blame(Rule.FILL, lot, f"is given {figure(given)} minutes to fill, but takes {figure(needed)}")
        return 0.0
    return needed - given


def _check_prep(found: Findings, lot: PlacedLot) -> None:
    indexed = found.indexed
    product, tank, period = (
        indexed.products[lot.product],
        indexed.resources[lot.tank],
        indexed.periods[lot.period],
    )
    given, wait = lot.prep_end - lot.prep_start, lot.start - lot.prep_end
    if lot.size > tank.capacity + SIZE_TOLERANCE:
        found.blame(
            Rule.LOT, lot, f"has size {figure(lot.size)}, but {tank.id} holds {figure(tank.capacity)}"
        )
    if abs(given - product.prep) > MINUTE_TOLERANCE:
        found.blame(
            Rule.PREP, lot, f"is given {figure(given)} minutes of prep, but takes {figure(product.prep)}"
        )
    if lot.prep_start < period.start - MINUTE_TOLERANCE:
        found.blame(Rule.PREP, lot, f"is prepared before its period {period.id} opens")
    if wait < -MINUTE_TOLERANCE:
        found.blame(Rule.PREP, lot, f"starts filling {figure(-wait)} minutes before its prep ends")
    if wait > product.max_wait + MINUTE_TOLERANCE:
        most = figure(product.max_wait)
        found.blame(Rule.PREP, lot, f"waits {figure(wait)} minutes after its prep; its recipe allows {most}")


def _explain_missing_tank(found: Findings, lot: PlacedLot, tank_id: str) -> None:
    indexed = found.indexed
    tank = indexed.resource_index.get(tank_id, NONE)
    if not tank_id:
        found.blame(Rule.PREP, lot, "has no tank, but its line is fed by tanks")
    elif tank < len(indexed.lines):
        found.blame(Rule.UNKNOWN_ID, lot, f"names tank {quoted(tank_id)}, which the problem does not have")
    elif tank not in indexed.lines[lot.line].partners:
        found.blame(Rule.PREP, lot, f"comes from {tank_id}, which does not feed that line")
    elif not indexed.products[lot.product].prep:
        found.blame(Rule.PREP, lot, "cannot come from a tank, as its product has no recipe with a prep time")
    else:
        found.blame(Rule.PREP, lot, f"comes from {tank_id}, but has no prep")
