"""Simulated annealing over the runs of all lines, in which each trial is timed under all the rules."""

import math

from lotwise.domain.indexed import NONE
from lotwise.timing.core.plant import INF
from lotwise.timing.core.root import Core
from lotwise.timing.core.supplies import energy
from lotwise.timing.core.trials import begin_trial, changed, keep_trial, time_all, time_trial, undo_trial
from lotwise.timing.moves.chance import any_run, below, uniform
from lotwise.timing.moves.choices import change_choice, change_tank, swap_tanks
from lotwise.timing.moves.needs import add_to
from lotwise.timing.moves.ordering import change_period, relocate, reverse, swap
from lotwise.timing.moves.queues import drop_run, let_go
from lotwise.timing.moves.resizing import add_any, merge, rescue, resize_run, respace, split
from lotwise.timing.moves.sharing import share
from lotwise.timing.native.marks import compiled, copy_row

RELOCATE, SWAP, REVERSE, PERIOD = range(4)
MERGE, RESIZE, SPLIT, RESPACE, RESCUE, ADD = range(4, 10)
CHOICE, TANK, TANKS, SHARE = range(10, 14)
_GUIDE_IN_SCORE = 1e-4
"""The best plan is the cheapest, and the guide only decides between equals."""


@compiled
def _propose(core: Core, kind: int) -> bool:
    if kind == RESCUE:
        return rescue(core)
    index = any_run(core)
    if kind == ADD or index == NONE:
        return add_any(core)
    if kind == RELOCATE:
        return relocate(core, index)
    if kind == SWAP:
        return swap(core, index)
    if kind == REVERSE:
        return reverse(core, index)
    if kind == PERIOD:
        return change_period(core, index)
    if kind == MERGE:
        return merge(core, index)
    if kind == RESIZE:
        return resize_run(core, index)
    if kind == SPLIT:
        return split(core, index)
    if kind == RESPACE:
        return respace(core, index)
    if kind == CHOICE:
        return change_choice(core, index)
    if kind == TANK:
        return change_tank(core, index)
    if kind == TANKS:
        return swap_tanks(core, index)
    return share(core, index)


@compiled
def anneal(core: Core) -> None:
    """Makes `tries` trials at `temperature`."""
    current = energy(core)
    for _ in range(core.tries):
        begin_trial(core)
        core.added_effort = 0.0
        kind = core.move_kinds[below(core, core.move_kind_count)]
        limit = current - core.temperature * math.log(uniform(core))
        if _propose(core, kind):
            margin = -core.patience * math.log(uniform(core))
            found = _judge(core, limit, margin if core.totals.faults == 0 else INF)
            current = found if found < INF else current
        else:
            undo_trial(core)


@compiled
def _judge(core: Core, limit: float, margin: float) -> float:
    """Keeps the trial and returns its energy, or undoes it and returns infinity."""
    found = time_trial(core, limit, margin)
    if found > limit or core.overflowed:
        undo_trial(core)
        return INF
    score = found - (1 - _GUIDE_IN_SCORE) * core.totals.guide
    if score <= core.best_score:
        core.best_score, core.best_is_current = score, True
    elif core.best_is_current:
        _store_best(core, core.noted_run_count, core.totals_before.run_count)
    keep_trial(core)
    return found


@compiled
def _store_best(core: Core, undone: int, count: int) -> None:
    """The runs, with so many rows of the journal laid over them."""
    for index in range(count):
        copy_row(core.best_runs[index], core.runs[index])
    for place in range(undone):
        copy_row(core.best_runs[core.noted_runs[place]], core.runs_before[place])
    core.best_count, core.best_is_current = count, False


@compiled
def settle(core: Core) -> None:
    """Times all runs afresh, which clears the sums of their rounding, and has the best ones stored."""
    time_all(core)
    score = energy(core) - (1 - _GUIDE_IN_SCORE) * core.totals.guide
    if core.best_is_current or score < core.best_score:
        core.best_score = score
        _store_best(core, 0, core.totals.run_count)


@compiled
def loosen(core: Core) -> None:
    """A plan from elsewhere comes as single lots that are held to their times and tanks. This lets go of
    each hold, and joins lots into runs, wherever that costs nothing."""
    current = energy(core)
    for step in range(3):
        for index in range(core.first_run, core.totals.run_count):
            run = core.runs[index]
            if run.product == NONE:
                continue
            begin_trial(core)
            if step == 0:
                let_go(changed(core, index))
            elif step == 1:
                changed(core, index).firm = run.cleans_line = run.cleans_tank = False
            elif (
                core.runs[run.previous].product == run.product
                and run.batch == core.runs[run.previous].batch == NONE
            ):
                add_to(core, run.previous, run.size)
                core.runs[run.previous].second_tank = run.tank
                drop_run(core, index)
            current = min(current, _judge(core, current + 1e-7, INF))
