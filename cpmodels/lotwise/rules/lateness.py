"""When each order that has a `late_cost` is complete, and what its lateness costs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from lotwise.domain.indexed import IndexedProblem, IndexedProduct
from lotwise.domain.schedule import Schedule
from lotwise.domain.tolerances import MINUTE_TOLERANCE, STOCK_TOLERANCE


def supplies_of(indexed: IndexedProblem, schedule: Schedule) -> dict[str, list[tuple[float, float]]]:
    """By product id: the (minute, units) of its lots and volumes. A volume is ready at its period's end."""
    supplies = defaultdict(list)
    for lot in schedule.lots:
        supplies[lot.product].append((lot.fill.end, lot.quantity))
    for volume in schedule.volumes:
        if volume.period in indexed.period_index:
            end = indexed.periods[indexed.period_index[volume.period]].end
            supplies[volume.product].append((end, volume.quantity))
    return supplies


def lateness_cost(
    indexed: IndexedProblem, product: IndexedProduct, supplies: Iterable[tuple[float, float]]
) -> float:
    """What a product's late orders cost if it is made at these (minute, units), beside its lots under way."""
    coming = iter(sorted([*supplies, *((end, units) for end, _, units in product.under_way)]))
    never = indexed.timeline.end, float("inf")
    cost, complete, at_hand = 0.0, 0.0, product.initial_stock
    for order in product.late_orders:
        while at_hand < order.covered - STOCK_TOLERANCE:
            complete, units = next(coming, never)
            at_hand += units
        if complete - order.due > MINUTE_TOLERANCE:
            cost += (complete - order.due) * order.cost_per_minute
    return cost


def total_lateness(indexed: IndexedProblem, schedule: Schedule) -> float:
    """The `lateness` of a schedule's cost."""
    priced = [product for product in indexed.products if product.late_orders]
    supplies = supplies_of(indexed, schedule) if priced else {}
    return sum((lateness_cost(indexed, product, supplies.get(product.id, ())) for product in priced), 0.0)
