"""The calls that need no job, from a request's bytes to the answer's. They run in a request process."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

from google.protobuf.message import Message

from lotwise import InputError
from lotwise.domain import codec
from lotwise.domain.errors import Fault
from lotwise.domain.indexed import IndexedProblem
from lotwise.editing.messages import answer_edit
from lotwise.imports.messages import answer_import
from lotwise.reasons import Side, compare, explain, review
from lotwise.reasons.comparison import Comparison
from lotwise.rolling.messages import answer_roll
from lotwise.rules.checker import Violation
from lotwise.v1 import edits_pb2, imports_pb2, roll_pb2, schedule_pb2, service_pb2
from lotwise_service import errors
from lotwise_service.requests import RequestReader, parse, parse_counted, unknown_fields

_MAX_FAULTS = 1000

M = TypeVar("M", bound=Message)


def validate_problem(body: bytes) -> bytes:
    """Too many rows are a fault like any other, so they are answered and not refused."""
    try:
        request = parse_counted(service_pb2.ValidateProblemRequest, body)
    except InputError as error:
        found = list(error.faults)
    else:
        reader = RequestReader(request)
        reader.read("problem", request.problem, codec.problem_from_message)
        found = reader.faults
    return verdict_on(found).SerializeToString()


def verdict_on(found: Sequence[Fault]) -> service_pb2.ValidateProblemResponse:
    """The answer of `ValidateProblem` for a problem with these faults."""
    faults = [service_pb2.Fault(path=f.path, message=f.message) for f in found[:_MAX_FAULTS]]
    return service_pb2.ValidateProblemResponse(valid=not faults, faults=faults, fault_count=len(found))


def check_schedule(body: bytes) -> bytes:
    """`CheckSchedule`."""
    request = parse(service_pb2.CheckScheduleRequest, body)
    reader = RequestReader(request)
    problem = reader.read("problem", request.problem, codec.problem_from_message)
    schedule = reader.read("schedule", request.schedule, codec.schedule_from_message)
    if reader.faults or problem is None or schedule is None:
        raise errors.invalid(reader.faults)
    reviewed, result = review(IndexedProblem(problem), schedule)
    explained = codec.schedule_to_message(reviewed)
    return service_pb2.CheckScheduleResponse(
        valid=result.valid,
        violations=_violations(result.violations),
        cost=explained.cost,
        stated_cost_differs=result.stated_cost_differs,
        schedule=explained,
    ).SerializeToString()


def compare_schedules(body: bytes) -> bytes:
    """`CompareSchedules`."""
    request = parse(service_pb2.CompareSchedulesRequest, body)
    reader = RequestReader(request)
    problem = reader.read("problem", request.problem, codec.problem_from_message)
    first = reader.read("first", request.first, codec.schedule_from_message)
    second = reader.read("second", request.second, codec.schedule_from_message)
    what_if = reader.read(
        "second_problem", request.second_problem, codec.problem_from_message, required=False
    )
    if reader.faults or problem is None or first is None or second is None:
        raise errors.invalid(reader.faults)
    return comparison_message(compare(problem, first, second, what_if)).SerializeToString()


def comparison_message(comparison: Comparison) -> service_pb2.CompareSchedulesResponse:
    """As the API gives it."""
    return service_pb2.CompareSchedulesResponse(
        verdict=comparison.verdict,
        first=_side(comparison.first),
        second=_side(comparison.second),
        figures=[
            service_pb2.ComparedFigure(name=f.name, unit=f.unit, first=f.first, second=f.second)
            for f in comparison.figures
        ],
        differences=[
            service_pb2.QuantityDifference(
                period=d.period, line=d.line, product=d.product, first=d.first, second=d.second
            )
            for d in comparison.differences
        ],
    )


def edit_schedule(body: bytes) -> bytes:
    """`EditSchedule`."""
    return _answered(answer_edit, parse(edits_pb2.EditScheduleRequest, body))


def import_exports(body: bytes) -> bytes:
    """`ImportExports`."""
    return _answered(answer_import, parse(imports_pb2.ImportExportsRequest, body))


def roll(body: bytes) -> bytes:
    """`Roll`."""
    return _answered(answer_roll, parse(roll_pb2.RollRequest, body))


BY_METHOD: dict[str, Callable[[bytes], bytes]] = {
    "ValidateProblem": validate_problem,
    "CheckSchedule": check_schedule,
    "CompareSchedules": compare_schedules,
    "EditSchedule": edit_schedule,
    "ImportExports": import_exports,
    "Roll": roll,
}


def explained(stored_request: bytes, plan: bytes) -> bytes:
    """A job's saved plan with its reasons."""
    problem = codec.problem_from_message(service_pb2.SolveRequest.FromString(stored_request).problem)
    schedule = codec.schedule_from_message(schedule_pb2.Schedule.FromString(plan))
    return codec.schedule_to_message(explain(IndexedProblem(problem), schedule)).SerializeToString()


def sample_request() -> service_pb2.CheckScheduleRequest:
    """The least that takes a request through reading, checking and explaining."""
    request = service_pb2.CheckScheduleRequest()
    request.problem.plant.products.add(id="A")
    request.problem.plant.lines.add(id="L", speed=1)
    request.problem.periods.add(id="P", minutes=1)
    request.schedule.lots.add(product="A", period="P", line="L", quantity=1).fill.end = 1
    return request


def _answered(answer: Callable[[M], Message], request: M) -> bytes:
    """For a function of the library whose faults have paths from the request."""
    if faults := unknown_fields(request):
        raise errors.invalid(faults)
    try:
        return answer(request).SerializeToString()
    except InputError as error:
        raise errors.invalid(error.faults) from None


def _violations(violations: Sequence[Violation]) -> list[service_pb2.Violation]:
    return [service_pb2.Violation(rule=v.rule, message=v.message, lot=v.lot) for v in violations]


def _side(side: Side) -> service_pb2.ComparedSchedule:
    return service_pb2.ComparedSchedule(
        schedule=codec.schedule_to_message(side.schedule),
        valid=side.valid,
        violations=_violations(side.violations),
    )
