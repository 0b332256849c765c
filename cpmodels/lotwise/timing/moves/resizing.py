"""Moves that share a product's demand out among its runs in another way."""

from lotwise.domain.indexed import NONE
from lotwise.timing.core.plant import EPSILON, INF
from lotwise.timing.core.root import Core
from lotwise.timing.core.sizes import largest_lot, rate_of
from lotwise.timing.moves.chance import any_line, any_run, below, chance, some_minutes, spread, uniform
from lotwise.timing.moves.needs import (
    add_to,
    load_chain,
    lost_before,
    need_beyond,
    need_under,
    needed_before,
    planned_before,
    surplus_of,
    take_from,
)
from lotwise.timing.moves.queues import attach, drop_run, good_place, new_run
from lotwise.timing.native.marks import compiled


@compiled
def merge(core: Core, index: int) -> bool:
    """A run goes, and the product's run before or after it makes its size."""
    return _hand_over(core, index, load_chain(core, core.runs[index].product, index), chance(core, 0.65))


@compiled
def _hand_over(core: Core, index: int, place: int, to_earlier: bool) -> bool:
    size = core.runs[index].size
    if place == NONE:
        return False
    heir = place - 1 if (to_earlier or place + 1 == core.chain_length) and place > 0 else place + 1
    if heir < core.chain_length:
        surplus = surplus_of(core, core.runs[index].product)
        if heir > place and core.products[core.runs[index].product].loses_sales:
            surplus += _due_between(core, core.runs[index].product, place, heir)
        add_to(core, core.chain[heir].run, max(0.0, size - max(surplus, 0.0)))
    drop_run(core, index)
    return True


@compiled
def _due_between(core: Core, product: int, place: int, following: int) -> float:
    """What the product would lose without the chain's run at this place, until the following one."""
    end = core.chain[following].end
    covered = planned_before(core, place) + lost_before(core, product, end)
    return max(0.0, needed_before(core, product, end) - covered)


@compiled
def resize_run(core: Core, index: int) -> bool:
    """A run makes more or less, and mostly the product's next run makes up for it."""
    run = core.runs[index]
    product, place = run.product, load_chain(core, run.product, index)
    if place == NONE:
        return False
    is_last = place + 1 == core.chain_length
    planned = planned_before(core, place + 1) + lost_before(core, product, core.chain[place].end)
    change = _some_change(core, index, planned, INF if is_last else core.chain[place + 1].end)
    if abs(change) < 10 * EPSILON:
        return False
    other = place + 1
    if place > 0 and chance(core, 0.5 if is_last else 0.15):
        other = place - 1
    alone = other == core.chain_length or chance(core, 0.4 if core.products[product].loses_sales else 0.03)
    surplus = surplus_of(core, product)
    if change > 0:
        change = (
            change
            if alone or (surplus < -EPSILON and chance(core, 0.3))
            else take_from(core, core.chain[other].run, change)
        )
        add_to(core, index, change)
    else:
        change = take_from(core, index, -change)
        if not alone and change > max(surplus, 0.0):
            add_to(core, core.chain[other].run, change - max(surplus, 0.0))
    return change > 0


@compiled
def _some_change(core: Core, index: int, planned: float, next_end: float) -> float:
    run, draw = core.runs[index], below(core, 12)
    if draw < 2:
        need = need_beyond(core, run.product, planned)
        return 0.0 if need == NONE else core.moments[need].amount - planned
    if draw < 4:
        return need_under(core, run.product, planned) - planned
    if draw < 7:
        return needed_before(core, run.product, next_end) - planned
    if draw == 7:
        return -run.unmade if run.unmade > 0 else -run.last_size
    if draw == 8:
        return min(largest_lot(core, run, run.tank) - run.last_size, run.size)
    if draw == 9:
        return _minutes_to_a_stop(core, run.line, run.end) * rate_of(core, run.line, run.product).speed
    return run.size * spread(core, 0.01, 0.6) * (1 if draw == 10 else -1)


@compiled
def _minutes_to_a_stop(core: Core, line: int, minute: float) -> float:
    for place in range(core.resources[line].first_window, core.resources[line].windows_end):
        if core.windows[place].end >= minute:
            return min(core.windows[place].end - minute, core.lot_minutes)
    return 0.0


@compiled
def split(core: Core, index: int) -> bool:
    """A new run ahead of one of the orders that this one serves takes over from there."""
    run = core.runs[index]
    place = load_chain(core, run.product, index)
    if place == NONE:
        return False
    covered = planned_before(core, place) + lost_before(core, run.product, core.chain[place].end)
    need = need_beyond(core, run.product, covered + uniform(core) * run.size)
    minute = run.end if need == NONE or chance(core, 0.2) else core.moments[need].minute
    return _insert(core, run.product, any_line(core, run.product), minute - abs(some_minutes(core)))


