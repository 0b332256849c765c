"""The rules that a lot must keep by itself: its ids, its fill, and that it has a tank if it needs one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from lotwise.domain.errors import figure, quoted
from lotwise.domain.indexed import NONE, IndexedProblem
from lotwise.domain.schedule import Lot, Volume
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.rules.findings import Findings, PlacedLot, Rule

_MOST_ROUNDING_MINUTES = 10 * MINUTE_TOLERANCE


def check_lots(found: Findings, lots: Sequence[Lot]) -> list[PlacedLot]:
    """Returns the lots whose product, period and line are known."""
    placed = [place for number, lot in enumerate(lots) if (place := _place(found, number, lot))]
    rounding: dict[tuple[int, int], float] = defaultdict(float)
    for lot in placed:
        rounding[lot.line, lot.period] += _check_fill(found, lot)
        if lot.tank == NONE and (lots[lot.number].tank or found.indexed.lines[lot.line].partners):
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
    product, period, line = indexed.products[indexes[0]], indexes[1], indexed.lines[indexes[2]]
    tank, fill, size = indexed.resource_index.get(lot.tank, NONE), lot.fill, lot.quantity * product.unit
    fed = tank in line.partners and product.has_prep
    opening = fed and not lot.prep and indexed.resources[tank].opening_batch is not None
    prep_start, prep_end = (lot.prep.start, lot.prep.end) if fed and lot.prep else (fill.start, fill.start)
    leaves = fill.end
    if product.index in line.rates:
        leaves = min(leaves, line.leaves_tank(product.index, period, size, fill.start))
    return PlacedLot(
        number=number,
        id=lot.id,
        product=product.index,
        period=period,
        line=line.index,
        tank=tank if opening or (fed and lot.prep) else NONE,
        quantity=lot.quantity,
        size=size,
        prep_start=prep_start,
        prep_end=prep_end,
        start=fill.start,
        end=fill.end,
        leaves=leaves,
        batch=lot.batch,
        opening=opening,
    )


def _check_fill(found: Findings, lot: PlacedLot) -> float:
    """Returns the minutes that the fill gains within the tolerance."""
    line = found.indexed.lines[lot.line]
    _check_period(found, lot)
    if lot.product not in line.rates:
        found.blame(Rule.FILL, lot, "is on a line that cannot make this product")
        return 0.0
    found.cost["production"] += lot.quantity * line.rates[lot.product].unit_cost
    needed = lot.size / line.speed(lot.product, lot.period)
    given = line.working_minutes(lot.start, lot.end) if line.pauses else lot.end - lot.start
    if abs(needed - given) > MINUTE_TOLERANCE:
        found.blame(Rule.FILL, lot, f"is given {figure(given)} minutes to fill, but takes {figure(needed)}")
        return 0.0
    return needed - given


def _check_period(found: Findings, lot: PlacedLot) -> None:
    continuous, period = found.indexed.continuous, found.indexed.periods[lot.period]
    if period.sized_only:
        found.blame(Rule.VOLUME, lot, f"is in {period.id}, which is sized only and has no timed lots")
    if (lot.end if continuous else lot.start) < period.start - MINUTE_TOLERANCE:
        opens = f"before its period {period.id} opens at {found.time(period.start)}"
        found.blame(Rule.FILL, lot, f"{'ends' if continuous else 'starts'} {opens}")
    elif lot.start < -MINUTE_TOLERANCE:
        found.blame(Rule.FILL, lot, "starts before the horizon")
    if lot.end > period.end + MINUTE_TOLERANCE:
        found.blame(
            Rule.FILL, lot, f"ends {figure(lot.end - period.end)} minutes after its period {period.id}"
        )


def _explain_missing_tank(found: Findings, lot: PlacedLot, tank_id: str) -> None:
    indexed = found.indexed
    tank = indexed.resource_index.get(tank_id, NONE)
    if not tank_id:
        found.blame(Rule.PREP, lot, "has no tank, but its line is fed by tanks")
    elif tank < len(indexed.lines):
        found.blame(Rule.UNKNOWN_ID, lot, f"names tank {quoted(tank_id)}, which the problem does not have")
    elif tank not in indexed.lines[lot.line].partners:
        found.blame(Rule.PREP, lot, f"comes from {tank_id}, which does not feed that line")
    elif not indexed.products[lot.product].has_prep:
        found.blame(Rule.PREP, lot, "cannot come from a tank, as its product has no recipe with a prep time")
    else:
        found.blame(Rule.PREP, lot, f"comes from {tank_id}, but has no prep")
