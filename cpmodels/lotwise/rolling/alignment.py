"""Brings a schedule from before a roll onto the horizon after it, so that the two plans can be compared."""

from __future__ import annotations

from lotwise.domain.calendar import Timeline
from lotwise.domain.errors import InputError
from lotwise.domain.problem import Problem
from lotwise.domain.schedule import Schedule
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.rolling.next_problem import roll_with_notes
from lotwise.rolling.refusals import schedule_start
from lotwise.rolling.rest import rest_of


def on_later_horizon(problem: Problem, schedule: Schedule, later: Problem) -> tuple[Problem, Schedule] | None:
    """The rest of the schedule and the problem that it answers, if `later` was rolled from its horizon.

    That problem is `problem` rolled. Where `problem` is itself the rolled one, it is that, and only the
    schedule's timestamps can tell that it is older.
    """
    if later.replan is None or later.replan.earlier is None:
        return None
    if (start := schedule_start(problem, schedule)) < 0:
        return problem, rest_of(schedule, -start, problem)
    if (minute := _minutes_between(problem, later)) <= MINUTE_TOLERANCE:
        return None
    try:
        rolled, _ = roll_with_notes(problem, schedule, minute, {})
    except InputError:
        return None
    # Its volumes are to stay valid, and its own rest is nothing to stay close to.
    timed = {period.id for period in problem.periods if not period.sized_only}
    if len(timed) < len(problem.periods):
        periods = tuple(p.model_copy(update={"sized_only": p.id not in timed}) for p in rolled.periods)
        rolled = rolled.model_copy(update={"periods": periods})
    assert rolled.replan and rolled.replan.earlier
    return rolled.model_copy(update={"replan": None}), rolled.replan.earlier


def _minutes_between(problem: Problem, later: Problem) -> float:
    """By their calendars or, without, by a period that both have."""
    if problem.calendar and later.calendar:
        start = Timeline(later).datetime_at(0)
        return Timeline(problem).minute_of(start) if start else 0.0
    before, after = Timeline(problem), Timeline(later)
    if abs(before.end - after.end) > MINUTE_TOLERANCE:
        return 0.0
    ends = {
        period.id: max(end, start + period.full_minutes)
        for period, (start, end) in zip(problem.periods, before.periods, strict=True)
    }
    first = later.periods[0]
    if first.id not in ends:
        return 0.0 if ends.keys() & {period.id for period in later.periods} else before.end
    is_rolled = later.periods[-1].id not in ends or problem.periods[-1].full_minutes
    return ends[first.id] - max(after.periods[0][1], first.full_minutes) if is_rolled else 0.0
