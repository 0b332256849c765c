"""Times runs and prices plans on the core. This is the only timing that the planner has."""

from __future__ import annotations

import dataclasses
import random
from collections.abc import Callable, Sequence

from lotwise.domain.indexed import IndexedProblem
from lotwise.plan.plan import Plan
from lotwise.plan.price import Price
from lotwise.timing import commands
from lotwise.timing.core.rows import QueuedRun
from lotwise.timing.halls import Halls
from lotwise.timing.loading import read_plan, write_plan, write_runs
from lotwise.timing.mending import Timed, mended
from lotwise.timing.native import library
from lotwise.timing.pins import pin_runs, settled_pins
from lotwise.timing.tables import Tables


class Timer:
    """It runs as Python until the compiled core is there, and as machine code from then on."""

    def __init__(self, indexed: IndexedProblem, keep_going: Callable[[], bool] = lambda: True) -> None:
        self.indexed, self._keep_going = indexed, keep_going
        self.halls = Halls(Tables(indexed))
        self._memory = self.halls.new_memory()
        self._pins: list[QueuedRun] | None = None

    def is_compiled(self) -> bool:
        """Takes up the compiled core if it has come meanwhile."""
        if not self._memory.is_compiled and library.entry():
            self._memory = self.halls.new_memory()
        return self._memory.is_compiled

    def pins(self, like: Plan | None = None) -> list[QueuedRun]:
        """Fresh runs for the pins, with tanks and cleanings that go together: those of the plan, if given."""
        if like is not None:
            return pin_runs(self.indexed, like, held_until=float("inf"))
        if self._pins is None:
            self._pins = settled_pins(
                self.indexed, lambda pins: self.time_as_given([], pins), self._keep_going, random.Random(0)
            )
        return [dataclasses.replace(pin) for pin in self._pins]

    def time(self, runs: Sequence[QueuedRun]) -> Timed | None:
        """A plan that keeps every rule of the floor, with as much of the runs as fits; None if none is found.

        Each line takes its runs in the order given.
        """
        pins = self.pins()
        return mended(self.halls, list(runs), lambda runs: self.time_as_given(runs, pins), self._keep_going)

    def time_as_given(
        self, runs: Sequence[QueuedRun], pins: Sequence[QueuedRun], loyalty: float = 0.0
    ) -> Timed:
        """One pass of the core, whose plan is valid if it has no faults. `loyalty` is as in `Core`."""
        self.is_compiled()
        memory, room = self._memory, 64 + 4 * (len(runs) + len(pins))
        while True:
            write_runs(memory, self.halls, pins, runs)
            cleanings = room * (4 + len(self.halls.tables.mixers))
            memory.write("lots", [], room)
            memory.write("cleanings", [], cleanings)
            memory.set(records=True, loyalty=loyalty, lot_room=room, cleaning_room=cleanings)
            memory.run(commands.TIME)
            if not memory.get("overflowed"):
                break
            room *= 8
        first = len(self.indexed.lines)
        timed = memory.read("runs", first + len(pins) + len(runs))[first:]
        faults = memory.read_row("totals").faults
        return Timed(read_plan(memory, self.halls), timed[len(pins) :], timed[: len(pins)], faults)

    def price(self, plan: Plan) -> Price:
        """Of a plan that keeps the rules of the floor."""
        self.is_compiled()
        write_plan(self._memory, self.indexed, plan)
        self._memory.run(commands.PRICE)
        totals = self._memory.read_row("totals")
        return Price(totals.breach if totals.breach > 1e-6 else 0.0, totals.cost, totals.late_minutes)
