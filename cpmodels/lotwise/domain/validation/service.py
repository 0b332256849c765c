"""Contradictions among the fields for lost sales, shares on time, the last backlog and a tank's least lot."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lotwise.domain.errors import Faults, figure, quoted

if TYPE_CHECKING:
    from lotwise.domain.plant import Product
    from lotwise.domain.problem import Problem

_KEPT_STOCK = "demand takes the stock before any of it is lost; give the product a safety_stock_cost"


def check_service(problem: Problem, faults: Faults) -> None:
    """Add the faults of the service rules."""
    plant, losing = problem.plant, {}
    for path, product in faults.sound_rows("plant.products", plant.products):
        if product.lost_sale_cost is not None:
            losing[product.id] = product
            _check_lost_sales(faults, path, product)
        elif product.min_on_time_share and product.backlog_cost is None:
            needs = "needs a backlog_cost or a lost_sale_cost, which may be 0"
            faults.add(f"{path}.min_on_time_share", f"{needs}; without one, no unit may be late")
    for path, order in faults.sound_rows("orders", problem.orders if losing else ()):
        if order.late_cost and order.product in losing:
            lost = f"{quoted(order.product)} has a lost_sale_cost, so what is not there in time is lost"
            faults.add(f"{path}.late_cost", f"cannot apply: {lost}, and never late")
    for path, rule in faults.sound_rows("stock_rules", problem.stock_rules if losing else ()):
        if rule.safety_stock and rule.product in losing and losing[rule.product].safety_stock_cost is None:
            has = f"{quoted(rule.product)} has a lost_sale_cost"
            faults.add(f"{path}.safety_stock", f"cannot be kept for certain, as {has}: {_KEPT_STOCK}")
    for path, tank in faults.sound_rows("plant.tanks", plant.tanks):
        if tank.capacity is not None and tank.min_lot_size > tank.capacity:
            holds = f"the {figure(tank.capacity)} that {quoted(tank.id)} holds"
            faults.add(f"{path}.min_lot_size", f"{figure(tank.min_lot_size)} is more than {holds}")


def _check_lost_sales(faults: Faults, path: str, product: Product) -> None:
    if product.backlog_cost is not None:
        either = "demand that is not met in time is either lost or stays due, so give one of them"
        faults.add(f"{path}.lost_sale_cost", f"cannot be used with backlog_cost; {either}")
    elif product.no_backlog_at_end:
        none = "demand that is lost leaves no backlog; min_on_time_share limits what is lost"
        faults.add(f"{path}.no_backlog_at_end", f"cannot be used with lost_sale_cost; {none}")
    if product.safety_stock and product.safety_stock_cost is None:
        faults.add(f"{path}.safety_stock", f"cannot be kept for certain with lost_sale_cost: {_KEPT_STOCK}")
