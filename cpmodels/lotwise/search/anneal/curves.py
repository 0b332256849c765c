"""What a product's stock costs at a period's end, as a convex curve of stock less backlog."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from lotwise.domain.indexed import IndexedProduct


class Curve(NamedTuple):
    level: float
    """Where it is lowest."""
    above: list[tuple[float, float]]
    """Stretches from there upwards, each as its length and its cost per unit."""
    below: list[tuple[float, float]]


def curves_of(
    product: IndexedProduct, settled: Mapping[tuple[int, int], float], periods: range, penalty: float
) -> list[Curve]:
    """The last curve also holds the costs of all later periods, in which `settled` sizes are made.

    Where sales are lost, the lowest stretch of each other curve is what is lost.
    """
    caps, found = product.stock_caps(), []
    late = penalty if product.backlog_cost is None else product.backlog_cost
    unsafe = penalty if product.safety_cost is None else product.safety_cost
    for period in periods:
        bends: dict[float, float] = defaultdict(float)
        slope = gained = 0.0
        empty = -math.inf
        """Under this level something has been lost, so that the stock no longer depends on it."""
        for later in range(period, len(caps) if period == periods[-1] else period + 1):
            if later > period:
                gained += settled.get((product.index, later), 0.0) / product.unit - product.demand[later]
            empty = max(empty, -gained) if product.loses_sales else empty
            price = penalty if product.no_backlog_at_end and later == len(caps) - 1 else late
            slope -= price
            bends[round(max(-gained, empty), 4)] += price + product.holding[later]
            if product.safety[later] and product.safety[later] - gained > empty:
                slope -= unsafe
                bends[round(product.safety[later] - gained, 4)] += unsafe
            if caps[later] < math.inf:
                bends[round(max(caps[later] - gained, empty), 4)] += penalty
        if product.lost_cost:
            slope -= product.lost_cost
            bends[round(empty, 4)] += product.lost_cost
        found.append(_curve(slope, bends))
    return found


def _curve(first_slope: float, bends: dict[float, float]) -> Curve:
    levels = sorted(bends)
    slopes = list(itertools.accumulate((bends[level] for level in levels), initial=first_slope))
    lengths = [math.inf, *(b - a for a, b in itertools.pairwise(levels)), math.inf]
    lowest = next((place for place in range(1, len(slopes)) if slopes[place] >= 0), len(slopes) - 1)
    return Curve(
        levels[lowest - 1],
        [(lengths[place], max(0.0, slopes[place])) for place in range(lowest, len(slopes))],
        [(lengths[place], -slopes[place]) for place in reversed(range(lowest))],
    )
