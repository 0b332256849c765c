"""Which lots a line can make, and what a volume takes in a period that is sized only."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

from lotwise.domain.indexed import LEAST_QUANTITY, NONE, IndexedProblem, IndexedProduct, IndexedResource

_SLACK = 1e-9


class LotRange(NamedTuple):
    """The sizes that a lot may have: from `low` to `high`, in multiples of `grain` unless that is 0."""

    low: float
    high: float
    grain: float

    def floor(self, size: float) -> float:
        """The nearest multiple of the grain that is no larger."""
        return math.floor(size / self.grain + 1e-7) * self.grain if self.grain and size < math.inf else size

    def ceil(self, size: float) -> float:
        """The nearest multiple of the grain that is no smaller."""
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
    """The lots of a product on a line that are each a batch by itself, from this tank or any.

    None if there are none. Where tanks have least lots, the range may span sizes that none of them takes.
    `any_lot_range` also covers the parts of shared and opening batches.
    """
    tanks = [tank] if tank else tanks_for(indexed, line, product)
    if product.index not in line.rates or (line.partners and not any(t.may_hold(product) for t in tanks)):
        return None
    low, grain = max(product.min_lot, LEAST_QUANTITY * product.unit), grain_of(product)
    if not any(t.min_lot for t in tanks):
        high = min(product.max_lot, max((t.capacity for t in tanks), default=math.inf))
        return _tightened(LotRange(low, high, grain))
    loose = (LotRange(max(low, t.min_lot), min(product.max_lot, t.capacity), grain) for t in tanks)
    ranges = [lots for lots in map(_tightened, loose) if lots]
    return LotRange(min(x.low for x in ranges), max(x.high for x in ranges), grain) if ranges else None


def any_lot_range(
    indexed: IndexedProblem,
    line: IndexedResource,
    product: IndexedProduct,
    tank: IndexedResource | None = None,
) -> LotRange | None:
    """A range that holds every lot of a product on a line, from this tank or any. None if there are none.

    It is `lot_range`, unless a tank can share a batch out or opens with the recipe. A lot is then free of
    the recipe's least lot and step, and not every size in the range need be possible.
    """
    alone = lot_range(indexed, line, product, tank)
    highs = []
    for source in [tank] if tank else tanks_for(indexed, line, product):
        least, most = max(product.min_lot, source.min_lot), min(product.max_lot, source.capacity)
        if source.outlets and source.may_hold(product) and least <= most + _SLACK:
            highs.append(most)
        if source.opening_batch and source.opening_batch.recipe == product.recipe:
            highs.append(source.opening_batch.size)
    if not highs or product.index not in line.rates:
        return alone
    high = max(*highs, alone.high if alone else 0.0)
    return _tightened(LotRange(LEAST_QUANTITY * product.unit, high, product.unit if product.whole else 0.0))


def tanks_for(
    indexed: IndexedProblem, line: IndexedResource, product: IndexedProduct
) -> list[IndexedResource]:
    """The tanks that feed a line and may hold the product's recipe."""
    return [tank for index in line.partners if (tank := indexed.resources[index]).may_hold(product)]


def _tightened(loose: LotRange) -> LotRange | None:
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
    indexed: IndexedProblem, line: IndexedResource, product: IndexedProduct, period: int = NONE
) -> VolumeTerms | None:
    """The rough rule for periods that are sized only. None if the line cannot make the product.

    A volume goes at the pace of the slower stage with full lots, stretched by the line's share of periodic
    cleaning, and pays for the shortest and the cheapest changeover into its product. Only the pace depends
    on the period, by the line's speed factor.
    """
    lots = lot_range(indexed, line, product)
    if lots is None:
        return None
    rate, speed = line.rates[product.index], line.speed(product.index, period)
    pace = 1 / speed
    if tanks := len(tanks_for(indexed, line, product)):
        if lots.high < math.inf:
            turn = product.prep_minutes(lots.high) + product.rest + max(0.0, lots.high - line.buffer) / speed
            pace = max(pace, turn / lots.high / tanks)
        else:
            pace = max(pace, (1 / product.prep_speed + 1 / speed) / tanks)
    if line.cleaning:
        pace *= 1 + line.cleaning.minutes / line.clock_minutes
    ways = [indexed.changeover(line, other, product.index) for other in line.rates if other != product.index]
    allowed = [(way.minutes, way.cost) if way else (0.0, 0.0) for way in ways if not (way and way.forbidden)]
    minutes, cost = (min((way[part] for way in allowed), default=0.0) for part in (0, 1))
    return VolumeTerms(lots, max(lots.low, lots.ceil(rate.min_run)), pace, minutes, cost)
