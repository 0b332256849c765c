"""Makes way for a lot that is to start at a given minute: a locked one, or the one that is dragged."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import replace

from lotwise.domain.indexed import NONE, OPENING_BATCH
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.editing.lots import INSTANT, OldLots, Runs, mates_of, put_off
from lotwise.editing.room import fill_minutes, lead_minutes, setup_minutes
from lotwise.timing.retimer import Times


def make_way_for_lock(old: OldLots, runs: Runs, times: Mapping[int, Times], place: int) -> bool:
    """Changes `runs` so that what has come into the locked lot's way follows it. False if nothing has."""
    indexed, run, was = old.indexed, runs[place], old.times[place]
    earlier = [other for other in _placed_before(runs, times, place) if other not in old.pins]
    on_its_line = [other for other in earlier if runs[other].line == run.line]
    late = [other for other in on_its_line if times[other].end > was.fill + MINUTE_TOLERANCE]
    if late:
        return _yield(runs, late, place)
    changed = [
        other for other in earlier if other >= len(old.times) or not is_same(times[other], old.times[other])
    ]
    found = in_the_way(old, runs, times, place, was.prep, was.fill, changed)
    if on_its_line and on_its_line[-1] in changed:
        last = on_its_line[-1]
        if times[last].end + setup_minutes(indexed, run.line, runs[last].product, run.product) > was.fill:
            found = [last]
    # Otherwise a cleaning lacks its time or its equipment: the nearest change is the likeliest cause.
    near = [x for x in changed if runs[x].line == run.line or times[x].tank == run.tank != NONE]
    return _yield(runs, found or near[-1:] or (changed[-1:] if indexed.equipment else []), place)


def make_way_for_drag(old: OldLots, runs: Runs, times: Mapping[int, Times], place: int) -> bool:
    """Changes `runs` so that the lots of other lines leave it its tank and equipment. False if none can."""
    run = runs[place]
    earlier = _placed_before(runs, times, place)
    fill = max([run.fill_from, *(times[other].end for other in earlier if runs[other].line == run.line)])
    free = [other for other in earlier if other not in old.pins and runs[other].line != run.line]
    prep = fill - lead_minutes(old.indexed, run)
    return _yield(runs, in_the_way(old, runs, times, place, prep, fill, free), place)


def in_the_way(
    old: OldLots,
    runs: Runs,
    times: Mapping[int, Times],
    place: int,
    prep: float,
    fill: float,
    others: list[int],
) -> list[int]:
    """Those of the others that hold its tank, or else the last that holds its equipment, at these times."""
    indexed, run = old.indexed, runs[place]
    end = fill + fill_minutes(indexed, run, run.line, fill)
    prep_end = prep + indexed.products[run.product].prep_minutes(run.size)
    crews = set(indexed.lines[run.line].fill_equipment)
    prepared = run.tank != NONE and run.batch != OPENING_BATCH
    mixers = set(indexed.resources[run.tank].prep_equipment) if prepared else set()
    in_tank, on_equipment = [], []
    for other in others:
        at, lot = times[other], runs[other]
        line = indexed.lines[lot.line]
        if at.fill < end and at.end > fill + MINUTE_TOLERANCE and crews.intersection(line.fill_equipment):
            on_equipment.append(other)
        if not prepared or at.tank == NONE or lot.batch == OPENING_BATCH or lot.batch == run.batch != NONE:
            continue
        if at.tank == run.tank:
            wash = setup_minutes(indexed, at.tank, lot.product, run.product)
            if at.end + min(wash, end - prep) > prep:
                leaves = line.leaves_tank(lot.product, indexed.period_of_start(at.fill), lot.size, at.fill)
                if leaves + wash > prep + MINUTE_TOLERANCE or lot.batch != NONE:
                    in_tank.append(other)
        elif at.fill > prep and (shared := mixers.intersection(indexed.resources[at.tank].prep_equipment)):
            is_washed = any(indexed.equipment[index].washing for index in shared)
            ends = at.prep + indexed.products[lot.product].prep_minutes(lot.size)
            if ends > prep + MINUTE_TOLERANCE and (is_washed or at.prep < prep_end):
                on_equipment.append(other)
    return in_tank or on_equipment[-1:]


def is_same(first: Times, second: Times) -> bool:
    """Whether a lot is in the same place, but for rounding."""
    return (
        abs(first.fill - second.fill) <= MINUTE_TOLERANCE
        and abs(first.end - second.end) <= MINUTE_TOLERANCE
        and abs(first.prep - second.prep) <= MINUTE_TOLERANCE
        and first.tank == second.tank
    )


def _placed_before(runs: Runs, times: Mapping[int, Times], place: int) -> list[int]:
    """If it found no time at all, those whose turn came no later than its own."""
    turn = runs[place].fill_from + runs[place].bias
    before = itertools.takewhile(place.__ne__, times)
    return [
        x for x in before if runs[x].kept and (place in times or runs[x].fill_from + runs[x].bias <= turn)
    ]


def _yield(runs: Runs, others: list[int], place: int) -> bool:
    """They come after it, each with all of its tankful if that is in its tank."""
    first, done = runs[place], False
    for other in others:
        is_in_its_tank = runs[other].batch >= 0 and runs[other].tank == first.tank
        for mate in mates_of(runs, other) if is_in_its_tank and runs[other].batch != first.batch else [other]:
            run = runs[mate]
            if run.line == first.line and run.fill_from <= first.fill_from:
                runs[mate], done = put_off(run, first.fill_from + INSTANT), True
            elif run.fill_from + run.bias <= first.fill_from + first.bias and run.line != first.line:
                bias = first.fill_from + 2 * MINUTE_TOLERANCE - run.fill_from
                runs[mate], done = replace(run, bias=bias, firm=False), True
    return done
