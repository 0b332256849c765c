"""What a window leaves open. All in minutes and sizes."""

from __future__ import annotations

from dataclasses import dataclass, field

from lotwise.cpsat.window.timetable import Batch, Timetable
from lotwise.domain.indexed import NONE, IndexedProblem, Interval
from lotwise.plan.plan import PlannedLot
from lotwise.rules.lot_limits import lot_range


@dataclass(slots=True, eq=False)
class LotChoice:
    """A lot that may move in time."""

    lot: PlannedLot
    """As it stands in the plan, or as it is suggested."""
    lines: list[int]
    reorder: bool = False
    """Whether it may change its place in its line's order. It must, to have several lines."""
    resize: bool = False
    optional: bool = False
    new: bool = False
    """Whether the plan does not have it yet."""
    follows: LotChoice | None = None
    """A lot that it comes straight after on the line, wherever that goes. Neither may be optional."""
    target: float | None = None
    """The minute by which its fill should end. Each minute more costs the window's `delay_cost`."""


@dataclass(slots=True, eq=False)
class BatchChoice:
    """A batch that may move in time, with the lots that may be drawn from it."""

    batch: Batch | None
    """None for one that the plan does not have yet."""
    lots: list[LotChoice]
    tanks: list[int]
    span: Interval
    """Its prep and its fills lie in here."""
    reorder: bool = False
    """Whether it may change its place in its tank's order. It must, to have several tanks."""


@dataclass(slots=True)
class Window:
    """The batches that may change. All others stay as they are, but for the cleanings ahead of them."""

    timetable: Timetable
    batches: list[BatchChoice]
    span: Interval
    """Their preps and fills lie in here."""
    expected: list[PlannedLot] = field(default_factory=list)
    """Lots that are yet to be placed. They count as stock, and take no time."""
    soft_stock: bool = False
    """Whether limits on stock have a steep price instead, for a plan that does not keep them yet."""
    delay_cost: float = 0.0


def sliding(batch: Batch, span: Interval) -> BatchChoice:
    """The batch with its sizes, lines, tank and places in their orders kept."""
    lots = [LotChoice(lot, [lot.line]) for lot in batch.lots]
    return BatchChoice(batch, lots, [] if batch.tank == NONE else [batch.tank], span)


def new_batch(indexed: IndexedProblem, lot: PlannedLot, lines: list[int], span: Interval) -> BatchChoice:
    """A batch of one lot that the window may add, on one of these lines and in any tank."""
    choice = BatchChoice(None, [new_lot(lot, lines)], [], span)
    free_tank(indexed, choice)
    return choice


def new_lot(lot: PlannedLot, lines: list[int]) -> LotChoice:
    """A lot that the window may add."""
    return LotChoice(lot, lines, reorder=True, resize=True, optional=True, new=True)


def suggested_lot(
    indexed: IndexedProblem, product: int, lines: list[int], units: float, minute: float
) -> PlannedLot | None:
    """A lot of about so many units that ends at that minute. None if none of the lines can make one."""
    made = indexed.products[product]
    for line in lines:
        if lots := lot_range(indexed, indexed.lines[line], made):
            period = min(indexed.period_of_end(max(minute, 1e-3)), indexed.timed_periods[-1].index)
            size = lots.exact(lots.ceil(max(units, 1.0) * made.unit))
            return PlannedLot(product, period, line, NONE, size, minute, minute)
    return None


def free_tank(indexed: IndexedProblem, choice: BatchChoice) -> None:
    """Lets the batch take any tank that may hold it and feeds one of its lines."""
    if choice.batch and choice.batch.is_opening:
        return
    product = choice.lots[0].lot.product
    least = sum(x.lot.size for x in choice.lots if not (x.resize or x.optional))
    least = max(least, indexed.products[product].min_lot) - 1e-4
    feeding = {tank for lot in choice.lots for line in lot.lines for tank in indexed.lines[line].partners}
    choice.tanks = sorted({*choice.tanks, *(x for x in feeding if _holds(indexed, x, product, least))})
    choice.reorder = True


def lines_for(indexed: IndexedProblem, product: int) -> list[int]:
    """The lines that can make the product."""
    least = indexed.products[product].min_lot
    return [
        line.index
        for line in indexed.lines
        if product in line.rates
        and (not line.partners or any(_holds(indexed, tank, product, least) for tank in line.partners))
    ]


def _holds(indexed: IndexedProblem, index: int, product: int, size: float) -> bool:
    tank = indexed.resources[index]
    return tank.may_hold(indexed.products[product]) and tank.capacity >= size
