"""Where in a plan to look for something better."""

from __future__ import annotations

import random
from collections.abc import Iterable

from lotwise.search.context import PricedPlan
from lotwise.sizing.view import CellKey, SizingView


class Focus:
    """Picks lines, periods and products at random, with a leaning to where the plan costs much."""

    def __init__(self, view: SizingView, rng: random.Random) -> None:
        self.view, self.indexed, self.random = view, view.indexed, rng

    def spot(self, plan: PricedPlan) -> tuple[int, int, int]:
        """A line, period and product: half of the time where stock or backlog costs much, else any."""
        indexed, made = self.indexed, dict(self.view.frozen)
        for (_, period), runs in plan.runs.items():
            for run in runs:
                made[run.product, period] = made.get((run.product, period), 0.0) + run.size
        spots, weights = [], []
        for product in indexed.products if self.random.random() < 0.5 or plan.price.breach else ():
            stock, late = product.initial_stock, 1e6 if product.short_cost is None else product.short_cost
            if product.limits_lateness and plan.price.breach:
                late = 1e6
            for period, demand in enumerate(product.demand):
                stock += made.get((product.index, period), 0.0) / product.unit - demand
                if (cost := max(stock * product.holding[period], -stock * late)) > 1e-3:
                    spots.append((product.index, period))
                    weights.append(cost**0.5)
                stock = max(stock, 0.0) if product.loses_sales else stock
        if spots:
            index, period = self.random.choices(spots, weights)[0]
            keys = [
                (x.index, period)
                for x in indexed.lines
                if (x.index, period) in self.view.cells and index in x.rates
            ]
            if keys:
                return *self.random.choice(keys), index
        key = self.random.choice(list(self.view.cells))
        able = [run.product for run in plan.runs.get(key, ())] or self.view.products(key)
        return *key, self.random.choice(able) if able else 0

    def related(self, plan: PricedPlan, line: int, period: int, count: int) -> list[int]:
        """The line and others that can make what it makes."""
        made = {run.product for key in self.around(line, period, 2) for run in plan.runs.get(key, ())}
        others = [x for x in self.indexed.lines if x.index != line]
        others.sort(key=lambda x: -self.random.random() * (0.3 + len(made.intersection(x.rates))))
        return [line, *(x.index for x in others[: count - 1])]

    def cells(self, lines: Iterable[int], period: int, width: int) -> list[CellKey]:
        """The lines' cells in a random stretch of `width` periods that includes `period`."""
        first = max(0, min(period - self.random.randrange(width), len(self.indexed.periods) - width))
        return [
            (line, p) for line in lines for p in range(first, first + width) if (line, p) in self.view.cells
        ]

    def around(self, line: int, period: int, reach: int) -> list[CellKey]:
        """The line's keys up to `reach` periods to either side. Some may name no cell."""
        return [(line, other) for other in range(period - reach, period + reach + 1)]

    def runs_per_cell(self, plan: PricedPlan) -> float:
        """The mean over all cells, and at least 1."""
        return max(1.0, sum(map(len, plan.runs.values())) / len(self.view.cells))
