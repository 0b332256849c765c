"""The calendar, the periods and the due dates can all be turned into minutes."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar
from zoneinfo import ZoneInfo

from lotwise.domain import limits
from lotwise.domain.calendar import WEEK_MINUTES, Timeline
from lotwise.domain.errors import Faults, figure, quoted
from lotwise.domain.local_time import DAYS, clock_minutes, instant_of, zone_named
from lotwise.domain.spelling import Speller

if TYPE_CHECKING:
    from lotwise.domain.problem import Calendar, Problem

_T = TypeVar("_T")
_ROUNDING = 1e-7


def check_times(problem: Problem, faults: Faults) -> Timeline | None:
    """Returns the timeline if the calendar and the periods are sound."""
    zone = _check_calendar(problem.calendar, faults) if problem.calendar else None
    _check_dates(problem, zone, faults)
    lengths = (f"periods[{i}].{name}" for i in range(len(problem.periods)) for name in ("minutes", "end"))
    if faults.at("calendar.start") or faults.at("calendar.time_zone") or any(map(faults.at, lengths)):
        return None
    timeline = Timeline(problem)
    _check_periods(problem, timeline, faults)
    if faults.within("periods"):
        return None
    beyond = [
        f"{path}.{'due' if order.due else 'due_minute'}"
        for path, order in faults.sound_rows("orders", problem.orders)
        if timeline.due_minute(order) > timeline.end + _ROUNDING
    ]
    under_way = faults.sound_rows("under_way", problem.under_way)
    beyond += [f"{path}.end" for path, lot in under_way if lot.end > timeline.end + _ROUNDING]
    for path in beyond:
        when = timeline.span(0, timeline.end).end_time or f"minute {figure(timeline.end)}"
        faults.add(path, f"is after the last period ends, at {when}")
    if problem.calendar and not faults.within("calendar"):
        _check_calendar_size(problem, problem.calendar, timeline, faults)
    return None if faults.within("calendar") else timeline


def _tried(
    faults: Faults, path: str, parse: Callable[..., _T], text: str, *rest: Any, **named: Any
) -> _T | None:
    if faults.at(path):
        return None
    try:
        return parse(text, *rest, **named)
    except ValueError as error:
        complaint = str(error)
    faults.add(path, complaint)
    return None


def _check_calendar(calendar: Calendar, faults: Faults) -> ZoneInfo:
    """Returns its zone, or UTC in place of one at fault, so that the dates can still be checked."""
    zone = _tried(faults, "calendar.time_zone", zone_named, calendar.time_zone) or ZoneInfo("UTC")
    _tried(faults, "calendar.start", instant_of, calendar.start, zone)
    days = Speller(DAYS)
    for index, shift in enumerate(calendar.shifts):
        path = f"calendar.shifts[{index}]"
        _tried(faults, f"{path}.start", clock_minutes, shift.start)
        _tried(faults, f"{path}.end", clock_minutes, shift.end)
        for position, day in enumerate(shift.days):
            if day and day.lower() not in DAYS:
                faults.add(f"{path}.days[{position}]", f"{quoted(day)} is not a day{days.hint(day[:3])}")
    for index, closure in enumerate(calendar.closures):
        path = f"calendar.closures[{index}]"
        start = _tried(faults, f"{path}.start", instant_of, closure.start, zone)
        end = (
            _tried(faults, f"{path}.end", instant_of, closure.end, zone, closes=True) if closure.end else None
        )
        if start and end and end <= start:
            faults.add(
                f"{path}.end", f"{quoted(closure.end)} is not after the start, {quoted(closure.start)}"
            )
    return zone


def _check_dates(problem: Problem, zone: ZoneInfo | None, faults: Faults) -> None:
    def check(path: str, text: str) -> None:
        if zone:
            _tried(faults, path, instant_of, text, zone)
        else:
            faults.add(path, "a date needs a calendar, and the problem has none")

    for index, period in enumerate(problem.periods):
        if period.end and period.minutes:
            faults.add(f"periods[{index}].end", "give minutes or end, not both")
        elif period.end:
            check(f"periods[{index}].end", period.end)
    for name, what, time, minute in (
        ("orders", "an order", "due", "due_minute"),
        ("receipts", "a receipt", "at", "minute"),
        ("expiries", "an expiry", "at", "minute"),
    ):
        for index, row in enumerate(getattr(problem, name)):
            path, text = f"{name}[{index}]", getattr(row, time)
            if text and getattr(row, minute) is not None:
                faults.add(f"{path}.{time}", f"give {time} or {minute}, not both")
            elif text:
                check(f"{path}.{time}", text)
            elif getattr(row, minute) is None and not faults.within(path):
                faults.add(f"{path}.{time}", f"is missing; {what} needs it, or {minute}")
    if zone and problem.replan and problem.replan.earlier:
        stamps = (
            (i, lot.fill.start_time)
            for i, lot in enumerate(problem.replan.earlier.lots)
            if lot.fill.start_time
        )
        # Only the first is ever read.
        if first := next(stamps, None):
            check(f"replan.earlier.lots[{first[0]}].fill.start_time", first[1])


def _check_periods(problem: Problem, timeline: Timeline, faults: Faults) -> None:
    for index, (period, (start, end)) in enumerate(zip(problem.periods, timeline.periods, strict=True)):
        path = f"periods[{index}]"
        if end > limits.MAX_HORIZON_MINUTES:
            over = f"takes the horizon to {figure(end)} minutes; the limit is {limits.MAX_HORIZON_MINUTES:,}"
            faults.add(f"{path}.{'end' if period.end else 'minutes'}", over)
            return
        if end < start:
            opens = timeline.span(start, start).start_time
            faults.add(f"{path}.end", f"{quoted(period.end)} is before this period starts, at {opens}")
        elif period.overtime_minutes > end - start + _ROUNDING and not faults.within(path):
            more = (
                f"{figure(period.overtime_minutes)} is more than the period's {figure(end - start)} minutes"
            )
            faults.add(f"{path}.overtime_minutes", more)


def _check_calendar_size(problem: Problem, calendar: Calendar, timeline: Timeline, faults: Faults) -> None:
    resources = [*(tank.id for tank in problem.plant.tanks), *(line.id for line in problem.plant.lines)]
    resources += [equipment.id for equipment in problem.plant.equipment if equipment.changeover_table]
    spans = sum(len(closure.resources or resources) for closure in calendar.closures)
    for id_ in resources:
        spans += len(timeline.week(id_)) * (int(timeline.end / WEEK_MINUTES) + 1)
        if spans > limits.MAX_CLOSED_SPANS:
            most = f"the limit of {limits.MAX_CLOSED_SPANS:,} stops over all tanks and lines"
            faults.add("calendar", f"its shifts and closures come to more than {most}")
            return
