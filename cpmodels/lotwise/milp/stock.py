"""The stock balance and what it costs, for any model that decides how much is made."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from lotwise.domain.indexed import IndexedProblem, IndexedProduct
from lotwise.domain.tolerances import SIZE_TOLERANCE
from lotwise.milp.linear import Linear, Terms, scaled


@dataclass(slots=True)
class Level:
    """A product's stock and backlog at a period's end, in units."""

    stock: int
    backlog: int
    """If the product `loses_sales`: the units that are lost in the period."""
    carries: bool = True
    """Whether the backlog stays due."""

    @property
    def net(self) -> Terms:
        """What the next period opens with."""
        return [(self.stock, 1.0), (self.backlog, -1.0)] if self.carries else [(self.stock, 1.0)]


class Claim(NamedTuple):
    """Units that fall due together, and the variable for the shortfall at that moment."""

    short: int
    units: float
    may_pass: bool = True
    """Whether the model should know that a shortfall beyond its units makes no more of them late."""


def add_stock(
    model: Linear,
    indexed: IndexedProblem,
    products: Iterable[int],
    made: Mapping[tuple[int, int], Terms],
    settled: Mapping[tuple[int, int], float],
    penalty: float | None,
    *,
    shares: bool = True,
) -> dict[int, list[Level]]:
    """Adds the levels of `products`. `made` and `settled` are sizes by (product, period).

    Lots under way belong in `settled`. With a `penalty` per unit, the hard rules on stock may be broken at
    that price. Without `shares`, the caller keeps the least shares on time, by `limit_late_units`.

    A model may lose demand while it has stock, which the rules do not allow. That only pays for the sake of a
    safety stock, and makes the model a relaxation there.
    """
    levels = {p: _add_product(model, indexed.products[p], made, settled, penalty) for p in sorted(products)}
    for product in (indexed.products[index] for index in levels if shares):
        if product.on_time_share:
            ends = zip(levels[product.index], product.demand, strict=True)
            limit_late_units(model, product, [Claim(level.backlog, units) for level, units in ends], penalty)
    if indexed.storage < math.inf:
        room = [indexed.storage] * len(indexed.periods)
        for product in indexed.products:
            if product.index not in levels:
                stock = product.initial_stock
                for period, due in enumerate(product.demand):
                    stock += settled.get((product.index, period), 0.0) / product.unit - due
                    stock = max(stock, 0.0) if product.loses_sales else stock
                    room[period] -= max(stock, 0.0)
        for period, free in enumerate(room):
            stored = [(level[period].stock, 1.0) for level in levels.values()]
            model.row([*stored, *scaled(breach(model, None, penalty), -1)], upper=free)
    return levels


def limit_late_units(
    model: Linear, product: IndexedProduct, claims: Iterable[Claim], penalty: float | None
) -> None:
    """Keeps the product's least share on time. A claim is late by its shortfall, or wholly if that is less.

    All that is short has been late once, so no shortfall is deeper than the allowance and the opening
    backlog. Only a claim that is smaller than that needs a yes or no.
    """
    deepest = product.most_late + max(0.0, -product.initial_stock) + SIZE_TOLERANCE
    beyond, late = breach(model, None, penalty), Terms()
    for short, units, may_pass in claims:
        if product.loses_sales or (units and (units >= deepest or not may_pass)):
            late.append((short, 1.0))
        elif units:
            wholly, partly = model.count(upper=1), model.number()
            model.row([(short, 1.0), (partly, -1.0), (wholly, -deepest), *scaled(beyond, -1)], upper=0)
            late += [(partly, 1.0), (wholly, units)]
    rounding = 0.0 if beyond else forgiven(sum(product.demand) - product.initial_stock - product.most_late)
    model.row([*late, *scaled(beyond, -1)], upper=product.most_late + rounding)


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
    late = penalty if product.short_cost is None else product.short_cost
    levels: list[Level] = []
    unmade = 0.0
    """The stock if nothing more than `settled` were made."""
    for period, cap in enumerate(product.stock_caps()):
        level = Level(
            model.number(product.holding[period]),
            model.number(late or 0.0, upper=0 if late is None else math.inf),
            not product.loses_sales,
        )
        net, before = level.net, scaled(levels[-1].net, -1) if levels else []
        change = settled.get((product.index, period), 0.0) / product.unit - product.demand[period]
        change += 0.0 if levels else product.initial_stock
        units = scaled(made.get((product.index, period), ()), -1 / product.unit)
        model.row([(level.stock, 1.0), (level.backlog, -1.0), *before, *units], change, change)
        unmade += change
        if late is None:
            model.upper[level.backlog] = forgiven(-unmade)
        if safety := product.safety[period]:
            missed = breach(model, product.safety_cost, penalty)
            model.row([*net, *missed], lower=safety - (0.0 if missed else forgiven(safety - unmade)))
        if cap < math.inf:
            model.row([*net, *scaled(breach(model, None, penalty), -1)], upper=cap)
        levels.append(level)
    if product.no_backlog_at_end:
        missed = breach(model, None, penalty)
        model.row(
            [(levels[-1].backlog, 1.0), *scaled(missed, -1)], upper=0.0 if missed else forgiven(-unmade)
        )
    return levels
