"""Jobs as a caller sees them: only its own, by name, as operations."""

from __future__ import annotations

import re
import threading
import time
from collections.abc import Iterator

import grpc
from google.longrunning import operations_pb2

from lotwise.domain.errors import Fault
from lotwise.v1 import schedule_pb2, service_pb2
from lotwise_service import errors
from lotwise_service.access import Access
from lotwise_service.errors import Refusal
from lotwise_service.job import Document, Job, State
from lotwise_service.store import JobStore

MAX_WAITERS = 400
"""Each wait or watch holds a thread, and the other calls must always find one."""

_NAME = re.compile(r"operations/([0-9a-f]{32})")


class Desk:
    def __init__(self, store: JobStore, access: Access, closing: threading.Event) -> None:
        self.store = store
        self.caller = access.caller
        self._closing = closing
        self._waiters = threading.BoundedSemaphore(MAX_WAITERS)

    def job(self, name: str, context: grpc.ServicerContext) -> Job:
        if not name:
            raise errors.invalid([Fault("name", "give the operation's name, as Solve returned it")])
        match = _NAME.fullmatch(name)
        job = self.store.get(match[1]) if match else None
        # Another caller's job looks exactly like none.
        if job is None or job.caller != self.caller(context):
            raise not_found(name)
        return job

    def follow(self, name: str, context: grpc.ServicerContext) -> Iterator[Job]:
        """The job, again and again, until it is done or the client has gone."""
        job = self.job(name, context)
        if job.done:
            yield job
            return
        if not self._waiters.acquire(blocking=False):
            message = f"{MAX_WAITERS} calls are already waiting; try again, or poll GetOperation"
            raise Refusal(grpc.StatusCode.RESOURCE_EXHAUSTED, "TOO_MANY_WAITERS", message, retry_seconds=2)
        try:
            began = time.monotonic()
            yield job
            while not job.done and context.is_active():
                # Who has waited long will not miss half a second, and many may be waiting.
                if self._closing.wait(min(0.5, 0.04 + (time.monotonic() - began) / 20)):
                    message = "the server is shutting down; the job is kept"
                    raise Refusal(grpc.StatusCode.UNAVAILABLE, "SHUTTING_DOWN", message, retry_seconds=1)
                job = self.job(name, context)
                yield job
        finally:
            self._waiters.release()

    def document(self, job: Job, kind: Document) -> bytes:
        body = self.store.document(job.id, kind)
        if body is None:
            raise not_found(name_of(job))
        return body

    def operation(self, job: Job) -> operations_pb2.Operation:
        operation = operations_pb2.Operation(name=name_of(job), done=job.done)
        operation.metadata.Pack(metadata_of(job))
        if job.state == State.SUCCEEDED:
            operation.response.type_url = f"type.googleapis.com/{schedule_pb2.Schedule.DESCRIPTOR.full_name}"
            operation.response.value = self.document(job, Document.ANSWER)
        elif job.done:
            operation.error.ParseFromString(self.document(job, Document.ANSWER))
        return operation


def name_of(job: Job) -> str:
    return f"operations/{job.id}"


def not_found(name: str) -> Refusal:
    message = f"there is no job {name[:100]!r}; a finished job is deleted when it expires"
    return Refusal(grpc.StatusCode.NOT_FOUND, "JOB_NOT_FOUND", message)


def metadata_of(job: Job) -> service_pb2.SolveMetadata:
    metadata = service_pb2.SolveMetadata(
        state=service_pb2.JobState.Value(f"JOB_STATE_{job.state.upper()}"),
        request_id=job.request_id or "",
        problem_name=job.problem_name,
        time_limit_seconds=job.time_limit,
        elapsed_seconds=job.elapsed,
        stage=job.stage,
        cost=job.cost,
        lower_bound=job.lower_bound,
        gap=job.gap,
        attempts=job.attempts,
        stop_requested=job.stop_requested,
    )
    times = {
        "create_time": job.created,
        "start_time": job.started,
        "end_time": job.ended,
        "expire_time": job.expires,
    }
    for field, seconds in times.items():
        if seconds is not None:
            getattr(metadata, field).FromMilliseconds(round(seconds * 1000))
    return metadata