@compiled
def respace(core: Core, index: int) -> bool:
    """A run goes, and a new one near by makes the orders that suit its time."""
    product, start = core.runs[index].product, core.runs[index].start
    line = core.runs[index].line if chance(core, 0.3) else any_line(core, product)
    if not _hand_over(core, index, load_chain(core, product, index), True):
        return False
    load_chain(core, product, NONE)
    return _insert(core, product, line, start + some_minutes(core))


@compiled
def rescue(core: Core) -> bool:
    """A product that is short somewhere gets a run ahead of that, or at least a late one."""
    product = below(core, core.product_count)
    for _ in range(6):
        other = below(core, core.product_count)
        if _trouble(core, other) * uniform(core) > _trouble(core, product) * uniform(core):
            product = other
    load_chain(core, product, NONE)
    found, count, place, planned = NONE, 0, 0, 0.0
    for need in range(core.products[product].first_need, core.products[product].needs_end):
        while place < core.chain_length and core.runs[core.chain[place].run].end <= core.moments[need].minute:
            run = core.runs[core.chain[place].run]
            planned, place = planned + run.size - run.unmade, place + 1
        if planned < core.moments[need].amount - 1e-3:
            count += 1
            found = need if below(core, count) == 0 else found
            planned = core.moments[need].amount if core.products[product].loses_sales else planned
    if found == NONE:
        return False
    minute = core.moments[found].minute - abs(some_minutes(core))
    if chance(core, 0.3 if core.stocks[product].lateness == 0 else 0.7):
        minute += uniform(core) * (core.periods[core.period_count - 1].end - minute)
    return _insert(core, product, any_line(core, product), minute)


@compiled
def _trouble(core: Core, product: int) -> float:
    stock = core.stocks[product]
    return stock.urgency * core.lot_minutes + stock.breach * core.unit_penalty + 0.1 * stock.cost


@compiled
def add_any(core: Core) -> bool:
    """A run of any product at any place. It may be a cheap way between two others, or mend a fault."""
    product, near = below(core, core.product_count), any_run(core)
    if core.first_run > core.line_count and chance(core, 0.5):
        near = core.line_count + below(core, core.first_run - core.line_count)
        product = core.runs[near].product if chance(core, 0.5) else product
    minute = uniform(core) * core.periods[core.period_count - 1].end if near == NONE else core.runs[near].end
    load_chain(core, product, NONE)
    return _insert(core, product, any_line(core, product), minute if chance(core, 0.8) else 0.0)


@compiled
def _insert(core: Core, product: int, line: int, minute: float) -> bool:
    """The chain must be loaded. The new run takes what the run before it need not make, and what the run
    after it would make too late."""
    index = NONE if line == NONE else new_run(core, product)
    if index == NONE:
        return False
    before, rate = good_place(core, line, minute, index, index, NONE), rate_of(core, line, product)
    start = max(core.runs[before].end, min(minute, _next_start(core, before)))
    attach(core, index, index, before, start)
    end, place = start + core.lot_minutes * (0.3 + uniform(core)), 0
    while place < core.chain_length and core.chain[place].end <= end:
        place += 1
    lost = lost_before(core, product, end)
    planned, size = planned_before(core, place) + lost, 0.0
    if place > 0:
        size = take_from(core, core.chain[place - 1].run, planned - needed_before(core, product, end))
    if place < core.chain_length:
        wanted, need = (
            needed_before(core, product, core.chain[place].end),
            need_beyond(core, product, planned),
        )
        if chance(core, 0.2):
            wanted = INF
        elif need != NONE and (size == 0 or chance(core, 0.2)):
            wanted = max(wanted, core.moments[need].amount)
        regained = lost_before(core, product, core.chain[place].end) - lost
        size += regained
        size += take_from(core, core.chain[place].run, max(wanted - planned - regained, rate.low - size))
        lost = lost_before(core, product, INF) - regained
    elif size < rate.low and place > 0:
        size += take_from(core, core.chain[place - 1].run, rate.low - size)
    missing = needed_before(core, product, INF) - planned_before(core, core.chain_length) - lost - size
    if missing > 0 and chance(core, 0.8):
        need = need_beyond(core, product, planned)
        size += (
            missing
            if need == NONE or chance(core, 0.4)
            else min(missing, core.moments[need].amount - planned)
        )
    add_to(core, index, size)
    return True


@compiled
def _next_start(core: Core, index: int) -> float:
    following = core.runs[index].next
    return INF if following == NONE else core.runs[following].start
