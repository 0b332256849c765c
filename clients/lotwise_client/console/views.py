"""A stored plan as the page gets it, and as it is stored again. This runs in a request process."""

from __future__ import annotations

from typing import Any

from lotwise.domain import codec
from lotwise.domain.problem import Problem
from lotwise.domain.schedule import Schedule, ScheduleStatus
from lotwise.editing.messages import choices_of
from lotwise.v1 import demand_pb2, schedule_pb2, service_pb2
from lotwise_client.console.display import display
from lotwise_client.report.checked import CheckedPlan, checked_plan
from lotwise_service.plants.revisions import Revision, with_schedule
from lotwise_service.plants.store import Content
from lotwise_service.web import json_messages


def problem_of(content: Content) -> Problem:
    return codec.problem_from_message(demand_pb2.Problem.FromString(content.problem))


def schedule_of(content: Content) -> Schedule | None:
    """Without its reasons."""
    if content.schedule is None:
        return None
    return codec.schedule_from_message(schedule_pb2.Schedule.FromString(content.schedule))


def checked(problem: Problem, schedule: Schedule | None) -> CheckedPlan:
    """Before it is planned, a plan has the plant's rows and nothing on them."""
    return checked_plan(problem, schedule or Schedule(status=ScheduleStatus.NOT_FOUND))


def is_planned(plan: CheckedPlan) -> bool:
    """Whether it has a schedule, if only one that says that no plan can meet the rules."""
    return plan.schedule.status is not ScheduleStatus.NOT_FOUND


def view_of(plan: CheckedPlan, *, with_problem: bool = True, **more: Any) -> bytes:
    """A `PlanView` as JSON, but for `plan`, which is known only once the revision is stored."""
    view: dict[str, Any] = {"display": display(plan, is_planned(plan)), **more}
    if with_problem:
        view["problem"] = codec.problem_to_dict(plan.indexed.problem)
    if is_planned(plan):
        view["schedule"] = codec.schedule_to_dict(plan.schedule)
    view["choices"] = view.get("choices") or choices_of(plan.indexed, plan.schedule)
    view["violations"] = [
        service_pb2.Violation(rule=each.rule, message=each.message, lot=each.lot) for each in plan.violations
    ]
    return json_messages.write({name: value for name, value in view.items() if value != []})


def revision_of(label: str, plan: CheckedPlan, *, with_problem: bool = True) -> Revision:
    """Without its problem, it has that of the revision before."""
    problem = codec.problem_to_message(plan.indexed.problem).SerializeToString() if with_problem else None
    if not is_planned(plan):
        return Revision(label=label, problem=problem)
    return with_schedule(label, codec.schedule_to_message(plan.schedule), len(plan.violations), problem)
