"""Prices lots and cleanings that are timed already, wherever they come from."""

from lotwise.domain.indexed import NONE
from lotwise.timing.core.checkpoints import open_hall
from lotwise.timing.core.cleanings import setup_due
from lotwise.timing.core.plant import PERIODIC
from lotwise.timing.core.root import Core
from lotwise.timing.core.shifts import overtime_cost, period_of_start, window_from
from lotwise.timing.core.sizes import rate_of
from lotwise.timing.core.supplies import add_supply, energy
from lotwise.timing.core.trials import begin_trial, empty_stocks
from lotwise.timing.core.volumes import charge_volume
from lotwise.timing.native.marks import compiled


@compiled
def price_lots(core: Core) -> None:
    """Sets `totals` for `lots`, which are in the order of their fills, and for their `cleanings`."""
    begin_trial(core)
    empty_stocks(core)
    for hall in range(core.hall_count):
        open_hall(core, core.halls[hall])
    cost, cleaning = 0.0, 0
    for index in range(core.lot_count):
        lot = core.lots[index]
        while cleaning < core.cleaning_count and core.cleanings[cleaning].lot == index:
            cost += _cleaning_cost(core, cleaning)
            cleaning += 1
        if lot.period >= core.timed_count:
            cost += charge_volume(core, lot.line, lot.period, lot.product, lot.size)
        else:
            cost += lot.size * rate_of(core, lot.line, lot.product).cost
            cost += _setup_cost(core, lot.line, lot.product, lot.period)
            cost += _work_until(core, lot.line, lot.period, lot.end)
        units = lot.size / core.products[lot.product].unit
        supply = add_supply(core, core.stocks[lot.product], lot.period, lot.end, units)
        supply.start, supply.line, supply.run = lot.fill, lot.line, index
    for place in range(core.lot_count):
        lot = core.lots[core.prep_order[place]]
        if lot.prepares:
            cost += _setup_cost(core, lot.tank, lot.product, lot.tank_period)
            mixers = core.resources[lot.tank].mixers
            while core.lists[mixers] != NONE:
                cost += _setup_cost(core, core.lists[mixers], lot.product, lot.tank_period)
                mixers += 1
    core.totals.cost += cost
    energy(core)


@compiled
def _setup_cost(core: Core, resource: int, product: int, period: int) -> float:
    cost = core.setups[setup_due(core, resource, product, period)].cost
    core.standings[resource].product, core.standings[resource].period = product, period
    return cost


@compiled
def _cleaning_cost(core: Core, index: int) -> float:
    cleaning = core.cleanings[index]
    resource = core.resources[cleaning.resource]
    cost = resource.cleaning_cost if cleaning.kind == PERIODIC else 0.0
    if resource.is_line and cleaning.minutes > 0:
        period = period_of_start(core, cleaning.start + cleaning.minutes / 2)
        cost += _work_until(core, cleaning.resource, period, cleaning.start + cleaning.minutes)
    return cost


@compiled
def _work_until(core: Core, line: int, period: int, end: float) -> float:
    standing = core.standings[line]
    cost = overtime_cost(core, line, period, standing.free, end)
    standing.window, standing.free = window_from(core, line, end), end
    return cost
