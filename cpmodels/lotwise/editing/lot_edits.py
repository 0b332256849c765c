"""Moves, resizes, splits and deletes one lot."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from lotwise.domain.indexed import NONE, OPENING_BATCH
from lotwise.domain.tolerances import MINUTE_TOLERANCE, SIZE_TOLERANCE
from lotwise.editing.choices import lines_for
from lotwise.editing.easing import ease
from lotwise.editing.edits import HORIZON, LINE, Refused
from lotwise.editing.lots import INSTANT, OldLots, Runs, loose, mates_of, on_line
from lotwise.editing.obstacles import Obstacle, why_not_at
from lotwise.editing.outcome import Edited, accepted
from lotwise.editing.placing import try_at
from lotwise.editing.room import tanks_by_fit, timed_end
from lotwise.editing.settling import Trial
from lotwise.editing.sizes import is_valid_alone, is_valid_batch, sizes_allowed, without
from lotwise.editing.trials import Trials
from lotwise.reasons.wording import count, moment, number
from lotwise.rules.findings import Rule
from lotwise.rules.lot_limits import LotRange, grain_of


def move(old: OldLots, place: int, line: int, start: float) -> Edited:
    """To that minute, or the nearest that works."""
    indexed, run, lot = old.indexed, old.runs[place], old.name(place)
    product, resource = indexed.products[run.product], indexed.lines[line]
    opening = f"{lot} cannot go to {resource.id} at {moment(indexed, start)}: "
    if line not in lines_for(indexed, product):
        lacks = "no tank that may hold" if run.product in resource.rates else "no speed for"
        raise Refused(LINE, f"{resource.id} cannot take {lot}: it has {lacks} {product.id}")
    if start >= timed_end(indexed):
        is_over = start >= indexed.timeline.end
        why = "the horizon is over by then" if is_over else "that period is sized only, and has no lots"
        raise Refused(HORIZON if is_over else Rule.VOLUME, opening + why)
    trials = Trials(old, [place], start)
    try_at(trials, old.runs, place, line, max(start, 0.0))
    if not trials.all:
        raise _unfit(old, place, line).refusal(old, f"{resource.id} cannot take {lot}: ")
    trial, edited = accepted(trials, opening)
    at, notes = trial.times[place], []
    is_back = line == run.line and abs(at.fill - run.fill_from) <= MINUTE_TOLERANCE
    if is_back or moment(indexed, at.fill) != moment(indexed, start):
        obstacle = why_not_at(old, trial, place, start)
        if is_back:
            raise obstacle.refusal(old, opening)
        notes.append(f"It could not start at {moment(indexed, start)}: {obstacle.clause}.")
    done = f"Moved {lot} to {resource.id} at {moment(indexed, at.fill)}."
    return edited._replace(notes=[done, *notes, *_tankful_notes(old, trial, place)])


def resize(old: OldLots, place: int, quantity: float) -> Edited:
    """It keeps its line and, where it can, its start."""
    indexed, run, runs = old.indexed, old.runs[place], list(old.runs)
    opening = f"{old.name(place)} cannot have {count(quantity, 'unit')}: "
    if run.batch == OPENING_BATCH:
        raise _must_be_drawn(old, place).refusal(old, opening)
    runs[place] = replace(run, size=quantity * indexed.products[run.product].unit)
    trials = Trials(old, [place], run.fill_from)
    if is_valid_batch(indexed, [runs[mate] for mate in mates_of(runs, place)]):
        trials.time(runs)
    if not (trials.all and trials.best.works and not trials.best.disturbance):
        try_at(trials, runs, place, run.line, run.fill_from)
    if not trials.all:
        raise _unfit(old, place, run.line).refusal(old, opening)
    trial, edited = accepted(trials, opening)
    notes = [
        f"Changed {old.name(place)} from {number(old.lots[place].quantity)} to {count(quantity, 'unit')}."
    ]
    if trial.miss > MINUTE_TOLERANCE:
        why = why_not_at(old, trial, place, run.fill_from).clause
        notes.append(f"It now starts at {moment(indexed, trial.times[place].fill)}: {why}.")
    return edited._replace(notes=[*notes, *_tankful_notes(old, trial, place)])


def split(old: OldLots, place: int, quantity: float | None) -> Edited:
    """The parts share a tankful, or each has its own, whichever disturbs less."""
    indexed, run, second = old.indexed, old.runs[place], len(old.runs)
    product, opening = indexed.products[run.product], f"{old.name(place)} cannot be split"
    trials = Trials(old, [place, second], run.fill_from)
    for size in _halves(old, place) if quantity is None else [quantity * product.unit]:
        for runs in () if trials.all and trials.best.works else _parts(old, place, size):
            if not (trials.all and trials.best.works and not trials.best.disturbance):
                trials.time(runs)
    if quantity is not None:
        opening += f" into {number(quantity)} and {count(old.lots[place].quantity - quantity, 'unit')}"
    if not trials.all:
        raise _unfit(old, place, run.line).refusal(old, f"{opening}: ")
    ease(trials)
    trial, edited = accepted(trials, f"{opening}: ")
    first, rest = (trial.runs[part].size / product.unit for part in (place, second))
    parts = f"it keeps {count(first, 'unit')}, and {old.name(second)} has {number(rest)}"
    done = f"Split {old.name(place)}: {parts}."
    shared = trial.runs[second].batch != NONE
    return edited._replace(notes=[done, *["The two share one tankful."] * shared])


def delete(old: OldLots, place: int) -> Edited:
    """What it would have made is not made up for."""
    indexed, run, opening = old.indexed, old.runs[place], f"{old.name(place)} cannot be deleted: "
    if (runs := without(indexed, old.runs, place)) is None:
        stops = _must_be_drawn(old, place) if run.batch == OPENING_BATCH else _unfit(old, place, run.line)
        raise stops.refusal(old, opening)
    trials = Trials(old)
    if (trial := trials.time(runs)).moved or not trial.works:
        trials.time(_with_cleanings_passed_on(old, runs, place))
        ease(trials)
    trial, edited = accepted(trials, opening)
    lot = old.lots[place]
    return edited._replace(
        notes=[f"Deleted {old.name(place)}: {count(lot.quantity, 'unit')} of {lot.product}."]
    )


def _halves(old: OldLots, place: int) -> Iterator[float]:
    """First a size at which each part could be a batch by itself, so that it can be moved freely."""
    run = old.runs[place]
    product = old.indexed.products[run.product]
    for grain in dict.fromkeys((grain_of(product), product.unit if product.whole else 0.0)):
        yield LotRange(0.0, run.size, grain).floor(run.size / 2)


def _parts(old: OldLots, place: int, size: float) -> Iterator[Runs]:
    indexed, run, second = old.indexed, old.runs[place], len(old.runs)
    if not SIZE_TOLERANCE < size < run.size - SIZE_TOLERANCE:
        return
    start = min(
        old.times[place].end - INSTANT,
        run.fill_from + size / indexed.lines[run.line].speed(run.product, old.planned[place].period),
    )
    batch = max(0, *(each.batch + 1 for each in old.runs)) if run.batch == NONE else run.batch
    runs = [
        *old.runs,
        loose(indexed, replace(run, size=run.size - size, batch=batch), run.line, start, run.tank),
    ]
    runs[place] = replace(run, size=size, batch=batch)
    if run.tank != NONE and is_valid_batch(indexed, [runs[mate] for mate in mates_of(runs, place)]):
        yield runs
    first, rest = replace(run, size=size), replace(runs[second], batch=NONE)
    apart = [*old.runs, rest]
    apart[place] = first
    if (
        run.batch != OPENING_BATCH
        and is_valid_alone(indexed, run.line, rest)
        and is_valid_batch(indexed, [apart[mate] for mate in mates_of(apart, place)])
    ):
        for tank in tanks_by_fit(indexed, apart, dict(enumerate(old.times)), second, run.line, start):
            yield [*apart[:second], replace(rest, tank=tank)]


def _with_cleanings_passed_on(old: OldLots, runs: Runs, place: int) -> Runs:
    """The next lot on its line and in its tank is cleaned for in the time that it leaves."""
    runs, run = list(runs), old.runs[place]
    for other in [other for other in on_line(runs, run.line) if other > place][:1]:
        runs[other] = replace(runs[other], cleans_line=True, line_cleaned_from=0.0)
    for other in [other for other in range(place, len(old.lots)) if runs[other].tank == run.tank != NONE][:1]:
        runs[other] = replace(runs[other], cleans_tank=True, tank_cleaned_from=0.0)
    return runs


def _unfit(old: OldLots, place: int, line: int) -> Obstacle:
    """Why no tankful can hold the lot as it is wanted."""
    indexed, run = old.indexed, old.runs[place]
    if run.batch == OPENING_BATCH:
        return _must_be_drawn(old, place)
    allowed = sizes_allowed(indexed, line, indexed.products[run.product])
    if mates := [mate for mate in mates_of(old.runs, place) if mate != place]:
        shared = f"no tankful would hold it with {old.name(*mates)}, and by itself {allowed}"
        return Obstacle(Rule.BATCH, shared, tuple(mates))
    return Obstacle(Rule.LOT, allowed)


def _must_be_drawn(old: OldLots, place: int) -> Obstacle:
    tank = old.indexed.resources[old.runs[place].tank].id
    return Obstacle(
        Rule.OPENING_BATCH,
        f"it draws what {tank} holds at the start, and all of that must be filled from there",
    )


def _tankful_notes(old: OldLots, trial: Trial, place: int) -> list[str]:
    mates = [mate for mate in mates_of(old.runs, place) if mate != place]
    if mates and trial.runs[place].batch == NONE:
        return [f"It no longer shares a tankful with {old.name(*mates)}."]
    return []
