"""Ids for the periods that a roll adds, in the manner of those before them."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from datetime import datetime

from lotwise.domain.calendar import Timeline
from lotwise.domain.limits import MAX_ID_CHARACTERS
from lotwise.domain.problem import Problem
from lotwise.rolling.moments import moment_at

_DATE_FORMATS = ("%Y-%m-%d", "%d.%m.%Y", "%G-W%V", "%GW%V", "%Y-%m", "%m/%Y", "%m.%Y")
_LAST_NUMBER = re.compile(r"(.*?)(\d{1,9})(\D*)", re.ASCII | re.DOTALL)


class PeriodIds:
    """W2 is followed by W3, 2027-W52 by 2028-W01, and a date by a date."""

    def __init__(self, problem: Problem, timeline: Timeline) -> None:
        self._timeline, self._dated = timeline, problem.calendar is not None
        self._taken = {period.id for period in problem.periods}
        last, (start, end) = problem.periods[-1], timeline.periods[-1]
        self._last = last.id
        moments = self._moments(start, max(end, start + last.full_minutes))
        self._format = next(
            (
                (place, pattern)
                for pattern in _DATE_FORMATS
                for place, moment in enumerate(moments)
                if moment.strftime(pattern) == last.id
            ),
            None,
        )

    def next(self, like: str, start: float, end: float) -> str:
        """An unused id for the next period, which repeats the period `like`."""
        free = (id_ for id_ in self._choices(like, start, end) if id_ not in self._taken)
        self._last = next(id_ for id_ in free if len(id_) <= MAX_ID_CHARACTERS)
        self._taken.add(self._last)
        return self._last

    def _choices(self, like: str, start: float, end: float) -> Iterator[str]:
        moments = self._moments(start, end)
        if self._format:
            place, pattern = self._format
            yield moments[place].strftime(pattern)
        elif parts := _LAST_NUMBER.fullmatch(self._last if self._last[-1].isdigit() else like):
            head, digits, tail = parts.groups()
            for step in range(1, len(self._taken) + 2):
                yield f"{head}{int(digits) + step:0{len(digits)}}{tail}"
        if moments:
            yield f"{moments[0]:%Y-%m-%d}"
            yield f"{moments[0]:%Y-%m-%d %H:%M}"
        yield from (f"Period {number}" for number in itertools.count(len(self._taken) + 1))

    def _moments(self, start: float, end: float) -> list[datetime]:
        """A period may be named for its first day or for its last."""
        minutes = (start, max(start, end - 1)) if self._dated else ()
        return [moment_at(self._timeline, minute) for minute in minutes]
