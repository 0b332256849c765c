"""The periods of a rolled problem: those that are left, and as much time again at the far end."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from lotwise.domain.calendar import WEEK_MINUTES, Timeline
from lotwise.domain.errors import Fault, InputError
from lotwise.domain.limits import MAX_PERIODS
from lotwise.domain.local_time import DAY_MINUTES
from lotwise.domain.problem import Period, Problem
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.rolling.moments import Ruler, local_text, tidy
from lotwise.rolling.period_ids import PeriodIds


class _Stretch(NamedTuple):
    """A whole period, measured on the `Ruler`."""

    period: Period
    start: float
    end: float

    @property
    def length(self) -> float:
        return self.end - self.start


def rolled_periods(problem: Problem, timeline: Timeline, minute: float) -> tuple[Period, ...]:
    """The periods from `minute` on, over a horizon as long as before. As many are timed as before."""
    ruler = Ruler(timeline, by_wall_clock=bool(problem.periods[-1].end))
    known = [
        _Stretch(period, ruler.mark(start), ruler.mark(max(end, start + period.full_minutes)))
        for period, (start, end) in zip(problem.periods, timeline.periods, strict=True)
    ]
    horizon = ruler.minute(ruler.mark(timeline.end) + ruler.mark(minute))
    ids = PeriodIds(problem, timeline)
    periods: list[Period] = []
    for place, stretch in enumerate(_continued(known, ruler, dated=problem.calendar is not None)):
        period = stretch.period
        if place < len(known):
            start, end = timeline.periods[place]
            end = max(end, start + problem.periods[place].full_minutes)
        else:
            start, end = end, ruler.minute(stretch.end)
            # Periods of no length at the very end come with the period before them.
            if start >= horizon - MINUTE_TOLERANCE and end > start:
                break
            period = period.model_copy(update={"id": ids.next(period.id, start, end)})
        if end > minute + MINUTE_TOLERANCE:
            periods.append(_cut(period, timeline, max(start, minute), end, horizon))
        if end > horizon + MINUTE_TOLERANCE:
            break
        if place > len(known) + 2 * MAX_PERIODS:
            raise InputError([Fault("to", f"would add more than {MAX_PERIODS:,} periods")])
    timed = sum(not period.sized_only for period in problem.periods)
    return tuple(
        period.model_copy(update={"sized_only": timed < len(known) and place >= timed})
        for place, period in enumerate(periods)
    )


def _cut(period: Period, timeline: Timeline, start: float, end: float, horizon: float) -> Period:
    """What lies between `start` and the horizon of a period. Its overtime is at its own end."""
    missing = end - horizon if end > horizon + MINUTE_TOLERANCE else 0.0
    length = tidy(end - missing - start)
    update: dict[str, object] = {
        "full_minutes": tidy(end - start) if missing else 0.0,
        "overtime_minutes": min(tidy(max(period.overtime_minutes - missing, 0.0)), length),
    }
    if not period.end:
        update["minutes"] = length
    elif abs(timeline.minute_of(period.end, closes=True) - (end - missing)) > 1e-7:
        update["end"] = local_text(timeline, end - missing, closes=True)
    return period.model_copy(update=update)


def _continued(known: list[_Stretch], ruler: Ruler, *, dated: bool) -> Iterator[_Stretch]:
    """The known periods, and then others like them without end."""
    by_month = _are_months(known, ruler)
    lengths = [known[-1].length] if by_month else _cycle(known, ruler, dated=dated)
    last = known[-1]
    if last.period.full_minutes and len(known) > len(lengths):
        overtime = known[-1 - len(lengths)].period.overtime_minutes
        last = last._replace(period=last.period.model_copy(update={"overtime_minutes": overtime}))
    known = [*known[:-1], last]
    yield from known
    end = last.end
    for like, length in itertools.cycle(zip(known[-len(lengths) :], lengths, strict=True)):
        start, end = end, ruler.mark_of(_month_after(ruler.wall(end))) if by_month else end + length
        yield _Stretch(like.period, start, end)


def _cycle(known: list[_Stretch], ruler: Ruler, *, dated: bool) -> list[float]:
    """The lengths that repeat from here on, one for each of the last periods.

    The first period may be what an earlier roll, or a start in mid-week, has left of a longer one.
    """
    first, *others = (stretch.length for stretch in known)
    if not others:
        is_a_working_week = ruler.by_wall_clock and 4 * DAY_MINUTES < first < WEEK_MINUTES
        return [WEEK_MINUTES if is_a_working_week else first]
    for count in range(1, max(len(others) // 2, 1) + 1):
        repeats = all(abs(a - b) <= MINUTE_TOLERANCE for a, b in zip(others, others[count:], strict=False))
        if repeats and first <= others[count - 1] + MINUTE_TOLERANCE:
            return others[-count:]
    week_ago = known[-1].end - WEEK_MINUTES
    if dated and -DAY_MINUTES < week_ago <= known[-1].start + MINUTE_TOLERANCE:
        ends = [stretch.end for stretch in known if stretch.end > week_ago + MINUTE_TOLERANCE]
        return [end - start for start, end in itertools.pairwise([week_ago, *ends])]
    return others if known[-1].period.full_minutes else [first, *others]


def _are_months(known: list[_Stretch], ruler: Ruler) -> bool:
    if not ruler.by_wall_clock:
        return False
    start, end = ruler.wall(known[-1].start), ruler.wall(known[-1].end)
    return end.day == 1 and (_month_after(start) == end or (len(known) == 1 and (end - start).days > 7))


def _month_after(wall: datetime) -> datetime:
    return (wall.replace(day=1) + timedelta(days=32)).replace(day=1)
