"""Work on stored plans. This runs in a request process, which stores nothing itself."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from lotwise.domain import codec
from lotwise.domain.digest import problem_digest
from lotwise.domain.errors import Fault, InputError
from lotwise.domain.problem import Problem
from lotwise.domain.schedule import Schedule, ScheduleStatus
from lotwise.editing.messages import carry_out
from lotwise.imports.messages import answer_import
from lotwise.reasons import compare, has_plan
from lotwise.reasons.comparison import Comparison
from lotwise.rolling.messages import answer_roll
from lotwise.rules.checker import Rule
from lotwise.v1 import console_pb2, demand_pb2, edits_pb2, imports_pb2, roll_pb2, service_pb2
from lotwise_client.console import downloads
from lotwise_client.console.revisions import checked, indexed_of, problem_of, revised, schedule_of
from lotwise_client.console.titles import title_of
from lotwise_client.console.uploads import Uploads, plain_name
from lotwise_client.console.views import view_of
from lotwise_client.report import comparison_html
from lotwise_client.report.checked import CheckedPlan
from lotwise_client.report.clock import clock_of
from lotwise_service import computations
from lotwise_service.plants.names import not_now
from lotwise_service.plants.revisions import Revision
from lotwise_service.plants.store import Content, require_etag
from lotwise_service.web import json_messages
from lotwise_service.web.routes import Download


@dataclass(frozen=True)
class Change:
    etag: str
    """Of the revision that was worked on."""
    view: bytes
    """A `PlanView` as JSON, without `plan`."""
    revision: Revision | None = None
    """None if nothing is to be stored, as after a refused edit."""


def view(content: Content, minimal: bool) -> Change:
    """The plan as it is."""
    return Change(content.etag, view_of(content, minimal))


def view_with(content: Content, minimal: bool, schedule: bytes | None) -> Change:
    """The plan with a job's best schedule in place of its own."""
    return view(replace(content, schedule=schedule), minimal)


def edit(content: Content, minimal: bool, request: console_pb2.EditPlanRequest) -> Change:
    require_etag(request.etag, content.etag)
    require_valid_schedule(content)
    indexed, before = indexed_of(content), _planned(content)
    outcome = carry_out(indexed, before, request.edit, is_checked=True)
    response = outcome.response
    if response.HasField("refusal"):
        return Change(content.etag, json_messages.write({"edit": response}))
    changed, after = outcome.indexed is not indexed, outcome.schedule
    if not changed:
        # A job of this server proved the bound, and it holds for any schedule of the same problem.
        bound = min(before.lower_bound, after.cost.total if after.cost else 0.0)
        after = after.model_copy(update={"lower_bound": bound, "problem_digest": before.problem_digest})
    known = after.lower_bound > 0 or not (after.cost and after.cost.total)
    plan = CheckedPlan(
        indexed=outcome.indexed,
        schedule=after,
        violations=(),
        clock=clock_of(outcome.indexed),
        lower_bound=after.lower_bound if known else None,
    )
    response.ClearField("choices")
    return _change(content, minimal, _label_of(request.edit), plan, new_problem=changed, edit=response)


def import_exports(content: Content, minimal: bool, body: bytes) -> Change:
    request = json_messages.read(console_pb2.ImportPlanRequest, body)
    require_etag(request.etag, content.etag)
    given = {name: getattr(request, name) for name in ("orders", "stock") if request.HasField(name)}
    answer = answer_import(
        imports_pb2.ImportExportsRequest(
            problem=demand_pb2.Problem.FromString(content.problem),
            answers=request.answers,
            list_rows=request.list_rows,
            **given,
        )
    )
    if answer.questions or request.preview:
        told = console_pb2.PlanView(questions=answer.questions, reports=answer.reports)
        return Change(content.etag, json_messages.write(told))
    plan = _carried_over(codec.problem_from_message(answer.problem), content)
    return _change(content, minimal, f"Import {' and '.join(given)}", plan, reports=list(answer.reports))


def load(content: Content, minimal: bool, body: bytes, folder: str) -> Change:
    request, uploads = json_messages.read(console_pb2.LoadPlanRequest, body), Uploads(folder)
    require_etag(request.etag, content.etag)
    if request.HasField("schedule_file"):
        problem = uploads.problem(request.files) if request.files else problem_of(content)
        schedule = uploads.schedule(request.schedule_file, problem)
        if not has_plan(schedule):
            raise InputError([Fault("schedule_file", "holds no plan")])
        plan, name = _without_claims(problem, schedule), plain_name(request.schedule_file)
    else:
        plan = _carried_over(uploads.problem(request.files), content)
        name = plain_name(request.files[0]) if len(request.files) == 1 else "CSV files"
    return _change(content, minimal, f"Load {name}", plan, warnings=uploads.warnings)


