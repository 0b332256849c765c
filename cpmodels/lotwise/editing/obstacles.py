"""What stands in an edit's way, in a planner's words."""

from __future__ import annotations

import math
from typing import NamedTuple

from lotwise.domain.indexed import NONE, OPENING_BATCH
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.editing.choices import is_frozen
from lotwise.editing.edits import DOWNTIME, HORIZON, LOCKED_LOT, Refused
from lotwise.editing.lots import OldLots, mates_of
from lotwise.editing.room import fill_minutes, first_start, lead_minutes, setup_minutes, timed_end
from lotwise.editing.settling import Trial
from lotwise.editing.yielding import in_the_way
from lotwise.reasons.wording import count, listing, moment
from lotwise.rules.findings import Rule
from lotwise.timing.core.rows import QueuedRun


class Obstacle(NamedTuple):
    """A rule, a clause that says how it applies, and the places of the lots that it concerns."""

    rule: str
    clause: str
    places: tuple[int, ...] = ()

    def refusal(self, old: OldLots, opening: str = "") -> Refused:
        """`opening` comes before the clause."""
        return Refused(self.rule, opening + self.clause, map(old.id_of, self.places))


def lock_of(old: OldLots, place: int) -> Obstacle:
    """For a lot that a pin holds."""
    if is_frozen(old.pins[place]):
        ends = moment(old.indexed, old.indexed.frozen_until)
        return Obstacle(
            Rule.FROZEN_ZONE, f"{old.name(place)} is in the frozen zone, which ends at {ends}", (place,)
        )
    return Obstacle(LOCKED_LOT, f"{old.name(place)} is locked", (place,))


def why_not_at(old: OldLots, trial: Trial, place: int, start: float) -> Obstacle:
    """Why the lot, which the trial has placed, does not start at this minute."""
    indexed, runs, times, run = old.indexed, trial.runs, trial.times, trial.runs[place]
    line, minutes = indexed.lines[run.line], fill_minutes(indexed, run, run.line, start)
    lead = 0.0 if run.batch == OPENING_BATCH else lead_minutes(indexed, run)
    if start < indexed.frozen_until + lead and indexed.frozen_until:
        ends = moment(indexed, indexed.frozen_until)
        return Obstacle(Rule.FROZEN_ZONE, f"nothing new may start in the frozen zone, which ends at {ends}")
    if start < 0:
        return Obstacle(HORIZON, "the horizon starts later")
    if place in trial.waits:
        material, comes = trial.waits[place]
        return Obstacle(
            Rule.MATERIAL, f"it waits for {indexed.materials[material].id} until {moment(indexed, comes)}"
        )
    if first_start(indexed, run.line, start, minutes) > start + MINUTE_TOLERANCE:
        return _stop(old, run, start, minutes)
    end, ahead = line.after_working(start, minutes), NONE
    for other in (
        other for other in times if runs[other].line == run.line and other != place and runs[other].kept
    ):
        at, product = times[other], runs[other].product
        into, out = (
            setup_minutes(indexed, run.line, *pair)
            for pair in ((product, run.product), (run.product, product))
        )
        if other in old.pins and at.fill < end + min(out, minutes) and at.end > start:
            return lock_of(old, other)
        ahead = other if at.fill < min(times[place].fill, end) else ahead
    if ahead != NONE:
        into, at = setup_minutes(indexed, run.line, runs[ahead].product, run.product), times[ahead]
        if into == math.inf and times[place].fill > start:
            return _forbidden(old, trial, ahead, run)
        if into < math.inf and line.after_working(at.end, into) > start + MINUTE_TOLERANCE:
            fills = f"{old.name(ahead)} fills on {line.id} until {moment(indexed, at.end)}"
            wash = f", and the changeover takes {count(into, 'minute')}" if into else ""
            if first_start(indexed, run.line, at.end + into, minutes) > at.end + into + MINUTE_TOLERANCE:
                wash += f"; the fill then no longer fits before {line.id} stops or its period ends"
            return Obstacle(Rule.ONE_AT_A_TIME if at.end > start else Rule.CHANGEOVER, fills + wash, (ahead,))
    if times[place].fill < start:
        return Obstacle(HORIZON, f"the lots after it on {line.id} could not all be made in time")
    return _not_ready(old, trial, place, start, lead)


