"""Prices for the rows of an LP whose variables all have finite limits, and the bound that they prove.

Any prices prove a bound, if each has the sign that its row allows: move each row into the cost at its price,
and let each variable take its cheaper limit. That sum is worked out afresh over the whole LP, in double
precision. So the bound rests neither on how the prices were found nor on whether their search has converged.

The search is the primal-dual hybrid gradient method with Halpern's anchor and restarts. It needs no basis, so
rows can come and go between restarts at no cost, and it works only on the variables and rows that matter
lately.
"""

from __future__ import annotations

import math

import numpy as np

from lotwise.milp.linear import Linear
from lotwise.sizing.flows.sparse import Flags, Indexes, Numbers, Singles, Sparse, shortest_first

_ROW_PATIENCE = 2
_VARIABLE_PATIENCE = 6
"""The restarts for which a slack row, or a variable at 0 that is too dear, stays in the search."""
_JOINING = 0.3
"""For each row, so many variables may come back into the search at a restart."""
_BALANCE_PACE = 0.2
_CALMING = 0.3
_LARGE = 30.0
_TYPICAL_SHARE = 0.1
"""A variable with a large limit is scaled as if it were about this share of it."""


class Prices:
    """Follows a `Linear` as rows and variables are added to it. No variable may go below 0.

    `typical_cost` is about what the rows that matter are worth, or 0 if that is unknown."""

    def __init__(self, model: Linear, typical_cost: float) -> None:
        self._model, nothing = model, np.zeros(0)
        self.values: Numbers = nothing
        """Near a cheapest solution, once the search has converged. They need not keep the rows."""
        self._cost = self._lower = self._upper = self._unused = nothing
        self._prices = self._row_lower = self._row_upper = self._slack = nothing
        self._rows = self._columns = np.zeros(0, dtype=np.int64)
        self._weights = self._reduced = nothing
        self._balance = typical_cost
        """How far prices move in a step, for each unit that values move."""

    def improve(self, steps: int) -> float:
        """Takes so many steps from where the last call ended. Returns the bound that the prices then
        prove."""
        self._take_in()
        columns = self._columns_in_use()
        entries = np.flatnonzero(columns[self._columns])
        rows = self._rows[entries]
        level = np.bincount(
            rows, self._weights[entries] * self.values[self._columns[entries]], len(self._prices)
        )
        inside = (self._prices == 0) & (level <= self._row_upper) & (level >= self._row_lower)
        self._slack = np.where(inside & (self._row_lower < self._row_upper), self._slack + 1, 0)
        entries = entries[self._slack[rows] < _ROW_PATIENCE]
        self._search(columns, entries, steps)
        return self._bound()

    def calm(self) -> None:
        """Makes prices move less and values more. Once no more rows come, that brings the bound up
        quickly."""
        self._balance *= _CALMING

    def _columns_in_use(self) -> Flags:
        wanted = (self.values > 0) | (self._reduced <= 0)
        joining = np.flatnonzero(wanted & (self._unused >= _VARIABLE_PATIENCE))
        if len(joining) > (most := 20 + int(_JOINING * len(self._prices))):
            wanted[joining[np.argpartition(self._reduced[joining] * self._upper[joining], most)[most:]]] = (
                False
            )
        self._unused = np.where(wanted, 0, self._unused + 1)
        return self._unused < _VARIABLE_PATIENCE

    @property
    def cost(self) -> float:
        """Of the `values`."""
        return float(self._cost @ self.values) + self._model.offset

    def _take_in(self) -> None:
        """A new variable that a new row defines starts at the value that the row gives it."""
        model, known, first = self._model, len(self._cost), len(self._prices)
        self._cost = np.append(self._cost, model.cost[known:])
        self._lower = np.append(self._lower, model.lower[known:])
        self._upper = np.append(self._upper, model.upper[known:])
        self.values = np.append(self.values, self._lower[known:])
        self._reduced = np.append(self._reduced, self._cost[known:])
        # Most of the many variables for changeovers stay at 0, so the search begins without them.
        left_out = (self._cost[known:] > 0) & (self._lower[known:] == 0) & (self._upper[known:] <= _LARGE)
        self._unused = np.append(self._unused, left_out * _VARIABLE_PATIENCE)
        self._row_lower = np.append(self._row_lower, model.row_lower[first:])
        self._row_upper = np.append(self._row_upper, model.row_upper[first:])
        count = len(self._row_lower)
        self._prices = np.append(self._prices, np.zeros(count - first))
        self._slack = np.append(self._slack, np.zeros(count - first))
        rows = np.repeat(np.arange(first, count), np.diff(model.row_starts[first:]))
        columns = np.array(model.row_variables[len(self._rows) :], dtype=np.int64)
        weights = np.array(model.row_weights[len(self._rows) :], dtype=np.float64)
        if known:
            defines = (columns >= known) & (self._row_lower[rows] == self._row_upper[rows])
            level = np.bincount(rows, weights * self.values[columns], count)
            self.values[columns[defines]] = -level[rows[defines]] / weights[defines]
        self._rows, self._columns = np.append(self._rows, rows), np.append(self._columns, columns)
        self._weights = np.append(self._weights, weights)

    def _bound(self) -> float:
        prices = self._prices
        prices[
            (prices > 0) & (self._row_lower == -math.inf) | (prices < 0) & (self._row_upper == math.inf)
        ] = 0
        paid = self._weights * prices[self._rows]
        self._reduced = self._cost - np.bincount(self._columns, paid, len(self._cost))
        limits = np.where(prices > 0, self._row_lower, np.where(prices < 0, self._row_upper, 0.0))
        terms = np.append(
            prices * limits, self._reduced * np.where(self._reduced > 0, self._lower, self._upper)
        )
        bound = float(terms.sum() - 1e-12 * np.abs(terms).sum()) + self._model.offset
        return bound if math.isfinite(bound) else -math.inf

    def _search(self, used: Flags, entries: Indexes, steps: int) -> None:
        all_rows, row_of = _numbered(
            self._rows[entries], np.bincount(self._rows[entries], minlength=len(self._prices)) > 0
        )
        all_columns, column_of = _numbered(self._columns[entries], used)
        weights, upper = self._weights[entries], self._upper[all_columns]
        row_scale, scale = _scales(row_of, column_of, weights, upper, len(all_rows))
        weights = weights * row_scale[row_of] * scale[column_of]
        cost = self._cost[all_columns] * scale
        if not self._balance:
            self._balance = float(np.median(cost[cost > 0])) if (cost > 0).any() else 1.0
        # In these units, steps of length 1 suit both values and prices.
        first_x, first_y = (
            self.values[all_columns] / scale,
            self._prices[all_rows] / row_scale / self._balance,
        )
        new_x, new_y = _steps(
            Sparse(row_of, column_of, weights, len(all_rows)),
            Sparse(column_of, row_of, weights, len(all_columns)),
            np.array(
                [first_x, cost / self._balance, self._lower[all_columns] / scale, upper / scale], np.float32
            ),
            np.array(
                [first_y, self._row_lower[all_rows] * row_scale, self._row_upper[all_rows] * row_scale],
                np.float32,
            ),
            steps,
        )
        if np.isfinite(new_x).all() and np.isfinite(new_y).all():
            self.values[all_columns] = new_x * scale
            self._prices[all_rows] = new_y * row_scale * self._balance
            moved_x, moved_y = (float(np.linalg.norm(way)) for way in (new_x - first_x, new_y - first_y))
            if moved_x > 1e-5 and moved_y > 1e-5:
                self._balance *= min(moved_y / moved_x, 10.0) ** _BALANCE_PACE


