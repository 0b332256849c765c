"""A product's runs beside its demand, so that a move can size them by the orders that they serve."""

from lotwise.domain.indexed import NONE
from lotwise.timing.core.plant import EPSILON, INF
from lotwise.timing.core.root import Core
from lotwise.timing.core.sizes import least_part, part_grain, rate_of, rounded_down, rounded_up
from lotwise.timing.core.trials import changed
from lotwise.timing.moves.chance import chance
from lotwise.timing.moves.queues import drop_run
from lotwise.timing.native.marks import compiled


@compiled
def load_chain(core: Core, product: int, wanted: int) -> int:
    """Lists the product's runs in `core.chain`, as their first lots end. Returns the wanted one's place."""
    stock, found = core.stocks[product], NONE
    core.chain_length = 0
    for place in range(stock.first, stock.end):
        supply = core.supplies[place]
        if supply.run >= core.first_run:
            run = core.runs[supply.run]
            is_first = supply.start == run.start or (supply.end == INF and run.end == run.start)
            last = core.chain[max(core.chain_length - 1, 0)]
            if is_first and run.product == product and (core.chain_length == 0 or last.run != supply.run):
                found = core.chain_length if supply.run == wanted else found
                core.chain[core.chain_length].run, core.chain[core.chain_length].end = supply.run, supply.end
                core.chain_length += 1
    return found


@compiled
def planned_before(core: Core, place: int) -> float:
    """The size of the chain's runs before this place."""
    size = 0.0
    for link in range(place):
        size += core.runs[core.chain[link].run].size
    return size


@compiled
def needed_before(core: Core, product: int, minute: float) -> float:
    """The size that runs must have made for all that is due before this minute."""
    size = 0.0
    for place in range(core.products[product].first_need, core.products[product].needs_end):
        if core.moments[place].minute >= minute - EPSILON:
            break
        size = core.moments[place].amount
    return size


@compiled
def lost_before(core: Core, index: int, minute: float) -> float:
    """The size that the product loses before this minute. No later run has to make it."""
    product, stock = core.products[index], core.stocks[index]
    lost, level, supply = 0.0, product.initial_stock, stock.first
    for period in range(core.period_count if product.loses_sales else 0):
        demand = core.demands[index * core.period_count + period]
        for place in range(demand.first_due, demand.dues_end + 1):
            due, units = core.periods[period].end, demand.at_end
            if place < demand.dues_end:
                due, units = core.moments[place].minute, core.moments[place].amount
            if due >= minute - EPSILON:
                return lost * product.unit
            while supply < stock.end and core.supplies[supply].end <= due + EPSILON:
                level, supply = level + core.supplies[supply].units, supply + 1
            level -= units
            lost = max(lost, -level)
    return lost * product.unit


@compiled
def surplus_of(core: Core, product: int) -> float:
    """The size by which the chain's runs exceed all needs that are not lost. Negative: they fall short."""
    planned, last = planned_before(core, core.chain_length), core.chain[max(core.chain_length - 1, 0)]
    return planned + lost_before(core, product, last.end) - needed_before(core, product, INF)


@compiled
def need_beyond(core: Core, product: int, size: float) -> int:
    """The row of `moments` of the first need that this size does not cover, or `NONE`."""
    for place in range(core.products[product].first_need, core.products[product].needs_end):
        if core.moments[place].amount > size + 1e-3:
            return place
    return NONE


@compiled
def need_under(core: Core, product: int, size: float) -> float:
    """The largest total need that is less than this size, or 0."""
    found = 0.0
    for place in range(core.products[product].first_need, core.products[product].needs_end):
        if core.moments[place].amount >= size - 1e-3:
            break
        found = core.moments[place].amount
    return found


@compiled
def least_size(core: Core, index: int) -> float:
    """That the run can have."""
    run = core.runs[index]
    return (
        rate_of(core, run.line, run.product).low
        if run.batch == NONE
        else least_part(core.products[run.product])
    )


@compiled
def take_from(core: Core, index: int, size: float) -> float:
    """Returns the size that it has taken. A run that would be too small goes, or keeps its least size."""
    run = core.runs[index]
    if run.product == NONE:
        return 0.0
    product, least = core.products[run.product], least_size(core, index)
    size = rounded_down(min(size, run.size), product.grain if run.batch == NONE else part_grain(product))
    if size > EPSILON and run.size - size < least - EPSILON:
        size = run.size if run.size - size < EPSILON or chance(core, 0.5) else run.size - least
    if size <= EPSILON:
        return 0.0
    if size >= run.size:
        drop_run(core, index)
    else:
        changed(core, index).size -= size
    return size


@compiled
def add_to(core: Core, index: int, size: float) -> None:
    """Makes a run larger by at least this size."""
    run = changed(core, index)
    product = core.products[run.product]
    size = rounded_up(run.size + size, product.grain if run.batch == NONE else part_grain(product))
    run.size = max(size, least_size(core, index))
