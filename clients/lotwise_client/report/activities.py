"""What each tank, line and washed mixer does, in order: the rows of a list and the bars of a Gantt chart."""

from __future__ import annotations

import bisect
from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import NamedTuple

from lotwise.domain.indexed import NONE, IndexedProblem, IndexedResource
from lotwise.domain.schedule import CleaningKind, Lot, Schedule, TimedSpan
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise_client.report.batches import Batch, batches_of, tank_free_at, working_parts


class Task(StrEnum):
    """The values stand in users' workbooks and CSV files."""

    PREP = "Prep"
    FILL = "Fill"
    STARTUP = "Startup"
    CHANGEOVER = "Changeover"
    PERIODIC = "Periodic cleaning"
    FEED = "Feed"
    """A fill as its tank sees it."""
    MIX = "Mix"
    """A prep as its mixer sees it."""
    UNDER_WAY = "Under way"
    OPENING = "Opening batch"


CLEANING_TASKS = {
    CleaningKind.STARTUP: Task.STARTUP,
    CleaningKind.CHANGEOVER: Task.CHANGEOVER,
    CleaningKind.PERIODIC: Task.PERIODIC,
}


class Activity(NamedTuple):
    """One piece of work on one tank, line or mixer."""

    task: Task
    start: float
    end: float
    period: str
    lot: Lot | None = None
    """None for a cleaning, and for work on a batch that is not for one lot."""
    batch: Batch | None = None
    before: str = ""
    """For a cleaning: the product that the resource last held, if any."""
    after: str = ""
    """For a cleaning: the product that comes next, if any."""


class Succession:
    """The order of the products on one tank, line or mixer."""

    def __init__(
        self, indexed: IndexedProblem, resource: IndexedResource, activities: Sequence[Activity]
    ) -> None:
        # A moment just inside each piece of work, which rounding does not move past a cleaning beside it.
        ordered = sorted(
            (min(each.start + MINUTE_TOLERANCE, (each.start + each.end) / 2), lot.product)
            for each in activities
            if each.task in (Task.FILL, Task.PREP, Task.MIX)
            for lot in ([each.lot] if each.lot else each.batch.lots[:1] if each.batch else [])
        )
        initial = "" if resource.initial_product == NONE else indexed.products[resource.initial_product].id
        self._starts = [start for start, _ in ordered]
        self._products = [initial, *(product for _, product in ordered), ""]

    def around(self, minute: float) -> tuple[str, str]:
        """The products before and after a cleaning that starts at this minute; "" where there is none."""
        place = bisect.bisect_left(self._starts, minute)
        return self._products[place], self._products[place + 1]


def activities_of(indexed: IndexedProblem, schedule: Schedule) -> dict[str, list[Activity]]:
    """By resource id, earliest first. Work on a resource that the plant lacks is the checker's to name."""
    resources = [*indexed.resources, *mixers_of(indexed)]
    found: dict[str, list[Activity]] = {resource.id: [] for resource in resources}
    for id_, activity in _lot_work(indexed, schedule):
        if id_ in found:
            found[id_].append(activity)
    successions = {each.id: Succession(indexed, each, found[each.id]) for each in resources}
    for cleaning in schedule.cleanings:
        if cleaning.resource in found and cleaning.kind in CLEANING_TASKS:
            start, end = cleaning.span.start, cleaning.span.end
            before, after = successions[cleaning.resource].around(start)
            task, period = CLEANING_TASKS[cleaning.kind], period_of(indexed, start, end)
            found[cleaning.resource].append(Activity(task, start, end, period, before=before, after=after))
    for activities in found.values():
        activities.sort(key=lambda each: (each.start, each.task is not Task.OPENING, each.end))
    return found


