"""A roll from message to message, for the service."""

from __future__ import annotations

from lotwise.domain.codec import problem_from_message, problem_to_message, schedule_from_message
from lotwise.domain.errors import Fault, Faults, InputError, quoted
from lotwise.rolling.next_problem import roll
from lotwise.v1 import roll_pb2


def answer_roll(request: roll_pb2.RollRequest) -> roll_pb2.RollResponse:
    """Bad input raises `InputError`, whose paths start at the request."""
    faults = Faults()
    for name in ("problem", "schedule"):
        if not request.HasField(name):
            faults.add(name, "is missing")
    when = request.WhichOneof("when")
    if when is None:
        faults.add("to", "is missing; a roll needs it, or to_minute")
    actuals: dict[str, float] = {}
    for place, actual in enumerate(request.actuals):
        if actual.lot in actuals:
            faults.add(f"actuals[{place}].lot", f"lot {quoted(actual.lot)} is given twice")
        actuals[actual.lot] = actual.quantity
    faults.raise_any()
    part = "problem"
    try:
        problem = problem_from_message(request.problem)
        part = "schedule"
        schedule = schedule_from_message(request.schedule)
    except InputError as error:
        raise InputError(Fault(f"{part}.{path}".rstrip("."), text) for path, text in error.faults) from None
    notes: list[str] = []
    to = request.to if when == "to" else request.to_minute
    try:
        rolled = roll(problem, schedule, to, actuals=actuals, on_note=notes.append)
    except InputError as error:
        renamed = (Fault(str(when) if path == "to" else path, text) for path, text in error.faults)
        raise InputError(renamed) from None
    return roll_pb2.RollResponse(problem=problem_to_message(rolled), notes=notes)
