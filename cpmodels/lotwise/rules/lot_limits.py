"""Which lots a line can make, and what a volume takes in a period that is sized only."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

from lotwise.domain.indexed import LEAST_QUANTITY, IndexedProblem, IndexedProduct, IndexedResource

_SLACK = 1e-9


class LotRange(NamedTuple):
    """The sizes that a lot may have: from `low` to `high`, in multiples of `grain` unless that is 0."""

    low: float
    high: float
    grain: float

    def floor(self, size: float) -> float:
        return math.floor(size / self.grain + 1e-7) * self.grain if self.grain and size < math.inf else size

    def ceil(self, size: float) -> float:
        return math.ceil(size / self.grain - 1e-7) * self.grain if self.grain else size

    def exact(self, size: float) -> float:
        """A lot's size without the rounding errors that it has picked up."""
        return min(max(round(size / self.grain) * self.grain if self.grain else size, self.low), self.high)


def grain_of(product: IndexedProduct) -> float:
    """The least size that is both a multiple of the lot step and whole units; 0 if any size will do."""
    if not (product.step and product.whole):
        return product.step or (product.unit if product.whole else 0.0)
    units_per_step = Fraction(product.step / product.unit).limit_denominator(10**6)
    return (units_per_step.numerator or 1) * product.unit


def lot_range(
    indexed: IndexedProblem,
    line: IndexedResource,
    product: IndexedProduct,
    tank: IndexedResource | None = None,
) -> LotRange | None:
    """The lots of a product on a line, from this tank or the largest one. None if there are none."""
    if product.index not in line.rates or (line.partners and not product.prep):
        return None
    tanks = [tank] if tank else [indexed.resources[index] for index in line.partners]
    high = min(product.max_lot, max((t.capacity for t in tanks), default=math.inf))
    loose = LotRange(max(product.min_lot, LEAST_QUANTITY * product.unit), high, grain_of(product))
    low, high = max(loose.ceil(loose.low), loose.grain), loose.floor(loose.high)
    return LotRange(low, max(low, high), loose.grain) if low <= high + _SLACK else None


class VolumeTerms(NamedTuple):
    """A volume is at least `least`, is a sum of `lots`, and takes `setup_minutes + size * pace`."""

    lots: LotRange
    least: float
    pace: float
    setup_minutes: float
    setup_cost: float


def volume_terms(
    indexed: IndexedProblem, line: IndexedResource, product: IndexedProduct
) -> VolumeTerms | None:
    """The rough rule for periods that are sized only. None if the line cannot make the product.

    A volume goes at the pace of the slower stage with full lots, stretched by the line's share of periodic
    cleaning, and pays for the shortest and the cheapest changeover into its product.
    """
    lots = lot_range(indexed, line, product)
    if lots is None:
        return None
    rate = line.rates[product.index]
    pace = 1 / rate.speed
    if line.partners and lots.high < math.inf:
        turn = product.prep + line.drain_minutes(product.index, lots.high)
        pace = max(pace, turn / lots.high / len(line.partners))
    if line.cleaning:
        pace *= 1 + line.cleaning.minutes / line.clock_minutes
    ways = [indexed.changeover(line, other, product.index) for other in line.rates if other != product.index]
    allowed = [(way.minutes, way.cost) if way else (0.0, 0.0) for way in ways if not (way and way.forbidden)]
    minutes, cost = (min((way[part] for way in allowed), default=0.0) for part in (0, 1))
    return VolumeTerms(lots, max(lots.low, lots.ceil(rate.min_run)), pace, minutes, cost)
