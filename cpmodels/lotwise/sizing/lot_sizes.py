"""The sizes of lot that a line has time for, between its stops and those of its tanks."""

from __future__ import annotations

import math

from lotwise.domain.indexed import IndexedProblem, IndexedProduct, IndexedResource
from lotwise.rules.lot_limits import LotRange, any_lot_range, lot_range


class LotSizes:
    """Never rules out a lot that some valid plan has."""

    def __init__(self, indexed: IndexedProblem) -> None:
        self.indexed = indexed
        self._longest = [self._longest_stretch(resource) for resource in indexed.resources]

    def whole_batches(
        self, line: IndexedResource, product: IndexedProduct, tanks: list[IndexedResource], speed: float
    ) -> LotRange | None:
        """The lots from these tanks that are a batch by themselves. None if there are none."""
        able = [tank for tank in tanks if tank.may_hold(product)]
        if tanks and not able:
            return None
        lots = lot_range(self.indexed, line, product, able[0] if len(able) == 1 else None)
        most = max((self._most_from(tank, line, product, speed) for tank in able), default=math.inf)
        return self._that_fit(lots, line, speed, most) if lots else None

    def any_lots(
        self, line: IndexedResource, product: IndexedProduct, tanks: list[IndexedResource], speed: float
    ) -> LotRange | None:
        """Also the lots that share a batch or draw an opening batch, which no least lot or step binds."""
        lots = any_lot_range(self.indexed, line, product)
        sizes = [self._most_from(tank, line, product, speed) for tank in tanks if tank.may_hold(product)]
        sizes += [opening_size(tank, product.recipe) for tank in tanks]
        return self._that_fit(lots, line, speed, max(sizes, default=math.inf)) if lots else None

    def _that_fit(self, lots: LotRange, line: IndexedResource, speed: float, most: float) -> LotRange | None:
        on_line = min(line.clock_minutes, self._longest[line.index]) * speed
        high = min(lots.high, lots.floor(min(on_line, most)))
        return None if high < lots.low * (1 - 1e-9) else LotRange(lots.low, max(high, lots.low), lots.grain)

    def _most_from(
        self, tank: IndexedResource, line: IndexedResource, product: IndexedProduct, speed: float
    ) -> float:
        """The largest lot whose prep, rest and draw fit the tank's clock and its stretches of work."""
        stretch = self._longest[tank.index]
        stay = tank.clock_minutes if tank.holds_over else min(tank.clock_minutes, stretch)
        left = stay - product.prep - product.rest
        if min(left, stretch - product.prep) < -1e-9:
            return 0.0
        most = (left + line.buffer / speed) / (1 / speed + 1 / product.prep_speed)
        if product.prep_speed < math.inf:
            most = min(most, min(left, stretch - product.prep) * product.prep_speed)
        return most if line.pauses else min(most, stretch * speed + line.buffer)

    def _longest_stretch(self, resource: IndexedResource) -> float:
        """The most working minutes that one prep or fill can have."""
        spans = [(period.start, period.end) for period in self.indexed.timed_periods]
        if spans and (self.indexed.continuous or resource.holds_over):
            spans = [(0.0, spans[-1][1])]
        if resource.pauses:
            return max((resource.working_minutes(*span) for span in spans), default=0.0)
        return max((end - start for span in spans for start, end in resource.windows(*span)), default=0.0)


def opening_size(tank: IndexedResource, recipe: int) -> float:
    """How much of the recipe the tank holds at minute 0."""
    return tank.opening_batch.size if tank.opening_batch and tank.opening_batch.recipe == recipe else 0.0
