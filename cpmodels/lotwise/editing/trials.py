"""Times the ways to carry out an edit, and ranks them by what they disturb."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from lotwise.domain.indexed import NONE, OPENING_BATCH
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.editing.lots import GONE, OldLots, Runs, mates_of
from lotwise.editing.materials import held_for_materials
from lotwise.editing.room import fill_minutes, first_start, lead_minutes, setup_minutes
from lotwise.editing.sizes import is_valid_alone, is_valid_batch, without
from lotwise.editing.yielding import make_way_for_drag, make_way_for_lock
from lotwise.plan.price import Price
from lotwise.timing.core.rows import QueuedRun
from lotwise.timing.native import library
from lotwise.timing.retimer import Retimer, Times

_LOTS_TIMED = 70_000
"""What one edit may have the core time, over all its passes. As Python it gets a thirtieth."""
_PASS_IN_LOTS = 250
"""What a pass costs beside its lots."""
_MOST_TAKEN_OUT = 4
_LONG_STOP = 120.0
"""Minutes. Over a break, lots are pushed as they come."""
_MOST_DELAYS = 4
"""Of one tankful, before it is given up."""

# What disturbs a planner, in lots that start at another time.
_MISS, _MINUTE_MISSED, _MINUTE_SHIFTED, _OTHER_TANK, _OTHER_LINE, _OTHER_SIZE = 10, 1, 1 / 240, 0.3, 3, 20
_DEARER = 3
"""For each factor of e by which the cost's rise passes the cost of an average lot. So cost decides between
trials that are alike, and does not take a lot from where it was put."""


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


class Trials:
    """Those of one edit. Its effort is counted and not timed, so an edit always has the same outcome."""

    def __init__(self, old: OldLots, edited: Collection[int] = (), start: float | None = None) -> None:
        """`edited` are the places of the lots that it names or makes. The first is wanted at `start`."""
        self.old, self.indexed, self.edited, self.start = old, old.indexed, list(edited), start
        self.retimer = Retimer(old.indexed, max([len(old.runs), *(place + 1 for place in edited)]))
        if not self.retimer.is_compiled:
            library.compile_in_background()
        lots = _LOTS_TIMED if self.retimer.is_compiled else _LOTS_TIMED / 30
        self._passes, self._most_passes = 0, max(3.0, lots / (len(old.runs) + _PASS_IN_LOTS))
        self.all: list[Trial] = []

    @property
    def effort(self) -> float:
        """The share of its passes that the edit has used."""
        return self._passes / self._most_passes

    @property
    def best(self) -> Trial:
        """By `rank`."""
        return min(self.all, key=self.rank)

    def keeps_its_own(self, trial: Trial) -> bool:
        """Whether the lots that the edit is about have all found a time."""
        return not any(place in trial.lost for place in self.edited)

    def rank(self, trial: Trial) -> tuple[float, ...]:
        """Less is better."""
        rise = (trial.price.cost - self.old.cost) / (1e-9 + self.old.cost / max(1, len(self.old.lots)))
        burden = trial.disturbance + _DEARER * math.asinh(min(max(rise, -100.0), 100.0))
        breaches, lost = trial.price.breach > 0, len(trial.lost)
        harm = (breaches, lost) if self.old.may_be_lost else (lost, breaches)
        return not trial.is_sound, not self.keeps_its_own(trial), *harm, round(burden, 6)

    def time(
        self, runs: Runs, like: Trial | None = None, *, insists: bool = False, contains: bool = False
    ) -> Trial:
        """Settles the runs, and adds the trial to `all`. It inherits the lots that `like` has lost.

        If it `insists`, lots of other lines make way for the edited one. If it `contains` its effects, a lot
        that is pushed into a later shift is taken out, and so pushes no others there.
        """
        held = held_for_materials(self.old, runs)
        lost = {place: run for place, run in like.lost.items() if runs[place] is GONE} if like else {}
        trial = Trial(held.runs, runs, {}, lost, (like.waits if like else {}) | held.waits, held.short)
        if trial.short == NONE:
            self._settle(trial, insists, contains)
            self._measure(trial)
        self.all.append(trial)
        return trial

    def _settle(self, trial: Trial, insists: bool, contains: bool) -> None:
        """Mends the earliest fault, since later ones may only follow from it, and times again."""
        old, delays = self.old, Counter[int]()
        while True:
            self._passes += 1
            trial.times, trial.faults = self.retimer.time(trial.runs)
            runs, times = trial.runs, trial.times
            missing = [place for place, run in enumerate(runs) if run.kept and place not in times]
            faulty = missing + [p for p in old.pins if p in times and not self._keeps_its_pin(p, times[p])]
            if insists and self._miss(trial) > MINUTE_TOLERANCE:
                if self.effort < 1 and make_way_for_drag(old, runs, times, self.edited[0]):
                    continue
                insists = False
            until = min((runs[place].fill_from for place in faulty), default=math.inf)
            if contains and len(trial.lost) < _MOST_TAKEN_OUT and self._take_out_overflow(trial, until):
                continue
            if not faulty:
                if trial.faults and trial.lost and self._give_up_short_runs(trial):
                    continue
                return
            place = min(faulty, key=lambda place: runs[place].fill_from)
            if place in old.pins:
                if not make_way_for_lock(old, runs, times, place):
                    trial.displaced = place
                    return
            elif runs[place].batch == NONE:
                # Lots without a tankful to share hold up none by being missing.
                for other in sorted(faulty, key=lambda place: runs[place].fill_from):
                    if other in old.pins or runs[other].batch != NONE:
                        break
                    trial.lost[other], runs[other] = runs[other], GONE
            elif not self._mend_tankful(trial, place, delays):
                trial.faults += 1
                return

    def _take_out_overflow(self, trial: Trial, until: float) -> bool:
        """The first lot that has been pushed over a stop, or a movable one just ahead of it on its line."""
        old, indexed, runs, pushed = self.old, self.indexed, trial.runs, dict[int, list[int]]()
        for place, at in trial.times.items():
            run = runs[place]
            if at.fill <= run.fill_from + MINUTE_TOLERANCE or not run.kept or run.fill_from > until:
                continue
            own = pushed.setdefault(run.line, [])
            own += [place] * (place not in old.pins and place not in self.edited and run.prep_pinned)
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
                        trial.lost[other], runs[:] = runs[other], others
                        return True
        return False

    def _give_up_short_runs(self, trial: Trial) -> bool:
        """What a lost lot leaves of its run may be under the least run."""
        runs, kept = trial.runs, (*self.old.pins, *self.edited)
        for place in (place for place in self.retimer.short_of_a_run() if place not in kept):
            if others := without(self.indexed, runs, place):
                trial.lost[place], runs[:] = runs[place], others
                return True
        return False

    def _keeps_its_pin(self, place: int, at: Times) -> bool:
        pin = self.old.pins[place]
        prep = at.prep if pin.prep is None else pin.prep
        return max(abs(at.fill - pin.fill), abs(at.prep - prep)) <= MINUTE_TOLERANCE

    def _mend_tankful(self, trial: Trial, place: int, delays: Counter[int]) -> bool:
        """A lot has missed its tankful. That is prepared later, or else the lot leaves it or is given up."""
        indexed, runs, times, run = self.indexed, trial.runs, trial.times, trial.runs[place]
        if run.batch == OPENING_BATCH:
            return make_way_for_lock(self.old, runs, times, place) if place not in self.edited else False
        mates = mates_of(runs, place)
        drawn = [mate for mate in mates if mate in times]
        delays[run.batch] += 1
        rest, alone = (
            [runs[mate] for mate in mates if mate != place],
            replace(run, batch=NONE, prep_pinned=False),
        )
        can_part = bool(rest) and is_valid_batch(indexed, rest) and is_valid_batch(indexed, [alone])
        if drawn and delays[run.batch] <= (1 if can_part else _MOST_DELAYS):
            prep = self._later_prep(trial, place, times[drawn[0]], delays[run.batch])
            if prep < math.inf:
                for mate in mates:
                    runs[mate] = replace(runs[mate], prep_from=prep, prep_pinned=False, late=True)
                return True
        others = without(indexed, runs, place)
        for mate in mates if others is None else [place]:
            trial.lost[mate], runs[mate] = runs[mate], GONE
        runs[:] = others or runs
        if can_part:
            del trial.lost[place]
            runs[place] = replace(alone, firm=False, late=True, cleans_tank=False)
        return True

    def _later_prep(self, trial: Trial, place: int, drawn: Times, attempt: int) -> float:
        indexed, runs, run = self.indexed, trial.runs, trial.runs[place]
        ahead = [p for p in trial.times if runs[p].line == run.line and runs[p].fill_from <= run.fill_from]
        ready = run.fill_from
        if ahead:
            wash = setup_minutes(indexed, run.line, runs[ahead[-1]].product, run.product)
            ready = max(ready, trial.times[ahead[-1]].end + wash)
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

    def _miss(self, trial: Trial) -> float:
        if self.start is None or (at := trial.times.get(self.edited[0])) is None:
            return 0.0
        return abs(at.fill - self.start)

    def _measure(self, trial: Trial) -> None:
        old, times, runs = self.old, trial.times, trial.runs
        trial.miss = self._miss(trial)
        disturbance = _MISS + _MINUTE_MISSED * trial.miss if trial.miss > MINUTE_TOLERANCE else 0.0
        for place, (tank, prep, _, end) in enumerate(old.times):
            at, run = times.get(place), runs[place]
            if run is not (was := old.runs[place]) or at is None:
                if at is None or place in self.edited:
                    continue
                disturbance += _OTHER_LINE * (run.line != was.line) + _OTHER_SIZE * (run.size != was.size)
            if (shift := abs(at.end - end)) > MINUTE_TOLERANCE:
                trial.moved.append(place)
                disturbance += 1 + _MINUTE_SHIFTED * shift
            elif at.tank != tank or abs(at.prep - prep) > MINUTE_TOLERANCE:
                disturbance += _OTHER_TANK
        trial.disturbance = disturbance
        if trial.is_sound:
            trial.price = self.retimer.price(runs)
