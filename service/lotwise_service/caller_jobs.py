"""Jobs as a caller sees them: only its own, by name, as operations."""

from __future__ import annotations

import math
import queue
import re
import time
from collections.abc import Iterator

import grpc
from google.longrunning import operations_pb2

from lotwise.domain.errors import Fault
from lotwise.v1 import schedule_pb2
from lotwise_service import errors
from lotwise_service.call import Abandoned, Call
from lotwise_service.errors import Refusal
from lotwise_service.guard import Guard
from lotwise_service.job import Document, Job, State, metadata_of, name_of
from lotwise_service.job_poller import JobPoller
from lotwise_service.store import JobStore

_NAME = re.compile(r"operations/([0-9a-f]{32})")


class CallerJobs:
    """What reads the database is for use within a `turn`, except `follow`, which takes its own."""

    def __init__(self, store: JobStore, guard: Guard) -> None:
        self.store = store
        self.turn = guard.database
        self._guard = guard
        self._poller = JobPoller(store)

    def job(self, name: str, call: Call) -> Job:
        """The caller's job of this name, or a refusal."""
        if not name:
            raise errors.invalid([Fault("name", "give the operation's name, as Solve returned it")])
        match = _NAME.fullmatch(name)
        job = self.store.get(match[1]) if match else None
        # Another caller's job looks exactly like none.
        if job is None or job.caller != call.caller:
            raise not_found(name)
        return job

    def follow(self, name: str, call: Call, seconds: float = math.inf) -> Iterator[Job]:
        """The job now and after each change, until it is done or the time is up."""
        until = time.monotonic() + seconds
        with self.turn(call):
            job = self.job(name, call)
        if job.done:
            yield job
            return
        with self._guard.waiting(call), self._poller.watch(job) as changes:
            call.on_end(lambda: changes.put(Abandoned()))
            call.require_active()
            yield job
            while not job.done and (left := until - time.monotonic()) > 0:
                try:
                    change = changes.get(timeout=None if left == math.inf else left)
                except queue.Empty:
                    return
                if not isinstance(change, Job):
                    raise change or not_found(name)
                job = change
                yield job

    def end_watches(self) -> None:
        """Send those who wait or watch to another server, from now on."""
        message = "the server is shutting down; the job is kept"
        self._poller.close(Refusal(grpc.StatusCode.UNAVAILABLE, "SHUTTING_DOWN", message, retry_seconds=1))

    def document(self, job: Job, kind: Document) -> bytes:
        """A document that the job must have, unless it was just deleted."""
        body = self.store.document(job.id, kind)
        if body is None:
            raise not_found(name_of(job))
        return body

    def operation(self, job: Job) -> operations_pb2.Operation:
        """With its answer or its error. Only for those is the database read."""
        operation = operations_pb2.Operation(name=name_of(job), done=job.done)
        operation.metadata.Pack(metadata_of(job))
        if job.state == State.SUCCEEDED:
            operation.response.type_url = f"type.googleapis.com/{schedule_pb2.Schedule.DESCRIPTOR.full_name}"
            operation.response.value = self.document(job, Document.ANSWER)
        elif job.done:
            operation.error.ParseFromString(self.document(job, Document.ANSWER))
        return operation


def not_found(name: str) -> Refusal:
    message = f"there is no job {name[:100]!r}; a finished job is deleted when it expires"
    return Refusal(grpc.StatusCode.NOT_FOUND, "JOB_NOT_FOUND", message)
