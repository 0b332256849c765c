"""Stored revisions to and from the library's models. This runs in a request process.

A process may get several requests on one plan, so it remembers what it last read or made. It does so by
content, and the models are frozen, so what it remembers cannot be out of date.
"""

from __future__ import annotations

import hashlib
from dataclasses import replace
from typing import Any

from lotwise.domain import codec
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.problem import Problem
from lotwise.domain.schedule import Schedule, ScheduleStatus
from lotwise.v1 import demand_pb2, schedule_pb2
from lotwise_client.report.checked import CheckedPlan, checked_plan
from lotwise_service.plants.revisions import Revision, with_schedule
from lotwise_service.plants.store import Content

_last_problem: dict[bytes, IndexedProblem] = {}
_last_schedule: dict[bytes, Schedule] = {}


def digest_of(content: Content) -> bytes:
    """Of its problem and its schedule."""
    return hashlib.sha256(content.problem).digest() + hashlib.sha256(content.schedule or b"-").digest()


def indexed_of(content: Content) -> IndexedProblem:
    if content.problem not in _last_problem:
        _last_problem.clear()
        problem = codec.problem_from_message(demand_pb2.Problem.FromString(content.problem))
        _last_problem[content.problem] = IndexedProblem(problem)
    return _last_problem[content.problem]


def problem_of(content: Content) -> Problem:
    return indexed_of(content).problem


def schedule_of(content: Content) -> Schedule | None:
    """Its reasons may be missing."""
    if content.schedule is None:
        return None
    if (key := digest_of(content)) not in _last_schedule:
        _last_schedule.clear()
        _last_schedule[key] = codec.schedule_from_message(schedule_pb2.Schedule.FromString(content.schedule))
    return _last_schedule[key]


def checked(problem: Problem, schedule: Schedule | None) -> CheckedPlan:
    """Before it is planned, a plan has the plant's rows and nothing on them."""
    return checked_plan(problem, schedule or Schedule(status=ScheduleStatus.NOT_FOUND))


def is_planned(plan: CheckedPlan) -> bool:
    """Whether it has a schedule, if only one that says that no plan can meet the rules."""
    return plan.schedule.status is not ScheduleStatus.NOT_FOUND


def revised(
    content: Content, label: str, plan: CheckedPlan, *, new_problem: bool
) -> tuple[Revision, Content]:
    """The revision that follows `content`, and the problem and schedule that will then be read back."""
    problem = None
    if new_problem:
        problem = demand_pb2.Problem(**plain(plan.indexed.problem)).SerializeToString()
        _last_problem.clear()
        _last_problem[problem] = plan.indexed
    revision = Revision(label=label, problem=problem)
    if is_planned(plan):
        explained = schedule_pb2.Schedule(**plain(plan.schedule))
        revision = with_schedule(label, explained, len(plan.violations), problem)
    after = replace(content, problem=problem or content.problem, schedule=revision.schedule)
    _last_schedule.clear()
    _last_schedule[digest_of(after)] = plan.schedule
    return revision, after


def plain(model: Problem | Schedule) -> dict[str, Any]:
    """As the codec's, but several times quicker, as it leaves whole numbers as floats."""
    return model.model_dump(mode="json", exclude_defaults=True, warnings=False)
