"""A trial as a schedule. What has not changed stays the very same lot or cleaning."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from lotwise.domain.indexed import NONE, OPENING_BATCH, IndexedProblem
from lotwise.domain.limits import MAX_COUNT
from lotwise.domain.schedule import Lot, Schedule
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.editing.lots import OldLots
from lotwise.editing.settling import Trial
from lotwise.editing.trials import Trials
from lotwise.editing.yielding import is_same
from lotwise.plan.assemble import to_schedule
from lotwise.plan.plan import Plan, PlannedLot, Step


def rewritten(trials: Trials, trial: Trial) -> Schedule:
    """Its lots, cleanings and volumes, unchecked."""
    old, indexed, runs = trials.old, trials.indexed, trial.runs
    planned = trials.retimer.lots(runs)
    members = Counter(run.batch for run in runs if run.batch >= 0)
    was_shared = Counter(run.batch for run in old.runs if run.batch >= 0)
    sizes, old_sizes = Counter[int](), Counter[int]()
    for total, each in ((sizes, runs), (old_sizes, old.runs)):
        for run in (run for run in each if run.batch >= 0):
            total[run.batch] += run.size  # type: ignore[assignment]
    kept = {
        place
        for place in planned
        if place < len(old.lots)
        and is_same(trial.times[place], old.times[place])
        and (now := runs[place], was := old.runs[place])
        and (now.line, now.size, now.batch) == (was.line, was.size, was.batch)
        and (members[now.batch], sizes[now.batch]) == (was_shared[now.batch], old_sizes[now.batch])
    }
    for place in kept:
        planned[place] = _with_old_washes(planned[place], old.planned[place])
    same = {place for place in kept if _has_same_cleanings(planned[place], old.planned[place])}
    tankfuls = {planned[place].batch for place in planned.keys() - same} - {NONE}
    changed = [place for place, lot in planned.items() if place not in same or lot.batch in tankfuls]
    volumes = Counter[tuple[int, int, int]]()
    for run in (run for run in runs if run.product != NONE and not run.kept):
        volumes[run.line, run.period, run.product] += run.size  # type: ignore[assignment]
    fresh = to_schedule(indexed, Plan([planned[place] for place in changed], dict(volumes)))

    lots = {place: old.lots[place] for place in kept}
    names, last = _batch_names(old, trial)
    for place, lot in zip(changed, fresh.lots, strict=True):
        if place not in kept:
            lots[place] = _named(old, trial, place, lot, names if members[runs[place].batch] > 1 else {})
    listed = {(c.resource, c.kind.name, c.span.start): c for c in old.schedule.cleanings}
    cleanings = list(fresh.cleanings)
    for place in planned.keys() - set(changed):
        cleanings += (
            listed[at, step.kind.name, step.start] for at, step in _steps(indexed, old.planned[place])
        )
    return Schedule.model_construct(
        lots=tuple(sorted(lots.values(), key=lambda lot: lot.fill.start)),
        cleanings=tuple(sorted(cleanings, key=lambda cleaning: cleaning.span.start)),
        volumes=old.schedule.volumes if volumes == old.volumes else fresh.volumes,
        last_id=min(last, MAX_COUNT),
    )


def _batch_names(old: OldLots, trial: Trial) -> tuple[dict[int, str], int]:
    """By `QueuedRun.batch`, and the last number that a lot or batch now has."""
    names = {run.batch: lot.batch for run, lot in zip(old.runs, old.lots, strict=False) if run.batch >= 0}
    last = old.last_number
    for place in range(len(old.runs), len(trial.runs)):
        if trial.runs[place].kept:
            last = int(old.id_of(place))
            if trial.runs[place].batch >= 0:
                names.setdefault(trial.runs[place].batch, f"B{last}")
    return names, last


def _named(old: OldLots, trial: Trial, place: int, lot: Lot, names: dict[int, str]) -> Lot:
    run = trial.runs[place]
    batch = names.get(run.batch, "")
    if run.batch == OPENING_BATCH:
        batch = next(x.batch for x in old.lots if x.tank == lot.tank and not x.prep)
    fields: dict[str, object] = {"id": old.id_of(place), "batch": batch}
    if place < len(old.lots) and run.size == old.runs[place].size:
        fields["quantity"] = old.lots[place].quantity
    return lot.model_copy(update=fields)


def _with_old_washes(lot: PlannedLot, was: PlannedLot) -> PlannedLot:
    """The core washes a mixer as soon as it can. A later wash of the same length will do as well."""
    if lot.mixer_steps and len(lot.mixer_steps) == len(was.mixer_steps):
        pairs = zip(sorted(lot.mixer_steps), sorted(was.mixer_steps), strict=True)
        if all(
            a == b and _is_same_step(new._replace(start=max(new.start, step.start)), step)
            for (a, new), (b, step) in pairs
        ):
            return lot._replace(mixer_steps=was.mixer_steps)
    return lot


def _has_same_cleanings(lot: PlannedLot, was: PlannedLot) -> bool:
    return lot.mixer_steps == was.mixer_steps and all(
        len(new) == len(steps) and all(map(_is_same_step, new, steps))
        for new, steps in ((lot.line_steps, was.line_steps), (lot.tank_steps, was.tank_steps))
        if new or steps
    )


def _is_same_step(first: Step, second: Step) -> bool:
    apart = abs(first.start - second.start) + abs(first.minutes - second.minutes)
    return first.kind == second.kind and apart <= MINUTE_TOLERANCE


def _steps(indexed: IndexedProblem, lot: PlannedLot) -> Iterator[tuple[str, Step]]:
    for resource, steps in ((lot.line, lot.line_steps), (lot.tank, lot.tank_steps)):
        for step in steps:
            yield indexed.resources[resource].id, step
    for mixer, step in lot.mixer_steps:
        yield indexed.equipment[mixer].id, step