def _steps(
    forward: Sparse, backward: Sparse, columns: Singles, rows: Singles, steps: int
) -> tuple[Singles, Singles]:
    """Each step is mirrored, and drawn back a little towards the start. Nothing is allocated in the loop."""
    (first_x, cost, lower, upper), (first_y, row_lower, row_upper) = columns, rows
    first = np.concatenate([first_x, first_y])
    point, new_x, new_y = first.copy(), first_x.copy(), first_y.copy()
    x, y = point[: len(first_x)], point[len(first_x) :]
    for step in range(steps):
        np.subtract(backward.times(y), cost, out=new_x)
        new_x += x
        np.minimum(np.maximum(new_x, lower, out=new_x), upper, out=new_x)
        np.subtract(new_x, x, out=x)
        x += new_x
        level = forward.times(x)
        level -= y
        np.minimum(np.maximum(level, row_lower, out=new_y), row_upper, out=new_y)
        new_y -= level
        np.subtract(new_y, y, out=y)
        y += new_y
        point -= first
        point *= (step + 1) / (step + 2)
        point += first
    return new_x, new_y


def _numbered(of_entries: Indexes, kept: Flags) -> tuple[Indexes, Indexes]:
    """The rows or columns that are kept, shortest first, and each entry's place among them."""
    indexes = np.flatnonzero(kept)
    indexes = indexes[shortest_first((np.cumsum(kept) - 1)[of_entries], len(indexes))]
    place = np.zeros(len(kept), dtype=np.int64)
    place[indexes] = np.arange(len(indexes))
    return indexes, place[of_entries]


def _scales(
    rows: Indexes, columns: Indexes, weights: Numbers, upper: Numbers, count: int
) -> tuple[Numbers, Numbers]:
    """Factors for rows and variables that bring the matrix's norm to 1 at most, as Pock and Chambolle's
    do."""
    scale = np.where(upper > _LARGE, _TYPICAL_SHARE * upper, 1.0)
    sizes = np.abs(weights) * scale[columns]
    largest = np.full(count, 1e-12)
    np.maximum.at(largest, rows, sizes)
    sizes /= largest[rows]
    row_scale = 1 / largest / np.sqrt(np.maximum(np.bincount(rows, sizes, count), 1.0))
    return row_scale, scale / np.sqrt(np.maximum(np.bincount(columns, sizes, len(upper)), 1e-3))
