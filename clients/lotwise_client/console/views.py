"""A stored plan as the page gets it, and as it is stored again. This runs in a request process."""

from __future__ import annotations

from typing import Any

from lotwise.domain import codec
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.problem import Problem
from lotwise.domain.schedule import Schedule, ScheduleStatus
from lotwise.editing.messages import choices_of
from lotwise.v1 import demand_pb2, schedule_pb2, service_pb2
from lotwise_client.console.display import display
from lotwise_client.report.checked import CheckedPlan, checked_plan
from lotwise_client.report.clock import clock_of
from lotwise_service.plants.revisions import Revision, with_schedule
from lotwise_service.plants.store import Content
from lotwise_service.web import json_messages

_last_problem: dict[bytes, IndexedProblem] = {}
_last_schedule: dict[bytes, Schedule] = {}
"""What this process last read or made, by its stored bytes. The next request is most likely for the same."""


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
    if content.schedule not in _last_schedule:
        _last_schedule.clear()
        message = schedule_pb2.Schedule.FromString(content.schedule)
        _last_schedule[content.schedule] = codec.schedule_from_message(message)
    return _last_schedule[content.schedule]


def checked(problem: Problem, schedule: Schedule | None) -> CheckedPlan:
    """Before it is planned, a plan has the plant's rows and nothing on them."""
    return checked_plan(problem, schedule or Schedule(status=ScheduleStatus.NOT_FOUND))


def plan_of_valid(indexed: IndexedProblem, schedule: Schedule) -> CheckedPlan:
    """As `checked`, for a schedule that has just passed the checker and been explained."""
    known = schedule.lower_bound > 0 or not (schedule.cost and schedule.cost.total)
    bound = schedule.lower_bound if known else None
    return CheckedPlan(
        indexed=indexed, schedule=schedule, violations=(), clock=clock_of(indexed), lower_bound=bound
    )


def is_planned(plan: CheckedPlan) -> bool:
    """Whether it has a schedule, if only one that says that no plan can meet the rules."""
    return plan.schedule.status is not ScheduleStatus.NOT_FOUND


def view_of(plan: CheckedPlan, *, with_problem: bool = True, **more: Any) -> bytes:
    """A `PlanView` as JSON, but for `plan`, which is known only once the revision is stored."""
    view: dict[str, Any] = {"display": display(plan, is_planned(plan)), **more}
    if with_problem:
        view["problem"] = _plain(plan.indexed.problem)
    if is_planned(plan):
        view["schedule"] = _plain(plan.schedule)
    view["choices"] = view.get("choices") or choices_of(plan.indexed, plan.schedule)
    view["violations"] = [
        service_pb2.Violation(rule=each.rule, message=each.message, lot=each.lot) for each in plan.violations
    ]
    return json_messages.write({name: value for name, value in view.items() if value != []})


def revision_of(label: str, plan: CheckedPlan, *, with_problem: bool = True) -> Revision:
    """Without its problem, it has that of the revision before."""
    problem = None
    if with_problem:
        problem = demand_pb2.Problem(**_plain(plan.indexed.problem)).SerializeToString()
        _last_problem.clear()
        _last_problem[problem] = plan.indexed
    if not is_planned(plan):
        return Revision(label=label, problem=problem)
    explained = schedule_pb2.Schedule(**_plain(plan.schedule))
    revision = with_schedule(label, explained, len(plan.violations), problem)
    _last_schedule.clear()
    _last_schedule[revision.schedule or b""] = plan.schedule
    return revision


def _plain(model: Problem | Schedule) -> dict[str, Any]:
    """As the codec's, but several times quicker, as it leaves whole numbers as floats."""
    return model.model_dump(mode="json", exclude_defaults=True, warnings=False)
