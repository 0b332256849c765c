"""The lateness that orders cause each other: lines that share products are taken as one fast line.

The orders that are complete at some minute have had all their filling by then, and the lines have worked only
so many minutes. So the best order of those fillings on one line, with the minutes of all, bounds every plan.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lotwise.milp.stock import forgiven
from lotwise.sizing.soonest import Soonest
from lotwise.sizing.view import SizingView

Numbers = NDArray[np.float64]

_MOST_ORDERS = 5000
"""To leave out the later ones only lowers the bound."""
_MOST_ORDERS_ENUMERATED = 12
_PRICE_ROUNDS = 300
_PRICE_STEPS = 200
_MOST_ENTRIES_PRICED = 50_000
_MOST_ENTRIES_CHECKED = 1_000_000
"""Orders times the places at which each may end: while prices are sought, and for their bound."""


class _Order(NamedTuple):
    filling: float
    """The least minutes that it adds to the orders of its product before it."""
    soonest: float
    """Its lateness until this minute is counted already."""
    cost_per_minute: float


class Lateness:
    """Collects the orders of products, over a relaxed view."""

    def __init__(self, view: SizingView) -> None:
        self.view = view
        self.alone = 0.0
        """The lateness if each product had its lines to itself."""
        self._orders: dict[frozenset[int], list[_Order]] = defaultdict(list)
        """By the lines that can fill them."""
        self._ready: dict[int, float] = {}

    def add(self, soonest: Soonest, keep_going: Callable[[], bool] = lambda: True) -> list[float]:
        """Takes in a product's priced orders. Returns until when each one's lateness is counted."""
        product, completions = soonest.product, []
        if not product.late_orders:
            return []
        periods = range(len(self.view.indexed.periods))
        speeds = [line.speed(product.index, period) for line in soonest.lines for period in periods]
        frozen = sum(self.view.frozen.get((product.index, period), 0.0) for period in periods)
        had = product.initial_stock + frozen / product.unit
        for order in itertools.takewhile(lambda _: keep_going(), product.late_orders):
            completions.append(soonest.completion(order.covered, order.due))
            self.alone += order.cost_per_minute * (completions[-1] - order.due)
            needed = order.covered - forgiven(order.covered - product.initial_stock)
            if speeds and needed > had + 1e-6:
                filling, had = (needed - had) * product.unit / max(speeds), needed
                self._orders[frozenset(soonest.ready)].append(
                    _Order(filling, completions[-1], order.cost_per_minute)
                )
        # A volume waits for no tank and no changeover.
        volumes = min((p.start for p in self.view.indexed.periods if p.sized_only), default=math.inf)
        for line, minute in soonest.ready.items():
            self._ready[line] = min(self._ready.get(line, volumes), minute)
        return completions

    def from_sharing_lines(self, keep_going: Callable[[], bool] = lambda: True) -> float:
        """What comes on top of `alone`."""
        groups: dict[frozenset[int], list[_Order]] = {}
        for lines, orders in self._orders.items():
            touched = [other for other in groups if other & lines]
            joined = orders + [order for other in touched for order in groups.pop(other)]
            groups[lines.union(*touched)] = joined
        return sum(
            _OneLine(*self._working(lines), orders).bound(keep_going) for lines, orders in groups.items()
        )

    def _working(self, lines: frozenset[int]) -> tuple[Numbers, Numbers]:
        """Minutes of the horizon, and how many the lines can have filled by each. Linear between them."""
        indexed, changes = self.view.indexed, defaultdict[float, int](int)
        horizon = indexed.periods[-1].end
        for line in lines:
            first = next(
                self.view.cells[line, p.index] for p in indexed.periods if (line, p.index) in self.view.cells
            )
            for start, end in indexed.lines[line].windows(max(self._ready[line], first.start), horizon):
                changes[start] += 1
                changes[end] -= 1
        minutes = np.array(sorted({0.0, horizon, *changes}))
        working = np.array(list(itertools.accumulate(changes[minute] for minute in minutes[:-1])))
        return minutes, np.concatenate([[0.0], np.cumsum(working * np.diff(minutes))])


class _OneLine:
    """Orders in a row without gaps. A place in the row is the minutes of filling done until there."""

    def __init__(self, minutes: Numbers, filled: Numbers, orders: list[_Order]) -> None:
        self.minutes, self.filled = minutes, filled
        orders = sorted(orders, key=lambda order: order.soonest)[:_MOST_ORDERS]
        self.filling, self.soonest, self.weight = np.array(orders).T
        # An order that costs nothing even in the last place can be left out.
        late = np.flatnonzero(self._minute_at(np.cumsum(self.filling)) > self.soonest + 1e-7)
        count = late[-1] + 1 if len(late) else 0
        self.filling, self.soonest, self.weight = (
            self.filling[:count],
            self.soonest[:count],
            self.weight[:count],
        )

    def bound(self, keep_going: Callable[[], bool]) -> float:
        if len(self.filling) <= _MOST_ORDERS_ENUMERATED:
            return self._best_order()
        prices = self._prices(keep_going)
        return max(0.0, self._bound_at(prices))

    def _minute_at(self, places: Numbers) -> Numbers:
        """When the lines have filled so much at the earliest; the horizon's end if they never do."""
        if len(self.filled) < 2:
            return np.zeros_like(places)
        places = places * (1 - 1e-9) - 1e-9
        after = np.clip(np.searchsorted(self.filled, places), 1, len(self.filled) - 1)
        gained = np.maximum(self.filled[after] - self.filled[after - 1], 1e-12)
        share = np.clip((places - self.filled[after - 1]) / gained, 0.0, 1.0)
        return np.asarray(self.minutes[after - 1] + share * (self.minutes[after] - self.minutes[after - 1]))

    def _costs(self, places: Numbers) -> Numbers:
        """By order and place."""
        late = self._minute_at(places)[None, :] - self.soonest[:, None]
        return np.asarray(np.maximum(late, 0.0) * self.weight[:, None])

    def _best_order(self) -> float:
        """Exactly, from the least cost of each set of orders that may come first."""
        bits = 1 << np.arange(len(self.filling))
        sets = np.arange(1 << len(bits))
        holds = (sets[:, None] & bits) > 0
        costs, least = self._costs(holds @ self.filling).T, np.zeros(len(sets))
        for size in range(1, len(bits) + 1):
            some = sets[holds.sum(axis=1) == size]
            least[some] = np.where(holds[some], least[some[:, None] ^ bits] + costs[some], np.inf).min(axis=1)
        return float(least[-1])

    def _prices(self, keep_going: Callable[[], bool]) -> Numbers:
        """Falling prices for even steps of the row, at which the orders' own choices about fit together."""
        count = len(self.filling)
        steps = max(20, min(_PRICE_STEPS, _MOST_ENTRIES_PRICED // count))
        edges = np.linspace(0.0, self.filling.sum(), steps + 1)
        width, rows = edges[1], np.arange(count)
        starts = np.maximum(edges[None, 1:] - self.filling[:, None], 0.0)
        costs = np.where(edges[None, 1:] < self.filling[:, None] * (1 - 1e-9), np.inf, self._costs(edges[1:]))
        step_of = np.minimum((starts / width).astype(int), steps - 1)
        into = starts - step_of * width
        # The orders by their soonest completions are one row, so no bound passes their cost.
        known = float(
            (self.weight * np.maximum(self._minute_at(np.cumsum(self.filling)) - self.soonest, 0)).sum()
        )
        prices = kept = way = np.zeros(steps)
        best, stride, stalled = 0.0, 1.0, 0
        for _ in range(_PRICE_ROUNDS):
            paid = np.concatenate([[0.0], np.cumsum(prices * width)])
            totals = costs + paid[1:] - paid[step_of] - into * prices[step_of]
            chosen = totals.argmin(axis=1)
            value = totals[rows, chosen].sum() - paid[-1]
            if value > best:
                best, kept, stalled = value, prices, 0
            elif (stalled := stalled + 1) > 8:
                stride, stalled = stride * 0.7, 0
            first = step_of[rows, chosen]
            used = np.cumsum(
                np.bincount(first, minlength=steps + 1) - np.bincount(chosen + 1, minlength=steps + 1)
            )
            excess = (used[:-1] - 1) * width - np.bincount(first, into[rows, chosen], minlength=steps)
            way = 0.7 * way + np.where(prices > 0, excess, np.maximum(excess, 0.0))
            if not way.any() or not keep_going():
                break
            prices = prices + 0.3 * stride * max(known - value, 0.0) / (way @ way) * way
            falling = np.minimum.accumulate(prices) + np.maximum.accumulate(prices[::-1])[::-1]
            prices = np.maximum(falling / 2, 0.0)
        return kept

    def _bound_at(self, prices: Numbers) -> float:
        """Each order takes its best place and pays for it, and the whole row is paid back.

        Between two places, lateness is least at the first, and what falling prices come to at the second."""
        total = self.filling.sum()
        edges, paid = np.linspace(0.0, total, len(prices) + 1), np.cumsum(prices) * total / len(prices)
        paid = np.concatenate([[0.0], paid])
        places = np.linspace(0.0, total, max(100, _MOST_ENTRIES_CHECKED // len(self.filling)))
        starts = places[None, 1:] - self.filling[:, None]
        totals = (
            self._costs(places[:-1]) + np.interp(places[1:], edges, paid) - np.interp(starts, edges, paid)
        )
        return float(np.where(starts < -1e-9 * total, np.inf, totals).min(axis=1).sum() - paid[-1])
