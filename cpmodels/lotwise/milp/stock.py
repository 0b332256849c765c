"""The stock balance and what it costs, for any model that decides how much is made."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from lotwise.domain.indexed import IndexedProblem, IndexedProduct
from lotwise.domain.tolerances import SIZE_TOLERANCE
from lotwise.milp.linear import Linear, Terms, scaled


@dataclass(slots=True)
class Level:
    """A product's stock and backlog at a period's end, in units."""

    stock: int
    backlog: int


def add_stock(
    model: Linear,
    indexed: IndexedProblem,
    products: Iterable[int],
    made: Mapping[tuple[int, int], Terms],
    settled: Mapping[tuple[int, int], float],
    penalty: float | None,
) -> dict[int, list[Level]]:
    """Adds the levels of `products`. `made` and `settled` are sizes by (product, period).

    Lots under way belong in `settled`. With a `penalty` per unit, the hard rules on stock may be broken at
    that price.
    """
    levels = {p: _add_product(model, indexed.products[p], made, settled, penalty) for p in sorted(products)}
    if indexed.storage < math.inf:
        room = [indexed.storage] * len(indexed.periods)
        for product in indexed.products:
            if product.index not in levels:
                stock = product.initial_stock
                for period, due in enumerate(product.demand):
                    stock += settled.get((product.index, period), 0.0) / product.unit - due
                    room[period] -= max(stock, 0.0)
        for period, free in enumerate(room):
            stored = [(level[period].stock, 1.0) for level in levels.values()]
            model.row([*stored, *scaled(breach(model, None, penalty), -1)], upper=free)
    return levels


def breach(model: Linear, cost: float | None, penalty: float | None) -> Terms:
    """Units by which a rule is missed: at its own cost, else at the penalty, else not at all."""
    price = penalty if cost is None else cost
    return [] if price is None else [(model.number(price), 1.0)]


def forgiven(units: float) -> float:
    """The part of a need that is only rounding in the demand, so that no plan has to make a lot for it."""
    return units % 1 if units > 0 and 1e-7 < units % 1 <= SIZE_TOLERANCE + 1e-9 else 0.0


def _add_product(
    model: Linear,
    product: IndexedProduct,
    made: Mapping[tuple[int, int], Terms],
    settled: Mapping[tuple[int, int], float],
    penalty: float | None,
) -> list[Level]:
    late = penalty if product.backlog_cost is None else product.backlog_cost
    levels: list[Level] = []
    unmade = 0.0
    """The stock if nothing more than `settled` were made."""
    for period, cap in enumerate(product.stock_caps()):
        level = Level(
            model.number(product.holding[period]),
            model.number(late or 0.0, upper=0 if late is None else math.inf),
        )
        net = [(level.stock, 1.0), (level.backlog, -1.0)]
        before = [(levels[-1].stock, -1.0), (levels[-1].backlog, 1.0)] if levels else []
        change = settled.get((product.index, period), 0.0) / product.unit - product.demand[period]
        change += 0.0 if levels else product.initial_stock
        model.row(
            [*net, *before, *scaled(made.get((product.index, period), ()), -1 / product.unit)], change, change
        )
        unmade += change
        if late is None:
            model.upper[level.backlog] = forgiven(-unmade)
        if safety := product.safety[period]:
            missed = breach(model, product.safety_cost, penalty)
            model.row([*net, *missed], lower=safety - (0.0 if missed else forgiven(safety - unmade)))
        if cap < math.inf:
            model.row([*net, *scaled(breach(model, None, penalty), -1)], upper=cap)
        levels.append(level)
    return levels