def _lot_work(indexed: IndexedProblem, schedule: Schedule) -> Iterator[tuple[str, Activity]]:
    for each in indexed.problem.under_way:
        period = indexed.periods[indexed.period_of_end(each.end)].id
        fill = TimedSpan(start=0.0, end=each.end)
        lot = Lot(
            id=each.id or f"under way on {each.line}",
            product=each.product,
            period=period,
            line=each.line,
            quantity=each.quantity,
            fill=fill,
        )
        yield each.line, Activity(Task.UNDER_WAY, 0.0, each.end, period, lot)
    tanks, batches = {tank.id: tank for tank in indexed.tanks}, batches_of(indexed, schedule)
    for batch in batches:
        if batch.tank in tanks:
            yield from _batch_work(indexed, tanks[batch.tank], batch)
    drawn_from = {id(lot): batch for batch in batches for lot in batch.lots}
    for lot in schedule.lots:
        start, end = lot.fill.start, lot.fill.end
        yield lot.line, Activity(Task.FILL, start, end, lot.period, lot, drawn_from.get(id(lot)))


def _batch_work(
    indexed: IndexedProblem, tank: IndexedResource, batch: Batch
) -> Iterator[tuple[str, Activity]]:
    if batch.prep:
        start, end = batch.prep.start, batch.prep.end
        ahead = tank.holds_over or indexed.continuous
        period = period_of(indexed, start, start) if ahead else batch.lots[0].period
        prep = Activity(Task.PREP, start, end, period, batch.only_lot, batch)
        yield tank.id, prep
        for equipment in (indexed.equipment[index] for index in tank.prep_equipment):
            if equipment.washing:
                yield equipment.id, prep._replace(task=Task.MIX)
    elif tank.opening_batch:
        ready = max(0.0, tank.opening_batch.prep_end)
        yield tank.id, Activity(Task.OPENING, 0.0, ready, period_of(indexed, 0.0, 0.0), None, batch)
    for lot in batch.lots:
        yield tank.id, Activity(Task.FEED, lot.fill.start, tank_free_at(indexed, lot), lot.period, lot, batch)


def equipment_for(resource: IndexedResource, task: Task) -> list[int]:
    """The indexes of the shared equipment that this work needs."""
    return {
        Task.PREP: resource.prep_equipment,
        Task.FILL: resource.fill_equipment,
        Task.CHANGEOVER: resource.changeover_equipment,
        Task.STARTUP: resource.cleaning_equipment,
        Task.PERIODIC: resource.cleaning_equipment,
    }.get(task, [])


def working_minutes(indexed: IndexedProblem, activity: Activity) -> float:
    """Its length, less the pauses of a fill."""
    if activity.lot and activity.task is Task.FILL:
        return sum(end - start for start, end in working_parts(indexed, activity.lot))
    return activity.end - activity.start


def period_of(indexed: IndexedProblem, start: float, end: float) -> str:
    """By the middle, which no rounding moves over a period's edge."""
    return indexed.periods[indexed.period_of_start((start + end) / 2)].id if indexed.periods else ""


def mixers_of(indexed: IndexedProblem) -> list[IndexedResource]:
    """The equipment that is washed between preps, and so has work of its own."""
    return [equipment.washing for equipment in indexed.equipment if equipment.washing]


def stage_of(indexed: IndexedProblem, resource: IndexedResource) -> str:
    """One of "line", "tank" and "equipment"."""
    return "line" if resource.is_line else "tank" if resource.index < len(indexed.resources) else "equipment"


def floor_order(indexed: IndexedProblem) -> Iterator[list[IndexedResource]]:
    """Groups of resources: each line under its own tanks, and shared tanks above their first line."""
    for line in indexed.lines:
        tanks = [indexed.resources[index] for index in line.partners]
        if shared := [t for t in tanks if len(t.partners) > 1 and min(t.partners) == line.index]:
            yield shared
        yield [*(tank for tank in tanks if len(tank.partners) == 1), line]
    if spare := [tank for tank in indexed.tanks if not tank.partners]:
        yield spare
