"""Dates, clock times and weekdays, as people spell them."""

import re
from calendar import monthrange
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from functools import lru_cache

from lotwise.tables.cells import CellError, Notation, filled, read_list, unquoted
from lotwise.tables.grid import Cell, fold, shown, trim

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# English, German, French, Spanish and Portuguese, without accents.
_MONTHS = (
    "january januar janvier enero janeiro",
    "february februar fevrier febrero fevereiro",
    "march marz mrz mars marzo marco",
    "april avril abril",
    "may mai mayo maio",
    "june juni juin junio junho",
    "july juli juillet julio julho",
    "august aout agosto",
    "september septembre septiembre setembro",
    "october oktober octobre octubre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro",
)
_FILLERS = ("st", "nd", "rd", "th", "de", "del", "of", "er")
_ISO = re.compile(r"\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-][\d:]+)?")
_TIME_OF_DAY = re.compile(r"[ t,]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(am|pm)? ?(z|utc|[+-]\d\d:?\d\d)?$")
# Day numbers of the years 1982 to 2091. Outside them a number is more likely to be something else.
_DAY_NUMBERS = (30_000, 70_000)


class OrderInDoubt(CellError):
    """A date can be read with its day first and with its month first."""


def order_in_doubt(cell: Cell) -> bool:
    """Whether it is a date that does not itself show if its day or its month comes first."""
    if isinstance(cell.value, str) and ("/" in cell.value or "-" in cell.value[:4]):
        try:
            read_local_time(cell, Notation())
        except CellError as error:
            return isinstance(error, OrderInDoubt)
    return False


def read_local_time(cell: Cell, notation: Notation) -> str:
    """A local time as ISO 8601 text. A date stays a date, since it may mean its day's end."""
    value = filled(cell)
    if isinstance(value, datetime):
        return _iso(value)
    if isinstance(value, date):
        return value.isoformat()
    text = f"{value:.15g}" if isinstance(value, float) else trim(str(value))
    if (literal := unquoted(text)) is not None:
        return literal
    if _ISO.fullmatch(text):
        return text
    try:
        return _parse(fold(text), notation)
    except CellError:
        raise
    except (ValueError, OverflowError):
        raise CellError(
            f"{shown(value)} is not a date; write it like 2027-03-27 or 2027-03-27 22:00"
        ) from None


def _iso(moment: datetime) -> str:
    return moment.isoformat(timespec="auto" if moment.second or moment.microsecond else "minutes")


def _parse(text: str, notation: Notation) -> str:
    if len(text) > 80:
        raise ValueError(text)
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        days = float(text.replace(",", "."))
        if not _DAY_NUMBERS[0] <= days <= _DAY_NUMBERS[1]:
            raise ValueError(text)
        moment = datetime(1899, 12, 30) + timedelta(seconds=round(days * 86_400))
        return moment.date().isoformat() if days.is_integer() else _iso(moment)
    clock = _TIME_OF_DAY.search(text)
    if clock is None:
        return _day(text, notation).isoformat()
    hour, minute, second = _hour(int(clock[1]), clock[4]), int(clock[2]), float(clock[3] or 0)
    if minute >= 60 or second >= 60 or (hour, minute, second) > (24, 0, 0):
        raise ValueError(text)
    midnight = datetime.combine(_day(text[: clock.start()], notation), datetime.min.time())
    offset = "Z" if clock[5] in ("z", "utc") else re.sub(r"(\d\d)(\d\d)", r"\1:\2", clock[5] or "")
    return _iso(midnight + timedelta(hours=hour, minutes=minute, seconds=second)) + offset


def _hour(hour: int, half: str | None) -> int:
    if half is None:
        return hour
    if not 1 <= hour <= 12:
        raise ValueError(hour)
    return hour % 12 + (12 if half == "pm" else 0)


def _day(text: str, notation: Notation) -> date:
    if found := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text) or re.fullmatch(
        r"(\d{4})[-/.年](\d\d?)[-/.月](\d\d?)日?", text
    ):
        return date(int(found[1]), int(found[2]), int(found[3]))
    if found := re.fullmatch(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)", text):
        first, second, year = int(found[1]), int(found[3]), _year(found[4])
        if found[2] == "." or first > 12 or first == second:
            return date(year, second, first)
        if second > 12:
            return date(year, first, second)
        day_first, month_first = date(year, second, first), date(year, first, second)
        if notation.day_first is None:
            raise OrderInDoubt(f"{shown(text)} may be {day_first} or {month_first}; write one of those")
        return day_first if notation.day_first else month_first
    return _day_with_month_name(text)


