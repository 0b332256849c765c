"""A Lagrangian relaxation of a linear model: some rows stay, and the others are paid for at given prices."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from lotwise.milp.linear import Linear, Terms, Values

_LEAST_PRICE = 1e-9
_DUAL_TOLERANCE = 1e-7
"""HiGHS takes a reduced cost this far below zero for zero."""


class Excerpt:
    """No solution of the whole model costs less than the excerpt's optimum, whatever the prices.

    A row that is left out adds price * (limit - expression) to the cost, with the lower limit for a positive
    price and the upper for a negative one. That is never positive where the row holds. At the prices of the
    whole LP's optimum, the excerpt's LP has the same value, and is far quicker to branch on.
    """

    def __init__(self, whole: Linear, prices: Values, keeps: Callable[[int, Sequence[int]], bool]) -> None:
        """`keeps` is asked with each row's number and variables. Rows that have no price yet all stay."""
        self.whole, self.model = whole, Linear()
        self.places: dict[int, int] = {}
        """The excerpt's variable for each of the whole model's that a row of it has."""
        self._rows = len(whole.row_lower)
        costs, self.model.offset, kept = list(whole.cost), whole.offset, []
        for row in range(self._rows):
            terms = self._terms(row)
            if row >= len(prices) or keeps(row, [variable for variable, _ in terms]):
                kept.append(row)
                self.places |= dict.fromkeys((variable for variable, _ in terms), 0)
                continue
            limit = whole.row_lower[row] if prices[row] > 0 else whole.row_upper[row]
            if abs(prices[row]) > _LEAST_PRICE and math.isfinite(limit):
                self.model.offset += prices[row] * limit
                for variable, weight in terms:
                    costs[variable] -= prices[row] * weight
        for variable, cost in enumerate(costs):
            lower, upper = whole.lower[variable], whole.upper[variable]
            if upper == math.inf and -_DUAL_TOLERANCE < cost < 0:
                cost = 0.0
            if variable in self.places:
                self.places[variable] = self.model.number(cost, lower, upper)
            elif cost:
                self.model.offset += cost * (lower if cost > 0 else upper)
        for row in kept:
            self._copy(row)

    def follow(self) -> None:
        """Takes over the rows that the whole model has gained, if it has their variables."""
        for row in range(self._rows, len(self.whole.row_lower)):
            if all(variable in self.places for variable, _ in self._terms(row)):
                self._copy(row)
        self._rows = len(self.whole.row_lower)

    def in_whole(self, values: Values) -> Values:
        """A solution by the whole model's variables, with 0 for those that the excerpt lacks."""
        spread = [0.0] * len(self.whole.cost)
        for variable, place in self.places.items():
            spread[variable] = values[place]
        return spread

    def _terms(self, row: int) -> Terms:
        span = slice(self.whole.row_starts[row], self.whole.row_starts[row + 1])
        return list(zip(self.whole.row_variables[span], self.whole.row_weights[span], strict=True))

    def _copy(self, row: int) -> None:
        terms = [(self.places[variable], weight) for variable, weight in self._terms(row)]
        self.model.row(terms, self.whole.row_lower[row], self.whole.row_upper[row])
