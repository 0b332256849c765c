"""What a workbook's cell holds, given its number format."""

import math
import re
from datetime import MAXYEAR, datetime, time, timedelta
from functools import lru_cache
from typing import Any, cast

from openpyxl.styles.numbers import is_date_format
from openpyxl.utils.datetime import from_excel

from lotwise.tables.grid import Unreadable, Value


def formatted_value(raw: Any, pattern: str, epoch: datetime, exact_times: bool) -> Value:
    """A stored number or moment as the number, date or duration that `pattern` makes of it."""
    value = _value(raw, pattern, epoch)
    return _moment(value, pattern, exact_times) if isinstance(value, datetime) else value


def _value(raw: Any, pattern: str, epoch: datetime) -> Value:
    if isinstance(raw, time):
        return timedelta(hours=raw.hour, minutes=raw.minute, seconds=raw.second)
    if isinstance(raw, bool) or not isinstance(raw, int | float):
        return cast(Value, raw)
    try:
        if not math.isfinite(raw):
            return Unreadable("is not a finite number")
        letters = _time_letters(pattern)
        if not letters:
            return float(raw)
        # Days since 1900 or 1904 are far more than any duration; a day is stored to about a millisecond.
        if raw < 10_000 and ("[" in letters or not {"d", "y"} & letters or raw < 366):
            if {"h", "s", "["} & letters:
                return timedelta(milliseconds=round(raw * 86_400_000))
            return Unreadable(f"holds the number {raw:g} formatted as a date; format it as a number")
        return cast(datetime, from_excel(raw, epoch))  # Only numbers under 1 give a time alone.
    except (OverflowError, ValueError, AttributeError):
        return Unreadable("holds a number that is out of range")


@lru_cache(maxsize=256)
def _time_letters(pattern: str) -> frozenset[str]:
    """Which parts of a date or time a number format shows; "[" for elapsed time."""
    if not is_date_format(pattern):
        return frozenset()
    bare = re.sub(r'"[^"]*"|\\.|\[(?![hms]+\])[^\]]*\]', "", pattern.split(";")[0].lower())
    return frozenset(bare) & frozenset("ymdhs[")


def _moment(moment: datetime, pattern: str, exact: bool) -> Value:
    if not exact and moment.year < MAXYEAR:
        moment = (moment + timedelta(milliseconds=500)).replace(microsecond=0)
    if moment.time() == time() and "h" not in _time_letters(pattern):
        return moment.date()
    return moment
