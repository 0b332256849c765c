"""Schedules made by hand, checked and explained."""

from lotwise import check
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import ScheduleStatus
from lotwise.reasons import explain
from tests.support import schedule_of


def explained(problem, *parts, status=ScheduleStatus.FEASIBLE, **fields):
    schedule = schedule_of(*parts, status=status, **fields)
    assert check(problem, schedule).violations == ()
    return explain(IndexedProblem(problem), schedule)


def product(id_, **fields):
    return {"id": id_, "holding_cost": 1, "backlog_cost": 10, **fields}
