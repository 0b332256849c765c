"""What rounding may hide, and the tests of size and downtime that both pins and schedules are held to."""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterator
from operator import itemgetter

from lotwise.domain.errors import figure
from lotwise.domain.indexed import LEAST_QUANTITY, IndexedProduct, IndexedResource

MINUTE_TOLERANCE = 1e-3
SIZE_TOLERANCE = 1e-3
UNIT_TOLERANCE = 1e-6


def cost_tolerance(cost: float) -> float:
    return 0.01 + 1e-6 * abs(cost)


def size_faults(product: IndexedProduct, quantity: float) -> Iterator[str]:
    """Why no lot may have this quantity, each as what follows the lot's name in a sentence."""
    size = quantity * product.unit
    if quantity < LEAST_QUANTITY - UNIT_TOLERANCE:
        yield f"has {figure(quantity)} units; a lot has at least {LEAST_QUANTITY}"
    elif size < product.min_lot - SIZE_TOLERANCE:
        yield f"has size {figure(size)}, under the least lot of {figure(product.min_lot)}"
    if size > product.max_lot + SIZE_TOLERANCE:
        yield f"has size {figure(size)}, over the largest lot of {figure(product.max_lot)}"
    yield from grain_faults(product, quantity)


def grain_faults(product: IndexedProduct, quantity: float) -> Iterator[str]:
    size = quantity * product.unit
    if product.step and abs(math.remainder(size, product.step)) > SIZE_TOLERANCE:
        yield f"has size {figure(size)}, which is no multiple of the lot step of {figure(product.step)}"
    if product.whole and abs(math.remainder(quantity, 1)) > UNIT_TOLERANCE:
        yield f"has {quantity:,.12g} units, but {product.id} is made in whole units"


def downtime_hit(resource: IndexedResource, start: float, end: float) -> tuple[float, float] | None:
    """The first downtime that this stretch runs into."""
    downtimes = resource.downtimes
    index = bisect.bisect_right(downtimes, start, key=itemgetter(1))
    while index < len(downtimes) and downtimes[index][0] < end:
        if min(end, downtimes[index][1]) - max(start, downtimes[index][0]) > MINUTE_TOLERANCE:
            return downtimes[index]
        index += 1
    return None
