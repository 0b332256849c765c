"""A Lagrangian bound: each product plans alone, and pays prices for the line and for its changeovers."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from lotwise.search.beam.row import NEVER, Numbers, Row


class Prices:
    """A changeover from a to b in period t is taken to cost `leaving[t, a] + entering[t, b]`, which is
    never more than it does. Having the line set up for a product costs `line[t]`, paid back once."""

    def __init__(self, row: Row) -> None:
        self.row = row
        periods, count, _ = row.stock_costs.shape
        self._ways = row.changeovers[:count, :count] + np.eye(count) * NEVER
        self.line = np.zeros(periods)
        self.leaving = np.zeros((periods, count))
        self.rest = self._tables()

    def _tables(self) -> Numbers:
        """The least cost so far, by period, whether it holds the line, product, and lots made."""
        row = self.row
        periods, count, depth = row.stock_costs.shape
        self.entering = (
            (self._ways[None] - self.leaving[:, :, None]).min(axis=1) if count > 1 else self.leaving
        )
        rest = np.full((periods + 1, 2, count, depth), NEVER)
        rest[0, 0, :, 0] = 0.0
        rest[0, 1, :, 0] = row.changeovers[row.opens, :count]
        for t in range(periods):
            off, on = rest[t]
            ready = np.minimum(on, off + self.entering[t, :, None])
            rest[t + 1, 0] = np.minimum(off, on + self.leaving[t, :, None])
            rest[t + 1, 1, :, 0] = ready[:, 0]
            np.minimum(ready[:, 1:], ready[:, :-1], out=rest[t + 1, 1, :, 1:])
            rest[t + 1, 1] += self.line[t]
            rest[t + 1] += row.stock_costs[t]
        return rest

    def bound(self) -> float:
        """A product may hold the line without a lot, which covers the plans that make more than is due."""
        return float(self.rest[-1].min(axis=(0, 2)).sum() - self.line.sum())

    def improve(self, known_cost: float, keep_going: Callable[[], bool]) -> None:
        """Subgradient steps towards prices at which the products' own plans fit together."""
        row, products = self.row, np.arange(len(self.row.sizes))
        best, kept, stride, stalled = -math.inf, (self.line, self.leaving), 1.0, 0
        line_way, leaving_way = np.zeros_like(self.line), np.zeros_like(self.leaving)
        while keep_going() and stride > 0.004:
            bound = self.rest[-1][:, products, row.lots].min(axis=0).sum() - self.line.sum()
            if bound > best:
                best, kept, stalled = bound, (self.line, self.leaving), 0
            elif (stalled := stalled + 1) > 12:
                stride, stalled = stride * 0.6, 0
            line_excess, leaving_excess = self._excess()
            line_way, leaving_way = 0.75 * line_way + line_excess, 0.75 * leaving_way + leaving_excess
            length = (line_way**2).sum() + (leaving_way**2).sum()
            if not length or bound > NEVER / 2:
                break
            step = 0.4 * stride * (min(known_cost, 2 * abs(bound) + 1) - bound) / length
            self.line, self.leaving = self.line + step * line_way, self.leaving + step * leaving_way
            self.rest = self._tables()
        self.line, self.leaving = kept
        self.rest = self._tables()

    def _excess(self) -> tuple[Numbers, Numbers]:
        """How many products too many hold the line, and how often each is left but not followed."""
        count = len(self.row.sizes)
        products, made = np.arange(count), self.row.lots.copy()
        on = self.rest[-1][:, products, made].argmin(axis=0) == 1
        line, leaving = np.zeros_like(self.line), np.zeros_like(self.leaving)
        sources = (self._ways[None] - self.leaving[:, :, None]).argmin(axis=1)
        for t in reversed(range(len(line))):
            line[t] = on.sum() - 1
            off_costs, on_costs = self.rest[t]
            ready = np.minimum(on_costs, off_costs + self.entering[t, :, None])
            made -= on & (made > 0) & (ready[products, made - 1] < ready[products, made])
            was_on = on_costs[products, made] + np.where(on, -self.entering[t], self.leaving[t])
            was_on = was_on <= off_costs[products, made]
            leaving[t] = (was_on & ~on) - np.bincount(sources[t, on & ~was_on], minlength=count)
            on = was_on
        return line, leaving
