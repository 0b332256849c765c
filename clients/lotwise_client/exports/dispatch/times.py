"""Minutes of the horizon in cells: by the plant's clock or, without one, as hours from the start."""

from __future__ import annotations

from datetime import date, datetime, timedelta

from lotwise.domain.limits import FIRST_YEAR, LAST_YEAR
from lotwise.tables.cells import CellError, Notation, filled, read_minutes
from lotwise.tables.dates import read_local_time
from lotwise.tables.grid import Cell, shown
from lotwise_client.report.clock import Clock

_DATED, _ELAPSED = "ddd d mmm hh:mm", "[h]:mm"


def time_cell(clock: Clock | None, minute: float) -> tuple[datetime | float | str, str]:
    """The value and its number format. What a spreadsheet cannot show as a time is written as text."""
    if clock is None:
        return (minute / 1440, _ELAPSED) if minute >= 0 else (f"-{-minute:.6f} min", "@")
    moment = clock.at(minute)
    return (moment.replace(tzinfo=None), _DATED) if moment.year >= FIRST_YEAR else (moment.isoformat(), "@")


def offset_label(moment: datetime) -> str:
    """Such as "UTC+02:00"."""
    offset = f"{moment:%z}"
    return f"UTC{offset[:3]}:{offset[3:5]}"


def read_time(cell: Cell, clock: Clock | None, notation: Notation, offset: str = "") -> float:
    """`offset`, as `offset_label` gives it, tells apart the two readings of an hour that comes twice."""
    return _elapsed(cell, notation) if clock is None else _by_the_clock(cell, clock, notation, offset)


def _elapsed(cell: Cell, notation: Notation) -> float:
    value = filled(cell)
    if isinstance(value, date):
        raise CellError("holds a date, but this plan has none; write hours from its start, such as 26:30")
    if isinstance(value, timedelta):
        return read_minutes(cell, notation)
    # A bare number may be minutes, hours or a spreadsheet's days.
    if not isinstance(value, str) or not any(letter == ":" or letter.isalpha() for letter in value):
        raise CellError(f"{shown(value)} has no unit; write hours from the plan's start, such as 26:30")
    text = value.strip()
    try:
        minutes = read_minutes(cell._replace(value=text.removeprefix("-")), notation)
    except CellError:
        raise CellError(f"{shown(value)} is not a time; write hours from the start, such as 26:30") from None
    return -minutes if text.startswith("-") else minutes


def _by_the_clock(cell: Cell, clock: Clock, notation: Notation, offset: str) -> float:
    value = filled(cell)
    example = f"{clock.origin:%Y-%m-%d} 14:30"
    if isinstance(value, timedelta):
        raise CellError(f"holds a time without a date; write both, such as {example}")
    text = read_local_time(cell, notation)
    if "T" not in text:
        raise CellError(f"holds a date without a time; write both, such as {example}")
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise CellError(f"{shown(text)} is not a date and time, such as {example}") from None
    if not FIRST_YEAR - 1 <= moment.year <= LAST_YEAR:
        raise CellError(f"{shown(text)} is outside the years {FIRST_YEAR} to {LAST_YEAR}")
    if moment.tzinfo:
        return clock.minute_of(moment)
    readings = clock.readings(moment)
    wall = f"{moment:%Y-%m-%d %H:%M}"
    if not readings:
        raise CellError(f"{wall} does not exist in {clock.zone_name}: the clocks go forward over it")
    meant = [each for each in readings if len(readings) == 1 or offset_label(each) == offset.upper()]
    if not meant:
        choices = " or ".join(map(offset_label, readings))
        raise CellError(f"{wall} comes twice in {clock.zone_name}; write {choices} under Start offset")
    return clock.minute_of(meant[0])
