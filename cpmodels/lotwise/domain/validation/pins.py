"""Each pinned or frozen lot keeps the rules by itself, and no two need one tank or line at once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from operator import itemgetter
from typing import TYPE_CHECKING, NamedTuple

from lotwise.domain.errors import Faults, figure, quoted
from lotwise.domain.indexed import IndexedProblem, IndexedProduct, IndexedResource
from lotwise.domain.replan import first_minute, moved_lots
from lotwise.domain.tolerances import MINUTE_TOLERANCE, SIZE_TOLERANCE, downtime_hit, size_faults

if TYPE_CHECKING:
    from lotwise.domain.problem import Problem

_FROZEN_ADVICE = "; end the frozen zone before it, or take it out of the earlier schedule"


class _Fixed(NamedTuple):
    """A pin, or a lot of the frozen zone."""

    path: str
    name: str
    frozen: bool
    product: str
    line: str
    tank: str
    quantity: float
    fill: float
    prep: float | None

    def fault(self, field: str, what: str) -> tuple[str, str]:
        if self.frozen:
            return self.path, f"{self.name} {what}{_FROZEN_ADVICE}"
        return f"{self.path}.{field}", f"{self.name} {what}"


def check_pins(problem: Problem, faults: Faults) -> None:
    if not problem.pins and not (problem.replan and problem.replan.frozen_until):
        return
    plant_only = dict.fromkeys(("demands", "orders", "stock_rules", "pins", "receipts", "expiries"), ()) | {
        "replan": None
    }
    indexed = IndexedProblem(problem.model_copy(update=plant_only))
    stays: dict[str, list[tuple[float, float, _Fixed]]] = defaultdict(list)
    for lot in _fixed_lots(problem, indexed, faults):
        if complaints := list(_unfit(indexed, lot)) or list(_badly_timed(indexed, lot)):
            for field, what in complaints:
                faults.add(*lot.fault(field, what))
        else:
            for resource, start, end in _stays(indexed, lot):
                stays[resource.id].append((start, end, lot))
    _check_overlaps(stays, faults)


def _fixed_lots(problem: Problem, indexed: IndexedProblem, faults: Faults) -> list[_Fixed]:
    frozen = []
    if problem.replan and not faults.within("replan"):
        for index, lot in moved_lots(problem, indexed.timeline):
            if first_minute(lot) < problem.replan.frozen_until:
                path, name = f"replan.earlier.lots[{index}]", f"frozen lot {quoted(lot.id or index + 1)}"
                prep = lot.prep.start if lot.tank and lot.prep else None
                frozen.append(
                    _Fixed(
                        path, name, True, lot.product, lot.line, lot.tank, lot.quantity, lot.fill.start, prep
                    )
                )
    known = {(lot.product, lot.line, lot.quantity, lot.fill): lot for lot in frozen}
    pins = []
    for path, pin in faults.sound_rows("pins", problem.pins):
        same = known.get((pin.product, pin.line, pin.quantity, pin.fill_start))
        if not (same and pin.tank in (None, "", same.tank) and pin.prep_start in (None, same.prep)):
            name = f"pin {quoted(pin.id)}" if pin.id else path
            pins.append(
                _Fixed(
                    path,
                    name,
                    False,
                    pin.product,
                    pin.line,
                    pin.tank or "",
                    pin.quantity,
                    pin.fill_start,
                    pin.prep_start,
                )
            )
    return frozen + pins


def _unfit(indexed: IndexedProblem, lot: _Fixed) -> Iterator[tuple[str, str]]:
    """Why this line and tank can never make the lot, each with the field at fault."""
    if lot.product not in indexed.product_index:
        yield "product", f"is of {quoted(lot.product)}, which the plant does not have"
        return
    if indexed.resource_index.get(lot.line, len(indexed.lines)) >= len(indexed.lines):
        yield "line", f"is on {quoted(lot.line)}, which the plant does not have"
        return
    product, line, tanks = _parts(indexed, lot)
    yield from (("quantity", fault) for fault in size_faults(product, lot.quantity))
    if product.index not in line.rates or (line.partners and not product.prep):
        yield "line", f"is on {quoted(line.id)}, which cannot make {quoted(product.id)}"
    elif lot.tank and not tanks:
        yield "tank", f"comes from {quoted(lot.tank)}, which does not feed {quoted(line.id)}"
    elif lot.prep is not None and not tanks:
        yield "prep_start", f"has a prep, but no tank feeds {quoted(line.id)}"
    elif tanks and (size := lot.quantity * product.unit) > max(t.capacity for t in tanks) + SIZE_TOLERANCE:
        yield (
            "quantity",
            f"has size {figure(size)}, but its tank holds {figure(max(t.capacity for t in tanks))}",
        )


def _badly_timed(indexed: IndexedProblem, lot: _Fixed) -> Iterator[tuple[str, str]]:
    product, _, tanks = _parts(indexed, lot)
    stays, period = _stays(indexed, lot), indexed.periods[indexed.period_of_start(lot.fill)]
    fill_end, prep_field = stays[0][2], "fill_start" if lot.prep is None else "prep_start"
    if period.sized_only:
        yield "fill_start", f"lies in {quoted(period.id)}, which is sized only"
    elif fill_end > period.end + MINUTE_TOLERANCE:
        past = f"past the end of {quoted(period.id)} at minute {figure(period.end)}"
        yield "fill_start", f"fills until minute {figure(fill_end)}, {past}"
    if tanks:
        prep = _latest_prep(product, lot)
        wait = lot.fill - prep - product.prep
        if prep < period.start - MINUTE_TOLERANCE:
            yield (
                prep_field,
                f"would start its prep at minute {figure(prep)}, before {quoted(period.id)} opens",
            )
        if wait < -MINUTE_TOLERANCE:
            yield prep_field, f"starts filling {figure(-wait)} minutes before its prep ends"
        if wait > product.max_wait + MINUTE_TOLERANCE:
            yield (
                prep_field,
                f"waits {figure(wait)} minutes after its prep; its recipe allows {figure(product.max_wait)}",
            )
    for resource, start, end in stays:
        field, name = "fill_start" if resource.is_line else prep_field, quoted(resource.id)
        if down := downtime_hit(resource, start, end):
            yield (
                field,
                f"needs {name} while it cannot work, from minute {figure(down[0])} to {figure(down[1])}",
            )


def _parts(
    indexed: IndexedProblem, lot: _Fixed
) -> tuple[IndexedProduct, IndexedResource, list[IndexedResource]]:
    """Its product, its line, and the tanks that it may come from."""
    line = indexed.resources[indexed.resource_index[lot.line]]
    tanks = [indexed.resources[index] for index in line.partners]
    return (
        indexed.products[indexed.product_index[lot.product]],
        line,
        [t for t in tanks if lot.tank in ("", t.id)],
    )


def _latest_prep(product: IndexedProduct, lot: _Fixed) -> float:
    return lot.fill - product.prep if lot.prep is None else lot.prep


def _stays(indexed: IndexedProblem, lot: _Fixed) -> list[tuple[IndexedResource, float, float]]:
    """The time that it certainly takes: on its line, and then in its tank unless there is a choice."""
    product, line, tanks = _parts(indexed, lot)
    size = lot.quantity * product.unit
    stays = [(line, lot.fill, lot.fill + size / line.rates[product.index].speed)]
    if len(tanks) == 1:
        stays.append(
            (tanks[0], _latest_prep(product, lot), lot.fill + line.drain_minutes(product.index, size))
        )
    return stays


def _check_overlaps(stays: dict[str, list[tuple[float, float, _Fixed]]], faults: Faults) -> None:
    named = set()
    for resource, uses in stays.items():
        uses.sort(key=itemgetter(0, 1))
        _, busy_until, holder = uses[0]
        for start, end, lot in uses[1:]:
            if (
                start < busy_until - MINUTE_TOLERANCE
                and (pair := frozenset((lot.path, holder.path))) not in named
            ):
                named.add(pair)
                when = f"from minute {figure(start)} to {figure(min(end, busy_until))}"
                faults.add(*lot.fault("fill_start", f"overlaps {holder.name} on {quoted(resource)}, {when}"))
            if end > busy_until:
                busy_until, holder = end, lot
