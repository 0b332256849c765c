"""The costs that rise in steps, which an LP cannot see: lots, tank cleanings and rounding up."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lotwise.search.anneal.lanes import Lane

_TINY = 1e-6


class Steps:
    """Prices the steps of all sizes at once, by the LP's columns."""

    def __init__(self, lanes: Sequence[Lane], columns: Sequence[dict[int, int]]) -> None:
        rows = []
        for lane, products in zip(lanes, columns, strict=True):
            for index in products:
                product, pace = lane.view.indexed.products[index], lane.rates[index].pace
                if pace is None:
                    rows.append((0.0, math.inf, 0.0, math.inf, 0.0, 0.0))
                    continue
                low, high = pace.lots.low / product.unit, pace.lots.high / product.unit
                block = pace.tank_block * pace.speed / product.unit
                surplus = product.holding[lane.key[1]] if low > 1 else 0.0
                rows.append((pace.repeat_cost, high, pace.tank_clock.costs, block, low, surplus))
        table = np.array(rows).reshape(-1, 6).T
        self._lot_cost, self._lot, self._cleaning_cost, self._block, self._low, self._surplus_cost = table
        self._blocks = np.ones(len(rows))
        self._slopes = self._lot_cost / self._lot + self._cleaning_cost / self._block / 2
        self.slopes: list[float] = self._slopes.tolist()
        """What the LP pays per unit in their place."""
        self.matter = bool(self._slopes.any() or self._surplus_cost.any())
        self.typical = float(np.median(self._lot_cost + self._cleaning_cost)) if rows else 0.0

    def count(self, column: int, blocks: int) -> None:
        """Notes how many blocks the column's product has in its lane. Their first lots are paid for."""
        self._blocks[column] = blocks

    def cost(self, sizes: NDArray[np.float64]) -> float:
        """Beyond what the LP has paid."""
        lots = np.ceil(sizes / self._lot - _TINY)
        cleanings = np.maximum(np.ceil(sizes / self._block - _TINY) - self._blocks, 0)
        return float(
            np.maximum(lots - self._blocks, 0) @ self._lot_cost
            + cleanings @ self._cleaning_cost
            + np.maximum(lots * self._low - sizes, 0) @ self._surplus_cost
            - sizes @ self._slopes
        )
