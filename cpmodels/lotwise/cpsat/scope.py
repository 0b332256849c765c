"""What a model may decide, and what it must fit in with. All in minutes and sizes."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from lotwise.domain.indexed import IndexedProblem, IndexedProduct, IndexedResource, Interval
from lotwise.plan.plan import PlannedLot
from lotwise.rules.lot_limits import LotRange, lot_range

LEEWAY = 1e-5
"""The minutes by which a fixed lot may move. Two that touch may overlap by a rounding error."""


class Fixed(NamedTuple):
    """The size and times of a lot that may not move. Its cleanings may."""

    size: float
    fill: float
    prep: float | None
    rest_of_run: float = 0.0
    """The size of the lots outside the model that go on with its run."""


@dataclass(slots=True, eq=False)
class Slot:
    """A place for one lot in a line's order."""

    line: int
    period: int
    products: dict[int, LotRange]
    tanks: list[int]
    span: Interval
    """Its fill lies in here."""
    fixed: Fixed | None = None
    pinned: bool = False
    kept: bool = False
    """Whether it is a lot of a valid plan, which only its cleanings can make invalid."""
    needs: Slot | None = None
    """A slot that is used whenever this one is, which spares the solver plans that differ only by gaps."""
    hint: PlannedLot | None = None


class Opening(NamedTuple):
    """Where a tank or line stands before its first slot."""

    product: int
    period: int | None
    """The period for which it has had its startup."""
    free_at: float
    reset_at: float | None
    lots: int

    @classmethod
    def of(cls, resource: IndexedResource) -> Opening:
        reset_at = None if resource.opening_clock is None else -resource.opening_clock
        return cls(
            resource.initial_product, 0 if resource.started else None, 0.0, reset_at, resource.opening_lots
        )


@dataclass(slots=True)
class Track:
    """The slots that may use a tank or line, by period."""

    resource: IndexedResource
    opening: Opening
    slots: list[Slot]
    ordered: bool = True
    """Whether they keep the order in which they are listed."""
    clock_until: float | None = None
    """The last slot's cleaning clock must also cover lots outside the model that end at this minute."""
    lots_after: int = 0
    """How many such lots there are."""


class Made(NamedTuple):
    """A lot, or with no `fill` a volume, whose size is settled."""

    product: int
    period: int
    line: int
    size: float
    fill: Interval | None


@dataclass(slots=True)
class Scope:
    slots: list[Slot]
    tracks: list[Track]
    products: list[int]
    """Those whose stock is modelled."""
    settled: list[Made]
    """All that is made beside the free slots and volumes, so the fixed slots too."""
    sizes_volumes: bool = False
    equipment_busy: dict[int, list[Interval]] = field(default_factory=dict)
    worked_until: dict[tuple[int, int], float] = field(default_factory=dict)
    """By (line, period): when work outside the model ends."""
    stored: dict[int, float] = field(default_factory=dict)
    """By period: the units in store of the products that are not modelled."""
    soft_stock: bool = False
    """Whether limits on stock get a steep price instead, for a plan whose other parts may break them."""
    wanted: dict[tuple[int, int], float] = field(default_factory=dict)
    """By (line, product): the size that the free slots should make, and the most that they may."""
    leeway: float = LEEWAY


def requirement(indexed: IndexedProblem, product: IndexedProduct) -> float:
    """The size beyond which making more of a product serves no demand, safety stock or announcement."""
    announced = [units for (_, _, made), units in indexed.announced.items() if made == product.index]
    needed = sum(product.demand) + max(product.safety, default=0.0) - product.initial_stock
    return max(0.0, needed, *announced) * product.unit


def useful_range(
    indexed: IndexedProblem, line: IndexedResource, product: IndexedProduct, span: Interval
) -> LotRange | None:
    """The lots that fit between the line's downtimes in `span`, or None.

    A lot above both the whole requirement and the least run can be cut down at no cost, so it is left out.
    """
    lots = lot_range(indexed, line, product)
    if lots is None:
        return None
    rate = line.rates[product.index]
    longest = max((end - start for start, end in line.windows(*span)), default=0.0)
    fits = lots.floor(min(longest, line.clock_minutes) * rate.speed)
    if fits < lots.low and not math.isclose(fits, lots.low):
        return None
    enough = lots.ceil(max(requirement(indexed, product), rate.min_run))
    return lots._replace(high=max(lots.low, min(lots.high, fits, enough)))
