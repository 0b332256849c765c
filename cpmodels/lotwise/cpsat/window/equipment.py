"""Equipment: mixers, skids and crews serve so many activities at once, inside a window and outside it."""

from __future__ import annotations

import bisect
from collections import defaultdict

from lotwise.cpsat.window.builder import length, tick
from lotwise.cpsat.window.variables import Variables
from lotwise.cpsat.window.visits import Track
from lotwise.domain.indexed import NONE, Interval
from lotwise.plan.plan import equipment_for

_ROUNDING = tick(1e-4)


def add_equipment_rules(v: Variables, tracks: list[Track]) -> None:
    """To be called once all other rules have said what they need."""
    booked = _bookings(v, tracks) if v.uses else {}
    for index, uses in v.uses.items():
        intervals = [
            v.model.new_optional_fixed_size_interval_var(use.start, use.ticks, use.present, "")
            if isinstance(use.ticks, int)
            else v.interval(use.start, use.ticks, use.end, use.present)
            for use in uses
        ]
        spans = {(v.least(use.start), v.most(use.start) + v.most(use.ticks)) for use in uses}
        first, last = min(start for start, _ in spans), max(end for _, end in spans)
        starts = sorted(tick(start) for start, _ in booked.get(index, ()))
        for start, end in booked.get(index, ()):
            # Bookings that touch may overlap by a rounding error.
            opens, closes = tick(start), tick(start) + length(end - start)
            after = bisect.bisect_left(starts, closes - _ROUNDING)
            ticks = min([closes, *starts[after : after + 1]]) - opens
            inside = ticks > 0 and opens < last and first < opens + ticks
            if inside and any(opens < b and a < opens + ticks for a, b in spans):
                intervals.append(v.model.new_fixed_size_interval_var(opens, ticks, ""))
        if (units := v.indexed.equipment[index].units) == 1:
            v.model.add_no_overlap(intervals)
        elif units < len(intervals):
            v.model.add_cumulative(intervals, [1] * len(intervals), units)


def _bookings(v: Variables, tracks: list[Track]) -> dict[int, list[Interval]]:
    """By equipment: the minutes of the activities that the window cannot move."""
    indexed, booked = v.indexed, defaultdict(list)
    for batch in v.staying:
        if batch.tank != NONE and not batch.is_opening:
            for index in indexed.resources[batch.tank].prep_equipment:
                booked[index].append((batch.start, batch.prep_end))
        for lot in batch.lots:
            line = indexed.lines[lot.line]
            for index in line.fill_equipment:
                booked[index] += line.windows(lot.fill, v.timetable.fill_end(lot))
    others = {track.resource.id: track.surroundings.others for track in tracks}
    for resource in indexed.resources:
        for stay in others.get(resource.id, v.timetable.stays.get(resource.id, [])):
            for step in stay.steps:
                for index in equipment_for(resource, step.kind):
                    booked[index].append((step.start, step.start + step.minutes))
    for index, equipment in enumerate(indexed.equipment):
        booked[index] += equipment.taken
        for stay in (
            others.get(equipment.id, v.timetable.stays.get(equipment.id, [])) if equipment.washing else ()
        ):
            booked[index] += [(step.start, step.start + step.minutes) for step in stay.steps]
    return booked
