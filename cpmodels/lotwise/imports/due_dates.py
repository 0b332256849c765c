"""When an order line is due."""

from __future__ import annotations

from contextlib import suppress
from datetime import datetime

from lotwise.domain.calendar import Timeline
from lotwise.domain.limits import FIRST_YEAR, LAST_YEAR
from lotwise.imports.notation import Unsettled
from lotwise.imports.reading import Reading
from lotwise.imports.report import listed
from lotwise.imports.table import Column, Row
from lotwise.tables.grid import shown

_ASKED_FOR = frozenset({"requested", "confirmed"})
_OF_LINE = frozenset({"line", "item", "schedule_line"})


class Horizon:
    """Places local times, each of them once."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline
        self._minutes: dict[str, float] = {}

    def minute(self, when: str) -> float:
        """A date alone is that day's end, or the horizon's on its last day. Raises `ValueError`."""
        if (minute := self._minutes.get(when)) is None:
            timeline = self.timeline
            if timeline.datetime_at(0) and not FIRST_YEAR <= int(when[:4]) <= LAST_YEAR:
                minute = float("inf") if int(when[:4]) > LAST_YEAR else float("-inf")
            elif (minute := timeline.minute_of(when, closes=True)) > timeline.end > timeline.minute_of(when):
                minute = timeline.end
            self._minutes[when] = minute
        return minute

    def local_time(self, minute: float) -> datetime | None:
        """None without a calendar."""
        return self.timeline.datetime_at(minute)


class DueDates:
    """The best column of dates, and those that stand in where it is blank."""

    def __init__(self, reading: Reading, horizon: Horizon, any_date: bool) -> None:
        self._reading = reading
        columns = reading.columns
        found = [each for each in columns.candidates("due") if each.values]
        found = found or [each for each in columns.candidates("due", doubtful=True) if each.values]
        found = found or (columns.candidates("date") if any_date else self._dates_ahead(horizon))
        if not found:
            cause = "no header says which column has the date on which a line is due."
            columns.ask("due", cause, columns.of_kind("DATES"))
        found = _without_planned_deliveries(found, reading.table.columns)
        self._rivals = [
            each for each in found if not any(self._beats(other, each) for other in found)
        ] or found
        self._stand_ins = [each for each in found if each not in self._rivals]
        self.columns = [*self._rivals, *self._stand_ins]
        if found:
            columns.take("due", self._rivals[0])

    def read(self, row: Row) -> tuple[str, Column]:
        """The local time, "" if the line has none, and its column. Raises `Unsettled`."""
        reading = self._reading
        if len(self.columns) == 1:
            return reading.dates.read(row, self.columns[0]), self.columns[0]
        given = {each: when for each in self._rivals if (when := reading.dates.read(row, each))}
        if len({when[:10] for when in given.values()}) > 1:
            names = listed(shown(each.header) for each in given)
            reading.columns.ask("due", f"{names} give different dates, as in row {row.number}.", self.columns)
        for column in given or self._stand_ins:
            if when := reading.dates.read(row, column):
                return when, reading.columns.take("due, where that is blank", column)
        return "", self.columns[0]

    def _beats(self, one: Column, other: Column) -> bool:
        rank = self._reading.columns.rank
        if rank(one) != rank(other):
            return rank(one) > rank(other)
        if one.terms & _ASKED_FOR not in (frozenset(), other.terms & _ASKED_FOR):
            return "planned" in other.terms and "planned" not in one.terms and not other.terms & _ASKED_FOR
        # The plant has to be ready when the goods leave, not when they arrive.
        if "shipment" in one.terms and "delivery" in other.terms and "shipment" not in other.terms:
            return True
        if one.terms < other.terms and other.terms - one.terms == {"planned"}:
            return True
        # A line's own date stands above its order's.
        return (
            bool((one.terms - other.terms) & _OF_LINE)
            and one.terms - other.terms <= _OF_LINE | {"order", "sales"}
            and other.terms < one.terms
        )

    def _dates_ahead(self, horizon: Horizon) -> list[Column]:
        """A bare "Date" is the day of entry in many systems, but not if it reaches well into the horizon."""
        found = self._reading.columns.candidates("date")
        for row in self._reading.table.rows if len(found) == 1 else ():
            with suppress(Unsettled, ValueError):
                if (when := self._reading.dates.read(row, found[0])) and horizon.minute(when) > 2 * 24 * 60:
                    return found
        return []


def _without_planned_deliveries(found: list[Column], columns: list[Column]) -> list[Column]:
    """A planning system lists the delivery date that it has worked out beside "Due", and then a delay."""
    if any(each.terms in ({"due"}, {"delay"}) for each in columns):
        return [each for each in found if each.terms != {"delivery", "date"}] or found
    return found
