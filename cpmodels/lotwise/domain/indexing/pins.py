"""The lots that may not move: the pins and the lots of the frozen zone, and the batches that they form."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from lotwise.domain.records import NONE, OPENING_BATCH, IndexedPin, IndexedResource
from lotwise.domain.replan import frozen_lots
from lotwise.domain.tolerances import SIZE_TOLERANCE

if TYPE_CHECKING:
    from lotwise.domain.indexed import IndexedProblem
    from lotwise.domain.problem import Problem


class FixedLot(NamedTuple):
    """A pin, or a lot of the frozen zone, in the ids that the problem gives."""

    frozen: bool
    position: int
    """Its index in `pins`, or in the earlier schedule's lots."""
    id: str
    product: str
    line: str
    tank: str
    quantity: float
    fill: float
    prep: float | None
    batch: str
    opening: bool = False
    """Whether it draws its tank's opening batch."""


def fixed_lots(problem: Problem, indexed: IndexedProblem) -> list[FixedLot]:
    """The frozen lots and then the pins. A pin that repeats a frozen lot is left out.

    Only the plant is read from `indexed`. The lots may name ids that it does not have.
    """
    lots = []
    for index, lot in frozen_lots(problem, indexed.timeline):
        prep = lot.prep.start if lot.tank and lot.prep else None
        place = lot.product, lot.line, lot.tank, lot.quantity, lot.fill.start, prep
        lots.append(FixedLot(True, index, lot.id, *place, lot.batch))
    frozen = {(lot.product, lot.line, lot.quantity, lot.fill): lot for lot in lots}
    for index, pin in enumerate(problem.pins):
        same = frozen.get((pin.product, pin.line, pin.quantity, pin.fill_start))
        if not (same and pin.tank in (None, "", same.tank) and pin.prep_start in (None, same.prep)):
            place = pin.product, pin.line, pin.tank or "", pin.quantity, pin.fill_start, pin.prep_start
            lots.append(FixedLot(False, index, pin.id or "", *place, pin.batch or ""))
    return _with_opening_draws(indexed, _with_batch_mates(lots))


def indexed_pins(indexed: IndexedProblem, lots: Iterable[FixedLot]) -> list[IndexedPin]:
    """The fixed lots of a valid problem, by the start of their fills. A batch of one lot has no number."""
    lots = sorted(lots, key=lambda lot: lot.fill)
    shared = Counter(lot.batch for lot in lots if lot.batch and not lot.opening)
    numbers = {id_: i for i, id_ in enumerate(id_ for id_, count in shared.items() if count > 1)}
    pins = []
    for lot in lots:
        product = indexed.products[indexed.product_index[lot.product]]
        line, size = indexed.lines[indexed.resource_index[lot.line]], lot.quantity * product.unit
        period = period_of_fill(indexed, line, product.index, size, lot.fill)
        if lot.frozen:
            name = f"frozen lot {lot.id or lot.position + 1}"
        else:
            name = f"pin {lot.id}" if lot.id else f"pins[{lot.position}]"
        tank = indexed.resource_index.get(lot.tank, NONE)
        batch = OPENING_BATCH if lot.opening else numbers.get(lot.batch, NONE)
        pins.append(
            IndexedPin(name, product.index, period, line.index, tank, size, lot.fill, lot.prep, batch)
        )
    return pins


def period_of_fill(
    indexed: IndexedProblem, line: IndexedResource, product: int, size: float, start: float
) -> int:
    """The period in which a fill starts, or in a continuous plant the one in which it ends."""
    if indexed.continuous:
        return indexed.period_of_end(line.fill_end(product, NONE, size, start))
    return indexed.period_of_start(start)


def _with_batch_mates(lots: list[FixedLot]) -> list[FixedLot]:
    """A pin that leaves its tank or prep open takes those that another lot of its batch gives."""
    tanks = {lot.batch: lot.tank for lot in reversed(lots) if lot.batch and lot.tank}
    preps = {lot.batch: lot.prep for lot in reversed(lots) if lot.batch and lot.prep is not None}
    return [
        lot._replace(
            tank=lot.tank or tanks.get(lot.batch, ""),
            prep=preps.get(lot.batch) if lot.prep is None else lot.prep,
        )
        for lot in lots
    ]


def _with_opening_draws(indexed: IndexedProblem, lots: list[FixedLot]) -> list[FixedLot]:
    """The earliest lots that name a full tank and no prep draw its batch, for as long as that lasts."""
    batches = {tank.id: tank.opening_batch for tank in indexed.tanks if tank.opening_batch}
    drawn: dict[str, float] = defaultdict(float)
    for index in sorted(range(len(lots)), key=lambda i: lots[i].fill) if batches else ():
        lot = lots[index]
        if lot.prep is None and lot.tank in batches and lot.product in indexed.product_index:
            product, batch = indexed.products[indexed.product_index[lot.product]], batches[lot.tank]
            size = drawn[lot.tank] + lot.quantity * product.unit
            if product.recipe == batch.recipe and size <= batch.size + SIZE_TOLERANCE:
                drawn[lot.tank], lots[index] = size, lot._replace(opening=True)
    return lots
