"""Volumes, which take the place of lots in a period that is sized only."""

import math

from lotwise.domain.indexed import NONE
from lotwise.timing.core.materials import material_limit, take_materials
from lotwise.timing.core.plant import EPSILON, Volume
from lotwise.timing.core.root import Core
from lotwise.timing.core.sizes import rate_of, rounded_down, rounded_up
from lotwise.timing.native.marks import compiled


@compiled
def volume_of(core: Core, line: int, period: int, product: int) -> Volume:
    """The terms on which it is made."""
    return core.volumes[core.cells[line * core.period_count + period].first_volume + product]


@compiled
def charge_volume(core: Core, line: int, period: int, product: int, size: float) -> float:
    """Takes its minutes, which the line's standing counts from the period's start, and returns its cost."""
    standing, terms, opens = (
        core.standings[line],
        volume_of(core, line, period, product),
        core.periods[period].start,
    )
    regular = opens + core.cells[line * core.period_count + period].regular_minutes
    start = max(standing.free, opens)
    standing.free = start + terms.setup_minutes + size * terms.pace
    overtime = max(0.0, standing.free - max(start, regular)) * core.periods[period].overtime_cost
    return overtime + terms.setup_cost + size * rate_of(core, line, product).cost


@compiled
def place_volume(core: Core, index: int) -> bool:
    """Makes as much of the run as fits its period, as `core.lot`."""
    run, lot = core.runs[index], core.lot
    terms, product = volume_of(core, run.line, run.period, run.product), core.products[run.product]
    period, standing = core.periods[run.period], core.standings[run.line]
    if terms.pace == 0:
        return False
    room = core.cells[run.line * core.period_count + run.period].working_minutes - terms.setup_minutes
    room = (room + EPSILON - max(0.0, standing.free - period.start)) / terms.pace
    room = rounded_down(min(room, material_limit(core, product, period.end)), product.grain)
    size = rounded_up(max(standing.left, terms.least), product.grain)
    size = min(room, max(size, math.ceil(size / terms.high - 1e-9) * terms.low))
    if size < terms.least - EPSILON:
        return False
    size = min(size, max(1, math.floor(size / terms.low + 1e-7)) * terms.high)
    if size < terms.least - EPSILON:
        return False
    lot.product, lot.period, lot.line, lot.tank, lot.run = run.product, run.period, run.line, NONE, index
    lot.size, lot.batch, lot.prepares = size, NONE, False
    lot.prep = lot.fill = lot.end = period.end
    core.draft.cost = charge_volume(core, run.line, run.period, run.product, size)
    core.draft.minutes = terms.setup_minutes
    take_materials(core, product, size, size)
    return True
