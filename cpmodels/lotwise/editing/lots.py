"""The schedule that is being edited, as runs that the core times just as they were."""

from __future__ import annotations

import copy
import heapq
import itertools
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace

from lotwise.domain.indexed import NONE, OPENING_BATCH, IndexedProblem
from lotwise.domain.schedule import Schedule
from lotwise.editing.choices import pins_of
from lotwise.plan.assemble import to_plan
from lotwise.plan.plan import PlannedLot
from lotwise.reasons.wording import listing
from lotwise.rolling.lot_ids import last_number
from lotwise.timing.core.rows import QueuedRun
from lotwise.timing.loading import exact_run
from lotwise.timing.retimer import Times

Runs = list[QueuedRun]
"""By place: the old lots, then the volumes, then the new lots. A lot that is gone leaves `GONE`."""
GONE = QueuedRun()
INSTANT = 1e-6
"""Minutes that only settle an order."""


class OldLots:
    """A valid schedule's lots by the start of their fills. A lot's index in these lists is its *place*."""

    def __init__(
        self, indexed: IndexedProblem, schedule: Schedule, cost: float, may_be_lost: bool = False
    ) -> None:
        """If they `may_be_lost`, an edit takes out those that it leaves no room for."""
        plan = to_plan(indexed, schedule)
        self.indexed, self.cost, self.may_be_lost = indexed, cost, may_be_lost
        self.schedule, self.planned, self.volumes = schedule, plan.lots, plan.volumes
        self.lots = sorted(schedule.lots, key=lambda lot: lot.fill.start)
        self.places = {lot.id: place for place, lot in enumerate(self.lots)}
        self.pins = {self.places[id_]: pin for id_, pin in pins_of(indexed, self.lots).items()}
        self.times = [
            Times(planned.tank, planned.prep, planned.fill, lot.fill.end)
            for planned, lot in zip(plan.lots, self.lots, strict=True)
        ]
        self.runs: Runs = [_kept(indexed, lot) for lot in plan.lots]
        for place, pin in self.pins.items():
            self.runs[place].tank_pinned |= pin.tank != NONE
        if any(equipment.washing for equipment in indexed.equipment):
            _keep_order_on_mixers(indexed, self.runs)
        self.runs += [
            QueuedRun(product, line, size, period=period, fill_from=indexed.periods[period].start)
            for (line, period, product), size in plan.volumes.items()
        ]
        self.last_number = last_number(indexed.problem, schedule)

    def under(self, indexed: IndexedProblem) -> OldLots:
        """The same lots in a problem with more downtimes or orders."""
        lots = copy.copy(self)
        lots.indexed = indexed
        return lots

    def id_of(self, place: int) -> str:
        """A new lot gets a number that no lot or batch has had."""
        new = place - len(self.runs)
        return self.lots[place].id if new < 0 else str(self.last_number + 1 + new)

    def name(self, *places: int) -> str:
        """For a sentence: lot 7, or lots 7 and 9."""
        return f"lot{'s' * (len(places) > 1)} {listing([self.id_of(place) for place in places])}"


def mates_of(runs: Runs, place: int) -> list[int]:
    """The places of all lots of its tankful, its own included, by the start of their fills."""
    run = runs[place]
    if run.batch == NONE:
        return [place]
    same = (i for i, x in enumerate(runs) if x.batch == run.batch and (x.batch >= 0 or x.tank == run.tank))
    return sorted(same, key=lambda mate: runs[mate].fill_from)


def on_line(runs: Runs, line: int) -> list[int]:
    """The places of its lots, in their order."""
    places = (place for place, run in enumerate(runs) if run.line == line and run.kept)
    return sorted(places, key=lambda place: runs[place].fill_from)


def loose(indexed: IndexedProblem, run: QueuedRun, line: int, start: float, tank: int) -> QueuedRun:
    """The run without its old place: to start at that minute or soon after, prepared just in time."""
    return QueuedRun(
        run.product,
        line,
        run.size,
        trims=False,
        late=True,
        tank=tank,
        firm=True,
        batch=run.batch,
        fill_from=max(start, indexed.frozen_until),
        prep_from=indexed.frozen_until,
        tank_pinned=run.batch == OPENING_BATCH,
        kept=True,
    )


def put_off(run: QueuedRun, start: float) -> QueuedRun:
    """The run behind all on its line that start before that minute."""
    return replace(run, fill_from=max(run.fill_from, start), prep_pinned=False, bias=0.0)


def _kept(indexed: IndexedProblem, lot: PlannedLot) -> QueuedRun:
    run = exact_run(indexed, lot)
    run.kept, run.prep_pinned, run.period = True, True, 0
    run.batch, run.tank_pinned = lot.batch, lot.batch == OPENING_BATCH
    # The core holds back only the first of two cleanings. The second was most likely just before the lot.
    run.late = len(lot.line_steps) > 1 or len(lot.tank_steps) > 1
    return run


def _keep_order_on_mixers(indexed: IndexedProblem, runs: Sequence[QueuedRun]) -> None:
    """The core takes lots by their fills, and a washed mixer takes them by their preps. So some get an
    earlier turn, in an order that suits all lines, tanks and mixers if there is one."""
    queues, prepared = defaultdict[Hashable, list[int]](list), {OPENING_BATCH}
    for place, run in enumerate(runs):
        queues[run.line].append(place)
        if run.tank != NONE:
            queues[run.tank].append(place)
            for index in indexed.resources[run.tank].prep_equipment if run.batch not in prepared else ():
                if indexed.equipment[index].washing:
                    queues["mixer", index].append(place)
            if run.batch != NONE:
                prepared.add(run.batch)
    ahead, waiting = defaultdict[int, list[int]](list), [0] * len(runs)
    for key, places in queues.items():
        if isinstance(key, tuple):
            places.sort(key=lambda place: runs[place].prep_from)
        for first, second in itertools.pairwise(places):
            ahead[second].append(first)
            waiting[first] += 1
    ready = sorted(-place for place, count in enumerate(waiting) if not count)
    left, turn = dict.fromkeys(range(len(runs))), float("inf")
    while left:
        place = -heapq.heappop(ready) if ready else next(reversed(left))
        if place in left:
            del left[place]
            turn = min(turn - INSTANT, runs[place].fill_from)
            runs[place].bias = turn - runs[place].fill_from
            for other in ahead[place]:
                waiting[other] -= 1
                if not waiting[other]:
                    heapq.heappush(ready, -other)
