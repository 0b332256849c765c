"""What the model may decide. All in minutes and sizes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from lotwise.domain.indexed import IndexedProblem, IndexedProduct, IndexedResource, Interval
from lotwise.plan.plan import PlannedLot
from lotwise.rules.lot_limits import LotRange, lot_range

LEEWAY = 1e-5
"""The minutes by which a pinned lot may move. Two that touch may overlap by a rounding error."""


class Fixed(NamedTuple):
    """The size and times of a pinned lot. Its cleanings may."""

    size: float
    fill: float
    prep: float | None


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
    needs: Slot | None = None
    """A slot that is used whenever this one is, which spares the solver plans that differ only by gaps."""
    hint: PlannedLot | None = None


@dataclass(slots=True)
class Track:
    """The slots that may use a tank or line, by period."""

    resource: IndexedResource
    slots: list[Slot]
    ordered: bool = True
    """Whether they keep the order in which they are listed."""


@dataclass(slots=True)
class Scope:
    """The slots of a whole plant, and the tanks and lines that they may use."""

    slots: list[Slot]
    tracks: list[Track]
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

    A lot above the whole requirement, the least run and its tanks' least lots can be cut down at no cost, so
    it is left out.
    """
    lots = lot_range(indexed, line, product)
    if lots is None:
        return None
    rate = line.rates[product.index]
    longest = max((end - start for start, end in line.windows(*span)), default=0.0)
    fits = lots.floor(min(longest, line.clock_minutes) * rate.speed)
    if fits < lots.low and not math.isclose(fits, lots.low):
        return None
    of_tanks = (indexed.resources[tank].min_lot for tank in line.partners)
    enough = lots.ceil(max(requirement(indexed, product), rate.min_run, *of_tanks))
    return lots._replace(high=max(lots.low, min(lots.high, fits, enough)))
