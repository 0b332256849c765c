"""What is asked of each product and what it starts with: demand, orders, expiries and lots under way."""

from __future__ import annotations

import bisect
import itertools
from collections import defaultdict
from typing import TYPE_CHECKING

from lotwise.domain.records import IndexedProduct, LateOrder

if TYPE_CHECKING:
    from lotwise.domain.indexed import IndexedProblem

_ROUNDING = 1e-9


def add_demand(indexed: IndexedProblem) -> None:
    """Fill in each product's demand and stock figures."""
    problem = indexed.problem
    named = {product.id: product for product in indexed.products}
    for demand in problem.demands:
        product, period = named[demand.product], indexed.periods[indexed.period_index[demand.period]]
        product.demand[period.index] += demand.quantity
        if period.steady_draw and not period.sized_only and demand.quantity:
            product.drawn[period.index] = product.drawn.get(period.index, 0.0) + demand.quantity
    # These two come before the orders are added to `demand`.
    _write_off_expiries(indexed)
    _add_orders(indexed)
    for rule in problem.stock_rules:
        product, index = named[rule.product], indexed.period_index[rule.period]
        if rule.holding_cost is not None:
            product.holding[index] = rule.holding_cost
        if rule.safety_stock is not None:
            product.safety[index] = rule.safety_stock
    for lot in sorted(problem.under_way, key=lambda lot: lot.end):
        named[lot.product].under_way.append((lot.end, indexed.period_of_end(lot.end), lot.quantity))


def _add_orders(indexed: IndexedProblem) -> None:
    """A period's `demands` are served after its orders, so an order waits for those of earlier periods."""
    orders, timeline = indexed.problem.orders, indexed.timeline
    priced = {indexed.product_index[order.product] for order in orders if order.late_cost}
    before = {i: list(itertools.accumulate(indexed.products[i].demand, initial=0.0)) for i in priced}
    ordered: dict[int, float] = defaultdict(float)
    for due, order in sorted(((timeline.due_minute(o), o) for o in orders), key=lambda row: row[0]):
        product, period = indexed.products[indexed.product_index[order.product]], indexed.period_of_end(due)
        product.demand[period] += order.quantity
        ordered[product.index] += order.quantity
        if not indexed.periods[period].sized_only:
            product.dues.setdefault(period, []).append((max(due, 0.0), order.quantity))
        if order.late_cost:
            covered = ordered[product.index] + before[product.index][period]
            product.late_orders.append(LateOrder(due, covered, order.late_cost / 60))


def _write_off_expiries(indexed: IndexedProblem) -> None:
    timeline = indexed.timeline
    expiries = defaultdict(list)
    for expiry in indexed.problem.expiries:
        if (minute := timeline.expiry_minute(expiry)) < timeline.end:
            expiries[expiry.product].append((minute, expiry.quantity))
    orders = defaultdict(list)
    for order in indexed.problem.orders:
        if order.product in expiries:
            orders[order.product].append((max(timeline.due_minute(order), 0.0), order.quantity))
    for id_, parts in expiries.items():
        _write_off(indexed, indexed.products[indexed.product_index[id_]], sorted(parts), orders[id_])


def _write_off(
    indexed: IndexedProblem,
    product: IndexedProduct,
    parts: list[tuple[float, float]],
    orders: list[tuple[float, float]],
) -> None:
    """Each part, the earliest first, serves what is due by then and no earlier part has served."""
    periods = indexed.periods
    dues = sorted([*orders, *zip((period.end for period in periods), product.demand, strict=True)])
    due_by = list(itertools.accumulate((units for _, units in dues), initial=0.0))
    served = 0.0
    for minute, units in parts:
        wanted = due_by[bisect.bisect_right(dues, minute, key=lambda due: due[0])]
        period = periods[indexed.period_of_start(minute)]
        if period.start < minute < period.end:
            share = (minute - period.start) / (period.end - period.start)
            wanted += product.drawn.get(period.index, 0.0) * share
        taken = min(units, wanted - served)
        served += taken
        if units - taken > _ROUNDING:
            product.write_offs.append((minute, units - taken))
    product.initial_stock -= product.written_off
