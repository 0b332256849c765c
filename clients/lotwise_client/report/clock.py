"""Minutes of the horizon as the clock on the plant's wall shows them."""

from __future__ import annotations

import bisect
import math
import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from lotwise.domain import local_time
from lotwise.domain.errors import Fault, InputError
from lotwise.domain.indexed import IndexedProblem

_DAY = 1440
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


@dataclass(frozen=True)
class Clock:
    origin: datetime
    """Minute 0, in the plant's time zone."""

    @property
    def zone_name(self) -> str:
        return str(self.origin.tzinfo)

    def at(self, minute: float) -> datetime:
        """To the millisecond, as a spreadsheet holds it.

        The instant is rounded before it is given its offset, so that a hair before a clock change does not
        become a wall time on the wrong side of it.
        """
        try:
            instant = self.origin.astimezone(UTC) + timedelta(milliseconds=round(minute * 60_000))
            return instant.astimezone(self.origin.tzinfo)
        except OverflowError:
            raise InputError([Fault("schedule", f"minute {minute:g} lies outside the calendar")]) from None

    def minute_of(self, moment: datetime) -> float:
        # Python subtracts two times of one zone by the wall clock, so both go to UTC first.
        return (moment.astimezone(UTC) - self.origin.astimezone(UTC)).total_seconds() / 60

    def readings(self, wall: datetime) -> list[datetime]:
        """The moments at which the clock shows this time: none if it is skipped, two if it comes twice."""
        zone = self.origin.tzinfo
        early, late = wall.replace(tzinfo=zone, fold=0), wall.replace(tzinfo=zone, fold=1)
        if early.astimezone(UTC).astimezone(zone).replace(tzinfo=None) != wall:
            return []
        return [early] if early.utcoffset() == late.utcoffset() else [early, late]

    def stamp(self, minute: float) -> str:
        """RFC 3339, with the plant's offset."""
        moment = self.at(minute)
        return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds")

    def label(self, minute: float, *, year: bool = False, closes: bool = False) -> str:
        """Such as "Mon 1 Mar 06:00". Where it `closes` something, midnight is 24:00 of the day before."""
        moment = self.at(_whole(minute))
        day, time = moment.date(), f"{moment:%H:%M}"
        if closes and time == "00:00":
            day, time = day - timedelta(days=1), "24:00"
        return f"{_day_label(day)} {day.year}, {time}" if year else f"{_day_label(day)} {time}"

    def offsets(self, horizon: float) -> list[tuple[int, float]]:
        """Minute 0 and each minute at which the clocks change, with the minutes ahead of UTC from then on."""
        found = [(0, self._offset(0))]
        for day in range(0, int(horizon) + 1, _DAY):
            if (offset := self._offset(day + _DAY)) != found[-1][1]:
                minutes = range(day, day + _DAY + 1)
                change = minutes[bisect.bisect_left(minutes, True, key=lambda m: self._offset(m) == offset)]
                if change <= horizon:
                    found.append((change, offset))
        return found

    def _offset(self, minute: int) -> float:
        return (self.at(minute).utcoffset() or timedelta()).total_seconds() / 60


def clock_of(indexed: IndexedProblem, start: datetime | None = None) -> Clock | None:
    """The problem's calendar, else `start` as minute 0, else None."""
    origin = indexed.timeline.datetime_at(0)
    if start is None:
        return None if origin is None else Clock(origin)
    if origin is not None:
        message = f"the problem's calendar already starts at {origin.isoformat()}; change it there"
        raise InputError([Fault("start", message)])
    if start.utcoffset() is None:
        raise InputError([Fault("start", "needs a time zone")])
    if not isinstance(start.tzinfo, ZoneInfo):
        start = start.replace(tzinfo=timezone(start.utcoffset() or timedelta()))
    return Clock(start)


def zone_named(name: str) -> tzinfo:
    """An IANA zone, or a fixed offset as `Clock.zone_name` writes it. Raises `ValueError`."""
    if re.fullmatch(r"UTC[+-]([01]\d|2[0-3]):[0-5]\d", name):
        return datetime.strptime(name[3:], "%z").tzinfo or UTC
    return local_time.zone_named(name)


def time_label(clock: Clock | None, minute: float) -> str:
    """By the clock or, without one, in hours and minutes from the start."""
    if clock:
        return clock.label(minute)
    hours, minutes = divmod(abs(_whole(minute)), 60)
    return f"{'-' if _whole(minute) < 0 else ''}{hours}:{minutes:02} h"


def closing_label(clock: Clock | None, minute: float, stated: str | None) -> str:
    """A due time or an expiry. One that the problem states as a date alone stays that date."""
    if clock and stated and re.fullmatch(r"\d{4}-\d\d-\d\d", stated.strip()):
        day = date.fromisoformat(stated.strip())
        far = abs((day - clock.origin.date()).days) > 180
        return f"{_day_label(day)} {day.year}" if far else _day_label(day)
    return time_label(clock, minute)


def _day_label(day: date) -> str:
    return f"{_WEEKDAYS[day.weekday()]} {day.day} {_MONTHS[day.month - 1]}"


def _whole(minute: float) -> int:
    """Without its seconds, as a spreadsheet shows it, so that the report and the dispatch lists agree."""
    return math.floor(minute + 0.5 / 60)
