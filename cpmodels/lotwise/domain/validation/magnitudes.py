"""Figures that are each within their limits, but together too much for a solver or a schedule."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import TYPE_CHECKING

from lotwise.domain import limits
from lotwise.domain.errors import Fault, Faults, InputError, quoted

if TYPE_CHECKING:
    from lotwise.domain.calendar import Timeline
    from lotwise.domain.plant import Plant
    from lotwise.domain.problem import Problem


def check_table_sizes(problem: Problem, faults: Faults) -> None:
    """Raises at once, since the other checks would be slow."""
    products = len(problem.plant.products)
    for count, name, most in (
        (len(problem.periods), "periods", limits.MAX_PRODUCT_PERIODS),
        (len(problem.plant.lines), "lines", limits.MAX_PRODUCT_LINES),
    ):
        if products * count > most:
            pairs = f"{products:,} products and {count:,} {name} make {products * count:,} pairs"
            raise InputError([*faults, Fault("plant.products", f"{pairs}; the limit is {most:,}")])


def check_magnitudes(problem: Problem, timeline: Timeline, faults: Faults) -> None:
    """Add a fault for each total, pace or number of lots that is past its limit."""
    sized_only = {period.id for period in problem.periods if period.sized_only}
    timed_end = max(
        (span[1] for p, span in zip(problem.periods, timeline.periods, strict=True) if not p.sized_only),
        default=0.0,
    )
    wanted: dict[str, float] = defaultdict(float)
    timed: dict[str, float] = defaultdict(float)
    for demand in problem.demands:
        wanted[demand.product] += demand.quantity
        if demand.period not in sized_only:
            timed[demand.product] += demand.quantity
    for _, order in faults.sound_rows("orders", problem.orders):
        wanted[order.product] += order.quantity
        if not sized_only or timeline.due_minute(order) <= timed_end:
            timed[order.product] += order.quantity
    _check_totals(problem, wanted, faults)
    _check_late_costs(problem, timeline, faults)
    _check_paces(problem.plant, faults)
    _check_lot_count(problem.plant, timed, timed_end, faults)


def _check_totals(problem: Problem, wanted: dict[str, float], faults: Faults) -> None:
    dearest: dict[str, float] = defaultdict(float)
    safety: dict[str, float] = defaultdict(float)
    for rule in problem.stock_rules:
        dearest[rule.product] = max(dearest[rule.product], rule.holding_cost or 0.0)
        safety[rule.product] = max(safety[rule.product], rule.safety_stock or 0.0)
    for line in problem.plant.lines:
        for rate in line.rates:
            dearest[rate.product] = max(dearest[rate.product], rate.unit_cost)
    for index, product in enumerate(problem.plant.products):
        path, name = f"plant.products[{index}]", quoted(product.id)
        units = (
            wanted[product.id] + abs(product.initial_stock) + max(product.safety_stock, safety[product.id])
        )
        size = units * (product.unit_size or 1.0)
        prices = product.holding_cost, product.backlog_cost or 0.0, product.safety_stock_cost or 0.0
        price = max(dearest[product.id], product.lost_sale_cost or 0.0, *prices)
        if max(units, size) > limits.MAX_AMOUNT:
            total = f"the demand and stock of {name} come to {units:.3g} units, of size {size:.3g} in all"
            faults.add(path, f"{total}; the limit for each is {limits.MAX_AMOUNT:.0e}: count in larger units")
        elif (cost := units * price * len(problem.periods)) > limits.MAX_COST:
            total = f"{units:.3g} units of {name} at {price:.3g} each could cost {cost:.3g} over the horizon"
            faults.add(path, f"{total}; the limit is {limits.MAX_COST:.0e}: scale the costs down")


def _check_late_costs(problem: Problem, timeline: Timeline, faults: Faults) -> None:
    totals: dict[str, float] = defaultdict(float)
    for path, order in faults.sound_rows("orders", problem.orders):
        if order.late_cost and totals[order.product] <= limits.MAX_COST:
            totals[order.product] += order.late_cost * (timeline.end - timeline.due_minute(order)) / 60
            if (cost := totals[order.product]) > limits.MAX_COST:
                total = f"the late orders of {quoted(order.product)} could cost {cost:.3g} over the horizon"
                faults.add(
                    f"{path}.late_cost", f"{total}; the limit is {limits.MAX_COST:.0e}: scale the costs down"
                )


def _check_paces(plant: Plant, faults: Faults) -> None:
    units = {product.id: product.unit_size or 1.0 for product in plant.products}

    def extreme(path: str, speed: float, product: str) -> bool:
        pace = speed / units[product]
        if 1 / limits.MAX_PACE <= pace <= limits.MAX_PACE:
            return False
        allowed = f"{1 / limits.MAX_PACE:.0e} to {limits.MAX_PACE:.0e}"
        faults.add(path, f"fills {pace:.3g} units of {quoted(product)} a minute; the range is {allowed}")
        return True

    by_size = sorted(units, key=units.__getitem__)
    for index, line in enumerate(plant.lines):
        path = f"plant.lines[{index}]"
        for position, rate in enumerate(line.rates):
            if rate.speed:
                extreme(f"{path}.rates[{position}].speed", rate.speed, rate.product)
        own_speed = {rate.product for rate in line.rates if rate.speed is not None}
        others = [product for product in by_size if product not in own_speed]
        if line.speed and others and not extreme(f"{path}.speed", line.speed, others[0]):
            extreme(f"{path}.speed", line.speed, others[-1])
        speeds = [(rate.speed, rate.product) for rate in line.rates if rate.speed]
        speeds += [(line.speed, product) for product in others[:1] + others[-1:] if line.speed]
        speeds.sort(key=lambda pair: pair[0] / units[pair[1]])
        for position, row in enumerate(line.speed_factors if speeds and not faults.within(path) else ()):
            speed, product = speeds[-1 if row.factor > 1 else 0]
            extreme(f"{path}.speed_factors[{position}].factor", speed * row.factor, product)


def _check_lot_count(plant: Plant, wanted: dict[str, float], horizon: float, faults: Faults) -> None:
    """Counts the full lots that demand calls for, as far as the lines and tanks have time for them."""
    fed = {line for tank in plant.tanks for line in tank.lines}
    all_fed = all(line.id in fed for line in plant.lines)
    largest_tank = max(tank.capacity or math.inf for tank in plant.tanks) if all_fed else math.inf
    fastest: dict[str, float] = defaultdict(float)
    for line in plant.lines:
        for rate in line.rates:
            fastest[rate.product] = max(fastest[rate.product], rate.speed or 0.0)
    general_speed = max(line.speed or 0.0 for line in plant.lines)
    recipes = {recipe.id: recipe for recipe in plant.recipes}
    needs = []
    for product in plant.products:
        recipe, speed = recipes.get(product.recipe or ""), max(fastest[product.id], general_speed)
        if recipe and speed and (lot := min(recipe.max_lot_size or math.inf, largest_tank)) < math.inf:
            minutes = max(
                lot / speed / len(plant.lines), recipe.prep_minutes / len(plant.tanks) if all_fed else 0.0
            )
            size = max(wanted[product.id] - product.initial_stock, 0.0) * (product.unit_size or 1.0)
            needs.append((minutes, size / lot, product.id))
    counts = {}
    for minutes, lots, product_id in sorted(needs):
        counts[product_id] = min(lots, horizon / minutes)
        horizon = max(horizon - counts[product_id] * minutes, 0.0)
    if (total := sum(counts.values())) > limits.MAX_LOTS:
        most = max(counts, key=counts.__getitem__)
        lots_needed = (
            f"the demand takes about {total:,.0f} lots, {counts[most]:,.0f} of them of {quoted(most)}"
        )
        advice = "check the lot sizes, or make the later periods sized only"
        faults.add("demands", f"{lots_needed}; the limit is {limits.MAX_LOTS:,}: {advice}")
