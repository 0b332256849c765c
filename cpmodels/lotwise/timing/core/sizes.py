"""How large the next lot of a run is."""

import math

from lotwise.domain.indexed import LEAST_QUANTITY, NONE
from lotwise.timing.core.cleanings import starts_up
from lotwise.timing.core.materials import material_limit
from lotwise.timing.core.plant import EPSILON, INF, Product, Rate
from lotwise.timing.core.root import Core
from lotwise.timing.core.rows import QueuedRun
from lotwise.timing.native.marks import compiled


@compiled
def rate_of(core: Core, line: int, product: int) -> Rate:
    """How the line makes the product."""
    return core.rates[line * core.product_count + product]


@compiled
def rounded_down(size: float, grain: float) -> float:
    """To a multiple of the grain, unless that is 0."""
    return math.floor(size / grain + 1e-7) * grain if grain > 0 and size < 1e15 * grain else size


@compiled
def rounded_up(size: float, grain: float) -> float:
    """To a multiple of the grain, unless that is 0."""
    return math.ceil(size / grain - 1e-7) * grain if grain > 0 and size < 1e15 * grain else size


@compiled
def least_part(product: Product) -> float:
    """The least lot that shares a tankful."""
    return product.unit if product.whole else product.unit * LEAST_QUANTITY


@compiled
def part_grain(product: Product) -> float:
    """What a lot that shares a tankful is a multiple of."""
    return product.unit if product.whole else 0.0


@compiled
def owed_by_next_lot(core: Core, line: int, product: int, period: int) -> float:
    """The size that the line must make of the product, from its next lot on, to have a least run."""
    standing = core.standings[line]
    if standing.product != product or (standing.period != period and starts_up(core.resources[line], period)):
        return rate_of(core, line, product).min_run
    return standing.owed


@compiled
def least_lot(core: Core, run: QueuedRun, tank: int) -> float:
    """That has a tankful to itself in this tank."""
    low = rate_of(core, run.line, run.product).low
    if tank == NONE or core.resources[tank].min_batch <= low:
        return low
    return rounded_up(core.resources[tank].min_batch, core.products[run.product].grain)


@compiled
def largest_lot(core: Core, run: QueuedRun, tank: int) -> float:
    """That this tank can hold, and prepare and empty within its longest stay."""
    rate, product = rate_of(core, run.line, run.product), core.products[run.product]
    if tank == NONE:
        return rate.high
    resource = core.resources[tank]
    high, minutes = min(rate.high, resource.capacity), resource.longest - product.prep - product.rest
    if high * (product.prep_pace * rate.speed + 1) > minutes * rate.speed:
        drained = (minutes * rate.speed + core.resources[run.line].buffer) / (
            product.prep_pace * rate.speed + 1
        )
        high = min(high, drained) if minutes >= 0 else 0.0
        if product.prep_pace > 0:
            high = min(high, minutes / product.prep_pace)
    return rounded_down(high, product.grain)


@compiled
def next_size(core: Core, run: QueuedRun, tank: int, period: int) -> float:
    """Of a lot that has a tankful to itself, or 0 if there can be none."""
    product, standing = core.products[run.product], core.standings[run.line]
    low, high = least_lot(core, run, tank), largest_lot(core, run, tank)
    left = standing.left
    if run.next == NONE or core.runs[run.next].product != run.product:
        left = max(left, owed_by_next_lot(core, run.line, run.product, period))
    if product.uses_end > product.first_use:
        high = min(high, rounded_down(material_limit(core, product, INF), product.grain))
        at_hand = rounded_down(material_limit(core, product, standing.free), product.grain)
        if run.trims and at_hand >= low:
            high = min(high, at_hand)
    if high < low - EPSILON:
        return 0.0
    if left > high + EPSILON:
        count = math.ceil(left / high - 1e-9)
        left = left / count if run.even else left - (count - 1) * low
    return max(min(rounded_up(left, product.grain), high), low)


@compiled
def trimmed(core: Core, room: float, is_last_chance: bool) -> float:
    """The size at which the lot that is being placed fits this room, or 0. It leaves enough for a lot."""
    lot, draft = core.lot, core.draft
    if room < draft.least - EPSILON:
        return 0.0
    if not is_last_chance:
        room = min(room, core.standings[lot.line].left - rate_of(core, lot.line, lot.product).low)
    size = rounded_down(room, core.products[lot.product].grain)
    return max(size, draft.least) if size >= draft.least - EPSILON else 0.0
