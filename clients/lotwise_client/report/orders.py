"""The orders of a plan as a planner reads them: whose they are, when they are due, and what a delay costs."""

from __future__ import annotations

from typing import NamedTuple

from lotwise.domain.problem import Order
from lotwise.domain.schedule import Delivery
from lotwise_client.report.checked import CheckedPlan
from lotwise_client.report.clock import closing_label, time_label


class OrderRow(NamedTuple):
    """An order with its delivery."""

    order: Order
    delivery: Delivery
    due: str
    ready: str
    sources: list[str]

    @property
    def is_late(self) -> bool:
        """Whether it is complete after its due time, or never."""
        return self.delivery.ready_minute is None or self.delivery.late_minutes > 0.001

    @property
    def cost(self) -> float:
        """Of its hours late."""
        return self.order.late_cost * self.delivery.late_minutes / 60


def order_rows(plan: CheckedPlan) -> list[OrderRow]:
    """Those that lack units first, then the late ones, dearest and latest first; then by due time."""
    due = {id_: plan.indexed.timeline.due_minute(order) for id_, order in plan.orders.items()}
    rows = [_row(plan, delivery, due[delivery.order]) for delivery in plan.schedule.deliveries]
    return sorted(
        rows, key=lambda r: (not r.delivery.unserved, -r.cost, -r.delivery.late_minutes, due[r.order.id])
    )


def _row(plan: CheckedPlan, delivery: Delivery, due: float) -> OrderRow:
    order = plan.orders[delivery.order]
    sources = ["stock"] * (delivery.from_stock > 0)
    for part in delivery.allocations:
        sources.append(f"lot {part.lot}" if part.lot else f"volume in {part.period}")
    ready = "" if delivery.ready_minute is None else time_label(plan.clock, delivery.ready_minute)
    return OrderRow(order, delivery, closing_label(plan.clock, due, order.due), ready, sources)


def write_off_rows(plan: CheckedPlan) -> list[tuple[str, float, str]]:
    """The product, the units and the expiry of each part of the opening stock that no demand takes."""
    timeline = plan.indexed.timeline
    stated = {(each.product, timeline.expiry_minute(each)): each.at for each in plan.indexed.problem.expiries}
    return [
        (product.id, units, closing_label(plan.clock, minute, stated.get((product.id, minute))))
        for product in plan.indexed.products
        for minute, units in product.write_offs
    ]
