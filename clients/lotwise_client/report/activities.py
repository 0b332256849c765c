"""What each tank and line does, in order: the rows of a dispatch list and the bars of a Gantt chart."""

from __future__ import annotations

import bisect
from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import NamedTuple

from lotwise.domain.facts import NONE, Facts, ResourceFacts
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

    def __init__(self, facts: Facts, resource: ResourceFacts, starts: Sequence[tuple[float, str]]) -> None:
        ordered = sorted(starts)
        initial = "" if resource.initial_product == NONE else facts.products[resource.initial_product].id
        self._starts = [start for start, _ in ordered]
        self._products = [initial, *(product for _, product in ordered), ""]

    def around(self, minute: float) -> tuple[str, str]:
        """The products before and after a cleaning that starts at this minute; "" where there is none."""
        place = bisect.bisect_left(self._starts, minute - MINUTE_TOLERANCE)
        return self._products[place], self._products[place + 1]


def activities_of(facts: Facts, schedule: Schedule) -> dict[str, list[Activity]]:
    """By resource id, earliest first. Work on a resource that the plant lacks is the checker's to name."""
    found: dict[str, list[Activity]] = {resource.id: [] for resource in facts.resources}
    for lot in schedule.lots:
        if lot.line in found:
            found[lot.line].append(Activity(Task.FILL, lot.fill.start, lot.fill.end, lot.period, lot))
        if lot.tank in found and lot.prep:
            found[lot.tank].append(Activity(Task.PREP, lot.prep.start, lot.prep.end, lot.period, lot))
    successions = {
        r.id: Succession(facts, r, [(a.start, a.lot.product) for a in found[r.id] if a.lot])
        for r in facts.resources
    }
    for cleaning in schedule.cleanings:
        if cleaning.resource in found and cleaning.kind in CLEANING_TASKS:
            start, end = cleaning.span.start, cleaning.span.end
            around = successions[cleaning.resource].around(start)
            found[cleaning.resource].append(
                Activity(
                    CLEANING_TASKS[cleaning.kind], start, end, period_of(facts, start, end), None, *around
                )
            )
    for activities in found.values():
        activities.sort(key=lambda activity: (activity.start, activity.end))
    return found


def period_of(facts: Facts, start: float, end: float) -> str:
    """By the middle, which no rounding moves over a period's edge."""
    return facts.periods[facts.period_of_start((start + end) / 2)].id if facts.periods else ""


def size_of(facts: Facts, product: str, quantity: float) -> float:
    index = facts.product_index.get(product)
    return quantity if index is None else quantity * facts.products[index].unit


def fill_minutes(facts: Facts, line: str, product: str, quantity: float) -> float | None:
    """None where that line cannot make that product."""
    if line not in facts.resource_index:
        return None
    rate = facts.resources[facts.resource_index[line]].rates.get(facts.product_index.get(product, NONE))
    return size_of(facts, product, quantity) / rate.speed if rate else None


def tank_free_at(facts: Facts, lot: Lot) -> float:
    """When what is left of the lot fits its line's buffer."""
    if fill_minutes(facts, lot.line, lot.product, lot.quantity) is None:
        return lot.fill.start
    line = facts.resources[facts.resource_index[lot.line]]
    size = size_of(facts, lot.product, lot.quantity)
    return lot.fill.start + line.drain_minutes(facts.product_index[lot.product], size)


def floor_order(facts: Facts) -> Iterator[list[ResourceFacts]]:
    """Groups of resources: each line under its own tanks, and shared tanks above their first line."""
    for line in facts.lines:
        tanks = [facts.resources[index] for index in line.partners]
        if shared := [t for t in tanks if len(t.partners) > 1 and min(t.partners) == line.index]:
            yield shared
        yield [*(tank for tank in tanks if len(tank.partners) == 1), line]
    if spare := [tank for tank in facts.tanks if not tank.partners]:
        yield spare
