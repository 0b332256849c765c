"""A `SolveRequest` as it is stored, and whether two are the same. This runs in a request process."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace

from lotwise import Options
from lotwise.domain import codec
from lotwise.domain.errors import Fault
from lotwise.v1 import service_pb2
from lotwise_service import errors
from lotwise_service.errors import Refusal
from lotwise_service.options import options_from_message
from lotwise_service.requests import RequestReader, parse, require_request_id


@dataclass(frozen=True, kw_only=True)
class Submission:
    request_id: str
    body: bytes
    """The request without its id."""
    digest: str
    problem_name: str
    time_limit: float
    refusal: Refusal | None = None
    """Why it cannot be a new job. As a retry it still gets its job, though the limits may have changed."""


def read(body: bytes, longest: float) -> Submission:
    """With all its faults. `longest` is the server's longest time limit."""
    request = parse(service_pb2.SolveRequest, body)
    submission = _submission(request, longest)
    reader = RequestReader(request)
    if request.options.time_limit_seconds > longest:
        message = f"this server allows at most {longest:g} seconds"
        reader.faults.append(Fault("options.time_limit_seconds", message))
    reader.read("options", request.options, options_from_message, required=False)
    reader.read("problem", request.problem, codec.problem_from_message)
    reader.read("start_from", request.start_from, codec.schedule_from_message, required=False)
    return replace(submission, refusal=errors.invalid(reader.faults)) if reader.faults else submission


def identify(body: bytes, longest: float, refusal: Refusal) -> Submission:
    """A request that is too heavy to validate, and so can only be a retry."""
    return replace(_submission(parse(service_pb2.SolveRequest, body), longest), refusal=refusal)


def is_same(submission: Submission, stored: bytes, stored_time_limit: float) -> bool:
    """Whether the two differ only in which default options they spell out."""
    new, old = map(service_pb2.SolveRequest.FromString, (submission.body, stored))
    # Two requests without a time limit are the same, even if the server's default has changed in between.
    if new.options.time_limit_seconds or old.options.time_limit_seconds:
        new.options.time_limit_seconds = submission.time_limit
        old.options.time_limit_seconds = stored_time_limit
    for options in (new.options, old.options):
        options.gap = options.gap if options.HasField("gap") else Options().gap
        options.method = options.method or service_pb2.METHOD_AUTO
    return new == old


def _submission(request: service_pb2.SolveRequest, longest: float) -> Submission:
    require_request_id(request.request_id, "request_id")
    start_from = request.start_from if request.HasField("start_from") else None
    stored = service_pb2.SolveRequest(problem=request.problem, options=request.options, start_from=start_from)
    body = stored.SerializeToString(deterministic=True)
    return Submission(
        request_id=request.request_id,
        body=body,
        digest=hashlib.sha256(body).hexdigest(),
        # PostgreSQL's text cannot hold NUL.
        problem_name=request.problem.name[:200].replace("\0", "\ufffd"),
        time_limit=request.options.time_limit_seconds or min(Options().time_limit_seconds, longest),
    )
