"""What a placed lot does to its line, its tank and its mixers, and what it costs there."""

from lotwise.domain.indexed import NONE
from lotwise.timing.core.cleanings import is_cleaned
from lotwise.timing.core.materials import take_materials
from lotwise.timing.core.plant import EPSILON, INF, PERIODIC
from lotwise.timing.core.root import Core
from lotwise.timing.core.rows import QueuedRun
from lotwise.timing.core.shifts import overtime_cost, period_of_start, window_from
from lotwise.timing.core.sizes import owed_by_next_lot, rate_of
from lotwise.timing.native.marks import compiled

_SHORT_OF_A_RUN = 5e-4


@compiled
def occupy(core: Core, run: QueuedRun, for_real: bool) -> int:
    """Moves the standings on past the lot. Returns a run that it leaves short of the least size, or `NONE`.

    A lot that is only tried out lists no cleanings.
    """
    lot, draft, product = core.lot, core.draft, core.products[core.lot.product]
    draft.cost, draft.minutes = lot.size * rate_of(core, lot.line, lot.product).cost, 0.0
    lot.batch = run.batch
    if lot.prepares:
        _prepare(core, run, for_real)
    if lot.tank != NONE:
        _draw(core, run)
    take_materials(
        core, product, lot.size + draft.others if lot.prepares or lot.tank == NONE else 0.0, lot.size
    )
    return _fill(core, for_real)


@compiled
def _prepare(core: Core, run: QueuedRun, for_real: bool) -> None:
    lot, draft, tank = core.lot, core.draft, core.resources[core.lot.tank]
    standing, held = core.standings[lot.tank], core.products[lot.product].first_of_recipe
    _clean(core, lot.tank, lot.tank_period, for_real)
    standing.product, standing.free = held, lot.prep
    standing.window = window_from(core, lot.tank, lot.prep)
    if run.batch != NONE:
        standing.batch, standing.left = run.batch, lot.size + draft.others
        standing.prep, standing.prep_end = lot.prep, draft.prep_end
    mixers = tank.mixers
    while core.lists[mixers] != NONE:
        mixer = core.lists[mixers]
        _clean(core, mixer, 0, for_real)
        core.standings[mixer].product, core.standings[mixer].free = held, draft.prep_end
        core.standings[mixer].window = window_from(core, mixer, draft.prep_end)
        mixers += 1


@compiled
def _draw(core: Core, run: QueuedRun) -> None:
    lot, standing = core.lot, core.standings[core.lot.tank]
    if standing.batch != NONE:
        lot.batch = standing.batch
        standing.left, standing.lots = standing.left - lot.size, standing.lots + 1
        standing.owed = max(0.0, standing.owed - lot.size) if run.pinned else standing.owed
        # Once all but the longest draw have ended, a tank with two outlets or more has one free.
        others_end = min(standing.free, core.draft.leaves) if core.resources[lot.tank].outlets > 1 else INF
        standing.outlet_free = max(
            standing.outlet_free, min(others_end, max(standing.free, core.draft.leaves))
        )
    standing.free = max(standing.free, core.draft.leaves)
    if standing.left <= _SHORT_OF_A_RUN:
        standing.batch, standing.left, standing.lots, standing.owed = NONE, 0.0, 0, 0.0
        standing.prep = standing.prep_end = standing.outlet_free = 0.0


@compiled
def _fill(core: Core, for_real: bool) -> int:
    lot, line, standing = core.lot, core.resources[core.lot.line], core.standings[core.lot.line]
    goes_on = standing.product == lot.product and standing.period == lot.period
    short = standing.owing if standing.owed > 0 and not goes_on else NONE
    owed = owed_by_next_lot(core, lot.line, lot.product, lot.period) - lot.size
    if line.by_period:
        runs = standing.runs_in_period if standing.period == lot.period else 0
        capped = core.cells[lot.line * core.period_count + lot.period].max_runs < INF
        standing.runs_in_period = runs + (0 if goes_on else 1) if capped else 0
    _pay_overtime(core)
    _clean(core, lot.line, lot.period, for_real)
    standing.owed = owed if owed > _SHORT_OF_A_RUN else 0.0
    standing.owing = lot.run if standing.owed > 0 else NONE
    standing.product, standing.period, standing.free = lot.product, lot.period, lot.end
    standing.window = window_from(core, lot.line, lot.end - EPSILON)
    return short


@compiled
def _pay_overtime(core: Core) -> None:
    lot, visit, free = core.lot, core.visits[core.lot.line], core.standings[core.lot.line].free
    if free < core.periods[lot.period].start and core.resources[lot.line].by_period:
        cleaning = core.resources[lot.line].cleaning_minutes if is_cleaned(core, lot.line) else 0.0
        for start, minutes in (
            (visit.setup_start, core.setups[visit.setup].minutes),
            (visit.cleaning_start, cleaning),
        ):
            if minutes > 0:
                period = period_of_start(core, start + minutes / 2)
                core.draft.cost += overtime_cost(core, lot.line, period, free, start + minutes)
                free = start + minutes
    core.draft.cost += overtime_cost(core, lot.line, lot.period, free, lot.end)


@compiled
def _clean(core: Core, index: int, period: int, for_real: bool) -> None:
    resource, standing, visit = core.resources[index], core.standings[index], core.visits[index]
    setup, cleaned = core.setups[visit.setup], is_cleaned(core, index)
    core.draft.cost += setup.cost + (resource.cleaning_cost if cleaned else 0.0)
    core.draft.minutes += setup.minutes + (resource.cleaning_minutes if cleaned else 0.0)
    if for_real and core.records:
        if setup.minutes > 0:
            _list(core, index, setup.kind, visit.setup_start, setup.minutes)
        if cleaned:
            _list(core, index, PERIODIC, visit.cleaning_start, resource.cleaning_minutes)
    if resource.clock_minutes < INF:
        standing.reset_at = visit.reset_at
    if resource.clock_lots < INF:
        standing.lots_since_reset = 1 if cleaned or visit.setup_resets else standing.lots_since_reset + 1
    if resource.max_lots < INF:
        standing.lots_in_period = standing.lots_in_period + 1 if standing.period == period else 1
    if resource.by_period:
        standing.period = period


@compiled
def _list(core: Core, resource: int, kind: int, start: float, minutes: float) -> None:
    if core.cleaning_count == core.cleaning_room:
        core.overflowed = True
        return
    cleaning = core.cleanings[core.cleaning_count]
    cleaning.lot, cleaning.resource, cleaning.kind = core.lot_count, resource, kind
    cleaning.start, cleaning.minutes = start, minutes
    core.cleaning_count += 1
