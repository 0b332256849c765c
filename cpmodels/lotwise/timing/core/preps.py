"""What the lot that is being placed asks of its tank: a prep, rest, the wait, an outlet, and holding over.

Each function returns the lot's `fill` if the tank can serve it, and else a later fill that is worth trying.
"""

from lotwise.domain.indexed import OPENING_BATCH
from lotwise.timing.core.fills import resize
from lotwise.timing.core.materials import materials_ready
from lotwise.timing.core.plant import EPSILON, INF
from lotwise.timing.core.root import Core
from lotwise.timing.core.rows import QueuedRun
from lotwise.timing.core.shifts import earliest, period_of_start, window_from
from lotwise.timing.core.sizes import trimmed
from lotwise.timing.native.marks import compiled


@compiled
def prep_minutes(core: Core, size: float) -> float:
    """Of the tankful that holds a lot of this size."""
    product = core.products[core.lot.product]
    return product.prep + (size + core.draft.others) * product.prep_pace


@compiled
def fit_prep(core: Core, run: QueuedRun, slack: float) -> float:
    """Gives the lot the first prep that suits its fill."""
    lot, draft = core.lot, core.draft
    tank, product = core.resources[lot.tank], core.products[lot.product]
    later = _while_the_tank_works(core, slack)
    if later > lot.fill:
        return later if tank.holds_over else later + prep_minutes(core, 0.0) + product.rest
    minutes, paused = prep_minutes(core, lot.size), _paused_minutes(core)
    too_long = minutes + product.rest + draft.leaves - lot.fill > tank.clock_minutes + slack
    if too_long or paused > product.max_wait - product.rest + slack:
        return core.windows[draft.window].end
    first = max(
        draft.tank_ready,
        lot.fill + paused - product.max_wait - minutes,
        draft.leaves - tank.clock_minutes,
        materials_ready(core, product, lot.size + draft.others, 0.0, True),
    )
    if not tank.holds_over:
        first = max(first, core.windows[window_from(core, lot.tank, lot.fill - slack)].start)
        first = first if core.continuous else max(first, core.periods[lot.period].start)
    if run.prep_pinned:
        if first > run.prep_from + slack:
            return INF
        first = run.prep_from
    elif run.pinned and first + minutes + product.rest <= lot.fill + slack:
        first = min(first, lot.fill - minutes - product.rest)
    lot.prep = earliest(core, lot.tank, tank.work_needs, first, minutes)
    draft.prep_end = lot.prep + minutes
    if run.prep_pinned and lot.prep > first + slack:
        return INF
    lot.tank_period = lot.period
    if tank.by_period and (tank.holds_over or core.continuous):
        lot.tank_period = period_of_start(core, lot.prep)
    ready = draft.prep_end + product.rest
    return lot.fill if ready <= lot.fill + slack else ready


@compiled
def fit_draw(core: Core, run: QueuedRun, slack: float) -> float:
    """For a lot of a tankful that is prepared already."""
    lot, standing = core.lot, core.standings[core.lot.tank]
    tank, product = core.resources[lot.tank], core.products[lot.product]
    lot.prep, lot.tank_period = standing.prep, standing.period
    ready = standing.prep_end + product.rest
    if standing.lots >= tank.outlets and not run.pinned:
        ready = max(ready, standing.outlet_free)
    if ready > lot.fill + slack:
        return ready
    if lot.fill - standing.prep_end > product.max_wait + slack:
        return INF
    if lot.fill - standing.prep_end + _paused_minutes(core) > product.max_wait + slack:
        return core.windows[core.draft.window].end
    if core.draft.leaves - standing.reset_at > tank.clock_minutes + slack and standing.batch != OPENING_BATCH:
        return INF
    if tank.holds_over:
        return _while_the_tank_works(core, slack)
    if standing.window == tank.windows_end:
        return INF
    window = core.windows[standing.window]
    period = 0 if standing.batch == OPENING_BATCH else window.period
    if core.draft.leaves > window.end + slack or (lot.period != period and not core.continuous):
        return INF
    return lot.fill if lot.fill >= window.start - slack else window.start


@compiled
def _paused_minutes(core: Core) -> float:
    lot, line = core.lot, core.resources[core.lot.line]
    if not line.pauses:
        return 0.0
    return max(0.0, core.draft.leaves - lot.fill - max(0.0, lot.size - line.buffer) / core.draft.speed)


@compiled
def _while_the_tank_works(core: Core, slack: float) -> float:
    """Nothing is drawn while the tank is down, and only one that holds over may be full then."""
    lot, draft, tank = core.lot, core.draft, core.resources[core.lot.tank]
    line, place = core.resources[lot.line], draft.window
    start = lot.fill
    while start < draft.leaves - EPSILON or not tank.holds_over:
        end = min(draft.leaves, core.windows[place].end) if tank.holds_over else draft.leaves
        own = window_from(core, lot.tank, start if tank.holds_over else start - slack)
        if own == tank.windows_end:
            return INF
        window = core.windows[own]
        if window.start > start + slack:
            return window.start
        if end > window.end + slack:
            room = (min(window.end, core.windows[place].end) - lot.fill) * draft.speed + line.buffer
            size = trimmed(core, min(room, lot.size), False) if place == draft.window else 0.0
            if size == 0:
                return core.windows[own + 1].start + 1e-9 if own + 1 < tank.windows_end else INF
            resize(core, size)
            break
        place += 1
        if not tank.holds_over or place == line.windows_end:
            break
        start = core.windows[place].start
    return lot.fill
