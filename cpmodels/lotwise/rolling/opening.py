"""The tanks, lines and equipment of a rolled problem: how each of them opens."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import TypeVar

from lotwise.domain.indexed import NONE
from lotwise.domain.plant import Equipment, Line, OpeningBatch, OpeningState, Span, Tank
from lotwise.domain.schedule import CleaningKind
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.rolling.moments import tidy
from lotwise.rolling.progress import Batch, Progress
from lotwise.rolling.setups import Hold, outlasts_clock, standings

_Resource = TypeVar("_Resource", Line, Tank)


class Opening:
    """With `holding`, it counts on pins for the lots in `holds`. Without, it takes the safe side."""

    def __init__(self, progress: Progress, *, holding: bool) -> None:
        self._progress, self._holding = progress, holding
        self._standings = standings(progress)
        self.holds = [hold for standing in self._standings.values() for hold in standing.holds]
        self._begun: dict[str, list[Batch]] = defaultdict(list)
        for batch in progress.batches:
            if batch.tank and progress.has_begun(batch):
                self._begun[batch.tank.id].append(batch)
        indexed = progress.indexed
        self._filling_until: dict[str, float] = defaultdict(float)
        ends = [(lot.line, lot.end) for lot in indexed.problem.under_way if not progress.units(lot.id, 1)]
        ends += [
            (lot.line, lot.fill.end)
            for lot in progress.lots
            if progress.has_started(lot) and not progress.units(lot.id, 1)
        ]
        # Only for a lot that gives nothing: any other holds its line as a lot under way.
        self._filling_until.update(ends)
        plant = indexed.problem.plant
        self.lines = tuple(map(self._line, plant.lines))
        self.tanks = tuple(map(self._tank, plant.tanks))
        self.equipment = tuple(map(self._equipment, plant.equipment))

    def _from_roll(self, minute: float) -> float:
        """0 for what is over."""
        return 0.0 if self._progress.is_reached(minute) else tidy(minute - self._progress.minute)

    def _product(self, id_: str) -> str | None:
        standing = self._standings[id_]
        if standing.product == NONE or (standing.held_without_setup and self._holding):
            return None
        return self._progress.indexed.products[standing.product].id

    def _opened(self, source: _Resource, busy_until: float, batch: OpeningBatch | None = None) -> _Resource:
        progress, standing = self._progress, self._standings[source.id]
        resource = progress.indexed.resources[progress.indexed.resource_index[source.id]]
        waits = [busy_until, standing.cleaned_until, source.opening.free_from if source.opening else 0.0]
        reset_at = standing.reset_at if resource.clock_minutes < math.inf else None
        opening = OpeningState(
            free_from=self._from_roll(max(*waits, standing.held_until if self._holding else 0.0)),
            clock_minutes=None if reset_at is None else tidy(progress.minute - reset_at),
            lots=standing.lots_since_reset if resource.clock_lots < math.inf else 0,
            started=bool(source.startup and progress.period and standing.started_in == progress.period.index),
            batch=batch,
        )
        downtimes = tuple(
            Span(start=max(tidy(span.start - progress.minute), 0.0), end=self._from_roll(span.end))
            for span in source.downtimes
            if not progress.is_reached(span.end)
        )
        return source.model_copy(
            update={
                "initial_product": self._product(source.id),
                "opening": None if opening == OpeningState() else opening,
                "downtimes": downtimes,
            }
        )

    def _line(self, line: Line) -> Line:
        indexed = self._progress.indexed
        factors = tuple(
            row
            for row in line.speed_factors
            if not self._progress.is_reached(indexed.periods[indexed.period_index[row.period]].end)
        )
        return self._opened(line, self._filling_until[line.id]).model_copy(update={"speed_factors": factors})

    def _tank(self, tank: Tank) -> Tank:
        progress = self._progress
        lots = [lot for batch in self._begun[tank.id] for lot in batch.lots]
        drawn_until = max(map(progress.leaves_tank, filter(progress.has_started, lots)), default=0.0)
        full = next((batch for batch in self._begun[tank.id] if progress.waiting(batch)), None)
        if full is None:
            return self._opened(tank, drawn_until)
        waiting = progress.waiting(full)
        if outlasts_clock(progress, full, self._standings[tank.id]):
            self.holds.append(Hold(waiting[0], f"{tank.id} must be empty before its cleaning is due"))
        if waiting[0].fill.start >= drawn_until - MINUTE_TOLERANCE:
            return self._opened(tank, drawn_until, self._batch(tank, full))
        self.holds.append(Hold(waiting[0], f"it draws from {tank.id} beside a lot under way"))
        if not self._holding:
            return self._opened(tank, drawn_until, self._batch(tank, full))
        opened = self._opened(tank, 0.0, self._batch(tank, full))
        others_until = max(map(progress.leaves_tank, waiting))
        if drawn_until <= others_until:
            return opened
        still_drawn = Span(start=self._from_roll(others_until), end=self._from_roll(drawn_until))
        return opened.model_copy(update={"downtimes": (*opened.downtimes, still_drawn)})

    def _batch(self, tank: Tank, batch: Batch) -> OpeningBatch:
        progress, before = self._progress, tank.opening.batch if tank.opening else None
        prep_end = batch.prep.end if batch.prep else before.prep_end if before else 0.0
        return OpeningBatch.model_construct(
            recipe=progress.product(batch.lots[0]).recipe_id,
            size=tidy(sum(map(progress.size, progress.waiting(batch)))),
            prep_end=tidy(prep_end - progress.minute),
        )

    def _equipment(self, equipment: Equipment) -> Equipment:
        busy = list(equipment.busy_until)
        for cleaning in self._progress.schedule.cleanings:
            is_changeover = cleaning.kind is CleaningKind.CHANGEOVER
            served = equipment.changeovers_on if is_changeover else equipment.cleanings_on
            if cleaning.resource in served and self._progress.is_past(cleaning.span.start):
                busy.append(cleaning.span.end)
        update: dict[str, object] = {}
        if equipment.changeover_table:
            standing = self._standings[equipment.id]
            busy = [max([standing.cleaned_until, *busy])]
            update["initial_product"] = self._product(equipment.id)
        update["busy_until"] = tuple(filter(None, map(self._from_roll, busy)))
        return equipment.model_copy(update=update)
