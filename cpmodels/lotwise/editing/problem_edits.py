"""The edits that change the problem: locks and breakdowns."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from lotwise.domain.errors import InputError
from lotwise.domain.indexed import NONE, IndexedProblem
from lotwise.domain.plant import Span
from lotwise.domain.problem import Pin, Problem
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.editing.choices import is_frozen
from lotwise.editing.easing import ease
from lotwise.editing.edits import DOWNTIME, Breakdown, Refused
from lotwise.editing.lots import OldLots, mates_of
from lotwise.editing.obstacles import lock_of
from lotwise.editing.outcome import Edited, accepted
from lotwise.editing.trials import Trials
from lotwise.reasons.wording import moment
from lotwise.rules.checker import check_indexed
from lotwise.rules.findings import Rule


def changed(problem: Problem, **fields: object) -> IndexedProblem:
    """The problem with these fields, validated."""
    return IndexedProblem(Problem(**{**dict(problem), **fields}))


def lock(old: OldLots, place: int, locked: bool) -> Edited:
    """With all of its tankful. Nothing is timed again."""
    problem, mates = old.indexed.problem, mates_of(old.runs, place)
    if place in old.pins and is_frozen(old.pins[place]):
        raise lock_of(old, place).refusal(old)
    mates = [mate for mate in mates if mate not in old.pins or not is_frozen(old.pins[mate])]
    held = [old.lots[mate] for mate in mates if mate in old.pins]
    pins = [
        pin
        for pin in problem.pins
        if not any(
            (pin.product, pin.line) == (lot.product, lot.line)
            and abs(pin.fill_start - lot.fill.start) <= MINUTE_TOLERANCE
            for lot in held
        )
    ]
    earlier = old.indexed.earlier.lots if old.indexed.earlier and old.indexed.frozen_until else ()
    batch = (
        _unused(old.lots[place].batch, {pin.batch for pin in pins} | {lot.batch for lot in earlier})
        if len(mates) > 1
        else ""
    )
    for lot in (old.lots[mate] for mate in mates if locked):
        pins.append(
            Pin(
                id=_unused(lot.id, {pin.id for pin in pins}),
                product=lot.product,
                line=lot.line,
                tank=lot.tank or None,
                quantity=lot.quantity,
                fill_start=max(lot.fill.start, 0.0),
                prep_start=max(lot.prep.start, 0.0) if lot.prep and lot.tank else None,
                batch=batch or None,
            )
        )
    is_as_asked = len(held) == (len(mates) if locked else 0)
    opening = f"{old.name(*mates)} cannot be {'locked' if locked else 'unlocked'}: "
    try:
        indexed = old.indexed if is_as_asked else changed(problem, pins=tuple(pins))
    except InputError as error:
        raise Refused(Rule.PIN, opening + error.faults[0].message) from None
    result = check_indexed(indexed, old.schedule)
    if not result.valid:
        raise Refused(result.violations[0].rule, opening + result.violations[0].message)
    shared = ", which share a tankful" * (len(mates) > 1)
    done = f"{'Locked' if locked else 'Unlocked'} {old.name(*mates)}{shared}."
    return Edited(indexed, old.schedule, result.cost, [old.id_of(mate) for mate in mates], [done])


def break_down(old: OldLots, edit: Breakdown) -> Edited:
    """The lots that it hits are put off, or go elsewhere. Those that then find no time are taken out."""
    indexed, plant = old.indexed, old.indexed.problem.plant
    resource, down = indexed.resource_index[edit.resource], Span(start=edit.start, end=edit.end)
    kind = "lines" if resource < len(indexed.lines) else "tanks"
    stopped = tuple(
        each.model_copy(update={"downtimes": (*each.downtimes, down)}) if each.id == edit.resource else each
        for each in getattr(plant, kind)
    )
    when = f"from {moment(indexed, edit.start)} to {moment(indexed, edit.end)}"
    opening = f"the plan cannot be kept with {edit.resource} stopped {when}: "
    hit = [
        place
        for place, at in enumerate(old.times)
        if resource in (at.tank, old.runs[place].line)
        and (at.prep if at.tank == resource else at.fill) < edit.end
        and at.end > edit.start
    ]
    try:
        indexed = changed(indexed.problem, plant=plant.model_copy(update={kind: stopped}))
    except InputError as error:
        if locked := [place for place in hit if place in old.pins]:
            obstacle = lock_of(old, locked[0])
            raise obstacle._replace(places=tuple(locked)).refusal(old, opening) from None
        raise Refused(DOWNTIME, opening + error.faults[0].message) from None
    trials = Trials(old.under(indexed))
    if (trial := trials.time(old.runs)).moved or not trial.works:
        if kind == "tanks":
            trials.time(
                [replace(run, firm=False) if run.tank == resource != NONE else run for run in old.runs]
            )
        ease(trials)
    _, edited = accepted(trials, opening)
    return edited._replace(notes=[f"Stopped {edit.resource} {when}."])


def _unused(name: str, taken: Collection[str | None]) -> str:
    while name and name in taken:
        name += "+"
    return name
