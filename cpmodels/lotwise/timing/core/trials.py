"""A trial changes some runs, is timed and priced, and is then kept or undone."""

from lotwise.domain.indexed import NONE
from lotwise.timing.core.checkpoints import open_hall, restore, save, slot_of
from lotwise.timing.core.forecast import forecast
from lotwise.timing.core.plant import INF
from lotwise.timing.core.root import Core
from lotwise.timing.core.rows import NEVER, QueuedRun
from lotwise.timing.core.stock import clear_price, price_stock
from lotwise.timing.core.supplies import add_supply, drop_old_supplies, energy, noted_stock, worth_of_a_lead
from lotwise.timing.core.sweep import noted_run, sweep
from lotwise.timing.native.marks import compiled, copy_row


@compiled
def begin_trial(core: Core) -> None:
    """All changes from now on can be undone."""
    core.trial += 1
    core.noted_run_count = core.noted_product_count = core.changed_hall_count = core.awaited = 0
    core.overflowed = False
    copy_row(core.totals_before, core.totals)


@compiled
def relinked(core: Core, index: int) -> QueuedRun:
    """The run, for the caller to give it another `next`."""
    run = noted_run(core, index)
    run.awaited = True
    hall = core.halls[core.resources[run.line].hall]
    if hall.restart == NEVER:
        core.changed_halls[core.changed_hall_count] = core.resources[run.line].hall
        core.changed_hall_count += 1
        hall.restart, hall.awaited, hall.faults_before = hall.checkpoint_count - 1, 0, hall.faults
    hall.restart = min(hall.restart, run.checkpoint)
    return run


@compiled
def changed(core: Core, index: int) -> QueuedRun:
    """The run, for the caller to change in any way. The others of its tankful are timed again with it."""
    member = index
    while True:
        run = relinked(core, member)
        relinked(core, run.previous)
        run.changed, member = True, run.mate
        if member in (NONE, index):
            return core.runs[index]


@compiled
def time_trial(core: Core, limit: float, margin: float) -> float:
    """The trial's energy, or infinity if it was given up for passing the limit. It is not timed at all if the
    forecast passes the limit by more than the margin."""
    core.limit = limit
    lots_cost, lots_guide = core.totals.cost, core.totals.guide
    for place in range(core.noted_run_count):
        index, before = core.noted_runs[place], core.runs_before[place]
        run = core.runs[index]
        if run.changed and before.product != NONE:
            drop_old_supplies(core, before.product, index, 0)
        if run.product == NONE and index >= core.line_count:
            run.awaited = run.changed = False
        elif run.awaited:
            core.halls[core.resources[run.line].hall].awaited += 1
            core.awaited += 1
            if run.product != NONE:
                noted_stock(core, run.product)
    untimed = lots_cost + lots_guide - core.totals.cost - core.totals.guide
    for place in range(core.noted_run_count):
        if core.runs[core.noted_runs[place]].changed:
            forecast(core, core.noted_runs[place], core.runs_before[place])
    excess = energy(core) + untimed + core.added_effort - limit
    if excess > margin + core.lot_minutes * worth_of_a_lead(core):
        return INF
    core.timed_plans += 1
    for place in range(core.changed_hall_count):
        hall = core.halls[core.changed_halls[place]]
        restore(core, hall, slot_of(core, hall, hall.restart, 0))
        if not sweep(core, hall):
            return INF
    return energy(core)


@compiled
def keep_trial(core: Core) -> None:
    """Makes it the current plan."""
    for place in range(core.changed_hall_count):
        hall = core.halls[core.changed_halls[place]]
        for checkpoint in range(hall.restart + 1, hall.reached + 1):
            core.checkpoints[hall.first_checkpoint + checkpoint].side ^= 1
        hall.restart = NEVER


@compiled
def undo_trial(core: Core) -> None:
    """Goes back to the current plan."""
    for place in range(core.changed_hall_count):
        hall = core.halls[core.changed_halls[place]]
        hall.restart, hall.faults = NEVER, hall.faults_before
    for place in range(core.noted_run_count):
        copy_row(core.runs[core.noted_runs[place]], core.runs_before[place])
    for place in range(core.noted_product_count):
        product = core.noted_products[place]
        stock = core.stocks[product]
        copy_row(stock, core.stocks_before[product])
        for supply in range(stock.first, stock.end):
            copy_row(core.supplies[supply], core.supplies_before[supply])
        if core.storage < INF:
            price_stock(core, product)
    copy_row(core.totals, core.totals_before)


@compiled
def empty_stocks(core: Core) -> None:
    """Leaves each product only the lots that are under way."""
    totals = core.totals
    totals.cost = totals.lateness = totals.breach = totals.guide = totals.urgency = totals.late_minutes = 0.0
    totals.faults = 0
    for period in range(core.period_count):
        core.stored[period] = 0.0
    for product in range(core.product_count):
        stock = noted_stock(core, product)
        stock.end, stock.stale = stock.first, True
        clear_price(stock)
        for period in range(core.period_count if core.storage < INF else 0):
            core.held[product * core.period_count + period] = 0.0
    for place in range(core.under_way_count):
        lot = core.under_way[place]
        units = lot.size / core.products[lot.product].unit
        supply = add_supply(core, core.stocks[lot.product], lot.period, lot.end, units)
        supply.start, supply.line, supply.run = lot.fill, lot.line, NONE


@compiled
def time_all(core: Core) -> None:
    """Times all runs from minute 0, and makes that the current plan."""
    begin_trial(core)
    core.limit, core.lot_count, core.cleaning_count, core.totals.faults = INF, 0, 0, 0
    if not core.records:
        empty_stocks(core)
    for index in range(core.hall_count):
        hall = core.halls[index]
        core.changed_halls[index], hall.restart, hall.awaited, hall.faults = index, 0, 0, 0
        open_hall(core, hall)
        save(core, hall, slot_of(core, hall, 0, 0))
        sweep(core, hall)
    core.changed_hall_count = core.hall_count
    keep_trial(core)
    energy(core)
