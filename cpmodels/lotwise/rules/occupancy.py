"""Who is on each tank, line and piece of equipment, and that nothing is in two uses at once."""

from __future__ import annotations

import bisect
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

from lotwise.domain.errors import figure, quoted
from lotwise.domain.indexed import IndexedResource, Interval
from lotwise.domain.overload import overloads
from lotwise.domain.schedule import Cleaning, CleaningKind
from lotwise.domain.tolerances import MINUTE_TOLERANCE, downtime_hit, fill_downtime_hit
from lotwise.rules.batches import Batch
from lotwise.rules.findings import Findings, PlacedLot, Rule

KIND_NAMES = {
    CleaningKind.UNSPECIFIED: "cleaning of no stated kind",
    CleaningKind.STARTUP: "startup",
    CleaningKind.CHANGEOVER: "changeover",
    CleaningKind.PERIODIC: "periodic cleaning",
}
_by_time = itemgetter(0, 1)


class Stay(NamedTuple):
    """A lot's time on its line, or a batch's time in its tank or its prep on a mixer."""

    start: float
    end: float
    lot: PlacedLot
    """The lot, or the first of the batch."""
    period: int
    """The period for the resource's startup and lot cap."""
    batch: Batch | None = None
    """Given in a tank."""


class Wash(NamedTuple):
    """A startup, changeover or periodic cleaning that the schedule lists."""

    start: float
    end: float
    kind: CleaningKind


class Agenda(NamedTuple):
    """What one tank, line or mixer that needs washing does, in order of time."""

    resource: IndexedResource
    stays: list[Stay]
    washes: list[Wash]
    opening: list[Stay]
    """The stay of a tank's opening batch, if it has one. It counts for no cleaning and no cap."""


class _Use(NamedTuple):
    span: Interval
    resource: IndexedResource
    work: Stay | Wash


def agendas_of(
    found: Findings, lots: list[PlacedLot], batches: list[Batch], cleanings: Sequence[Cleaning]
) -> list[Agenda]:
    """One for each of `IndexedProblem.resources`, and then one for each mixer that needs washing."""
    indexed = found.indexed
    agendas = [Agenda(resource, [], [], []) for resource in indexed.resources]
    mixers = {i: Agenda(e.washing, [], [], []) for i, e in enumerate(indexed.equipment) if e.washing}
    for lot in lots:
        agendas[lot.line].stays.append(Stay(lot.start, lot.end, lot, lot.period))
    for batch in batches:
        first, tank = batch.lots[0], agendas[batch.lots[0].tank]
        if first.opening:
            tank.opening.append(Stay(0.0, batch.end, first, batch.period, batch))
            continue
        tank.stays.append(Stay(first.prep_start, batch.end, first, batch.period, batch))
        for index in mixers.keys() & tank.resource.prep_equipment:
            mixers[index].stays.append(Stay(first.prep_start, first.prep_end, first, batch.period))
    agendas += mixers.values()
    named = {agenda.resource.id: agenda for agenda in agendas}
    for cleaning in cleanings:
        span = cleaning.span
        if cleaning.resource in named:
            named[cleaning.resource].washes.append(Wash(span.start, span.end, cleaning.kind))
        else:
            what = f"the {KIND_NAMES[cleaning.kind]} at {found.time(span.start)}"
            found.add(Rule.UNKNOWN_ID, f"{what} is on {quoted(cleaning.resource)}, which is no tank or line")
    for agenda in agendas:
        agenda.stays.sort(key=_by_time)
        agenda.washes.sort()
    return agendas


def describe(found: Findings, resource: IndexedResource, work: Stay | Wash) -> str:
    """A lot or cleaning for a message."""
    if isinstance(work, Stay):
        return found.name(work.lot)
    return f"the {KIND_NAMES[work.kind]} of {resource.id} at {found.time(work.start)}"


def check_one_thing_at_a_time(found: Findings, agenda: Agenda) -> None:
    """Lots, cleanings and downtimes do not overlap, but where a line pauses or a tank holds over."""
    resource, latest = agenda.resource, None
    busy: list[Stay | Wash] = [*agenda.opening, *agenda.stays, *agenda.washes]
    for work in sorted(busy, key=_by_time):
        if latest and latest.end > work.start + MINUTE_TOLERANCE:
            _report_overlap(found, resource, latest, work)
        if latest is None or work.end > latest.end:
            latest = work
        if resource.downtimes and (down := _downtime_in_the_way(found, resource, work)):
            stop = f"{resource.id} cannot work, from {found.time(down[0])} to {found.time(down[1])}"
            found.add(
                Rule.ONE_AT_A_TIME, f"{describe(found, resource, work)} runs while {stop}", _lot_of(work)
            )
    _check_cleanings_lie_in_one_period(found, agenda)


