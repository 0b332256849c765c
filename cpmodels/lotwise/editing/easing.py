"""Variations on a trial that may disturb less, or save the lots that it has lost."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from lotwise.domain.indexed import NONE, OPENING_BATCH
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.editing.choices import lines_for
from lotwise.editing.lots import GONE, INSTANT, OldLots, Runs, loose, put_off
from lotwise.editing.room import (
    Gap,
    fill_minutes,
    gaps_for,
    last_start,
    setup_minutes,
    tanks_by_fit,
    timed_end,
)
from lotwise.editing.settling import Trial
from lotwise.editing.sizes import is_valid_alone, is_valid_batch, without
from lotwise.editing.trials import Trials
from lotwise.timing.core.rows import QueuedRun
from lotwise.timing.retimer import Times

_GAPS_TRIED = 6
_FEW_LOTS = 3


def ease(trials: Trials, is_wanted: Callable[[Trial], bool] = lambda _: True) -> None:
    """Adds trials while the best wanted one moves or loses lots, and the edit has effort left."""
    for vary in (
        _contained,
        _with_other_tanks,
        _with_lost_lots_elsewhere,
        _with_line_closed_up,
        _with_first_lots_elsewhere,
    ):
        best = min(filter(is_wanted, trials.all), key=trials.rank, default=trials.best)
        if best.short == NONE and (best.moved or not best.works):
            vary(trials, best)


def into_gap(trials: Trials, trial: Trial, place: int, run: QueuedRun, gap: Gap) -> Runs:
    """The trial's runs with this one in the gap, as a batch by itself."""
    runs = list(trial.runs)
    runs[place] = replace(run, batch=NONE)
    tank = tanks_by_fit(trials.indexed, runs, trial.times, place, gap.line, gap.start)[0]
    runs[place] = loose(trials.indexed, runs[place], gap.line, gap.start, tank)
    for other in gap.queue[gap.position :]:
        # A line takes its lots by `fill_from`, which for one that has been pushed is earlier than its start.
        if runs[other].fill_from > runs[place].fill_from or other in trials.old.pins:
            break
        runs[other] = put_off(runs[other], runs[place].fill_from + INSTANT)
    return runs


def close_up(old: OldLots, runs: Runs, times: Mapping[int, Times], place: int, ahead: Sequence[int]) -> None:
    """Changes `runs` so that the lots ahead of one on its line start sooner, each by as much as it must."""
    indexed, follower = old.indexed, runs[place]
    for other in reversed(ahead):
        run, line = runs[other], follower.line
        wash = setup_minutes(indexed, line, run.product, follower.product)
        if follower.cleans_line and (cleaning := indexed.lines[line].cleaning):
            wash += cleaning.minutes
        end = last_start(indexed, line, follower.fill_from, wash) if wash else follower.fill_from
        if other in old.pins or times[other].end <= end + MINUTE_TOLERANCE:
            return
        start = last_start(indexed, line, end, fill_minutes(indexed, run, line, end))
        follower = runs[other] = loose(indexed, run, line, start, run.tank)
        follower.cleans_line, follower.firm = run.cleans_line, run.batch != NONE


def _with_line_closed_up(trials: Trials, trial: Trial) -> None:
    """A lot that has been pushed over the horizon's end comes last, and those before it use their gaps."""
    indexed, runs = trials.indexed, list(trial.runs)
    for line in {run.line for run in trial.lost.values()}:
        lost = [p for p, run in trial.lost.items() if run.line == line and p not in trials.edited]
        ahead = [p for p in trial.times if runs[p].line == line and runs[p].kept]
        ahead = ahead[max([0, *(ahead.index(p) + 1 for p in trials.edited if p in ahead)]) :]
        times, end = dict(trial.times), timed_end(indexed)
        for place in lost:
            runs[place], times[place] = (
                replace(trial.lost[place], batch=NONE),
                Times(NONE, end, end, math.inf),
            )
        if lost and all(is_valid_batch(indexed, [runs[place]]) for place in lost):
            run = runs[last := lost[-1]]
            start = last_start(indexed, line, end, fill_minutes(indexed, run, line, run.fill_from))
            runs[last] = replace(loose(indexed, run, line, start, run.tank), firm=False)
            close_up(trials.old, runs, times, last, [*ahead, *lost[:-1]])
        else:
            return
    if trial.lost and trials.effort < 1.5:
        trials.time(runs, trial)