def roll(content: Content, body: bytes, folder: str) -> tuple[str, Revision, list[str]]:
    """The new plan's title and first revision, and notes."""
    request, uploads = json_messages.read(console_pb2.RollPlanRequest, body), Uploads(folder)
    require_etag(request.etag or content.etag, content.etag)
    schedule = _planned(content)
    asked = roll_pb2.RollRequest(actuals=request.actuals, schedule=codec.schedule_to_message(schedule))
    asked.problem.ParseFromString(content.problem)
    if when := request.WhichOneof("when"):
        setattr(asked, when, getattr(request, when))
    if request.HasField("actuals_file"):
        for lot, units in uploads.actuals(request.actuals_file, problem_of(content), schedule).items():
            asked.actuals.add(lot=lot, quantity=units)
    answer = answer_roll(asked)
    start = answer.problem.calendar.start.replace("T", " ")[:16].removesuffix(" 00:00")
    title = title_of(request.title, f"From {start or f'minute {request.to_minute:g}'}")
    first = Revision(label="Roll", problem=answer.problem.SerializeToString())
    return title, first, [*uploads.warnings, *answer.notes]


def solve_request(content: Content, request: console_pb2.SolvePlanRequest) -> bytes:
    """The `SolveRequest` of a plan's job."""
    require_etag(request.etag, content.etag)
    job = service_pb2.SolveRequest(options=request.options)
    job.problem.ParseFromString(content.problem)
    if request.improve:
        require_schedule(content)
        job.start_from.ParseFromString(content.schedule or b"")
        job.start_from.SetInParent()
    return job.SerializeToString()


def comparison(first: Content, second: Content) -> bytes:
    """A `CompareSchedulesResponse` without the two schedules, as JSON."""
    response = computations.comparison_message(_compared(first, second))
    for side in (response.first, response.second):
        side.ClearField("schedule")
    return json_messages.write(response)


def comparison_file(first: Content, second: Content) -> Download:
    html = comparison_html(_compared(first, second))
    return downloads.download(downloads.COMPARISON, first.title, html.encode())


def file(content: Content, kind: str) -> Download:
    if not kind.startswith("problem.") and content.schedule is None:
        require_schedule(content)
    return downloads.file_of(kind, content.title, problem_of(content), schedule_of(content))


def require_schedule(content: Content) -> None:
    """Refuse a plan that has no lots to work on."""
    if content.schedule is None or content.figures.cost is None:
        raise not_now("NO_SCHEDULE", f"{content.plan_title!r} has no schedule; plan it first")


def require_valid_schedule(content: Content) -> None:
    """Also refuse one whose lots break the rules."""
    require_schedule(content)
    if content.figures.violation_count:
        raise not_now("BREAKS_RULES", f"the schedule of {content.plan_title!r} breaks rules; plan it again")


def _change(
    content: Content,
    minimal: bool,
    label: str,
    plan: CheckedPlan,
    *,
    new_problem: bool = True,
    **outcome: Any,
) -> Change:
    revision, after = revised(content, label, plan, new_problem=new_problem)
    return Change(content.etag, view_of(after, minimal, plan, with_problem=new_problem, **outcome), revision)


def _planned(content: Content) -> Schedule:
    require_schedule(content)
    return schedule_of(content) or Schedule()


def _compared(first: Content, second: Content) -> Comparison:
    other = None if second.problem == first.problem else problem_of(second)
    names = first.plan_title, second.plan_title
    if names[0] == names[1]:
        names = (first.title, second.title) if first.title != second.title else ("first", "second")
    return compare(problem_of(first), _planned(first), _planned(second), other, names=names)


def _carried_over(problem: Problem, content: Content) -> CheckedPlan:
    """A new problem with the old schedule, unless that names products or lines that are gone."""
    if content.figures.cost is not None:
        plan = _without_claims(problem, _planned(content))
        if all(each.rule is not Rule.UNKNOWN_ID for each in plan.violations):
            return plan
    return checked(problem, None)


def _without_claims(problem: Problem, schedule: Schedule) -> CheckedPlan:
    """A bound that was proven for another problem, or that a file merely states, is not passed on."""
    work = {name: getattr(schedule, name) for name in ("lots", "cleanings", "volumes", "last_id")}
    plan = checked(problem, Schedule(**work, problem_digest=problem_digest(problem)))
    if plan.violations:
        return plan
    return replace(plan, schedule=plan.schedule.model_copy(update={"status": ScheduleStatus.FEASIBLE}))


def _label_of(edit: edits_pb2.Edit) -> str:
    kind = str(edit.WhichOneof("kind"))
    if kind == "breakdown":
        return f"Breakdown of {edit.breakdown.resource}"
    if kind == "rush_order":
        return f"Rush order for {edit.rush_order.product}"
    verb = "unlock" if kind == "lock" and not edit.lock.locked else kind
    return f"{verb.capitalize()} lot {getattr(edit, kind).lot}"
