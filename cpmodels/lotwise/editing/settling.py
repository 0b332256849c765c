"""Times one way to carry out an edit, and mends what the core alone leaves wrong."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from lotwise.domain.indexed import NONE, OPENING_BATCH
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.editing.lots import GONE, OldLots, Runs, mates_of
from lotwise.editing.room import fill_minutes, first_start, lead_minutes, setup_minutes
from lotwise.editing.sizes import is_valid_alone, is_valid_batch, without
from lotwise.editing.yielding import make_way_for_drag, make_way_for_lock
from lotwise.plan.price import Price
from lotwise.timing.core.rows import QueuedRun
from lotwise.timing.retimer import Retimer, Times

_MOST_TAKEN_OUT = 4
_LONG_STOP = 120.0
"""Minutes. Over a break, lots are pushed as they come."""
_MOST_DELAYS = 4
"""Of one tankful, before it is given up."""
_MOST_YIELDS = 6
"""To the lot that is dragged."""


@dataclass
class Trial:
    """One way to carry out the edit, timed."""

    runs: Runs
    given: Runs
    """The runs before they were settled."""
    times: Mapping[int, Times] = field(default_factory=dict)
    lost: dict[int, QueuedRun] = field(default_factory=dict)
    """The lots that found no time, earliest first. They are gone from `runs`."""
    waits: dict[int, tuple[int, float]] = field(default_factory=dict)
    short: int = NONE
    """These two are as in `Held`."""
    displaced: int = NONE
    """A locked lot that could not be kept."""
    faults: int = 0
    moved: list[int] = field(default_factory=list)
    """The lots that the edit did not name, and whose fills are not as they were."""
    miss: float = 0.0
    """The minutes between where the edited lot was put and where it is."""
    disturbance: float = 0.0
    price: Price = field(default_factory=lambda: Price(math.inf, math.inf))

    @property
    def is_sound(self) -> bool:
        """Whether the lots that it has keep the rules of the floor."""
        return self.short == NONE and self.displaced == NONE and not self.faults

    @property
    def works(self) -> bool:
        """Whether it keeps all lots and, as far as the core sees, all rules."""
        return self.is_sound and not self.lost and not self.price.breach


class Settling:
    """Changes a trial's runs until locked lots are in their places, and each other has a time or is lost."""

    def __init__(self, old: OldLots, retimer: Retimer, trial: Trial, edited: Sequence[int]) -> None:
        self._old, self._indexed, self._retimer = old, old.indexed, retimer
        self._trial, self._edited, self._delays = trial, edited, Counter[int]()
        self.passes = 0

    def run(self, start: float | None, *, contains: bool) -> None:
        """Mends the earliest fault, since later ones may only follow from it, and times again.

        With a `start`, lots of other lines make way for the first edited lot to have it.
        """
        old, trial, runs = self._old, self._trial, self._trial.runs
        while True:
            self.passes += 1
            trial.times, trial.faults = times, _ = self._retimer.time(runs)
            if (
                start is not None
                and (at := times.get(self._edited[0]))
                and at.fill > start + MINUTE_TOLERANCE
            ):
                if self.passes <= _MOST_YIELDS and make_way_for_drag(old, runs, times, self._edited[0]):
                    continue
                start = None
            faulty = [place for place, run in enumerate(runs) if run.kept and place not in times]
            faulty += [p for p in old.pins if p in times and not self._keeps_its_pin(p, times[p])]
            faulty.sort(key=lambda place: runs[place].fill_from)
            until = runs[faulty[0]].fill_from if faulty else math.inf
            if contains and len(trial.lost) < _MOST_TAKEN_OUT and self._take_out_overflow(until):
                continue
            if not (
                self._mend(faulty) if faulty else trial.faults and trial.lost and self._give_up_short_runs()
            ):
                return

    def _mend(self, faulty: list[int]) -> bool:
        """Whether the first of these could be mended."""
        old, trial, runs, place = self._old, self._trial, self._trial.runs, faulty[0]
        if place in old.pins:
            if not make_way_for_lock(old, runs, trial.times, place):
                trial.displaced = place
        elif runs[place].batch == NONE:
            # Lots without a tankful to share hold up none by being missing.
            for other in itertools.takewhile(lambda p: p not in old.pins and runs[p].batch == NONE, faulty):
                trial.lost[other], runs[other] = runs[other], GONE
        elif not self._mend_tankful(place):
            trial.faults += 1
            return False
        return trial.displaced == NONE

    def _take_out_overflow(self, until: float) -> bool:
        """The first lot that has been pushed over a stop, or a movable one just ahead of it on its line."""
        old, indexed, runs, pushed = self._old, self._indexed, self._trial.runs, dict[int, list[int]]()
        for place, at in self._trial.times.items():
            run = runs[place]
            if at.fill <= run.fill_from + MINUTE_TOLERANCE or not run.kept or run.fill_from > until:
                continue
            own = pushed.setdefault(run.line, [])
            own += [place] * (place not in old.pins and place not in self._edited and run.prep_pinned)
            worked = indexed.lines[run.line].working_minutes(run.fill_from, at.fill)
            is_over = indexed.period_of_start(at.fill) > indexed.period_of_start(run.fill_from)
            if at.fill - run.fill_from - worked > _LONG_STOP or (is_over and not indexed.continuous):
                for other in reversed(own[-3:]):
                    rest = [runs[mate] for mate in mates_of(runs, other) if mate != other]
                    if (
                        is_valid_alone(indexed, run.line, runs[other])
                        and (not rest or is_valid_batch(indexed, rest))
                        and (others := without(indexed, runs, other))
                    ):
                        self._trial.lost[other], runs[:] = runs[other], others
                        return True
        return False

    def _give_up_short_runs(self) -> bool:
        """What a lost lot leaves of its run may be under the least run."""
        runs, kept = self._trial.runs, (*self._old.pins, *self._edited)
        for place in (place for place in self._retimer.short_of_a_run() if place not in kept):
            if others := without(self._indexed, runs, place):
                self._trial.lost[place], runs[:] = runs[place], others
                return True
        return False

    def _keeps_its_pin(self, place: int, at: Times) -> bool:
        pin = self._old.pins[place]
        prep = at.prep if pin.prep is None else pin.prep
        return max(abs(at.fill - pin.fill), abs(at.prep - prep)) <= MINUTE_TOLERANCE

    def _mend_tankful(self, place: int) -> bool:
        """A lot has missed its tankful. That is prepared later, or else the lot leaves it or is given up."""
        indexed, runs, times, run = (
            self._indexed,
            self._trial.runs,
            self._trial.times,
            self._trial.runs[place],
        )
        if run.batch == OPENING_BATCH:
            return make_way_for_lock(self._old, runs, times, place) if place not in self._edited else False
        mates = mates_of(runs, place)
        drawn = [mate for mate in mates if mate in times]
        self._delays[run.batch] += 1
        rest, alone = (
            [runs[mate] for mate in mates if mate != place],
            replace(run, batch=NONE, prep_pinned=False),
        )
        can_part = bool(rest) and is_valid_batch(indexed, rest) and is_valid_batch(indexed, [alone])
        if drawn and self._delays[run.batch] <= (1 if can_part else _MOST_DELAYS):
            prep = self._later_prep(place, times[drawn[0]], self._delays[run.batch])
            if prep < math.inf:
                for mate in mates:
                    runs[mate] = replace(runs[mate], prep_from=prep, prep_pinned=False, late=True)
                return True
        others = without(indexed, runs, place)
        for mate in mates if others is None else [place]:
            self._trial.lost[mate], runs[mate] = runs[mate], GONE
        runs[:] = others or runs
        if can_part:
            del self._trial.lost[place]
            runs[place] = replace(alone, firm=False, late=True, cleans_tank=False)
        return True

    def _later_prep(self, place: int, drawn: Times, attempt: int) -> float:
        indexed, runs, run = self._indexed, self._trial.runs, self._trial.runs[place]
        ahead = [
            p for p in self._trial.times if runs[p].line == run.line and runs[p].fill_from <= run.fill_from
        ]
        ready = run.fill_from
        if ahead:
            wash = setup_minutes(indexed, run.line, runs[ahead[-1]].product, run.product)
            ready = max(ready, self._trial.times[ahead[-1]].end + wash)
        if ready < math.inf:
            ready = first_start(indexed, run.line, ready, fill_minutes(indexed, run, run.line, ready))
        product, tank = indexed.products[run.product], indexed.resources[drawn.tank]
        lead = lead_minutes(indexed, run)
        prep = max(
            ready - lead + product.rest - min(product.max_wait, 1e9),
            drawn.prep + lead / 8 * 4 ** (attempt - 1),
        )
        if not tank.holds_over and ready < math.inf:
            since = 0.0 if indexed.continuous else indexed.periods[indexed.period_of_start(ready)].start
            prep = max(prep, since, *(start for start, _ in tank.windows(since, ready + MINUTE_TOLERANCE)))
        return prep
