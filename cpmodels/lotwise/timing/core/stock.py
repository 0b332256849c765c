"""What a product's stock costs with its supplies: holding, backlog, lateness and the other stock rules."""

from lotwise.domain.tolerances import STOCK_TOLERANCE
from lotwise.timing.core.plant import INF, Demand, Product
from lotwise.timing.core.root import Core
from lotwise.timing.core.rows import Stock
from lotwise.timing.native.marks import compiled

_ON_TIME = 1e-4
_ROUNDING = 5e-4
"""Units by which the limits on stock may be passed."""
_COVERED = STOCK_TOLERANCE - 5e-8
"""Units that may be missing."""


@compiled
def price_stock(core: Core, index: int) -> None:
    """Works out the product's row of `stocks` afresh, and brings the totals and the store up to date."""
    product, stock = core.products[index], core.stocks[index]
    _add_to_totals(core, stock, -1.0)
    clear_price(stock)
    level, first = product.initial_stock, stock.first
    for period in range(core.period_count):
        demand, opening, end = core.demands[index * core.period_count + period], level, first
        while end < stock.end and core.supplies[end].period <= period:
            level += core.supplies[end].units
            end += 1
        level -= demand.units
        short = -level
        if core.periods[period].steady_draw:
            short = max(short, _short_in_steady_draw(core, period, demand, opening, first, end))
        if short > 0 and not product.loses_sales:
            stock.late_units += min(short, demand.at_end)
        if demand.dues_end > demand.first_due:
            short = max(short, _short_when_due(core, product, stock, demand, opening, first, end))
        if short > 0 and product.loses_sales:
            level, stock.late_units = level + short, stock.late_units + short
        _price_level(product, stock, demand, level, short)
        if core.storage < INF:
            _store(core, index, period, max(level, 0.0))
        first = end
    _charge(stock, stock.late_units - product.most_late, INF)
    if product.no_backlog_at_end:
        _charge(stock, -level, INF)
    _price_lateness(core, product, stock)
    _price_moves(core, product, stock)
    stock.stale = False
    _add_to_totals(core, stock, 1.0)


@compiled
def clear_price(stock: Stock) -> None:
    """Leaves the totals as they are."""
    stock.cost = stock.lateness = stock.breach = stock.guide = stock.urgency = stock.late_minutes = 0.0
    stock.late_units = 0.0


@compiled
def _add_to_totals(core: Core, stock: Stock, sign: float) -> None:
    totals = core.totals
    totals.cost += sign * stock.cost
    totals.lateness += sign * stock.lateness
    totals.breach += sign * stock.breach
    totals.guide += sign * stock.guide
    totals.urgency += sign * stock.urgency
    totals.late_minutes += sign * stock.late_minutes


@compiled
def _charge(stock: Stock, units: float, cost: float) -> None:
    if cost < INF:
        stock.cost += units * cost
    elif units > _COVERED:
        stock.breach += units


@compiled
def _price_level(product: Product, stock: Stock, demand: Demand, level: float, short: float) -> None:
    if level > 0:
        stock.cost += level * demand.holding
        if level > demand.cap + _ROUNDING:
            stock.breach += level - demand.cap
    if short > 0:
        _charge(stock, short, product.backlog_cost)
    if demand.safety > 0 and level < demand.safety:
        _charge(stock, demand.safety - level, product.safety_cost)


@compiled
def _store(core: Core, index: int, period: int, units: float) -> None:
    place, before = index * core.period_count + period, core.stored[period]
    after = before + units - core.held[place]
    core.held[place], core.stored[period] = units, after
    core.totals.breach += _over(after - core.storage) - _over(before - core.storage)


@compiled
def _over(units: float) -> float:
    return units if units > _ROUNDING else 0.0


@compiled
def _short_when_due(
    core: Core, product: Product, stock: Stock, demand: Demand, level: float, first: int, end: int
) -> float:
    """The deepest shortfall at the due time of an order. Backlog costs the same however late the order is,
    so the guide says how near the miss was."""
    short, lost, cost = -INF, 0.0, min(product.backlog_cost, core.unit_penalty)
    for place in range(demand.first_due, demand.dues_end):
        order = core.moments[place]
        while first < end and core.supplies[first].end <= order.minute + _ON_TIME:
            level += core.supplies[first].units
            first += 1
        level -= order.amount
        short, missing = max(short, -level), -level - lost
        if missing <= 0:
            continue
        if product.loses_sales:
            lost += missing
        else:
            stock.late_units += min(order.amount, missing)
        if missing > _COVERED:
            late = _covered_at(core, stock, first, missing) - order.minute
            stake, near = cost * min(order.amount, missing), 4 * core.lot_minutes
            stock.late_minutes += 0.0 if product.loses_sales else late
            stock.guide += (
                core.late_guide * stake * late / (late + near) + 0.01 * core.minute_guide * late / near
            )
            stock.urgency += stake / (late + near)
    return short


@compiled
def _covered_at(core: Core, stock: Stock, first: int, units: float) -> float:
    """When the supplies from this one on have brought so many units; at the latest, the horizon's end."""
    horizon = core.periods[core.period_count - 1].end
    for place in range(first, stock.end):
        units -= core.supplies[place].units
        if units <= _COVERED:
            return min(core.supplies[place].end, horizon)
    return horizon


@compiled
def _short_in_steady_draw(
    core: Core, period: int, demand: Demand, opening: float, first: int, end: int
) -> float:
    """The deepest shortfall just before a fill starts."""
    span, short = core.periods[period], -INF
    for place in range(first, end):
        start, level = core.supplies[place].start, opening
        for other in range(first, end):
            if core.supplies[other].start < start:
                level += core.supplies[other].units
        for due in range(demand.first_due, demand.dues_end):
            if core.moments[due].minute < start - _ON_TIME:
                level -= core.moments[due].amount
        if span.end > span.start:
            level -= demand.drawn * max(0.0, start - span.start) / (span.end - span.start)
        short = max(short, -level)
    return short


@compiled
def _price_lateness(core: Core, product: Product, stock: Stock) -> None:
    horizon = core.periods[core.period_count - 1].end
    units, complete, supply = product.initial_stock, 0.0, stock.first
    for place in range(product.first_late, product.lates_end):
        order = core.late_orders[place]
        while units < order.covered - _COVERED and supply < stock.end:
            units, complete = units + core.supplies[supply].units, core.supplies[supply].end
            supply += 1
        late = (horizon if units < order.covered - _COVERED else min(complete, horizon)) - order.due
        if late > 1e-3:
            stock.lateness += late * order.cost_per_minute
            stock.urgency += order.cost_per_minute
    stock.cost += stock.lateness


@compiled
def _price_moves(core: Core, product: Product, stock: Stock) -> None:
    for place in range(product.first_announced, product.announced_end):
        announced = core.announced[place]
        missing = announced.units
        for made in range(stock.first, stock.end):
            supply = core.supplies[made]
            if supply.line == announced.line and supply.period == announced.period and supply.run >= 0:
                missing -= supply.units
        stock.cost += max(missing, 0.0) * core.move_cost
