"""How far a plant that keeps to its schedule has come at some minute."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

from lotwise.domain.indexed import IndexedProblem, IndexedProduct, IndexedResource
from lotwise.domain.schedule import Lot, Schedule, TimedSpan
from lotwise.domain.tolerances import MINUTE_TOLERANCE


@dataclass(frozen=True, eq=False)
class Batch:
    """The lots of one tankful by the start of their fills, or one lot on a line without tanks."""

    lots: tuple[Lot, ...]
    tank: IndexedResource | None
    prep: TimedSpan | None
    """None without a tank, and for what the tank held at minute 0."""


class Progress:
    """The schedule's lots must have ids of their own, and name only what the problem has."""

    def __init__(
        self, indexed: IndexedProblem, schedule: Schedule, minute: float, actuals: Mapping[str, float]
    ) -> None:
        self.indexed, self.schedule, self.minute = indexed, schedule, minute
        self._actuals = actuals
        self.period = next((p for p in indexed.periods if not self.is_reached(p.end)), None)
        """The period that the minute falls in. None at the horizon's end, and after it."""
        self.lots = sorted(schedule.lots, key=lambda lot: lot.fill.start)
        groups: dict[Hashable, list[Lot]] = defaultdict(list)
        for lot in self.lots:
            in_tank = (lot.tank, lot.prep and (lot.batch or (lot.id,)))
            groups[in_tank if lot.tank else lot.id].append(lot)
        self.batches = [self._batch(lots) for lots in groups.values()]
        self.batch_of = {lot.id: batch for batch in self.batches for lot in batch.lots}

    def is_past(self, minute: float) -> bool:
        """Whether what starts then has started."""
        return minute < self.minute - MINUTE_TOLERANCE

    def is_reached(self, minute: float) -> bool:
        """Whether what ends, or is due, then has done so."""
        return minute <= self.minute + MINUTE_TOLERANCE

    def has_started(self, lot: Lot) -> bool:
        """Whether its fill has. A crumb at the very end of a period goes with that period."""
        period = self.indexed.periods[self.indexed.period_index[lot.period]]
        return self.is_past(lot.fill.start) or (self.is_reached(period.end) and self.is_reached(lot.fill.end))

    def has_ended(self, lot: Lot) -> bool:
        """Whether its fill has."""
        return self.has_started(lot) and self.is_reached(lot.fill.end)

    def has_begun(self, batch: Batch) -> bool:
        """Whether its prep has started or, without a tank, its fill."""
        if batch.tank and (batch.prep is None or self.is_past(batch.prep.start)):
            return True
        return self.has_started(batch.lots[0])

    def waiting(self, batch: Batch) -> list[Lot]:
        """Its lots whose fills have not started."""
        return [lot for lot in batch.lots if not self.has_started(lot)]

    def units(self, id_: str | None, planned: float) -> float:
        """What a lot really gives."""
        return self._actuals.get(id_ or "", planned)

    def product(self, lot: Lot) -> IndexedProduct:
        """What it is of."""
        return self.indexed.products[self.indexed.product_index[lot.product]]

    def size(self, lot: Lot) -> float:
        """As planned."""
        return lot.quantity * self.product(lot).unit

    def leaves_tank(self, lot: Lot) -> float:
        """The minute at which the rest of it fits its line's buffer."""
        indexed, product = self.indexed, self.product(lot).index
        line = indexed.lines[indexed.resource_index[lot.line]]
        if product not in line.rates:
            return lot.fill.end
        period = indexed.period_index[lot.period]
        return min(lot.fill.end, line.leaves_tank(product, period, self.size(lot), lot.fill.start))

    def _batch(self, lots: list[Lot]) -> Batch:
        tank = self.indexed.resources[self.indexed.resource_index[lots[0].tank]] if lots[0].tank else None
        return Batch(tuple(lots), tank, lots[0].prep if tank else None)
