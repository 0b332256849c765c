"""The routes of the methods that gRPC offers. Each is answered by the very function that answers it there."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

from google.longrunning import operations_pb2
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from lotwise.v1 import service_pb2
from lotwise_service import computations
from lotwise_service.backend import Backend
from lotwise_service.guard import SMALL_BYTES
from lotwise_service.web import json_work
from lotwise_service.web.routes import Answer, Asked, Route

_JOB = "/v1/operations/{operation}"
_ROUTES = {
    "Solve": ("POST", "/v1/solves", "Store a job, and return its operation at once."),
    "WatchSolve": ("GET", f"{_JOB}:watch", "A job's progress, one JSON object a line, until it is done."),
    "StopSolve": ("POST", f"{_JOB}:stop", "End the search early, and keep the best plan so far."),
    "GetBestSchedule": ("GET", f"{_JOB}:best", "The best plan so far. The search goes on."),
    "ListJobs": ("GET", "/v1/jobs", "Your jobs, newest first and without their schedules."),
    "ValidateProblem": ("POST", "/v1/problems:validate", "The faults for which a solve would be refused."),
    "CheckSchedule": ("POST", "/v1/schedules:check", "Check, price and explain a schedule."),
    "CompareSchedules": ("POST", "/v1/schedules:compare", "Set two schedules side by side."),
    "EditSchedule": ("POST", "/v1/schedules:edit", "Change a schedule, and time, check and price the rest."),
    "ImportExports": ("POST", "/v1/problems:import", "Take orders and stock from an ERP's exports."),
    "Roll": ("POST", "/v1/problems:roll", "The problem at a later time, if the schedule was followed."),
    "ListOperations": ("GET", "/v1/operations", "Your jobs with their answers."),
    "GetOperation": ("GET", _JOB, "A job, with its schedule or its error once it is done."),
    "DeleteOperation": ("DELETE", _JOB, "Cancel a job and forget it."),
    "CancelOperation": ("POST", f"{_JOB}:cancel", "End a job with an error."),
    "WaitOperation": ("GET", f"{_JOB}:wait", "A job, once it is done or the timeout has passed."),
}


def grpc_routes(backend: Backend) -> Iterator[Route]:
    """One for each method of the two services."""
    for service, servicer in (
        (service_pb2.DESCRIPTOR.services_by_name["SchedulerService"], backend.scheduler),
        (operations_pb2.DESCRIPTOR.services_by_name["Operations"], backend.operations),
    ):
        for method in service.methods:
            verb, path, summary = _ROUTES[method.name]
            request, response = GetMessageClass(method.input_type), GetMessageClass(method.output_type)
            if work := computations.BY_METHOD.get(method.name):
                answer = functools.partial(_compute, backend, work, request, response)
            elif method.name == "Solve":
                answer = functools.partial(_solve, backend)
            else:
                answer = functools.partial(_small, backend, getattr(servicer, method.name), request)
            yield Route(
                method=verb,
                path=path,
                name=method.name,
                summary=summary,
                request=request,
                response=response,
                answer=answer,
                large=method.name in backend.scheduler.large_methods(),
                streams=method.server_streaming,
            )


def _compute(
    backend: Backend, work: Any, request: type[Message], response: type[Message], asked: Asked
) -> Answer:
    return backend.processes.run(asked.call, json_work.computed, asked.body, work, request, response)


def _solve(backend: Backend, asked: Asked) -> Answer:
    body = backend.processes.run(asked.call, json_work.to_bytes, asked.body, service_pb2.SolveRequest)
    return _written(backend, asked, backend.scheduler.solve(body, asked.call))


def _small(backend: Backend, behaviour: Any, kind: Any, asked: Asked) -> Answer:
    request = asked.message(kind)
    if "operation" in asked.path:
        request.name = f"operations/{asked.path['operation']}"
    answer: Answer = behaviour(request, asked.call)
    return _written(backend, asked, answer) if isinstance(answer, Message) else answer


def _written(backend: Backend, asked: Asked, answer: Message) -> Answer:
    """A large schedule takes seconds to write as JSON, for which it would hold the interpreter's lock."""
    if answer.ByteSize() <= SMALL_BYTES:
        return answer
    return backend.processes.run(asked.call, json_work.to_json, answer.SerializeToString(), type(answer))
