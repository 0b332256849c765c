"""A plan by batch and by resource, which is how a window reads what lies around it."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from lotwise.domain.indexed import NONE, IndexedProblem, IndexedResource
from lotwise.plan.plan import OPENING_BATCH, Plan, PlannedLot, Step


@dataclass(slots=True, eq=False)
class Batch:
    """The lots of one tankful by the start of their fills, or one lot without a tank."""

    lots: list[PlannedLot]
    start: float
    """Of its prep, or else of its first fill."""
    prep_end: float
    release: float
    """When the last lot has left the tank."""
    end: float
    """Of its last fill."""

    @property
    def tank(self) -> int:
        """An index into `IndexedProblem.resources`, or `NONE`."""
        return self.lots[0].tank

    @property
    def is_opening(self) -> bool:
        """Whether its tank holds it at minute 0."""
        return self.lots[0].batch == OPENING_BATCH


class Stay(NamedTuple):
    """A lot's time on its line, or a batch's time in its tank or at a mixer, and the cleanings ahead."""

    batch: Batch
    lot: PlannedLot
    """The lot that lists the cleanings."""
    start: float
    end: float
    period: int
    steps: tuple[Step, ...]


class Timetable:
    """The batches of a plan by their start, and the stays on each resource by theirs."""

    def __init__(self, indexed: IndexedProblem, plan: Plan) -> None:
        self.indexed, self.plan = indexed, plan
        shared: dict[tuple[int, int], list[PlannedLot]] = defaultdict(list)
        for place, lot in enumerate(plan.lots):
            shared[(NONE, place) if lot.batch == NONE else (lot.tank, lot.batch)].append(lot)
        self.batches = sorted(map(self._batch, shared.values()), key=lambda batch: batch.start)
        self.stays: dict[str, list[Stay]] = defaultdict(list)
        """By the id of a line, a tank or a mixer that is washed. An opening batch has no stay in its tank."""
        for batch in self.batches:
            self._add_stays(batch)
        for stays in self.stays.values():
            stays.sort(key=lambda stay: (stay.start, stay.end))

    def fill_end(self, lot: PlannedLot) -> float:
        """The minute at which the lot's fill ends."""
        return self.indexed.lines[lot.line].fill_end(lot.product, lot.period, lot.size, lot.fill)

    def prep_period(self, lot: PlannedLot, tank: IndexedResource) -> int:
        """The period by which the tank's startup and lot cap go."""
        if tank.holds_over or self.indexed.continuous:
            return self.indexed.period_of_start(lot.prep + 1e-4)
        return lot.period

    def _batch(self, lots: list[PlannedLot]) -> Batch:
        lots.sort(key=lambda lot: lot.fill)
        first, lines = lots[0], self.indexed.lines
        end = max(map(self.fill_end, lots))
        if first.tank == NONE:
            return Batch(lots, first.fill, first.fill, first.fill, end)
        release = max(lines[x.line].leaves_tank(x.product, x.period, x.size, x.fill) for x in lots)
        opening = self.indexed.resources[first.tank].opening_batch
        if opening and first.batch == OPENING_BATCH:
            return Batch(lots, first.fill, opening.prep_end, release, end)
        minutes = self.indexed.products[first.product].prep_minutes(sum(lot.size for lot in lots))
        return Batch(lots, first.prep, first.prep + minutes, release, end)

    def _add_stays(self, batch: Batch) -> None:
        for lot in batch.lots:
            stay = Stay(batch, lot, lot.fill, self.fill_end(lot), lot.period, lot.line_steps)
            self.stays[self.indexed.lines[lot.line].id].append(stay)
        if batch.tank == NONE or batch.is_opening:
            return
        tank, first = self.indexed.resources[batch.tank], batch.lots[0]
        period = self.prep_period(first, tank)
        steps = tuple(step for lot in batch.lots for step in lot.tank_steps)
        self.stays[tank.id].append(Stay(batch, first, batch.start, batch.release, period, steps))
        for index in tank.prep_equipment:
            if mixer := self.indexed.equipment[index].washing:
                steps = tuple(step for lot in batch.lots for on, step in lot.mixer_steps if on == index)
                self.stays[mixer.id].append(Stay(batch, first, batch.start, batch.prep_end, period, steps))
