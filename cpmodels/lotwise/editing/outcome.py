"""Chooses the trial that an edit ends with, and has the checker accept it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import Cost, Schedule
from lotwise.editing.edits import HORIZON, Refused
from lotwise.editing.obstacles import why_not
from lotwise.editing.rewriting import rewritten
from lotwise.editing.settling import Trial
from lotwise.editing.trials import Trials
from lotwise.rules.checker import check_indexed

_MOST_CHECKS = 3


class Edited(NamedTuple):
    """What an edit has made: a schedule that the checker accepts, not yet explained."""

    indexed: IndexedProblem
    schedule: Schedule
    cost: Cost
    lots: Sequence[str]
    """The ids of those that the edit itself placed, made or locked."""
    notes: Sequence[str]


def accepted(trials: Trials, opening: str) -> tuple[Trial, Edited]:
    """The best trial that keeps all rules. Otherwise it raises what stops the best, after `opening`."""
    old, refusals = trials.old, list[Refused]()
    for trial in sorted(trials.all, key=trials.rank):
        if refusals and (len(refusals) == _MOST_CHECKS or not trial.is_sound or trial.price.breach):
            break
        may_lose = trial.is_sound and trials.keeps_its_own(trial)
        if not (may_lose and old.may_be_lost) and (obstacle := why_not(old, trial)):
            refusals.append(obstacle.refusal(old, opening))
            refusals[-1].lacks_room = may_lose and obstacle.rule == HORIZON and not trial.price.breach
            break
        schedule = rewritten(trials, trial)
        result = check_indexed(old.indexed, schedule)
        if result.valid:
            own = [
                old.id_of(place) for place in trials.edited if place in trial.times and trial.runs[place].kept
            ]
            return trial, Edited(old.indexed, schedule, result.cost, own, ())
        rule, message, lot = result.violations[0]
        lots = [] if lot is None else [schedule.lots[lot].id]
        refusals.append(Refused(rule, f"{opening}then {message[0].lower()}{message[1:]}", lots))
    raise refusals[0]
