"""Times the lots of one schedule again and again, with a few of them changed each time."""

from __future__ import annotations

import copy
import dataclasses
import functools
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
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
    """By a run's place, each hall's in the order of placing. One that found no time is missing."""
    faults: int


class Retimer:
    """Its runs are `kept` ones and volumes, and each line takes them in the order of their `fill_from`.

    A run without a product is a gap in the list. A run is never changed once it has been given: only those
    that are other objects than last time are written to the core. Pins, the frozen zone and materials are
    left to the caller, since the core's ways with them would move lots that can stay.
    """

    def __init__(self, indexed: IndexedProblem, room: int) -> None:
        """For lists of just `room` runs."""
        if indexed not in _known_halls:
            _known_halls[indexed] = Halls(Tables(_unbound(indexed)))
        self.halls = _known_halls[indexed]
        self._memory = memory = self.halls.new_memory(levels_kept=64 + 8 * room)
        self._first, self._written = len(indexed.lines), [QueuedRun()] * room
        self._supplies = Counter[int]()
        self._hall_of = [self.halls.of_line(line.index) for line in indexed.lines]
        self._timed = [Retimed({}, 0)] * len(self.halls.members)
        self._untimed = set(range(len(self._timed)))
        self._next, self._mates, self._batches = ([NONE] * (self._first + room) for _ in range(3))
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
        """Each run is made whole or not at all. Only the halls in which a run has changed are timed again."""
        self._write(runs)
        memory, halls = self._memory, sorted(self._untimed)
        self._run(halls, records=True)
        count, first = memory.get("lot_count"), self._first
        places, *columns = (memory.read_column("lots", name, count) for name in ("run", *Times._fields))
        faults = memory.read_column("halls", "faults", len(self._timed))
        for hall in halls:
            self._timed[hall] = Retimed({}, faults[hall])
        by_line = [self._timed[hall].times for hall in self._hall_of]
        for place, times in zip(places, map(_new_times, zip(*columns, strict=True)), strict=True):
            by_line[runs[place - first].line][place - first] = times
        self._untimed.clear()
        merged: dict[int, Times] = {}
        for timed in self._timed:
            merged |= timed.times
        return Retimed(merged, sum(timed.faults for timed in self._timed))

    def short_of_a_run(self) -> list[int]:
        """The places of the runs that the last pass has left under their least size."""
        faulty = self._memory.read_column("runs", "faulty", self._first + len(self._written))[self._first :]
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
        self._write(runs)
        self._run(range(len(self._timed)), records=False)
        totals = self._memory.read_row("totals")
        return Price(totals.breach if totals.breach > 1e-6 else 0.0, totals.cost, totals.late_minutes)

    def lots(self, runs: Sequence[QueuedRun]) -> dict[int, PlannedLot]:
        """Those that `time` gives, with their cleanings, by their runs' places."""
        self._untimed.update(range(len(self._timed)))
        times = self.time(runs).times
        places = {(runs[place].line, at.fill): place for place, at in times.items() if runs[place].kept}
        return {places[lot.line, lot.fill]: lot for lot in read_plan(self._memory, self.halls).lots}

    def _run(self, halls: Collection[int], *, records: bool) -> None:
        heads = (
            head if hall in halls else NONE for head, hall in zip(self._next, self._hall_of, strict=False)
        )
        self._memory.write_column("runs", "next", list(heads))
        self._memory.write_row("totals", Totals(run_count=self._first + len(self._written)))
        self._memory.set(records=records)
        self._memory.run(commands.TIME)

    def _write(self, runs: Sequence[QueuedRun]) -> None:
        written = self._written
        if changed := [place for place, run in enumerate(runs) if run is not written[place]]:
            both = (run for place in changed for run in (runs[place], written[place]))
            halls = {self._hall_of[run.line] for run in both if run.product != NONE}
            self._memory.write_at("runs", {self._first + place: runs[place] for place in changed})
            written[:] = runs
            self._untimed |= halls
            self._link(halls)

    def _link(self, halls: Collection[int]) -> None:
        runs, first, following, mates, batches = (
            self._written,
            self._first,
            self._next,
            self._mates,
            self._batches,
        )
        last = {line: line for line, hall in enumerate(self._hall_of) if hall in halls}
        queue = [
            (run.fill_from, place)
            for place, run in enumerate(runs, first)
            if run.line in last and run.product != NONE
        ]
        tankfuls = defaultdict[int, list[int]](list)
        for _, place in sorted(queue):
            run = runs[place - first]
            following[last[run.line]] = last[run.line] = place
            batches[place], mates[place] = min(run.batch, NONE), NONE
            if run.batch >= 0:
                tankfuls[run.batch].append(place)
        for place in last.values():
            following[place] = NONE
        for members in (members for members in tankfuls.values() if len(members) > 1):
            for member, mate in zip(members, members[1:] + members[:1], strict=True):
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