def why_not(old: OldLots, trial: Trial) -> Obstacle | None:
    """What the trial cannot do. None if that is for the checker to say."""
    indexed = old.indexed
    if trial.short != NONE:
        return Obstacle(Rule.MATERIAL, f"there is not enough {indexed.materials[trial.short].id}")
    if trial.displaced != NONE:
        lock = lock_of(old, trial.displaced)
        ahead = _ahead_of(trial, old.runs[trial.displaced])
        if (
            setup_minutes(
                indexed,
                (run := old.runs[trial.displaced]).line,
                _product_of(old, trial, ahead, run),
                run.product,
            )
            == math.inf
        ):
            return _forbidden(old, trial, ahead, run, trial.displaced)
        return lock._replace(clause=f"{lock.clause}, and could not keep its time")
    unplaced = {place: run for place, run in enumerate(trial.runs) if run.kept and place not in trial.times}
    if not (lost := unplaced or trial.lost):
        return None
    place, run = next(iter(lost.items()))
    line, ahead = indexed.lines[run.line], _ahead_of(trial, run)
    if setup_minutes(indexed, run.line, _product_of(old, trial, ahead, run), run.product) == math.inf:
        return _forbidden(old, trial, ahead, run, place)
    if run.batch == OPENING_BATCH:
        held = f"what {indexed.resources[run.tank].id} holds at the start"
        return Obstacle(Rule.OPENING_BATCH, f"{old.name(place)} could not draw {held} in time", (place,))
    ends = "before the timed periods end" if indexed.periods[-1].sized_only else "before the horizon ends"
    lines = listing(list(dict.fromkeys(indexed.lines[each.line].id for each in lost.values())))
    needs = ", with the tanks and equipment that are needed," if line.partners or indexed.equipment else ""
    shares = " within the wait that a shared tankful allows and" if run.batch != NONE else ""
    clause = f"no time was found on {lines}{needs} for {old.name(*lost)}{shares} {ends}"
    return Obstacle(HORIZON, clause, tuple(lost))


def _ahead_of(trial: Trial, run: QueuedRun) -> int:
    runs = trial.runs
    ahead = [p for p in trial.times if runs[p].line == run.line and runs[p].fill_from < run.fill_from]
    return ahead[-1] if ahead else NONE


def _product_of(old: OldLots, trial: Trial, ahead: int, run: QueuedRun) -> int:
    return old.indexed.lines[run.line].initial_product if ahead == NONE else trial.runs[ahead].product


def _forbidden(old: OldLots, trial: Trial, ahead: int, run: QueuedRun, place: int = NONE) -> Obstacle:
    indexed = old.indexed
    before, after = (indexed.products[p].id for p in (_product_of(old, trial, ahead, run), run.product))
    who = "it" if place == NONE else old.name(place)
    follows = f"{who} would {'come first' if ahead == NONE else f'follow {old.name(ahead)}'}"
    clause = (
        f"{follows} on {indexed.lines[run.line].id}, and the changeover from {before} to {after} is forbidden"
    )
    return Obstacle(Rule.CHANGEOVER, clause, tuple(p for p in (ahead, place) if p != NONE))


def _stop(old: OldLots, run: QueuedRun, start: float, minutes: float) -> Obstacle:
    indexed, line = old.indexed, old.indexed.lines[run.line]
    period = indexed.periods[indexed.period_of_start(start)]
    closes = timed_end(indexed) if indexed.continuous else period.end
    windows, fill = line.windows(start, closes), f"its fill takes {count(round(minutes), 'minute')}"
    if not windows or windows[0][0] > start:
        return Obstacle(DOWNTIME, f"{line.id} does not work then")
    if windows[0][1] < closes and not line.pauses:
        return Obstacle(DOWNTIME, f"{fill}, and {line.id} stops at {moment(indexed, windows[0][1])}")
    fill += " of working time" * line.pauses
    what = "the horizon" if closes == indexed.timeline.end else f"period {period.id}"
    return Obstacle(
        HORIZON if what == "the horizon" else Rule.FILL,
        f"{fill}, which {line.id} does not have before {what} ends at {moment(indexed, closes)}",
    )


def _not_ready(old: OldLots, trial: Trial, place: int, start: float, lead: float) -> Obstacle:
    """The line is free, so it is the tank, the equipment or a cleaning."""
    indexed, runs, at = old.indexed, list(trial.runs), trial.times[place]
    line = indexed.lines[runs[place].line]
    if len(mates := [mate for mate in mates_of(runs, place) if mate != place]):
        return Obstacle(Rule.BATCH, f"it shares a tankful with {old.name(*mates)}", tuple(mates))
    earlier = [other for other, times in trial.times.items() if times.fill <= at.fill and other != place]
    others = [other for other in earlier if runs[other].kept]
    if holders := in_the_way(old, runs, trial.times, place, start - lead, start, others):
        if at.tank != NONE and trial.times[holders[-1]].tank == at.tank:
            clause = f"{indexed.resources[at.tank].id} is needed for {old.name(*holders)} first"
            return Obstacle(Rule.BUFFER, clause, tuple(holders))
        return Obstacle(Rule.EQUIPMENT, f"{old.name(*holders)} needs the same equipment then", tuple(holders))
    if lead and at.fill - at.prep <= lead + MINUTE_TOLERANCE:
        takes = f"it needs {count(round(lead), 'minute')} in {indexed.resources[at.tank].id} first"
        return Obstacle(Rule.PREP, f"{takes}, which can start on it at {moment(indexed, at.prep)}")
    if (
        indexed.period_of_start(at.fill) > indexed.period_of_start(start)
        and min(line.max_lots, line.run_cap(indexed.periods[indexed.period_of_start(start)])) < math.inf
    ):
        return Obstacle(Rule.LOT_CAP, f"{line.id} can take no more in that period")
    return Obstacle(Rule.ONE_AT_A_TIME, f"{line.id} or its tank is not clean and ready for it sooner")
