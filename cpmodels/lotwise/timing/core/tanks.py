"""Which tank a lot comes from: one that holds its tankful already, or the best of the empty ones."""

from lotwise.domain.indexed import NONE, OPENING_BATCH
from lotwise.timing.core.cleanings import setup_due
from lotwise.timing.core.plant import EPSILON, INF
from lotwise.timing.core.root import Core
from lotwise.timing.core.rows import QueuedRun
from lotwise.timing.core.sizes import (
    least_lot,
    least_part,
    next_size,
    part_grain,
    rate_of,
    rounded_down,
    rounded_up,
)
from lotwise.timing.native.marks import compiled

_FIRST_CHOICE = -1e18
_STEP_TOLERANCE = 5e-4


@compiled
def is_listed(core: Core, place: int, wanted: int) -> bool:
    """Whether the list at this place holds that index."""
    while core.lists[place] != NONE:
        if core.lists[place] == wanted:
            return True
        place += 1
    return False


@compiled
def next_tank(core: Core, run: QueuedRun, period: int, attempt: int) -> int:
    """The most promising tank that this attempt has not tried yet, or `NONE`. Shifts and equipment are left
    out of the estimate, which makes it ten times as quick as placing the lot."""
    line, standing, product = core.resources[run.line], core.standings[run.line], core.products[run.product]
    ready = standing.free + core.setups[setup_due(core, run.line, run.product, period)].minutes
    ready = max(ready, core.periods[run.period].start, run.fill_from)
    size = run.size if run.pinned else min(standing.left, rate_of(core, run.line, run.product).high)
    preparing = product.prep + size * product.prep_pace + product.rest
    draining = 0.0
    if run.minds_clocks:
        draining = max(0.0, size - line.buffer) / rate_of(core, run.line, run.product).speed
    favourite = run.second_tank if standing.lots & 1 and not run.pinned else run.tank
    best, lowest, partners = NONE, INF, line.partners
    while core.lists[partners] != NONE:
        index = core.lists[partners]
        partners += 1
        tank, held = core.resources[index], core.standings[index]
        tried = core.visits[index].tried_for_pin if run.pinned else core.visits[index].tried
        if tried == attempt or (run.tank_pinned and index != run.tank):
            continue
        if tank.recipes != 0 and not is_listed(core, tank.recipes, product.recipe):
            continue
        if held.batch != NONE:
            if not _may_draw(core, run, index):
                core.hindered = True
                continue
            if best == NONE or lowest > _FIRST_CHOICE or held.batch != OPENING_BATCH:
                best, lowest = index, _FIRST_CHOICE / (1 if index == favourite or run.batch != NONE else 2)
            continue
        setup = core.setups[setup_due(core, index, run.product, period)]
        cost, slack = setup.cost, ready - held.free - setup.minutes - preparing
        runs_out = run.minds_clocks and ready + draining - held.reset_at > tank.clock_minutes
        if (held.lots_since_reset >= tank.clock_lots or runs_out) and setup.minutes == 0:
            cost, slack = cost + tank.cleaning_cost, slack - tank.cleaning_minutes
        # Among equals the tank that is free just in time and just large enough leaves the most to others.
        waste = -slack if slack < 0 else 1e-3 * min(slack, 100.0) + 1e-3 * setup.minutes
        if tank.capacity < size:
            waste += preparing * (1 - tank.capacity / size)
        elif tank.capacity < INF:
            waste += 0.1 * (1 - size / tank.capacity)
        if 0 < size < tank.min_batch and run.batch == NONE:
            waste += (preparing + core.lot_minutes) * (1 - size / tank.min_batch)
        cost += run.haste * waste
        if index == favourite:
            cost = _FIRST_CHOICE if run.firm else cost - core.loyalty
        if cost < lowest:
            best, lowest = index, cost
    if best != NONE and run.pinned:
        core.visits[best].tried_for_pin = attempt
    elif best != NONE:
        core.visits[best].tried = attempt
    return best


@compiled
def _may_draw(core: Core, run: QueuedRun, tank: int) -> bool:
    held = core.standings[tank]
    if held.batch != OPENING_BATCH or run.pinned or run.kept:
        return held.batch == run.batch
    same_recipe = core.products[held.product].recipe == core.products[run.product].recipe
    return same_recipe and run.batch == NONE and held.left > held.owed + EPSILON


@compiled
def draft_lot(core: Core, index: int, tank: int, period: int, trims: bool, until: float) -> bool:
    """Sets out the run's next lot from this tank for `place`. False if the tank cannot give one."""
    lot, draft, run = core.lot, core.draft, core.runs[index]
    lot.run, lot.tank = index, tank
    lot.prepares = tank != NONE and core.standings[tank].batch == NONE
    draft.others, draft.least, draft.until = 0.0, INF, until
    if run.batch != NONE or run.pinned or run.kept:
        draft.wanted = run.size
        if lot.prepares:
            return run.batch != OPENING_BATCH and _share_tankful(core, index, tank)
    elif lot.prepares or tank == NONE:
        draft.wanted = next_size(core, run, tank, period)
        if trims:
            draft.least = least_lot(core, run, tank)
    else:
        draft.wanted = _part_of_opening_batch(core, run, tank)
    return draft.wanted > 0


@compiled
def _share_tankful(core: Core, index: int, tank: int) -> bool:
    """The first lot of a tankful makes up what all its lots lack of the least batch or of a step."""
    run, draft, resource = core.runs[index], core.draft, core.resources[tank]
    product, mate = core.products[run.product], run.mate
    while mate != NONE and mate != index:
        if resource.outlets == 0 or not is_listed(core, resource.partners, core.runs[mate].line):
            return False
        draft.others += core.runs[mate].size
        mate = core.runs[mate].mate
    if not run.pinned and not run.kept:
        least = max(product.min_batch, resource.min_batch)
        total = rounded_up(max(run.size + draft.others, least), product.batch_step)
        draft.wanted = rounded_up(max(total - draft.others, least_part(product)), part_grain(product))
    total = draft.wanted + draft.others
    on_step = abs(rounded_up(total - _STEP_TOLERANCE, product.batch_step) - total) < 2 * _STEP_TOLERANCE
    most = min(resource.capacity, product.max_batch)
    return on_step and resource.min_batch - _STEP_TOLERANCE <= total <= most + _STEP_TOLERANCE


@compiled
def _part_of_opening_batch(core: Core, run: QueuedRun, tank: int) -> float:
    product, held = core.products[run.product], core.standings[tank]
    there, grain = held.left - held.owed, part_grain(product)
    size = rounded_up(max(core.standings[run.line].left, least_part(product)), grain)
    if core.resources[tank].outlets > 0 and size <= there - least_part(product):
        return size
    size = rounded_down(there, grain)
    if size < least_part(product) or (core.resources[tank].outlets == 0 and size < there - _STEP_TOLERANCE):
        return 0.0
    return size
