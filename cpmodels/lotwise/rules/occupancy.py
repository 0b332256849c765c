"""Who is on each tank, line and piece of equipment, and that nothing is in two uses at once."""

from __future__ import annotations

import bisect
import heapq
from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple

from lotwise.domain.errors import figure, quoted
from lotwise.domain.indexed import NONE, IndexedResource
from lotwise.domain.schedule import Cleaning, CleaningKind
from lotwise.domain.tolerances import MINUTE_TOLERANCE, downtime_hit
from lotwise.rules.findings import Findings, PlacedLot, Rule

KIND_NAMES = {
    CleaningKind.UNSPECIFIED: "cleaning of no stated kind",
    CleaningKind.STARTUP: "startup",
    CleaningKind.CHANGEOVER: "changeover",
    CleaningKind.PERIODIC: "periodic cleaning",
}
_MOST_NAMED = 4
_by_time = itemgetter(0, 1)


class Stay(NamedTuple):
    """A lot's time on its line, or in its tank."""

    start: float
    end: float
    lot: PlacedLot


class Wash(NamedTuple):
    """A startup, changeover or periodic cleaning that the schedule lists."""

    start: float
    end: float
    kind: CleaningKind


class Agenda(NamedTuple):
    """What one tank or line does, in order of time."""

    resource: IndexedResource
    stays: list[Stay]
    washes: list[Wash]


def agendas_of(found: Findings, lots: list[PlacedLot], cleanings: Sequence[Cleaning]) -> list[Agenda]:
    """One for each of `IndexedProblem.resources`."""
    indexed = found.indexed
    agendas = [Agenda(resource, [], []) for resource in indexed.resources]
    for lot in lots:
        line = indexed.lines[lot.line]
        agendas[lot.line].stays.append(Stay(lot.start, lot.end, lot))
        if lot.tank != NONE and lot.product in line.rates:
            freed = lot.start + line.drain_minutes(lot.product, lot.size)
            agendas[lot.tank].stays.append(Stay(lot.prep_start, freed, lot))
    for cleaning in cleanings:
        span, index = cleaning.span, indexed.resource_index.get(cleaning.resource)
        if index is None:
            what = f"the {KIND_NAMES[cleaning.kind]} at {found.time(span.start)}"
            found.add(Rule.UNKNOWN_ID, f"{what} is on {quoted(cleaning.resource)}, which is no tank or line")
        else:
            agendas[index].washes.append(Wash(span.start, span.end, cleaning.kind))
    for agenda in agendas:
        agenda.stays.sort(key=_by_time)
        agenda.washes.sort()
    return agendas


def describe(found: Findings, resource: IndexedResource, work: Stay | Wash) -> str:
    if isinstance(work, Stay):
        return found.name(work.lot)
    return f"the {KIND_NAMES[work.kind]} of {resource.id} at {found.time(work.start)}"


def check_one_thing_at_a_time(found: Findings, agenda: Agenda) -> None:
    resource, latest = agenda.resource, None
    busy: list[Stay | Wash] = [*agenda.stays, *agenda.washes]
    for work in sorted(busy, key=_by_time):
        if latest and latest.end > work.start + MINUTE_TOLERANCE:
            _report_overlap(found, resource, latest, work)
        if latest is None or work.end > latest.end:
            latest = work
        if resource.downtimes and (down := downtime_hit(resource, work.start, work.end)):
            stop = f"{resource.id} cannot work, from {found.time(down[0])} to {found.time(down[1])}"
            found.add(
                Rule.ONE_AT_A_TIME, f"{describe(found, resource, work)} runs while {stop}", _lot_of(work)
            )
    _check_cleanings_lie_in_one_period(found, agenda)


def check_equipment(found: Findings, agendas: list[Agenda]) -> None:
    uses: list[list[tuple[float, float, IndexedResource, Stay | Wash]]] = [
        [] for _ in found.indexed.equipment
    ]
    for resource, stays, washes in agendas:
        for index in resource.prep_equipment:
            uses[index] += [(stay.lot.prep_start, stay.lot.prep_end, resource, stay) for stay in stays]
        for index in resource.changeover_equipment:
            uses[index] += [
                (w.start, w.end, resource, w) for w in washes if w.kind is CleaningKind.CHANGEOVER
            ]
        for index in resource.cleaning_equipment:
            uses[index] += [
                (w.start, w.end, resource, w) for w in washes if w.kind is not CleaningKind.CHANGEOVER
            ]
    for equipment, users in zip(found.indexed.equipment, uses, strict=True):
        users.sort(key=_by_time)
        active: list[tuple[float, int]] = []
        for index, (start, end, _, work) in enumerate(users):
            while active and active[0][0] <= start + MINUTE_TOLERANCE:
                heapq.heappop(active)
            if end - start <= MINUTE_TOLERANCE:
                continue
            heapq.heappush(active, (end, index))
            if len(active) > equipment.units:
                names = "; ".join(describe(found, *users[user][2:]) for _, user in active[:_MOST_NAMED])
                need = f"at {found.time(start)}, {len(active)} activities need {equipment.id}"
                found.add(
                    Rule.EQUIPMENT, f"{need}, which serves {equipment.units} at once: {names}", _lot_of(work)
                )


def _check_cleanings_lie_in_one_period(found: Findings, agenda: Agenda) -> None:
    periods = found.indexed.timeline.periods
    for wash in agenda.washes:
        index = bisect.bisect_right(periods, wash.start + MINUTE_TOLERANCE, key=itemgetter(0)) - 1
        if index < 0 or wash.end > periods[index][1] + MINUTE_TOLERANCE:
            what = describe(found, agenda.resource, wash)
            found.add(Rule.ONE_AT_A_TIME, f"{what} does not lie inside one period")


def _report_overlap(
    found: Findings, resource: IndexedResource, first: Stay | Wash, second: Stay | Wash
) -> None:
    earlier, later = describe(found, resource, first), describe(found, resource, second)
    early = f"{figure(first.end - second.start)} minutes"
    if isinstance(first, Stay) and not resource.is_line:
        rule, message = Rule.BUFFER, f"{later} needs {resource.id} {early} before {earlier} has left it"
    else:
        rule, message = Rule.ONE_AT_A_TIME, f"{later} starts on {resource.id} {early} before {earlier} ends"
    found.add(rule, message, _lot_of(second if isinstance(second, Stay) else first))


def _lot_of(work: Stay | Wash) -> int | None:
    return work.lot.number if isinstance(work, Stay) else None
