"""Times the lots of one schedule again and again, with a few of them changed each time."""

from __future__ import annotations

import copy
import dataclasses
import functools
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

from lotwise.domain.indexed import NONE, IndexedProblem
from lotwise.plan.plan import PlannedLot
from lotwise.plan.price import Price
from lotwise.timing import commands
from lotwise.timing.core.rows import QueuedRun, Totals
from lotwise.timing.halls import Halls
from lotwise.timing.loading import make_room_for_supplies, read_plan
from lotwise.timing.tables import Tables

_LOYALTY = 1e12
"""So much that a lot always tries its own tank first."""
_known_halls: WeakKeyDictionary[IndexedProblem, Halls] = WeakKeyDictionary()
"""A planner makes many edits of one problem, and its tables take longer than timing its lots."""


class Times(NamedTuple):
    """Where a lot came to lie."""

    tank: int
    prep: float
    fill: float
    end: float


_new_times = functools.partial(tuple.__new__, Times)
"""Three times as quick as `Times._make`."""


class Retimed(NamedTuple):
    """One pass of the core."""

    times: dict[int, Times]
    """By a run's place, in the order in which they were placed. One that found no time is missing."""
    faults: int


class Retimer:
    """Its runs are `kept` ones and volumes, and each line takes them in the order of their `fill_from`.

    A run without a product is a gap in the list. A run is never changed once it has been given: only those
    that are other objects than last time are written to the core. Pins, the frozen zone and materials are
    left to the caller, since the core's ways with them would move lots that can stay.
    """

    def __init__(self, indexed: IndexedProblem, room: int) -> None:
        """For lists of at most `room` runs."""
        if indexed not in _known_halls:
            _known_halls[indexed] = Halls(Tables(_unbound(indexed)))
        self.halls = _known_halls[indexed]
        self._memory = memory = self.halls.new_memory(levels_kept=64 + 8 * room)
        self._first, self._written = len(indexed.lines), list[QueuedRun | None]([None] * room)
        self._supplies = Counter[int]()
        self._given: Sequence[QueuedRun] = ()
        cleanings = 1 + room * (4 + len(self.halls.tables.mixers))
        memory.write("runs", [QueuedRun(line=line.index) for line in indexed.lines], self._first + room)
        for name in ("runs_before", "noted_runs", "lots"):
            memory.write(name, [], self._first + room)
        memory.write("cleanings", [], cleanings)
        memory.set(run_room=self._first + room, lot_room=room + 1, cleaning_room=cleanings, loyalty=_LOYALTY)

    @property
    def is_compiled(self) -> bool:
        """Whether a pass runs as machine code."""
        return self._memory.is_compiled

    def time(self, runs: Sequence[QueuedRun]) -> Retimed:
        """Each run is made whole or not at all."""
        self._run(runs, records=True)
        memory = self._memory
        places, *columns = (
            memory.read_column("lots", name, memory.get("lot_count")) for name in ("run", *Times._fields)
        )
        rows = zip(places, map(_new_times, zip(*columns, strict=True)), strict=True)
        return Retimed(
            {place - self._first: times for place, times in rows}, memory.read_row("totals").faults
        )

    def short_of_a_run(self) -> list[int]:
        """The places of the runs that the last pass has left under their least size."""
        faulty = self._memory.read_column("runs", "faulty", self._first + len(self._given))[self._first :]
        return [place for place, is_faulty in enumerate(faulty) if is_faulty]

    def price(self, runs: Sequence[QueuedRun]) -> Price:
        """Of the plan that `time` gives."""
        made = Counter(run.product for run in runs)
        if not self._supplies or made - self._supplies:
            products = self.halls.tables.indexed.products
            self._supplies = Counter(
                {NONE: len(self._written)} | {p.index: made[p.index] + 4 for p in products}
            )
            make_room_for_supplies(
                self._memory, (self._supplies[p.index] + len(p.under_way) for p in products)
            )
        self._run(runs, records=False)
        totals = self._memory.read_row("totals")
        return Price(totals.breach if totals.breach > 1e-6 else 0.0, totals.cost, totals.late_minutes)

    def lots(self, runs: Sequence[QueuedRun]) -> dict[int, PlannedLot]:
        """Those that `time` gives, with their cleanings, by their runs' places."""
        times = self.time(runs).times
        places = {(runs[place].line, at.fill): place for place, at in times.items() if runs[place].kept}
        return {places[lot.line, lot.fill]: lot for lot in read_plan(self._memory, self.halls).lots}

    def _run(self, runs: Sequence[QueuedRun], *, records: bool) -> None:
        memory, first, written = self._memory, self._first, self._written
        if changed := {first + i: run for i, run in enumerate(runs) if run is not written[i]}:
            memory.write_at("runs", changed)
            written[: len(runs)] = runs
        if changed or len(runs) != len(self._given):
            self._link(runs)
            self._given = list(runs)
        memory.write_row("totals", Totals(run_count=first + len(runs)))
        memory.set(records=records)
        memory.run(commands.TIME)

    def _link(self, runs: Sequence[QueuedRun]) -> None:
        first = self._first
        following, mates, batches = ([NONE] * (first + len(runs)) for _ in range(3))
        last, tankfuls = list(range(first)), defaultdict[int, list[int]](list)
        for place in sorted(range(len(runs)), key=[run.fill_from for run in runs].__getitem__):
            if (run := runs[place]).product != NONE:
                following[last[run.line]] = last[run.line] = first + place
                if run.batch >= 0:
                    tankfuls[run.batch].append(first + place)
                else:
                    batches[first + place] = run.batch
        for members in tankfuls.values():
            for member, mate in zip(members, members[1:] + members[:1], strict=True):
                if mate != member:
                    batches[member], mates[member] = members[0], mate
        for name, column in (("next", following), ("mate", mates), ("batch", batches)):
            self._memory.write_column("runs", name, column)


def _unbound(indexed: IndexedProblem) -> IndexedProblem:
    """Without pins, frozen zone and materials."""
    free = copy.copy(indexed)
    free.pins, free.frozen_until = [], 0.0
    if indexed.materials:
        free.products = [dataclasses.replace(p, uses=[], recipe_uses=[]) for p in indexed.products]
    return free
