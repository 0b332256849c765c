"""Variations on a trial that may disturb less, or save the lots that it has lost."""

from __future__ import annotations

from dataclasses import replace

from lotwise.domain.indexed import NONE, OPENING_BATCH
from lotwise.editing.choices import lines_for
from lotwise.editing.lots import GONE, INSTANT, Runs, loose, put_off
from lotwise.editing.room import Gap, gaps_for, tanks_by_fit
from lotwise.editing.sizes import is_valid_batch, without
from lotwise.editing.trials import Trial, Trials
from lotwise.timing.core.rows import QueuedRun

_GAPS_TRIED = 6


def ease(trials: Trials) -> None:
    """Adds trials while the best one moves or loses lots, and the edit has effort left."""
    for vary in (_with_other_tanks, _with_lost_lots_elsewhere, _with_first_lots_elsewhere):
        best = trials.best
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


def _with_other_tanks(trials: Trials, trial: Trial) -> None:
    """A lot that waits for its tank may take another."""
    while trials.indexed.tanks and trials.effort < 1:
        runs = list(trial.runs)
        for place, run in trial.lost.items():
            runs[place] = run if run.batch == NONE else GONE
        waiting = [place for place in (*trial.moved, *trial.lost) if runs[place].firm]
        for place in waiting:
            runs[place] = replace(runs[place], firm=False)
        if not waiting or trials.rank(eased := trials.time(runs, trial)) >= trials.rank(trial):
            return
        trial = eased


def _with_lost_lots_elsewhere(trials: Trials, trial: Trial) -> None:
    for place in [place for place in trial.lost if place not in trials.edited]:
        if trials.effort < 1.5 and trial.is_sound:
            trial = _rehomed(trials, trial, place)


def _with_first_lots_elsewhere(trials: Trials, trial: Trial) -> None:
    """One lot in another place may spare all the lots that it would push along."""
    old = trials.old
    while trials.effort < 1 and (len(trial.moved) > 3 or not trial.works):
        before = trial
        jumps = sorted(trial.moved, key=lambda place: old.times[place].fill - trial.times[place].fill)
        for place in dict.fromkeys([*trial.moved[:2], *_first_over_a_stop(trials, trial), *jumps[:1]]):
            runs = without(trials.indexed, _with_lost(before), place)
            run = before.runs[place]
            if (
                runs
                and run.batch != OPENING_BATCH
                and is_valid_batch(trials.indexed, [replace(run, batch=NONE)])
                and trials.effort < 1
            ):
                taken_out = trials.time(runs, replace(before, lost={place: run}))
                if taken_out.is_sound and len(taken_out.lost) <= max(1, len(before.lost)):
                    trial = min(trial, _rehomed(trials, taken_out, place), key=trials.rank)
        if trial is before:
            return


def _with_lost(trial: Trial) -> Runs:
    runs = list(trial.runs)
    for place, run in trial.lost.items():
        runs[place] = run
    return runs


def _first_over_a_stop(trials: Trials, trial: Trial) -> list[int]:
    """The first lot that has been pushed into a later shift or period."""
    indexed = trials.indexed
    for place in trial.moved:
        was, now = trials.old.times[place].fill, trial.times[place].fill
        stopped = now - was - indexed.lines[trial.runs[place].line].working_minutes(was, now) > 1
        if stopped or indexed.period_of_start(now) > indexed.period_of_start(was):
            return [place]
    return []


def _rehomed(trials: Trials, trial: Trial, place: int) -> Trial:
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
        if is_settled or trials.effort > 1.5:
            break
    return best
