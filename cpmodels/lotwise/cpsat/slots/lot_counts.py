"""How many slots a span of a line needs, so that the model holds a cheapest schedule.

A bound is only proven with that many. One limit is physical: no more lots fit. But a line without tanks and
least lots has room for a huge number. There, take a cheapest schedule with the fewest lots, and count what
keeps its lots apart.
"""

from __future__ import annotations

import itertools
import math

from lotwise.domain.indexed import IndexedPeriod, IndexedProblem, IndexedResource, Interval
from lotwise.rules.lot_limits import LotRange, lot_range

MANY = 200
"""Counting stops here."""

_MOST_PRODUCTS = 20


class LineSpan:
    """The time of a line in one period, or between two pinned lots in it."""

    def __init__(
        self,
        indexed: IndexedProblem,
        line: IndexedResource,
        period: IndexedPeriod,
        span: Interval,
        products: dict[int, LotRange],
    ) -> None:
        self._indexed, self.line, self.period, self.span, self.products = (
            indexed,
            line,
            period,
            span,
            products,
        )
        self._windows = line.windows(*span)
        self._minutes = line.working_minutes(*span)

    def enough_slots(self) -> int:
        """`MANY` if it takes that many or more."""
        if not self.products or not self.line.run_cap(self.period):
            return 0
        count = min(MANY, self.line.max_lots, _fitting(self._windows, self._least_minutes()))
        if self.line.partners:
            count = min(count, sum(self._tank_lots(self._indexed.resources[t]) for t in self.line.partners))
        elif count > 1 and len(self.products) <= _MOST_PRODUCTS:
            count = min(count, self._lots_kept_apart())
        return int(count)

    def likely_lots(self) -> int:
        """Full lots for this line's share of what is due in the period, and one for each further window."""
        count = len(self._windows) - 1
        for index, lots in self.products.items():
            product, makers = (
                self._indexed.products[index],
                sum(index in x.rates for x in self._indexed.lines),
            )
            owed = -product.initial_stock if self.period.index == 0 else 0.0
            count += math.ceil(
                max(0.0, product.demand[self.period.index] + owed) * product.unit / makers / lots.high
            )
        return max(count, 0)

    def _least_minutes(self) -> float:
        return min(lots.low / self.line.rates[product].speed for product, lots in self.products.items())

    def _tank_lots(self, tank: IndexedResource) -> float:
        held = min(
            self._indexed.products[product].prep + self.line.drain_minutes(product, lots.low)
            for product, lots in self.products.items()
        )
        return min(tank.max_lots, _fitting(tank.windows(self.period.start, self.span[1]), held))

    def _lots_kept_apart(self) -> float:
        """A piece is a part of a run with no downtime, due time or periodic cleaning in it, and no moment
        at which an order with a late cost is complete.

        Its lots can be poured together into as few as hold it. Under a steady draw that might start the last
        one later, but there two neighbours that fit one lot can still be joined.
        """
        line, repeats = self.line, [self._indexed.changeover(self.line, p, p) for p in self.products]
        if line.changeover_equipment and any(repeat and repeat.minutes for repeat in repeats):
            return math.inf
        dues = {
            minute
            for product in self.products
            for minute, _ in self._indexed.products[product].dues.get(self.period.index, ())
            if self.span[0] < minute < self.span[1]
        }
        parts = len(self._windows) + len(dues)
        parts += sum(len(self._indexed.products[product].late_orders) for product in self.products)
        runs = min(line.run_cap(self.period), self._runs_that_fit())
        if not (line.cleaning or line.changeover_equipment or self.period.steady_draw or any(repeats)):
            runs = min(runs, parts * self._runs_worth_making())
        pieces = runs + parts - 1 + self._periodic_cleanings(with_repeats=any(repeats))
        fullest = min(self._full_lot_minutes(product) for product in self.products)
        return pieces + (2 if self.period.steady_draw else 1) * _fitting([(0, self._minutes)], fullest)

    def _full_lot_minutes(self, product: int) -> float:
        lots = lot_range(self._indexed, self.line, self._indexed.products[product])
        assert lots
        return lots.high / self.line.rates[product].speed

    def _periodic_cleanings(self, *, with_repeats: bool) -> float:
        """One that the clock needs has more than a whole clock between the resets on either side of it."""
        line = self.line
        if not line.cleaning:
            return 0
        count = _fitting(self._windows, line.cleaning.minutes)
        if line.clock_lots == math.inf and not (with_repeats and line.clean_hold < math.inf):
            count = min(count, 2 + 2 * _fitting([self.span], line.clock_minutes))
        return count

    def _runs_that_fit(self) -> float:
        """Each run but the first takes its changeover and its least size, and the last may end later."""
        ways = [
            (before, after, self._least_run_minutes(after), change.minutes if change else 0.0)
            for before, after in itertools.permutations(self.products, 2)
            if not ((change := self._indexed.changeover(self.line, before, after)) and change.forbidden)
        ]
        soonest = dict.fromkeys(self.products, 0.0)
        for count in range(1, MANY):
            if all(soonest[before] + setup > self._minutes for before, _, _, setup in ways):
                return count
            reached = dict.fromkeys(self.products, math.inf)
            for before, after, run, setup in ways:
                reached[after] = min(reached[after], soonest[before] + setup + run)
            soonest = reached
        return math.inf

    def _least_run_minutes(self, product: int) -> float:
        rate = self.line.rates[product]
        return max(rate.min_run, self.products[product].low) / rate.speed

    def _runs_worth_making(self) -> int:
        """With no clock, a detour through products that are also made elsewhere in the part can be cut out.

        So no product comes twice between two that are new. Where no detour is quicker or cheaper than the
        direct changeover, only the first product comes twice.
        """
        count = len(self.products)
        direct = all(
            straight <= there + onward
            for a, b, c in itertools.permutations(self.products, 3)
            for straight, there, onward in zip(
                self._minutes_and_cost(a, c),
                self._minutes_and_cost(a, b),
                self._minutes_and_cost(b, c),
                strict=True,
            )
        )
        return count + 1 if direct and count > 1 else count * (count + 1) // 2

    def _minutes_and_cost(self, before: int, after: int) -> tuple[float, float]:
        change = self._indexed.changeover(self.line, before, after)
        if change is None:
            return 0.0, 0.0
        return (math.inf, math.inf) if change.forbidden else (change.minutes, change.cost)


def _fitting(windows: list[Interval], minutes: float) -> float:
    """How many activities of this length the windows hold."""
    if not minutes:
        return math.inf
    return sum(math.floor((end - start) / minutes + 1e-6) for start, end in windows)
