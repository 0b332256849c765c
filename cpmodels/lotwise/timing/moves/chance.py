"""Random draws, the same in Python and compiled."""

import math

from lotwise.domain.indexed import NONE
from lotwise.timing.core.root import Core
from lotwise.timing.native.marks import compiled

_FURTHEST = 60.0
"""The most lots by which a move takes a run away."""


@compiled
def uniform(core: Core) -> float:
    """Above 0 and under 1, by Marsaglia's multiply-with-carry, whose products fit 63 bits."""
    core.random = 2_083_801_278 * (core.random & 0xFFFFFFFF) + (core.random >> 32)
    return ((core.random & 0xFFFFFFFF) + 0.5) / 4_294_967_296.0


@compiled
def below(core: Core, count: int) -> int:
    """From 0 up to, but not with, the count."""
    return int(uniform(core) * count)


@compiled
def chance(core: Core, share: float) -> bool:
    """True so often."""
    return uniform(core) < share


@compiled
def spread(core: Core, low: float, high: float) -> float:
    """Between the two, evenly on a scale of logarithms."""
    return low * math.exp(uniform(core) * math.log(high / low))


@compiled
def some_minutes(core: Core) -> float:
    """Either way: mostly those of a few lots, and at times those of many."""
    minutes = core.lot_minutes * spread(core, 0.7, _FURTHEST if chance(core, 0.4) else 8.0)
    return minutes if chance(core, 0.5) else -minutes


@compiled
def any_run(core: Core) -> int:
    """One that is not pinned, or `NONE`."""
    for _ in range(20 if core.totals.run_count > core.first_run else 0):
        index = core.first_run + below(core, core.totals.run_count - core.first_run)
        if core.runs[index].product != NONE:
            return index
    return NONE


@compiled
def any_line(core: Core, product: int) -> int:
    """One that can make the product, or `NONE`."""
    makers = core.products[product]
    return core.lists[makers.lines + below(core, makers.line_count)]


@compiled
def any_tank(core: Core, line: int) -> int:
    """One that feeds the line, or `NONE`."""
    first, count = core.resources[line].partners, 0
    while core.lists[first + count] != NONE:
        count += 1
    return core.lists[first + below(core, count)]
