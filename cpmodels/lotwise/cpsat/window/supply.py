"""Where the units of a product come from, inside a window and outside it."""

from __future__ import annotations

import bisect
import itertools
from collections import defaultdict
from typing import NamedTuple

from lotwise.cpsat.window.builder import Amount, tick, total
from lotwise.cpsat.window.variables import LotVars, Variables
from lotwise.domain.indexed import NONE, IndexedPeriod, IndexedProduct

ROUNDING = 1e-4
"""The minutes by which a fill may miss a due time, and the units by which stock may miss a limit."""


class Settled(NamedTuple):
    """Units that the window cannot change: a lot outside it, one that is expected or under way, a volume."""

    end: float
    start: float
    period: int
    line: int
    units: float


class Supply:
    """The lots of one product in a window, and its settled units by the minute at which they are done."""

    def __init__(
        self, v: Variables, product: IndexedProduct, lots: list[LotVars], settled: list[Settled]
    ) -> None:
        self._vars, self.product, self.lots = v, product, lots
        self.settled = sorted(settled)
        self._done = [*itertools.accumulate((x.units for x in self.settled), initial=product.initial_stock)]
        by_period = [0.0] * len(v.indexed.periods)
        for part in settled:
            by_period[part.period] += part.units
        self._by_period = [*itertools.accumulate(by_period, initial=product.initial_stock)]

    def settled_by(self, minute: float) -> float:
        """The opening stock and the settled units that are done by then."""
        return self._done[bisect.bisect_right(self.settled, minute + ROUNDING, key=lambda x: x.end)]

    def by(self, minute: float) -> Amount:
        """The opening stock and all units that are done by then."""
        return self._of_window(tick(minute)).plus(self.settled_by(minute))

    def through(self, period: IndexedPeriod) -> Amount:
        """The opening stock and the units of all periods up to this one."""
        settled = self._by_period[period.index + 1]
        if self._vars.keeps_periods:
            sizes = total(lot.size for lot in self.lots if lot.choice.lot.period <= period.index)
            return sizes.times(1 / self.product.unit).plus(settled)
        return self._of_window(tick(period.end)).plus(settled)

    def _of_window(self, moment: int) -> Amount:
        return total(self._vars.ended_by(lot, moment)[1] for lot in self.lots).times(1 / self.product.unit)


def supplies_of(v: Variables) -> list[Supply]:
    """One for each product with a lot in the window, and for all where storage is limited."""
    indexed, lots, settled = v.indexed, defaultdict(list), defaultdict(list)
    for free in v.lots:
        lots[free.product.index].append(free)
    wanted = range(len(indexed.products)) if indexed.storage < float("inf") else lots.keys()
    for lot in itertools.chain((lot for batch in v.staying for lot in batch.lots), v.window.expected):
        if lot.product in wanted:
            units = lot.size / indexed.products[lot.product].unit
            settled[lot.product].append(
                Settled(v.timetable.fill_end(lot), lot.fill, lot.period, lot.line, units)
            )
    for (line, period, product), size in v.timetable.plan.volumes.items():
        end = indexed.periods[period].end
        settled[product].append(Settled(end, end, period, line, size / indexed.products[product].unit))
    for index in wanted:
        under_way = indexed.products[index].under_way
        settled[index] += [Settled(end, -1.0, period, NONE, units) for end, period, units in under_way]
    return [Supply(v, indexed.products[index], lots[index], settled[index]) for index in list(wanted)]
