"""What a roll cannot start from: a time outside the plan, another problem's plan, stray actuals."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from datetime import datetime

from lotwise.domain.calendar import WEEK_MINUTES, Timeline
from lotwise.domain.errors import Fault, Faults, InputError, figure, quoted
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.limits import MAX_AMOUNT
from lotwise.domain.problem import Period, Problem
from lotwise.domain.schedule import Schedule, ScheduleStatus
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.rolling.moments import time_name
from lotwise.rolling.progress import Progress

_LONGEST_STANDSTILL = 9 * WEEK_MINUTES


def minute_of_roll(indexed: IndexedProblem, to: float | str | datetime) -> float:
    """`to` as a minute. It may lie beyond the horizon only while no line works."""
    timeline = indexed.timeline
    try:
        minute = timeline.minute_of(to) if isinstance(to, str | datetime) else _finite(to)
    except (ValueError, OverflowError) as error:
        raise InputError([Fault("to", str(error))]) from None
    minute = next((p.end for p in indexed.periods if abs(p.end - minute) <= MINUTE_TOLERANCE), minute)
    timed_end = indexed.timed_periods[-1].end if indexed.timed_periods else 0.0
    if minute <= MINUTE_TOLERANCE:
        fault = f"is not after the start of the horizon, {time_name(timeline, 0)}"
    elif timed_end < min(minute, timeline.end):
        fault = f"is after {time_name(timeline, timed_end)}, from when the plan has volumes and no timed lots"
    elif minute > timeline.end and not _stands_still(indexed, minute):
        fault = f"is after the end of the horizon, {time_name(timeline, timeline.end)}"
    else:
        return minute
    raise InputError([Fault("to", f"{quoted(str(to) if isinstance(to, datetime) else to)} {fault}")])


def schedule_start(problem: Problem, schedule: Schedule) -> float:
    """Where its timestamps put a schedule's minute 0 on this horizon, to the second. 0 if it has none."""
    stamped = next((lot.fill for lot in schedule.lots if lot.fill.start_time), None)
    if problem.calendar is None or stamped is None:
        return 0.0
    try:
        shift = Timeline(problem).minute_of(stamped.start_time) - stamped.start
    except ValueError:
        return 0.0
    return round(shift) if abs(shift - round(shift)) < 0.99 / 60 else round(shift * 60) / 60


def check_schedule(indexed: IndexedProblem, schedule: Schedule) -> None:
    """Raises `InputError` unless it is a plan on this horizon, of what this plant has."""
    faults = Faults()
    failed = schedule.status in (ScheduleStatus.INFEASIBLE, ScheduleStatus.NOT_FOUND)
    if failed and not schedule.lots:
        faults.add("schedule", "holds no plan to roll on")
    if shift := schedule_start(indexed.problem, schedule):
        other = f"its horizon starts {figure(abs(shift) / 60)} hours {'later' if shift > 0 else 'earlier'}"
        faults.add("schedule", f"is for another problem: {other}; give the problem that it was planned for")
    faults.raise_any()
    known = {
        "product": indexed.product_index,
        "period": indexed.period_index,
        "line": {line.id for line in indexed.lines},
        "tank": {"", *(tank.id for tank in indexed.tanks)},
    }
    ids = {lot.id for lot in indexed.problem.under_way}
    for place, lot in enumerate(schedule.lots):
        path = f"schedule.lots[{place}]"
        for name, choices in known.items():
            if (id_ := getattr(lot, name)) not in choices:
                faults.add(f"{path}.{name}", f"the problem has no {name} {quoted(id_)}")
        if lot.id and lot.id in ids:
            faults.add(f"{path}.id", f"{quoted(lot.id)} is the id of another lot too")
        if lot.fill.start < -MINUTE_TOLERANCE:
            faults.add(f"{path}.fill", "starts before the horizon; give the problem that it was planned for")
        if lot.quantity < 0:
            faults.add(f"{path}.quantity", f"must not be negative, but is {quoted(lot.quantity)}")
        ids.add(lot.id)
    for tank in indexed.tanks:
        if tank.opening_batch and not any(lot.tank == tank.id and not lot.prep for lot in schedule.lots):
            faults.add("schedule", f"has no lot that draws the opening batch of {quoted(tank.id)}")
    faults.raise_any()


def check_actuals(progress: Progress, actuals: Mapping[str, float]) -> None:
    """Raises `InputError` for a figure that is no quantity, or that is for no lot that has started."""
    faults = Faults()
    lots = {lot.id: lot for lot in progress.lots}
    under_way = {lot.id for lot in progress.indexed.problem.under_way if lot.id}
    for id_, units in actuals.items():
        try:
            if not 0 <= _finite(units) <= MAX_AMOUNT:
                raise ValueError(f"{quoted(units)} is not from 0 to {MAX_AMOUNT:,.0f}")
        except (ValueError, OverflowError) as error:
            faults.add("actuals", f"lot {quoted(id_)}: {error}")
            continue
        if id_ not in lots and id_ not in under_way:
            faults.add("actuals", f"the schedule has no lot {quoted(id_)}")
        elif id_ in lots and units and not progress.has_started(lots[id_]):
            starts = time_name(progress.indexed.timeline, lots[id_].fill.start)
            faults.add(
                "actuals",
                f"lot {quoted(id_)} has a quantity, but its fill is planned for {starts}, after the roll; "
                "leave it out or, if it ran early, move it in the dispatch workbook and roll that",
            )
    faults.raise_any()


def _finite(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ValueError(f"{quoted(value)} is not a number")
    return float(value)


def _stands_still(indexed: IndexedProblem, minute: float) -> bool:
    """Whether shifts and closures keep all lines from working between the horizon's end and that minute."""
    problem, end = indexed.problem, indexed.timeline.end
    if minute - end > _LONGEST_STANDSTILL:
        return False
    longer = Timeline(problem.model_copy(update={"periods": (Period(id="all", minutes=minute),)}))
    return all(
        any(start <= end and minute <= stop for start, stop in longer.closed(line.id))
        for line in indexed.lines
    )
