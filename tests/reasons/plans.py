"""Schedules made by hand, checked and explained."""

from lotwise import check
from lotwise.domain.facts import Facts
from lotwise.domain.schedule import ScheduleStatus
from lotwise.reasons import explain
from tests.support import schedule_of


def explained(problem, *parts, status=ScheduleStatus.FEASIBLE, **fields):
    schedule = schedule_of(*parts, status=status, **fields)
    assert check(problem, schedule).violations == ()
    return explain(Facts(problem), schedule)


def product(id_, **fields):
    return {"id": id_, "holding_cost": 1, "backlog_cost": 10, **fields}
