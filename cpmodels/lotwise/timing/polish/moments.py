"""The moments in a period at which stock must cover demand, and the units that are late at them."""

from __future__ import annotations

import bisect
import itertools
import math
from collections import defaultdict

from lotwise.domain.indexed import IndexedProduct
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.milp.linear import Terms
from lotwise.milp.stock import Claim, Level, breach, limit_late_units
from lotwise.timing.polish.lots import Lot
from lotwise.timing.polish.program import ZERO, Amount, Program, fixed


def cover_moments(
    program: Program, product: IndexedProduct, levels: list[Level], lots: list[Lot], *, only_needed: bool
) -> Terms:
    """Prices the backlog inside each period, and returns it. `lots` are all of the product's.

    A lot counts for the due times by which it ends now, and must keep them. With `only_needed` it counts only
    from the first one that the lots before it do not cover, and is free to end later until then.
    """
    by_period = defaultdict[int, list[Lot]](list)
    for lot in lots:
        by_period[lot.planned.period].append(lot)
    moments = _Moments(program, product, levels, only_needed)
    for period in range(len(levels)):
        moments.add_period(period, by_period.get(period, []))
    if product.on_time_share:
        limit_late_units(program.model, product, moments.claims, program.penalty)
    return moments.backlog


class _Moments:
    def __init__(
        self, program: Program, product: IndexedProduct, levels: list[Level], only_needed: bool
    ) -> None:
        self._program, self._product, self._levels, self._only_needed = program, product, levels, only_needed
        self._counts_each = bool(product.on_time_share) and not product.loses_sales
        """Whether each order has a shortfall of its own, beside the period's deepest."""
        self._stock_now = product.initial_stock
        """The plan's own, as the period opens."""
        self.backlog: Terms = []
        self.claims: list[Claim] = []
        """Only one that may be wholly late now gets a yes or no, so most models stay linear."""

    def add_period(self, index: int, lots: list[Lot]) -> None:
        program, product, level = self._program, self._product, self._levels[index]
        period, at_end = program.indexed.periods[index], level.backlog
        under_way = sum(units for _, ends_in, units in product.under_way if ends_in == index)
        if index in product.dues or (period.steady_draw and lots):
            deeper = (
                [] if product.loses_sales else breach(program.model, product.backlog_cost, program.penalty)
            )
            self.backlog += deeper
            deepest = Amount([(level.backlog, 1.0), *deeper])
            opening = Amount(self._levels[index - 1].net) if index else fixed(product.initial_stock)
            self._cover_orders(index, opening, deepest, lots)
            if period.steady_draw:
                short = self._own_shortfall(deepest)
                self._cover_steady_draw(index, opening.plus(short).plus(under_way), lots)
                if self._counts_each:
                    program.at_most(Amount([(level.backlog, 1.0)]), short)
                    at_end = short.terms[0][0]
        made = under_way + sum(lot.planned.size for lot in lots) / product.unit
        units = product.due_at_end(index)
        self._stock_now += made - product.demand[index]
        lowest_now = self._stock_now - (made if period.steady_draw else 0.0)
        self.claims.append(Claim(at_end, units, lowest_now < 1e-6 - units or period.sized_only))
        if product.loses_sales:
            self._stock_now = max(self._stock_now, 0.0)

    def _own_shortfall(self, deepest: Amount) -> Amount:
        if not self._counts_each:
            return deepest
        short = self._program.number()
        self._program.at_most(short, deepest)
        return short

    def _cover_orders(self, period: int, cover: Amount, deepest: Amount, lots: list[Lot]) -> None:
        program, product, dues = self._program, self._product, self._product.dues.get(period, [])
        minutes, ordered = [minute for minute, _ in dues], list(itertools.accumulate(u for _, u in dues))
        coming: list[list[tuple[Amount, float]]] = [[] for _ in range(len(dues) + 1)]
        for end, ends_in, units in product.under_way:
            if ends_in == period:
                coming[bisect.bisect_left(minutes, end - MINUTE_TOLERANCE)].append((fixed(units), units))
        at_hand = self._stock_now if self._only_needed else -math.inf
        for lot in sorted(lots, key=lambda lot: lot.end_now) if dues else ():
            place = bisect.bisect_left(minutes, lot.end_now - MINUTE_TOLERANCE)
            place = max(place, bisect.bisect_right(ordered, at_hand + 1e-6))
            units = lot.planned.size / product.unit
            at_hand += units
            coming[place].append((ZERO.plus(lot.filling, lot.speed / product.unit), units))
            if place < len(minutes):
                program.at_most(lot.end, minutes[place])
        cover_now = self._stock_now
        for (_, units), so_far, arrivals in zip(dues, ordered, coming, strict=False):
            for amount, now in arrivals:
                cover, cover_now = program.shortened(cover.plus(amount)), cover_now + now
            short = self._own_shortfall(deepest)
            program.at_most(fixed(so_far), cover.plus(short))
            if self._counts_each:
                self.claims.append(Claim(short.terms[0][0], units, so_far - cover_now > units - 1e-6))

    def _cover_steady_draw(self, period: int, cover: Amount, lots: list[Lot]) -> None:
        """The lots keep their order, and each starts before the due times that it starts before now."""
        program, product = self._program, self._product
        span, dues = program.indexed.periods[period], product.dues.get(period, [])
        minutes, ordered = [minute for minute, _ in dues], [0.0, *itertools.accumulate(u for _, u in dues)]
        rate = product.drawn.get(period, 0.0) / (span.end - span.start) if span.end > span.start else 0.0
        for earlier, lot in zip([None, *lots], lots, strict=False):
            fallen = bisect.bisect_left(minutes, lot.planned.fill - 1e-4)
            program.at_most(fixed(ordered[fallen] - rate * span.start).plus(lot.fill, rate), cover)
            if program.indexed.continuous:
                program.at_most(fixed(ordered[fallen]), cover)
            if fallen < len(minutes):
                program.at_most(lot.fill, minutes[fallen])
            if earlier:
                program.at_most(earlier.fill, lot.fill)
            cover = program.shortened(cover.plus(lot.filling, lot.speed / product.unit))