def check_equipment(found: Findings, agendas: list[Agenda]) -> None:
    """No equipment serves more activities at once than its count."""
    indexed = found.indexed
    uses: list[list[_Use]] = [[] for _ in indexed.equipment]
    for agenda in agendas:
        for index, span, work in _equipment_uses(found, agenda):
            uses[index].append(_Use(span, agenda.resource, work))
    for equipment, users in zip(indexed.equipment, uses, strict=True):
        spans = [*(use.span for use in users), *equipment.taken]
        for index, count, some in overloads(spans, equipment.units):
            named = [users[user] for user in some if user < len(users)]
            names = [describe(found, use.resource, use.work) for use in named]
            names += ["work that is under way at minute 0"] * (len(named) < len(some))
            need = f"at {found.time(spans[index][0])}, {count} activities need {equipment.id}"
            lot = _lot_of(users[index].work) if index < len(users) else None
            found.add(
                Rule.EQUIPMENT, f"{need}, which serves {equipment.units} at once: {'; '.join(names)}", lot
            )


def _equipment_uses(found: Findings, agenda: Agenda) -> Iterator[tuple[int, Interval, Stay | Wash]]:
    resource = agenda.resource
    for index in resource.prep_equipment:
        yield from ((index, (stay.lot.prep_start, stay.lot.prep_end), stay) for stay in agenda.stays)
    for index in resource.fill_equipment:
        for stay in agenda.stays:
            yield from ((index, part, stay) for part in resource.windows(stay.start, stay.end))
    itself = resource.index - len(found.indexed.resources)
    for wash in agenda.washes:
        changes = wash.kind is CleaningKind.CHANGEOVER
        needed = resource.changeover_equipment if changes else resource.cleaning_equipment
        yield from ((index, (wash.start, wash.end), wash) for index in ([itself] if itself >= 0 else needed))


def _downtime_in_the_way(found: Findings, resource: IndexedResource, work: Stay | Wash) -> Interval | None:
    if isinstance(work, Wash):
        return downtime_hit(resource, work.start, work.end)
    if resource.is_line:
        return fill_downtime_hit(resource, work.start, work.end)
    if work.batch is None:
        return None  # A mixer's preps keep to their tanks' working time.
    if not resource.holds_over:
        start = work.start
        if work.lot.opening and resource.downtimes[0][0] <= 0:
            # The batch is there already, so it may wait for the tank's first working time.
            start = min(resource.downtimes[0][1], *(lot.start for lot in work.batch.lots))
        return downtime_hit(resource, start, work.end)
    at_work = [(work.lot.prep_start, work.lot.prep_end)]
    for lot in work.batch.lots:
        at_work += found.indexed.lines[lot.line].windows(lot.start, lot.leaves)
    return next(filter(None, (downtime_hit(resource, *span) for span in at_work)), None)


def _check_cleanings_lie_in_one_period(found: Findings, agenda: Agenda) -> None:
    timeline, continuous = found.indexed.timeline, found.indexed.continuous
    periods = [(0.0, timeline.end)] if continuous else timeline.periods
    for wash in agenda.washes:
        index = bisect.bisect_right(periods, wash.start + MINUTE_TOLERANCE, key=itemgetter(0)) - 1
        if index < 0 or wash.end > periods[index][1] + MINUTE_TOLERANCE:
            what, where = (
                describe(found, agenda.resource, wash),
                "the horizon" if continuous else "one period",
            )
            found.add(Rule.ONE_AT_A_TIME, f"{what} does not lie inside {where}")


def _report_overlap(
    found: Findings, resource: IndexedResource, first: Stay | Wash, second: Stay | Wash
) -> None:
    earlier, later = describe(found, resource, first), describe(found, resource, second)
    early = f"{figure(first.end - second.start)} minutes"
    if isinstance(first, Stay) and first.batch:
        rule, message = Rule.BUFFER, f"{later} needs {resource.id} {early} before {earlier} has left it"
    else:
        rule, message = Rule.ONE_AT_A_TIME, f"{later} starts on {resource.id} {early} before {earlier} ends"
    found.add(rule, message, _lot_of(second if isinstance(second, Stay) else first))


def _lot_of(work: Stay | Wash) -> int | None:
    return work.lot.number if isinstance(work, Stay) else None
