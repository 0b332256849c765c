"""A relaxation for plants of any size: each product has all lines to itself, and pays its cheapest setups."""

from __future__ import annotations

import math

from lotwise.domain.indexed import NONE
from lotwise.milp.linear import Linear, Terms
from lotwise.milp.stock import add_stock
from lotwise.sizing.due_times import add_due_times
from lotwise.sizing.materials import add_materials
from lotwise.sizing.view import Cell, SizingView


def model_alone(view: SizingView, index: int, *, every_period: bool = False) -> Linear:
    """The optima of all products and the cost of the frozen lots add up to a lower bound.

    With `every_period`, a product pays a setup even where its line may carry it into the period, and
    `carried_setups` comes off the sum.
    """
    indexed, model = view.indexed, Linear()
    product, made = indexed.products[index], dict[tuple[int, int], Terms]()
    needed = max(0.0, sum(product.demand) + max(product.safety) - product.initial_stock)
    for period in indexed.periods:
        cells = [
            view.cells[key] for line in indexed.lines if (key := (line.index, period.index)) in view.cells
        ]
        if period.sized_only:
            ways = [
                (c, t.lots, c.line_minutes / t.pace)
                for c in cells
                if (t := view.volume(c.line.index, index, period.index))
            ]
        else:
            ways = [
                (c, p.lots, c.fill_minutes * p.speed)
                for c in cells
                if (p := view.pace(c.line.index, index, period.index))
            ]
        if not ways:
            continue
        most = sum(size for _, _, size in ways) / product.unit
        low = min(lots.low for _, lots, _ in ways) / product.unit
        high = min(most, max(lots.high for _, lots, _ in ways) / product.unit)
        units = model.number(min(cell.line.rates[index].unit_cost for cell, _, _ in ways), upper=most)
        made[index, period.index] = [(units, product.unit)]
        setup = min(_least_setup(view, cell, index, every_period) for cell, _, _ in ways)
        if low > 1 or setup:
            lots, runs = model.count(), model.count(setup, upper=1)
            model.row([(units, 1.0), (lots, -low)], lower=0)
            model.row([(units, 1.0), (lots, -high)], upper=0)
            model.row([(lots, 1.0), (runs, -math.ceil(most / low))], upper=0)
            if every_period:
                # To make a whole lot more than is ever needed saves nothing.
                model.row([(units, 1.0), (runs, -min(most, needed + low))], upper=0)
    levels = add_stock(model, indexed, [index], made, view.frozen, None)
    add_materials(model, view, made, {}, None)
    add_due_times(model, view, levels, on_shared_lines=False)
    return model


def carried_setups(view: SizingView) -> float:
    """What the models with `every_period` charge too much: each line carries one product into each period."""
    return sum(
        max((_carried_setup(view, cell, product) for product in view.products(key)), default=0.0)
        for key, cell in view.cells.items()
        if not (cell.fresh or cell.period.sized_only)
    )


def _least_setup(view: SizingView, cell: Cell, product: int, every_period: bool) -> float:
    if cell.period.sized_only or not (cell.fresh or every_period):
        return 0.0
    if not cell.fresh:
        return _carried_setup(view, cell, product)
    opening = view.move(cell, NONE, product)
    return min(view.least_entry(cell, product), opening.cost if opening else 0.0)


def _carried_setup(view: SizingView, cell: Cell, product: int) -> float:
    cost = view.least_entry(cell, product)
    first = view.move(cell, cell.line.initial_product, product)
    if first and cell.line.initial_product not in (NONE, product):
        cost = min(cost, first.cost)
    return cost if cost < math.inf else 0.0
