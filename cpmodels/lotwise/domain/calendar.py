"""A problem's periods, shifts, closures and due dates as minutes from the start of its horizon."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, time, timedelta
from functools import cached_property
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from lotwise.domain.local_time import (
    DAY_MINUTES,
    DAYS,
    clock_minutes,
    day_start,
    first_reached,
    instant_of,
    zone_named,
)
from lotwise.domain.records import Interval
from lotwise.domain.schedule import TimedSpan

if TYPE_CHECKING:
    from lotwise.domain.problem import Closure, Expiry, Order, Problem, Receipt, Shift

WEEK_MINUTES = 7 * DAY_MINUTES
_MINUTE = timedelta(minutes=1)


class Timeline:
    """Minutes are elapsed time, so a day on which the clocks change has 1,380 or 1,500 of them."""

    def __init__(self, problem: Problem) -> None:
        self._calendar = calendar = problem.calendar
        self._zone = zone_named(calendar.time_zone) if calendar else None
        self._origin = instant_of(calendar.start, self._zone) if calendar and self._zone else None
        self._outside: dict[tuple[Interval, ...], list[Interval]] = {}

        self.periods: list[Interval] = []
        """The start and end of each period."""
        self.end = 0.0
        """The end of the horizon."""
        for period in problem.periods:
            start = self.end
            self.end = self.minute_of(period.end, closes=True) if period.end else start + period.minutes
            self.periods.append((start, self.end))

    def closed(self, resource_id: str) -> list[Interval]:
        """When shifts and closures keep a tank or line from working: sorted, disjoint, inside the horizon."""
        week = self.week(resource_id)
        if week not in self._outside:
            self._outside[week] = self._outside_shifts(week)
        spans = [*self._outside[week], *self._closures[None], *self._closures[resource_id]]
        return merged((max(start, 0.0), min(end, self.end)) for start, end in spans)

    def week(self, resource_id: str) -> tuple[Interval, ...]:
        """Its working time in wall-clock minutes from Monday 00:00. Empty where no shift names it."""
        return tuple(merged([*self._shifts[None], *self._shifts[resource_id]]))

    def due_minute(self, order: Order) -> float:
        """Negative if it was due before the horizon. The day on which the horizon ends, ends with it."""
        if not order.due:
            return order.due_minute or 0.0
        due = self.minute_of(order.due, closes=True)
        return self.end if due > self.end > self.minute_of(order.due) else due

    def receipt_minute(self, receipt: Receipt) -> float:
        """When a delivery can be used. A date alone is that day's start."""
        return self.minute_of(receipt.at) if receipt.at else receipt.minute or 0.0

    def expiry_minute(self, expiry: Expiry) -> float:
        """When a part of the opening stock expires. A date alone lasts to that day's end."""
        return self.minute_of(expiry.at, closes=True) if expiry.at else expiry.minute or 0.0

    def datetime_at(self, minute: float) -> datetime | None:
        """In the plant's zone. None without a calendar."""
        return None if self._origin is None else (self._origin + minute * _MINUTE).astimezone(self._zone)

    def minute_of(self, when: datetime | str, *, closes: bool = False) -> float:
        """A time without an offset is in the plant's zone; a date alone is that day's start unless `closes`.

        Raises `ValueError` without a calendar, and for a time that the clocks skip or repeat.
        """
        return self._minute(instant_of(when, self._known_zone(), closes=closes))

    def span(self, start: float, end: float) -> TimedSpan:
        """With timestamps, to the second, where there is a calendar."""
        return TimedSpan(start=start, end=end, start_time=self._stamp(start), end_time=self._stamp(end))

    def closure_span(self, closure: Closure) -> Interval:
        """Its start and end in minutes, which may lie outside the horizon."""
        zone = self._known_zone()
        start = instant_of(closure.start, zone)
        if closure.end:
            return self._minute(start), self.minute_of(closure.end, closes=True)
        next_day = start.astimezone(zone).date() + timedelta(days=1)
        return self._minute(start), self._minute(day_start(next_day, zone))

    def _known_zone(self) -> ZoneInfo:
        if self._zone is None:
            raise ValueError("a date or time needs a calendar, and the problem has none")
        return self._zone

    def _minute(self, instant: datetime) -> float:
        assert self._origin is not None
        return (instant - self._origin) / _MINUTE

    def _stamp(self, minute: float) -> str:
        when = self.datetime_at(round(minute * 60) / 60)
        return when.isoformat(timespec="seconds") if when else ""

    @cached_property
    def _shifts(self) -> dict[str | None, list[Interval]]:
        """By resource id; under None, those that all work."""
        found: dict[str | None, list[Interval]] = defaultdict(list)
        for shift in self._calendar.shifts if self._calendar else ():
            spans = _shift_spans(shift)
            for id_ in shift.resources or (None,):
                found[id_] += spans
        return defaultdict(list, {id_: merged(spans) for id_, spans in found.items()})

    @cached_property
    def _closures(self) -> dict[str | None, list[Interval]]:
        found: dict[str | None, list[Interval]] = defaultdict(list)
        for closure in self._calendar.closures if self._calendar else ():
            span = self.closure_span(closure)
            for id_ in closure.resources or (None,):
                found[id_].append(span)
        return found

    def _outside_shifts(self, week: tuple[Interval, ...]) -> list[Interval]:
        if not week or self._origin is None:
            return []
        zone = self._known_zone()
        today = self._origin.astimezone(zone).date()
        # A week early, for Sunday's night shift.
        monday = datetime.combine(today - timedelta(days=today.weekday() + 7), time())
        gaps, worked_until = [], 0.0
        while worked_until < self.end:
            for span in week:
                start, end = (self._minute(first_reached(monday + edge * _MINUTE, zone)) for edge in span)
                gaps.append((worked_until, start))
                worked_until = max(worked_until, end)
            monday += timedelta(days=7)
        return gaps


def _shift_spans(shift: Shift) -> list[Interval]:
    start, end = clock_minutes(shift.start), clock_minutes(shift.end)
    if end <= start:
        end += DAY_MINUTES
    days = {DAYS.index(day.lower()) for day in shift.days or DAYS}
    return [(day * DAY_MINUTES + start, day * DAY_MINUTES + end) for day in days]


def merged(spans: Iterable[Interval]) -> list[Interval]:
    """The same time as sorted, disjoint intervals, without empty ones."""
    result: list[Interval] = []
    for start, end in sorted(span for span in spans if span[1] > span[0]):
        if result and start <= result[-1][1]:
            result[-1] = result[-1][0], max(end, result[-1][1])
        else:
            result.append((start, end))
    return result
