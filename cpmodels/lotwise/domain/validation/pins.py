"""Each pinned or frozen batch keeps the rules by itself, and no two need one tank or line at once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator
from operator import itemgetter
from typing import TYPE_CHECKING, NamedTuple

from lotwise.domain.errors import Faults, figure, quoted
from lotwise.domain.indexed import IndexedProblem, IndexedProduct, IndexedResource, Interval
from lotwise.domain.indexing.pins import FixedLot, fixed_lots, period_of_fill
from lotwise.domain.overload import overloads
from lotwise.domain.tolerances import (
    MINUTE_TOLERANCE,
    SIZE_TOLERANCE,
    batch_size_faults,
    downtime_hit,
    fill_downtime_hit,
    quantity_faults,
    size_faults,
)

if TYPE_CHECKING:
    from lotwise.domain.problem import Problem

_FROZEN_ADVICE = "; end the frozen zone before it, or take it out of the earlier schedule"
_NOT_THE_PLANT = "demands", "orders", "stock_rules", "pins", "receipts", "expiries"

_Complaint = tuple[FixedLot, str, str]
"""A lot, its field at fault, and what follows its name in a sentence."""


class _Fill(NamedTuple):
    """A fixed lot on a line that can make it."""

    lot: FixedLot
    product: IndexedProduct
    line: IndexedResource
    period: int
    size: float
    end: float
    leaves: float


def check_pins(problem: Problem, faults: Faults) -> None:
    """Add the faults of the pins and the frozen lots. The plant and the periods must be sound."""
    if not problem.pins and not (problem.replan and problem.replan.frozen_until):
        return
    under_way = tuple(lot for _, lot in faults.sound_rows("under_way", problem.under_way))
    plant_only = dict.fromkeys(_NOT_THE_PLANT, ()) | {"replan": None, "under_way": under_way}
    indexed = IndexedProblem(problem.model_copy(update=plant_only))
    if faults.within("replan"):
        problem = problem.model_copy(update={"replan": None})
    batches: dict[Hashable, list[FixedLot]] = defaultdict(list)
    for number, lot in enumerate(fixed_lots(problem, indexed)):
        batches[("opening", lot.tank) if lot.opening else lot.batch or number].append(lot)
    stays: dict[str, list[tuple[float, float, FixedLot]]] = defaultdict(list)
    for lots in batches.values():
        if any(faults.within(_path(lot)) for lot in lots):
            continue
        complaints = [complaint for lot in lots for complaint in _strays(indexed, lot)]
        if not complaints:
            batch = _FixedBatch(indexed, lots)
            complaints = list(batch.unfit()) or list(batch.badly_timed())
            for resource, start, end, lot in () if complaints else batch.stays():
                stays[resource.id].append((start, end, lot))
        for complaint in complaints:
            _report(faults, *complaint)
    _check_overlaps(stays, faults)


def _path(lot: FixedLot) -> str:
    return f"replan.earlier.lots[{lot.position}]" if lot.frozen else f"pins[{lot.position}]"


def _name(lot: FixedLot) -> str:
    if lot.frozen:
        return f"frozen lot {quoted(lot.id or lot.position + 1)}"
    return f"pin {quoted(lot.id)}" if lot.id else _path(lot)


def _report(faults: Faults, lot: FixedLot, field: str, what: str) -> None:
    if lot.frozen:
        faults.add(_path(lot), f"{_name(lot)} {what}{_FROZEN_ADVICE}")
    else:
        faults.add(f"{_path(lot)}.{field}", f"{_name(lot)} {what}")


def _strays(indexed: IndexedProblem, lot: FixedLot) -> Iterator[_Complaint]:
    """Why this line can never make the lot."""
    if lot.product not in indexed.product_index:
        yield lot, "product", f"is of {quoted(lot.product)}, which the plant does not have"
    elif (index := indexed.resource_index.get(lot.line, len(indexed.lines))) >= len(indexed.lines):
        yield lot, "line", f"is on {quoted(lot.line)}, which the plant does not have"
    else:
        product, line = indexed.products[indexed.product_index[lot.product]], indexed.lines[index]
        if product.index not in line.rates or (line.partners and not product.has_prep):
            yield lot, "line", f"is on {quoted(line.id)}, which cannot make {quoted(product.id)}"
        elif lot.tank and indexed.resource_index.get(lot.tank) not in line.partners:
            yield lot, "tank", f"comes from {quoted(lot.tank)}, which does not feed {quoted(line.id)}"
        elif lot.prep is not None and not line.partners:
            yield lot, "prep_start", f"has a prep, but no tank feeds {quoted(line.id)}"


def _fill_of(indexed: IndexedProblem, lot: FixedLot) -> _Fill:
    product = indexed.products[indexed.product_index[lot.product]]
    line, size = indexed.lines[indexed.resource_index[lot.line]], lot.quantity * product.unit
    period = period_of_fill(indexed, line, product.index, size, lot.fill)
    end = line.fill_end(product.index, period, size, lot.fill)
    return _Fill(
        lot, product, line, period, size, end, line.leaves_tank(product.index, period, size, lot.fill)
    )


class _FixedBatch:
    """The fixed lots of one tankful, or a single lot without a tank."""

    def __init__(self, indexed: IndexedProblem, lots: list[FixedLot]) -> None:
        self._indexed, self._fills = indexed, [_fill_of(indexed, lot) for lot in lots]
        self._first, self._product = lots[0], self._fills[0].product
        self._size = sum(fill.size for fill in self._fills)
        self._feeding = [
            tank
            for index in self._fills[0].line.partners
            if self._first.tank in ("", (tank := indexed.resources[index]).id)
            and all(index in fill.line.partners for fill in self._fills)
        ]
        self._tanks = [
            t for t in self._feeding if t.may_hold(self._product) and (t.outlets or len(lots) == 1)
        ]
        """Those that it may come from."""
        minutes = self._product.prep_minutes(self._size)
        latest = min(lot.fill for lot in lots) - self._product.rest - minutes
        start = latest if self._first.prep is None else self._first.prep
        self._prep = start, start + minutes
        """As it is given, or else as late as it can be."""
        if self._first.opening and (held := self._feeding[0].opening_batch):
            self._prep = 0.0, held.prep_end

    def unfit(self) -> Iterator[_Complaint]:
        """Why these lots can never be one batch, whenever it is made."""
        first, shared = self._first, len(self._fills) > 1
        for fill in self._fills:
            faults_of = quantity_faults if shared or first.opening else size_faults
            yield from ((fill.lot, "quantity", what) for what in faults_of(fill.product, fill.lot.quantity))
        if mismatches := list(self._mismatches()):
            yield from mismatches
            return
        part = f"is in batch {quoted(first.batch)}, which " if shared else ""
        if shared and not first.opening:
            yield from (
                (first, "quantity", part + what) for what in batch_size_faults(self._product, self._size)
            )
        if self._tanks:
            if self._size > (most := max(tank.capacity for tank in self._tanks)) + SIZE_TOLERANCE:
                yield (
                    first,
                    "quantity",
                    f"{part}has size {figure(self._size)}, but its tank holds {figure(most)}",
                )
            elif not first.opening:
                yield from self._under_least_lot(part)
        elif self._feeding and not any(tank.may_hold(self._product) for tank in self._feeding):
            which = f"{quoted(first.tank)} may not" if first.tank else "no tank of its line may"
            yield first, "tank", f"is of recipe {quoted(self._product.recipe_id)}, which {which} hold"
        elif shared:
            needs = "needs a tank with outlets that feeds the lines of both"
            yield self._fills[1].lot, "batch", f"shares a tankful with {_name(first)}, and that {needs}"

    def _under_least_lot(self, part: str) -> Iterator[_Complaint]:
        least = min(tank.min_lot for tank in self._tanks if self._size <= tank.capacity + SIZE_TOLERANCE)
        if self._size < least - SIZE_TOLERANCE:
            under = f"has size {figure(self._size)}, under its tank's least lot of {figure(least)}"
            yield self._first, "quantity", part + under

    def badly_timed(self) -> Iterator[_Complaint]:
        """Why they cannot be made at the times that are given."""
        for fill in self._fills:
            lot, period = fill.lot, self._indexed.periods[fill.period]
            if period.sized_only:
                yield lot, "fill_start", f"lies in {quoted(period.id)}, which is sized only"
            elif fill.end > period.end + MINUTE_TOLERANCE:
                past = f"past the end of {quoted(period.id)} at minute {figure(period.end)}"
                yield lot, "fill_start", f"fills until minute {figure(fill.end)}, {past}"
            if self._tanks:
                yield from ((lot, self._prep_field(), what) for what in self._wait_faults(fill))
            if down := fill_downtime_hit(fill.line, lot.fill, fill.end):
                yield lot, "fill_start", _while_down(fill.line, down)
        if len(self._tanks) == 1:
            hits = (downtime_hit(self._tanks[0], *span) for span in self._tank_at_work(self._tanks[0]))
            if down := next(filter(None, hits), None):
                yield self._first, self._prep_field(), _while_down(self._tanks[0], down)
        outlets = max((tank.outlets for tank in self._tanks), default=0) or 1
        for index, count, _ in overloads([(fill.lot.fill, fill.leaves) for fill in self._fills], outlets):
            draws = f"makes {count} lots that draw from its tank at once; its outlets allow {outlets}"
            yield self._fills[index].lot, "fill_start", draws

    def stays(self) -> Iterator[tuple[IndexedResource, float, float, FixedLot]]:
        """The time that they certainly take: on their lines, and in their tank unless there is a choice."""
        yield from ((fill.line, fill.lot.fill, fill.end, fill.lot) for fill in self._fills)
        if len(self._tanks) == 1:
            yield self._tanks[0], self._prep[0], max(fill.leaves for fill in self._fills), self._first

    def _prep_field(self) -> str:
        return "fill_start" if self._first.prep is None else "prep_start"

    def _mismatches(self) -> Iterator[_Complaint]:
        first = self._first
        for lot, product, *_ in self._fills[1:]:
            shares = f"shares batch {quoted(lot.batch)} with {_name(first)}, but has another"
            if product.recipe != self._product.recipe:
                yield lot, "product", f"{shares} recipe"
            elif lot.tank != first.tank:
                yield lot, "tank", f"{shares} tank"
            elif abs((lot.prep or 0.0) - (first.prep or 0.0)) > MINUTE_TOLERANCE:
                yield lot, "prep_start", f"{shares} prep"

    def _wait_faults(self, fill: _Fill) -> Iterator[str]:
        product, period, start = self._product, self._indexed.periods[fill.period], fill.lot.fill
        kept = self._indexed.continuous or any(tank.holds_over for tank in self._tanks)
        if self._prep[0] < (0.0 if kept else period.start) - MINUTE_TOLERANCE:
            if self._first.opening:
                yield f"draws the opening batch in {quoted(period.id)}, but its tank does not hold over"
            else:
                opens = "the horizon starts" if kept else f"{quoted(period.id)} opens"
                yield f"would start its prep at minute {figure(self._prep[0])}, before {opens}"
        wait = start - self._prep[1]
        if wait < -MINUTE_TOLERANCE:
            yield f"starts filling {figure(-wait)} minutes before its prep ends"
        elif wait < product.rest - MINUTE_TOLERANCE:
            yield f"rests {figure(wait)} minutes after its prep; its recipe needs {figure(product.rest)}"
        if fill.line.pauses:
            wait += fill.leaves - start - fill.line.working_minutes(start, fill.leaves)
        if wait > product.max_wait + MINUTE_TOLERANCE:
            yield f"waits {figure(wait)} minutes after its prep; its recipe allows {figure(product.max_wait)}"

    def _tank_at_work(self, tank: IndexedResource) -> list[Interval]:
        """The stretches in which the tank may not be down, wherever an open prep is put."""
        if tank.holds_over:
            draws = [span for fill in self._fills for span in fill.line.windows(fill.lot.fill, fill.leaves)]
            return draws if self._first.prep is None else [self._prep, *draws]
        start = self._prep[0]
        if self._first.opening and tank.downtimes and tank.downtimes[0][0] <= 0:
            start = min(tank.downtimes[0][1], *(fill.lot.fill for fill in self._fills))
        return [(start, max(fill.leaves for fill in self._fills))]


def _while_down(resource: IndexedResource, down: Interval) -> str:
    when = f"from minute {figure(down[0])} to {figure(down[1])}"
    return f"needs {quoted(resource.id)} while it cannot work, {when}"


def _check_overlaps(stays: dict[str, list[tuple[float, float, FixedLot]]], faults: Faults) -> None:
    named = set()
    for resource, uses in stays.items():
        uses.sort(key=itemgetter(0, 1))
        _, busy_until, holder = uses[0]
        for start, end, lot in uses[1:]:
            if start < busy_until - MINUTE_TOLERANCE and (pair := frozenset((lot, holder))) not in named:
                named.add(pair)
                when = f"from minute {figure(start)} to {figure(min(end, busy_until))}"
                _report(faults, lot, "fill_start", f"overlaps {_name(holder)} on {quoted(resource)}, {when}")
            if end > busy_until:
                busy_until, holder = end, lot
