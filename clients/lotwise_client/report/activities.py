"""What each tank and line does, in order: the rows of a dispatch list and the bars of a Gantt chart."""

from __future__ import annotations

import bisect
from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import NamedTuple

from lotwise.domain.indexed import NONE, IndexedProblem, IndexedResource
from lotwise.domain.schedule import CleaningKind, Lot, Schedule
from lotwise.domain.tolerances import MINUTE_TOLERANCE


class Task(StrEnum):
    """The values stand in users' workbooks and CSV files."""

    PREP = "Prep"
    FILL = "Fill"
    STARTUP = "Startup"
    CHANGEOVER = "Changeover"
    PERIODIC = "Periodic cleaning"


CLEANING_TASKS = {
    CleaningKind.STARTUP: Task.STARTUP,
    CleaningKind.CHANGEOVER: Task.CHANGEOVER,
    CleaningKind.PERIODIC: Task.PERIODIC,
}


class Activity(NamedTuple):
    task: Task
    start: float
    end: float
    period: str
    lot: Lot | None = None
    before: str = ""
    """For a cleaning: the product that the resource last held, if any."""
    after: str = ""
    """For a cleaning: the product that comes next, if any."""

    @property
    def note(self) -> str:
        if self.task is Task.CHANGEOVER and self.before and self.after:
            return f"From {self.before} to {self.after}"
        return f"Before {self.after}" if self.after else ""


class Succession:
    """The order of the products on one tank or line."""

    def __init__(
        self, indexed: IndexedProblem, resource: IndexedResource, starts: Sequence[tuple[float, str]]
    ) -> None:
        ordered = sorted(starts)
        initial = "" if resource.initial_product == NONE else indexed.products[resource.initial_product].id
        self._starts = [start for start, _ in ordered]
        self._products = [initial, *(product for _, product in ordered), ""]

    def around(self, minute: float) -> tuple[str, str]:
        """The products before and after a cleaning that starts at this minute; "" where there is none."""
        place = bisect.bisect_left(self._starts, minute - MINUTE_TOLERANCE)
        return self._products[place], self._products[place + 1]


def activities_of(indexed: IndexedProblem, schedule: Schedule) -> dict[str, list[Activity]]:
    """By resource id, earliest first. Work on a resource that the plant lacks is the checker's to name."""
    found: dict[str, list[Activity]] = {resource.id: [] for resource in indexed.resources}
    for lot in schedule.lots:
        if lot.line in found:
            found[lot.line].append(Activity(Task.FILL, lot.fill.start, lot.fill.end, lot.period, lot))
        if lot.tank in found and lot.prep:
            found[lot.tank].append(Activity(Task.PREP, lot.prep.start, lot.prep.end, lot.period, lot))
    successions = {
        r.id: Succession(indexed, r, [(a.start, a.lot.product) for a in found[r.id] if a.lot])
        for r in indexed.resources
    }
    for cleaning in schedule.cleanings:
        if cleaning.resource in found and cleaning.kind in CLEANING_TASKS:
            start, end = cleaning.span.start, cleaning.span.end
            around = successions[cleaning.resource].around(start)
            found[cleaning.resource].append(
                Activity(
                    CLEANING_TASKS[cleaning.kind], start, end, period_of(indexed, start, end), None, *around
                )
            )
    for activities in found.values():
        activities.sort(key=lambda activity: (activity.start, activity.end))
    return found


def period_of(indexed: IndexedProblem, start: float, end: float) -> str:
    """By the middle, which no rounding moves over a period's edge."""
    return indexed.periods[indexed.period_of_start((start + end) / 2)].id if indexed.periods else ""


def size_of(indexed: IndexedProblem, product: str, quantity: float) -> float:
    index = indexed.product_index.get(product)
    return quantity if index is None else quantity * indexed.products[index].unit


def fill_minutes(indexed: IndexedProblem, line: str, product: str, quantity: float) -> float | None:
    """None where that line cannot make that product."""
    if line not in indexed.resource_index:
        return None
    rate = indexed.resources[indexed.resource_index[line]].rates.get(indexed.product_index.get(product, NONE))
    return size_of(indexed, product, quantity) / rate.speed if rate else None


def tank_free_at(indexed: IndexedProblem, lot: Lot) -> float:
    """When what is left of the lot fits its line's buffer."""
    if fill_minutes(indexed, lot.line, lot.product, lot.quantity) is None:
        return lot.fill.start
    line = indexed.resources[indexed.resource_index[lot.line]]
    size = size_of(indexed, lot.product, lot.quantity)
    return lot.fill.start + line.drain_minutes(indexed.product_index[lot.product], size)


def floor_order(indexed: IndexedProblem) -> Iterator[list[IndexedResource]]:
    """Groups of resources: each line under its own tanks, and shared tanks above their first line."""
    for line in indexed.lines:
        tanks = [indexed.resources[index] for index in line.partners]
        if shared := [t for t in tanks if len(t.partners) > 1 and min(t.partners) == line.index]:
            yield shared
        yield [*(tank for tank in tanks if len(tank.partners) == 1), line]
    if spare := [tank for tank in indexed.tanks if not tank.partners]:
        yield spare
