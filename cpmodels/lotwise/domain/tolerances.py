"""What rounding may hide, and the tests of size and downtime that both pins and schedules are held to."""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterator
from operator import itemgetter

from lotwise.domain.errors import figure
from lotwise.domain.records import LEAST_QUANTITY, IndexedProduct, IndexedResource

MINUTE_TOLERANCE = 1e-3
SIZE_TOLERANCE = 1e-3
UNIT_TOLERANCE = 1e-6
STOCK_TOLERANCE = SIZE_TOLERANCE + 1e-7
"""Units that may be missing. In doubles, 100.001 - 100 is a little more than 0.001."""


def cost_tolerance(cost: float) -> float:
    """By how much two figures may differ and still be this cost."""
    return 0.01 + 1e-6 * abs(cost)


def size_faults(product: IndexedProduct, quantity: float) -> Iterator[str]:
    """Why no lot that is a batch by itself may have this quantity, each as what follows its name."""
    if quantity >= LEAST_QUANTITY - UNIT_TOLERANCE:
        yield from batch_size_faults(product, quantity * product.unit)
    yield from quantity_faults(product, quantity)


def quantity_faults(product: IndexedProduct, quantity: float) -> Iterator[str]:
    """Why no lot may have this quantity, even as a part of a batch."""
    if quantity < LEAST_QUANTITY - UNIT_TOLERANCE:
        yield f"has {figure(quantity)} units; a lot has at least {LEAST_QUANTITY}"
    yield from _unit_faults(product, quantity)


def batch_size_faults(product: IndexedProduct, size: float) -> Iterator[str]:
    """Why no batch of the product's recipe may have this size."""
    if size < product.min_lot - SIZE_TOLERANCE:
        yield f"has size {figure(size)}, under the least lot of {figure(product.min_lot)}"
    if size > product.max_lot + SIZE_TOLERANCE:
        yield f"has size {figure(size)}, over the largest lot of {figure(product.max_lot)}"
    yield from _step_faults(product, size)


def grain_faults(product: IndexedProduct, quantity: float) -> Iterator[str]:
    """Why this quantity is off the lot step or is not whole units."""
    yield from _step_faults(product, quantity * product.unit)
    yield from _unit_faults(product, quantity)


def _step_faults(product: IndexedProduct, size: float) -> Iterator[str]:
    if product.step and abs(math.remainder(size, product.step)) > SIZE_TOLERANCE:
        yield f"has size {figure(size)}, which is no multiple of the lot step of {figure(product.step)}"


def _unit_faults(product: IndexedProduct, quantity: float) -> Iterator[str]:
    if product.whole and abs(math.remainder(quantity, 1)) > UNIT_TOLERANCE:
        yield f"has {quantity:,.12g} units, but {product.id} is made in whole units"


def fill_downtime_hit(line: IndexedResource, start: float, end: float) -> tuple[float, float] | None:
    """The first downtime that a fill may not run into. If the line pauses, that is one at either end."""
    if not line.pauses:
        return downtime_hit(line, start, end)
    for minute in (start + MINUTE_TOLERANCE, end - MINUTE_TOLERANCE):
        index = bisect.bisect_right(line.downtimes, minute, key=itemgetter(1))
        inside = index < len(line.downtimes) and line.downtimes[index][0] < minute
        if inside and end - start > 2 * MINUTE_TOLERANCE:
            return line.downtimes[index]
    return None


def downtime_hit(resource: IndexedResource, start: float, end: float) -> tuple[float, float] | None:
    """The first downtime that this stretch runs into."""
    downtimes = resource.downtimes
    index = bisect.bisect_right(downtimes, start, key=itemgetter(1))
    while index < len(downtimes) and downtimes[index][0] < end:
        if min(end, downtimes[index][1]) - max(start, downtimes[index][0]) > MINUTE_TOLERANCE:
            return downtimes[index]
        index += 1
    return None
