"""Times the ways to carry out an edit, and ranks them by what they disturb."""

from __future__ import annotations

import math
from collections.abc import Collection

from lotwise.domain.indexed import NONE
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.editing.lots import GONE, OldLots, Runs
from lotwise.editing.materials import held_for_materials
from lotwise.editing.settling import Settling, Trial
from lotwise.timing.native import library
from lotwise.timing.retimer import Retimer

_LOTS_TIMED = 85_000
"""What one edit may have the core time, over all its passes. As Python it gets a tenth."""
_PASS_IN_LOTS = 750
"""What a pass costs beside its lots."""

# What disturbs a planner, in lots that start at another time.
_MISS, _MINUTE_MISSED, _MINUTE_SHIFTED, _OTHER_TANK, _OTHER_LINE, _OTHER_SIZE = 20, 2, 1 / 240, 0.3, 3, 20
_DEARER = 3
"""For each factor of e by which the cost's rise passes the cost of an average lot. So cost decides between
trials that are alike, and does not take a lot from where it was put."""


class Trials:
    """Those of one edit. Its effort is counted and not timed, so an edit always has the same outcome."""

    def __init__(self, old: OldLots, edited: Collection[int] = (), start: float | None = None) -> None:
        """`edited` are the places of the lots that it names or makes. The first is wanted at `start`."""
        self.old, self.indexed, self.edited, self.start = old, old.indexed, list(edited), start
        self.retimer = Retimer(old.indexed, max([len(old.runs), *(place + 1 for place in edited)]))
        if not self.retimer.is_compiled:
            library.compile_in_background()
        lots = _LOTS_TIMED if self.retimer.is_compiled else _LOTS_TIMED / 10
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
            settling = Settling(self.old, self.retimer, trial, self.edited)
            settling.run(self.start if insists else None, contains=contains)
            self._passes += settling.passes
            self._measure(trial)
        self.all.append(trial)
        return trial

    def _measure(self, trial: Trial) -> None:
        old, times, runs = self.old, trial.times, trial.runs
        if self.start is not None and (landed := times.get(self.edited[0])):
            trial.miss = abs(landed.fill - self.start)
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