def _contained(trials: Trials, trial: Trial) -> None:
    """What overflows a shift goes into gaps, so that the shifts after it stay as they are."""
    if (len(trial.moved) > _FEW_LOTS or trial.lost) and trials.effort < 1:
        trial = trials.time(trial.given, trial, contains=True)
        for place in [place for place in trial.lost if place not in trials.edited]:
            if trial.is_sound and trials.effort < 1.3:
                trial = rehomed(trials, trial, place)


def _with_other_tanks(trials: Trials, trial: Trial) -> None:
    """A lot that waits for its tank may take another."""
    while trials.indexed.tanks and trials.effort < 1:
        runs = _with_lost(trial)
        waiting = [place for place in (*trial.moved, *trial.lost) if runs[place].firm]
        for place in waiting:
            runs[place] = replace(runs[place], firm=False)
        if not waiting or trials.rank(eased := trials.time(runs, trial)) >= trials.rank(trial):
            return
        trial = eased


def _with_lost_lots_elsewhere(trials: Trials, trial: Trial) -> None:
    for place in [place for place in trial.lost if place not in trials.edited]:
        if trials.effort < 1.5 and trial.is_sound:
            trial = rehomed(trials, trial, place)


def _with_first_lots_elsewhere(trials: Trials, trial: Trial) -> None:
    """One lot in another place may spare all the lots that it would push along."""
    old = trials.old
    while len(trial.moved) > _FEW_LOTS or not trial.works:
        before = trial
        free = [
            place
            for place in trial.moved
            if place not in old.pins and trial.runs[place].batch != OPENING_BATCH
        ]
        furthest = sorted(free, key=lambda place: old.times[place].fill - before.times[place].fill)[:1]
        for place in dict.fromkeys([*free[:2], *_first_over_a_stop(trials, trial, free), *furthest]):
            run, runs = before.runs[place], without(trials.indexed, _with_lost(before), place)
            if (
                runs
                and trials.effort < (0.6 if trial.works else 1)
                and is_valid_alone(trials.indexed, run.line, run)
            ):
                taken_out = trials.time(runs, replace(before, lost=before.lost | {place: run}))
                if taken_out.is_sound and len(taken_out.lost) <= max(1, len(before.lost)):
                    trial = min(trial, rehomed(trials, taken_out, place), key=trials.rank)
        gain = before.disturbance - trial.disturbance
        if trial is before or (before.works and gain < 1):
            return


def _with_lost(trial: Trial) -> Runs:
    """Its runs, and again those lost ones that have left no tankful behind."""
    runs = list(trial.runs)
    for place, run in trial.lost.items():
        runs[place] = run if run.batch == NONE else GONE
    return runs


def _first_over_a_stop(trials: Trials, trial: Trial, places: list[int]) -> list[int]:
    """The first lot that has been pushed into a later shift or period."""
    indexed = trials.indexed
    for place in places:
        was, now = trials.old.times[place].fill, trial.times[place].fill
        stopped = now - was - indexed.lines[trial.runs[place].line].working_minutes(was, now) > 1
        if stopped or indexed.period_of_start(now) > indexed.period_of_start(was):
            return [place]
    return []


def rehomed(trials: Trials, trial: Trial, place: int) -> Trial:
    """The best trial with the lost lot in a gap near its old time, or this one."""
    run, best = trial.lost[place], trial
    was = trials.old.times[place].fill if place < len(trials.old.times) else run.fill_from
    gaps = sorted(
        gaps_for(
            trials.indexed,
            trial.runs,
            trial.times,
            run,
            lines_for(trials.indexed, trials.indexed.products[run.product]),
        ),
        key=lambda gap: gap.lack + gap.setups / 4 + abs(gap.start - was) / (50 if gap.start > was else 200),
    )
    for gap in gaps[:_GAPS_TRIED]:
        best = min(best, trials.time(into_gap(trials, trial, place, run, gap), trial), key=trials.rank)
        is_settled = (
            place not in best.lost and len(best.moved) <= len(trial.moved) + 1 and not best.price.breach
        )
        if is_settled or trials.effort > (1.5 if place in best.lost else 1):
            break
    return best
