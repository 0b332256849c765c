"""Batches counted apart from lots, for a bound where several lots may share a tankful."""

from __future__ import annotations

from collections import defaultdict

from lotwise.domain.indexed import IndexedPeriod, IndexedProduct, IndexedResource
from lotwise.domain.tolerances import SIZE_TOLERANCE
from lotwise.milp.linear import Linear, Terms, scaled
from lotwise.sizing.lot_sizes import opening_size
from lotwise.sizing.view import SizingView

_MOST_STEPS_COUNTED = 10**6


class Batches:
    """What a pool of tanks prepares of each recipe is what its lines fill, frozen lots included.

    `ahead` is how many batches can be kept over a period's end.
    """

    def __init__(
        self, model: Linear, view: SizingView, tanks: list[IndexedResource], lines: list[int], ahead: int
    ) -> None:
        self.model, self.view, self.tanks, self.ahead = model, view, tanks, ahead
        indexed = view.indexed
        made = {product for line in lines for product in view.made_on(line)}
        self.frozen: dict[tuple[int, int], float] = defaultdict(float)
        """Sizes by (recipe, period)."""
        for (line, period, product), size in view.frozen_sizes.items():
            if line in lines:
                made.add(product)
                self.frozen[indexed.products[product].recipe, period] += size
        self.products = list({indexed.products[p].recipe: indexed.products[p] for p in sorted(made)}.values())
        """One of each recipe."""
        self.most_filled = sum(
            max((line.speed(product, period.index) for product in line.rates), default=0.0)
            * (period.end - period.start)
            for line in (indexed.lines[index] for index in lines)
            for period in indexed.timed_periods
        )
        self._kept: dict[int, Terms] = defaultdict(list)

    def prepare(self, period: IndexedPeriod, product: IndexedProduct, filled: Terms) -> tuple[Terms, Terms]:
        """The number and the size of the new batches of the product's recipe. Call it period by period."""
        model, recipe = self.model, product.recipe
        capacity = max((tank.capacity for tank in self.tanks if tank.may_hold(product)), default=0.0)
        high = min(product.max_lot, capacity, self.most_filled)
        batches, size = model.count(), model.number()
        model.row([(size, 1.0), (batches, -product.min_lot)], lower=0)
        model.row([(size, 1.0), (batches, -high)], upper=0)
        if product.step and self.most_filled / product.step <= _MOST_STEPS_COUNTED:
            model.row([(size, 1.0), (model.count(), -product.step)], 0, 0)
        opening = sum(opening_size(tank, recipe) for tank in self.tanks)
        # Whatever is prepared is filled in the end. An opening batch outlasts periods of no length.
        keeps = (self.ahead or period.end == 0) and period is not self.view.indexed.timed_periods[-1]
        kept = [(model.number(upper=self.ahead * high + opening), 1.0)] if keeps else []
        frozen = self.frozen.get((recipe, period.index), 0.0)
        given = frozen - (opening if period.index == 0 else 0.0)
        rounding = SIZE_TOLERANCE if frozen or (opening and period.index == 0 and opening % 1) else 0.0
        balance = [(size, 1.0), *self._kept[recipe], *scaled([*filled, *kept], -1)]
        model.row(balance, given - rounding, given + rounding)
        self._kept[recipe] = kept
        return [(batches, 1.0)], [(size, 1.0)]