def _year(digits: str) -> int:
    return int(digits) + (2000 if len(digits) == 2 else 0)


def _day_with_month_name(text: str) -> date:
    numbers = re.findall(r"\d+", text)
    words = [word for word in re.findall(r"[^\W\d]+", text) if word not in _FILLERS]
    words = [word for word in words if _weekday(word) is None]
    if len(numbers) != 2 or len(words) != 1 or len(words[0]) < 3:
        raise ValueError(text)
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    if len(year) not in (2, 4):
        raise ValueError(text)
    return date(_year(year), _month_named(words[0]), int(day))


def _month_named(word: str) -> int:
    (month,) = {
        number for number, names in enumerate(_MONTHS, 1) for name in names.split() if name.startswith(word)
    }
    return month


@lru_cache(maxsize=4096)
def _month(text: str) -> tuple[int, int] | None:
    text = fold(text)
    if found := re.fullmatch(r"(\d\d?)[-/.](\d{4})", text):
        year, month = int(found[2]), int(found[1])
    elif found := re.fullmatch(r"(\d{4})(?:[-/.]|-?m)(\d\d?)", text):
        year, month = int(found[1]), int(found[2])
    elif found := re.fullmatch(r"([a-z]{3,})\.?(?: de |[-/ ']*)(\d{4}|\d\d)", text):
        try:
            year, month = _year(found[2]), _month_named(found[1])
        except ValueError:
            return None
    else:
        return None
    return (year, month) if 1 <= month <= 12 and 1970 <= year <= 2200 else None


def month_end(text: str) -> str:
    """The last day of a month such as 01/2024, 2024-01 or Jan 24. Empty if the text is no month."""
    return date(*month, monthrange(*month)[1]).isoformat() if (month := _month(text)) else ""


def same_month(text: str, names: Iterable[str]) -> str:
    """The one of `names` that is the same month in any spelling. Empty if there is none."""
    found = [name for name in names if _month(name) == _month(text)] if _month(text) else []
    return found[0] if len(found) == 1 else ""


def read_clock(cell: Cell) -> str:
    """A time of day as "HH:MM", up to "24:00"."""
    value = filled(cell)
    minutes = -1.0
    if isinstance(value, timedelta):
        minutes = value.total_seconds() / 60
    elif isinstance(value, str) and (literal := unquoted(trim(value))) is not None:
        return literal
    elif isinstance(value, str | float):
        text = fold(value) if isinstance(value, str) else f"{value:g}"
        # 6.30 is a time only as text: as the number 6.3 it may as well be hours.
        found = re.fullmatch(r"(\d\d?)(?:[:.h]([0-5]\d)(?::00)?)? ?(am|pm)?", text)
        if (
            found
            and (isinstance(value, str) or value.is_integer())
            and (not found[3] or 0 < int(found[1]) < 13)
        ):
            minutes = _hour(int(found[1]), found[3]) * 60 + int(found[2] or 0)
    if not 0 <= minutes <= 1440 or minutes % 1:
        raise CellError(f"{shown(value)} is not a time of day; write it like 06:00 or 22:30")
    return f"{int(minutes) // 60:02}:{int(minutes) % 60:02}"


def read_weekdays(cell: Cell) -> list[str]:
    """Days such as "Mon, Wed" or "Monday to Friday", by their first three letters."""
    if '"' in str(cell.value):
        return read_list(cell)
    days = []
    for item in read_list(cell):
        for part in re.sub(" ?[-\u2013] ?| to ", "-", fold(item)).split():
            ends = [_weekday(word) for word in part.split("-")]
            first, last = ends[0], ends[-1]
            if first is None or last is None or len(ends) > 2:
                raise CellError(f"{shown(part)} is not a weekday; write it like mon, wed or mon-fri")
            days += [_WEEKDAYS[(first + step) % 7][:3] for step in range((last - first) % 7 + 1)]
    return days


def _weekday(word: str) -> int | None:
    word = word.rstrip(".")
    return next((day for day, name in enumerate(_WEEKDAYS) if len(word) > 1 and name.startswith(word)), None)
