"""The ways to put a lot at a minute on a line: its place among the line's lots, its tank and its tankful."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from lotwise.domain.indexed import NONE, OPENING_BATCH
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.editing.easing import close_up, ease
from lotwise.editing.lots import INSTANT, OldLots, Runs, loose, mates_of, on_line, put_off
from lotwise.editing.room import fill_minutes, first_start, last_start, setup_minutes, tanks_by_fit, timed_end
from lotwise.editing.sizes import is_valid_alone, is_valid_batch, without
from lotwise.editing.trials import Trials

_TANKS_TRIED = 3
_OVERLAP = 0.1
_LONG_WAIT = 120.0
"""Minutes."""


class _Spot(NamedTuple):
    start: float
    ahead: int
    """How many of the line's other lots come before it."""
    closes_up: bool = False
    """Whether those start sooner to make room."""


def try_at(trials: Trials, runs: Runs, place: int, line: int, start: float) -> None:
    """Adds the trials for the lot of these runs. There are none if no tankful can hold it on that line."""
    old, tried = trials.old, list[Runs]()
    queue = [other for other in on_line(runs, line) if other != place]
    spots, fallbacks = _spots(old, runs, place, line, start, queue)
    for spot in (*spots, *fallbacks):
        if trials.all and trials.best.works and trials.best.miss <= abs(spot.start - start) - 1:
            continue
        for choice in _tankfuls(old, runs, place, line, spot.start):
            if trials.all and (trials.effort > 0.4 or (trials.best.works and not trials.best.disturbance)):
                break
            if (queued := _queued(old, choice, place, queue, spot)) not in tried:
                tried.append(queued)
                trials.time(queued)
    if not trials.all:
        return
    if position := next(spot.ahead for spot in spots if spot.start == start):
        _try_ahead_of(trials, runs, place, line, queue, _Spot(start, position - 1))
    for trial in sorted(trials.all, key=trials.rank)[:3]:
        if trials.effort < 0.6 and trial.miss > MINUTE_TOLERANCE and trial.given[place].kept:
            trials.time(trial.given, trial, insists=True)
    best = trials.best
    if best.moved and best.given[place].kept and trials.indexed.equipment and trials.effort < 0.7:
        # What is done just in time may take equipment that the next lots need.
        early = list(best.given)
        early[place] = replace(early[place], late=False)
        trials.time(early, best)
    ease(trials)


def _try_ahead_of(trials: Trials, runs: Runs, place: int, line: int, queue: list[int], spot: _Spot) -> None:
    """If it cannot follow the lot that it was dropped on, or only much later, that one makes way."""
    old, best, other = trials.old, trials.best, queue[spot.ahead]
    wash = setup_minutes(old.indexed, line, runs[other].product, runs[place].product)
    behind = old.times[other].end + (wash if wash < math.inf else 0.0) - spot.start
    at, was, ahead = best.times.get(place), old.times[place], old.times[other]
    # A lot that would only fall back into its old place was meant to pass, unless it barely overlaps.
    is_back = at and line == old.runs[place].line and abs(at.fill - was.fill) < 1 <= best.miss
    passes = is_back and ahead.end - spot.start > _OVERLAP * (ahead.end - ahead.fill)
    if other not in old.pins and behind > 0 and (passes or not best.works or best.miss > behind + _LONG_WAIT):
        for choice in _tankfuls(old, runs, place, line, spot.start):
            if trials.effort < 0.5:
                trials.time(_queued(old, choice, place, queue, spot))


def _spots(
    old: OldLots, runs: Runs, place: int, line: int, start: float, queue: list[int]
) -> tuple[list[_Spot], list[_Spot]]:
    """The likeliest ones, and others a little sooner. It follows a lot whose middle it is beyond."""
    indexed, run = old.indexed, runs[place]
    minutes = fill_minutes(indexed, run, line, start)

    def ahead_of(minute: float) -> int:
        return sum(
            old.times[other].fill < minute
            if other in old.pins
            else old.times[other].fill + old.times[other].end < 2 * minute
            for other in queue
        )

    def before(position: int) -> float:
        """The last start that leaves the lot at this position, and so those after it, alone."""
        if position == len(queue):
            return last_start(indexed, line, timed_end(indexed), minutes)
        wash = setup_minutes(indexed, line, run.product, runs[queue[position]].product)
        return last_start(indexed, line, max(0.0, old.times[queue[position]].fill - wash), minutes)

    position = ahead_of(start)
    spots, sooner = [_Spot(start, position)], []
    if position:
        spots.append(_Spot(start, position, True))
    if line == old.runs[place].line and start > old.times[place].fill:
        passed = ahead_of(start + minutes)
        if passed > ahead_of(old.times[place].fill):
            spots += [_Spot(start, passed, True)] * (passed > position)
            sooner += [_Spot(before(count), count, True) for count in {position, passed}]
    if wait := first_start(indexed, line, start, minutes) - start:
        fits = last_start(indexed, line, start + minutes, minutes)
        (spots if start - fits < wait else sooner).insert(0, _Spot(fits, ahead_of(fits)))
    for count in range(max(0, position - 1), len(queue)):
        if queue[count] in old.pins and old.times[queue[count]].end > start:
            sooner.append(_Spot(fits := before(count), min(count, ahead_of(fits))))
            break
    if position:
        sooner.append(_Spot(old.times[queue[position - 1]].end, position))
    sooner.append(_Spot(before(position), position, True))
    return spots, sorted((spot for spot in sooner if spot.start < start), key=lambda spot: -spot.start)


def _tankfuls(old: OldLots, runs: Runs, place: int, line: int, start: float) -> Iterator[Runs]:
    """It stays in its tankful, takes that along, or has one to itself in each of the likeliest tanks."""
    indexed, run, mates = old.indexed, runs[place], mates_of(runs, place)
    lots = [replace(runs[mate], line=line) if mate == place else runs[mate] for mate in mates]
    if (len(mates) > 1 or run.batch == OPENING_BATCH) and is_valid_batch(indexed, lots):
        stays = list(runs)
        stays[place] = loose(indexed, run, line, start, run.tank)
        yield stays
        shift = start - run.fill_from
        if run.batch != OPENING_BATCH and abs(shift) > MINUTE_TOLERANCE:
            along = list(stays)
            for mate in (mate for mate in mates if mate != place):
                along[mate] = loose(
                    indexed, runs[mate], runs[mate].line, runs[mate].fill_from + shift, run.tank
                )
            yield along
    if is_valid_alone(indexed, line, run) and (rest := without(indexed, runs, place)):
        rest[place] = replace(run, batch=NONE)
        for tank in tanks_by_fit(indexed, rest, dict(enumerate(old.times)), place, line, start)[
            :_TANKS_TRIED
        ]:
            alone = list(rest)
            alone[place] = loose(indexed, rest[place], line, start, tank)
            yield alone


def _queued(old: OldLots, runs: Runs, place: int, queue: list[int], spot: _Spot) -> Runs:
    """The runs with the lot at its position in the line's queue."""
    runs, start = list(runs), runs[place].fill_from
    for other in queue[spot.ahead :]:
        if runs[other].fill_from <= start and other not in old.pins and runs[other].prep_pinned:
            runs[other] = put_off(runs[other], start + INSTANT)
    if spot.closes_up:
        close_up(old, runs, dict(enumerate(old.times)), place, queue[: spot.ahead])
    return runs
