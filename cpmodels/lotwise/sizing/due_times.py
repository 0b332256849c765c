"""What due times cost in every plan: backlog inside a period, and lateness."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping

from lotwise.domain.indexed import IndexedProblem, IndexedProduct
from lotwise.domain.tolerances import SIZE_TOLERANCE
from lotwise.milp.linear import Linear, Terms, scaled
from lotwise.milp.stock import Level, breach, forgiven
from lotwise.sizing.lateness import Lateness
from lotwise.sizing.soonest import Soonest
from lotwise.sizing.view import SizingView

_MOST_ORDER_PERIODS = 200
"""Beyond this, a yes or no for each order and period slows a bound more than it raises it."""


def least_due_cost(view: SizingView, keep_going: Callable[[], bool]) -> float:
    """The backlog, lost sales and lateness that no plan avoids. Infinite if no plan is valid."""
    indexed, backlog, lateness = view.indexed, 0.0, Lateness(view)
    for product in indexed.products:
        if not keep_going():
            break
        soonest = Soonest(view, product.index)
        lateness.add(soonest, keep_going)
        due, shorts = itertools.accumulate(product.demand, initial=0.0), []
        late = 0.0
        for period, (before, after) in zip(indexed.periods, itertools.pairwise(due), strict=True):
            moments = [(minute, before + units) for minute, units in _ordered(product, period.index)]
            gaps = [max(0.0, units - soonest.by(at)) for at, units in (*moments, (period.end, after))]
            claims = [
                *(units for _, units in product.dues.get(period.index, ())),
                product.due_at_end(period.index),
            ]
            short, late = max(gaps), late + sum(map(min, gaps, claims))
            if product.backlog_cost is None and short > 2 * SIZE_TOLERANCE:
                return math.inf
            shorts.append(short)
        # What is lost is not missing again at the next due time.
        late, at_end = max(shorts) if product.loses_sales else late, gaps[-1] * product.no_backlog_at_end
        if max(late - product.most_late, at_end) > 2 * SIZE_TOLERANCE:
            return math.inf
        backlog += sum(shorts) * (product.backlog_cost or 0.0) + max(shorts) * (product.lost_cost or 0.0)
    return backlog + lateness.alone + lateness.from_sharing_lines(keep_going)


def least_lateness(view: SizingView, products: Iterable[int], keep_going: Callable[[], bool]) -> float:
    """What every plan pays for the late orders of these products."""
    lateness = _lateness_of(view, products, keep_going)
    return lateness.alone + lateness.from_sharing_lines(keep_going)


def lateness_from_sharing_lines(view: SizingView, keep_going: Callable[[], bool]) -> float:
    """What every plan pays beyond the lateness that each product would have alone."""
    return _lateness_of(view, range(len(view.indexed.products)), keep_going).from_sharing_lines(keep_going)


def _lateness_of(view: SizingView, products: Iterable[int], keep_going: Callable[[], bool]) -> Lateness:
    lateness = Lateness(view)
    for index in products:
        if view.indexed.products[index].late_orders and keep_going():
            lateness.add(Soonest(view, index), keep_going)
    return lateness


def follows_each_order(indexed: IndexedProblem) -> bool:
    """Whether `add_due_times` prices the orders that a model leaves open at a period's end."""
    return sum(len(p.late_orders) for p in indexed.products) * len(indexed.periods) <= _MOST_ORDER_PERIODS


def add_due_times(
    model: Linear, view: SizingView, levels: Mapping[int, list[Level]], *, on_shared_lines: bool
) -> None:
    """Adds them to a relaxation. With `on_shared_lines`, also the lateness of waiting for each other."""
    indexed, lateness = view.indexed, Lateness(view)
    further: Terms = []
    products = [indexed.products[index] for index in levels]
    products = [product for product in products if product.dues or product.late_orders]
    follows = bool(products) and follows_each_order(indexed)
    for product in products:
        soonest = Soonest(view, product.index)
        _cover_due_times(model, soonest, levels[product.index])
        completions = lateness.add(soonest)
        if follows:
            further += _lateness_of_open_orders(model, indexed, product, completions, levels[product.index])
    model.offset += lateness.alone
    least = lateness.from_sharing_lines() if on_shared_lines else 0.0
    if further:
        model.row([(model.number(1.0, lower=least), 1.0), *scaled(further, -1)], lower=0)
    else:
        model.offset += least


def price_late_units(model: Linear, indexed: IndexedProblem, levels: Mapping[int, list[Level]]) -> None:
    """For planning, an estimate: backlog holds up the latest orders until the middle of the next period."""
    middles = [(period.start + period.end) / 2 for period in indexed.periods] + [indexed.periods[-1].end]
    for index, product_levels in levels.items():
        orders, rate = indexed.products[index].late_orders, 0.0
        for period, level in zip(indexed.periods, product_levels, strict=True) if orders else ():
            due_here = [order for order in orders if indexed.period_of_end(order.due) == period.index]
            until, units = middles[period.index + 1], max(indexed.products[index].demand[period.index], 1.0)
            if due_here:
                rate = sum(order.cost_per_minute for order in due_here) / units
                cost = sum(order.cost_per_minute * (until - order.due) for order in due_here) / units
            else:
                cost = rate * (until - middles[period.index])
            model.cost[level.backlog] += cost


def _ordered(product: IndexedProduct, period: int) -> Iterator[tuple[float, float]]:
    """Each due time in the period, with the units of its orders until then."""
    dues = product.dues.get(period, [])
    return zip((minute for minute, _ in dues), itertools.accumulate(units for _, units in dues), strict=True)


def _cover_due_times(model: Linear, soonest: Soonest, levels: list[Level]) -> None:
    """What the period's own lots cannot have ready comes from stock, or is backlog."""
    product = soonest.product
    for period in product.dues:
        before = sum(product.demand[:period]) - product.initial_stock
        rounding = product.backlog_cost is None
        early = max(
            units - soonest.in_period(period, minute) - rounding * forgiven(before + units)
            for minute, units in _ordered(product, period)
        )
        if early + before > 1e-7:
            stock, short = levels[period - 1].net if period else [], [(levels[period].backlog, 1.0)]
            if not product.loses_sales:
                short += breach(model, product.backlog_cost, None)
            model.row([*stock, *short], lower=early - (0.0 if period else product.initial_stock))


def _lateness_of_open_orders(
    model: Linear,
    indexed: IndexedProblem,
    product: IndexedProduct,
    completions: list[float],
    levels: list[Level],
) -> Terms:
    """An order that a period's end does not cover is late at least until then. Returns that further cost."""
    cost: Terms = []
    for order, soonest in zip(product.late_orders, completions, strict=True):
        missing = order.covered - product.initial_stock
        due = itertools.accumulate(product.demand)
        for period, level, units in zip(indexed.periods, levels, due, strict=True):
            if (minutes := period.end - max(period.start, soonest)) > 0 and missing > SIZE_TOLERANCE:
                is_open = model.count(upper=1)
                net = [(level.stock, 1.0), (level.backlog, -1.0)]
                model.row([*net, (is_open, missing)], lower=order.covered - forgiven(missing) - units)
                cost.append((is_open, minutes * order.cost_per_minute))
    return cost
