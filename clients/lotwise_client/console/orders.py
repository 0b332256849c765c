"""The console's list of orders: late ones first, each with its reason and its lots."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from lotwise.domain.problem import Order
from lotwise.domain.schedule import Delivery
from lotwise_client.report.checked import CheckedPlan
from lotwise_client.report.clock import closing_label, time_label


def listed_orders(plan: CheckedPlan, planned: bool) -> list[dict[str, Any]]:
    """Those that lack units first, then the late ones, dearest and latest first; then by due time."""
    deliveries = {delivery.order: delivery for delivery in plan.schedule.deliveries} if planned else {}
    reasons = {(row.product, row.period): row.message for row in plan.schedule.shortfalls}
    labels: dict[tuple[float, str | None], str] = {}
    ranked = []
    for order in plan.indexed.problem.orders:
        due = plan.indexed.timeline.due_minute(order)
        if (due, order.due) not in labels:
            labels[due, order.due] = closing_label(plan.clock, due, order.due)
        row: dict[str, Any] = {
            "id": order.id,
            "product": order.product,
            "quantity": order.quantity,
            "customer": order.customer,
            "due": labels[due, order.due],
        }
        rank = (True, 0.0, 0.0, due)
        if delivery := deliveries.get(order.id):
            row["lots"] = [part.lot for part in delivery.allocations if part.lot]
            row["from_stock"] = delivery.from_stock
            if delivery.late_minutes or delivery.unserved:
                row["late"] = _lateness(plan, order, due, delivery, reasons)
                rank = (not delivery.unserved, -row["late"]["cost"], -delivery.late_minutes, due)
        ranked.append((rank, row))
    return [row for _, row in sorted(ranked, key=lambda pair: pair[0])]


def _lateness(
    plan: CheckedPlan, order: Order, due: float, delivery: Delivery, reasons: dict[tuple[str, str], str]
) -> dict[str, Any]:
    period = plan.indexed.periods[plan.indexed.period_of_end(due)]
    reason = reasons.get((order.product, period.id), "")
    if due < 0:
        reason = f"It was due before this plan starts. {reason}".strip()
    ready = delivery.ready_minute
    return {
        "minutes": delivery.late_minutes,
        "unserved": delivery.unserved,
        "lost": delivery.lost,
        "ready": "" if ready is None else time_label(plan.clock, ready),
        "cost": order.late_cost * delivery.late_minutes / 60,
        "reason": reason,
    }


def short_products(plan: CheckedPlan) -> list[dict[str, Any]]:
    """The shortfalls that no late order tells of, deepest first, each with the product's next lots."""
    orders, place = plan.orders, plan.indexed.period_index
    told = {orders[row.order].product for row in plan.schedule.deliveries if row.late_minutes or row.unserved}
    told -= {demand.product for demand in plan.indexed.problem.demands}
    lots: dict[str, dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
    for lot in plan.schedule.lots:
        lots[lot.product][place.get(lot.period, -1)].append(lot.id)

    def next_lots(product: str, period: str) -> list[str]:
        first = min((index for index in lots[product] if index >= place[period]), default=None)
        return [] if first is None else lots[product][first]

    return [
        {
            "product": row.product,
            "period": row.period,
            "quantity": row.quantity,
            "reason": row.message,
            "lots": next_lots(row.product, row.period),
        }
        for row in sorted(plan.schedule.shortfalls, key=lambda row: -row.quantity)
        if row.product not in told
    ]
