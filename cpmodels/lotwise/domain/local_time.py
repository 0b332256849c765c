"""Dates and wall-clock times in a plant's zone. Nothing here depends on the machine's own zone.

Every function raises `ValueError` with a message for the user. Instants are in UTC, because Python
subtracts and compares two times of one zone by the wall clock.
"""

from __future__ import annotations

import functools
import re
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo, available_timezones

from lotwise.domain import limits
from lotwise.domain.errors import quoted
from lotwise.domain.spelling import Speller

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
DAY_MINUTES = 24 * 60

_LOCAL_TIME = re.compile(r"\d{4}-\d\d-\d\d(?P<clock>[T ]\d\d:\d\d.*)?", re.ASCII)
_MIDNIGHT_AFTER = re.compile(r"(?<=^.{11})24(?=:00(:00)?($|[Z+-]))")
_CLOCK = re.compile(r"(\d?\d):([0-5]\d)(:00)?", re.ASCII)


def zone_named(name: str) -> ZoneInfo:
    """The zone with this IANA name."""
    try:
        # These two load, but stand for whatever zone the machine is set to.
        if name not in ("localtime", "posixrules"):
            return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        pass
    zones = Speller(sorted(zone for zone in available_timezones() if "/" in zone or zone == "UTC"))
    hint = zones.hint(name) or ", such as 'Europe/Berlin'"
    raise ValueError(f"{quoted(name)} is not an IANA time zone{hint}")


def clock_minutes(text: str) -> int:
    """Minutes after midnight of "HH:MM", up to "24:00"."""
    match = _CLOCK.fullmatch(text.strip())
    if not match or (minutes := int(match[1]) * 60 + int(match[2])) > DAY_MINUTES:
        raise ValueError(f"{quoted(text)} is not a time of day from '00:00' to '24:00'")
    return minutes


def instant_of(when: datetime | str, zone: ZoneInfo, *, closes: bool = False) -> datetime:
    """A date alone is that day's start, or its end where it `closes` something."""
    if isinstance(when, str):
        return _instant_of_text(when, zone, closes)
    if when.tzinfo is not None:
        return when.astimezone(UTC)
    first, second = (when.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.utcoffset() == second.utcoffset():
        return first.astimezone(UTC)
    wall = when.isoformat(timespec="minutes")
    if first.astimezone(UTC) > second.astimezone(UTC):
        raise ValueError(f"{wall} does not exist in {zone.key}: the clocks go forward over it")
    one, other = (choice.isoformat(timespec="minutes") for choice in (first, second))
    raise ValueError(f"{wall} comes twice in {zone.key}, as the clocks go back; write {one} or {other}")


@functools.lru_cache(maxsize=8192)
def _instant_of_text(text: str, zone: ZoneInfo, closes: bool) -> datetime:
    """Thousands of orders share a few dozen due dates."""
    when, has_clock = _parsed(text)
    return instant_of(when, zone) if has_clock else day_start(when.date() + timedelta(days=closes), zone)


def day_start(day: date, zone: ZoneInfo) -> datetime:
    """The first instant of a day."""
    return first_reached(datetime.combine(day, time()), zone)


def first_reached(wall: datetime, zone: ZoneInfo) -> datetime:
    """The first instant at which the wall clock shows this time or a later one.

    It never runs backwards, so shifts that touch on the wall clock also touch on the day that it changes.
    """
    late, early = (wall.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    while (seconds := int((late - early).total_seconds())) > 1:
        middle = early + timedelta(seconds=seconds // 2)
        if middle.astimezone(zone).replace(tzinfo=None) >= wall:
            late = middle
        else:
            early = middle
    return late


def _parsed(text: str) -> tuple[datetime, bool]:
    spelled, next_day = _MIDNIGHT_AFTER.subn("00", text.strip().upper())
    match = _LOCAL_TIME.fullmatch(spelled)
    try:
        when = datetime.fromisoformat(spelled if match else "")
    except ValueError:
        raise ValueError(
            f"{quoted(text)} is not a date or time like '2027-03-27' or '2027-03-27T22:00'"
        ) from None
    if not limits.FIRST_YEAR <= when.year <= limits.LAST_YEAR:
        raise ValueError(f"{quoted(text)} is outside the years {limits.FIRST_YEAR} to {limits.LAST_YEAR}")
    return when + timedelta(days=next_day), bool(match and match["clock"])
