"""A typed client for `lotwise serve`."""

from __future__ import annotations

import threading
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum
from typing import Self

from google.longrunning import operations_pb2, operations_pb2_grpc
from google.protobuf.duration_pb2 import Duration

from lotwise import Options, Problem, Progress, Schedule
from lotwise.domain import codec
from lotwise.v1 import schedule_pb2, service_pb2, service_pb2_grpc
from lotwise_client.client_connection import Connection, Tls
from lotwise_client.client_errors import ServiceError, error_of_status

__all__ = ["Client", "Job", "JobState", "ServiceError", "Tls"]

_WAIT = Duration(nanos=500_000_000)
"""The time between two looks at progress and at `stop`. An answer ends the wait at once."""


class JobState(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


@dataclass(frozen=True, kw_only=True)
class Job:
    """Where a job stood when the server was asked."""

    name: str
    state: JobState
    request_id: str
    problem_name: str
    created: datetime
    time_limit_seconds: float
    attempts: int
    progress: Progress
    """Without the plan, which `Client.best` gets."""

    @property
    def done(self) -> bool:
        return self.state not in (JobState.QUEUED, JobState.RUNNING)


class Client:
    """Threads may share one. Bad input raises `InputError`, and any other failure `ServiceError`.

    While the server is away, a call is repeated for `retry_seconds`. No repeat starts a second job.
    """

    def __init__(
        self, address: str, *, token: str | None = None, tls: Tls | None = None, retry_seconds: float = 60.0
    ) -> None:
        self._connection = Connection(address, token, tls, retry_seconds)
        self._call = self._connection.call
        self._scheduler = service_pb2_grpc.SchedulerServiceStub(self._connection.channel)
        self._operations = operations_pb2_grpc.OperationsStub(self._connection.channel)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.channel.close()

    def solve(
        self,
        problem: Problem,
        options: Options | None = None,
        *,
        on_progress: Callable[[Progress], None] | None = None,
        stop: threading.Event | None = None,
        start_from: Schedule | None = None,
        request_id: str | None = None,
    ) -> Schedule:
        """`lotwise.solve` on the server: `submit`, then `result`."""
        job = self.submit(problem, options, start_from=start_from, request_id=request_id)
        return self.result(job.name, on_progress=on_progress, stop=stop)

    def submit(
        self,
        problem: Problem,
        options: Options | None = None,
        *,
        start_from: Schedule | None = None,
        request_id: str | None = None,
    ) -> Job:
        """Start a job, or get the one that has this `request_id`."""
        request = service_pb2.SolveRequest(
            problem=codec.problem_to_message(problem),
            options=None if options is None else _options_message(options),
            start_from=None if start_from is None else codec.schedule_to_message(start_from),
            request_id=request_id or str(uuid.uuid4()),
        )
        return _job_of(self._call(self._scheduler.Solve, request))

    def result(
        self,
        name: str,
        *,
        on_progress: Callable[[Progress], None] | None = None,
        stop: threading.Event | None = None,
    ) -> Schedule:
        """Wait for a job's answer. Setting `stop` ends the search early, with the best plan so far."""
        request, reported = operations_pb2.WaitOperationRequest(name=name, timeout=_WAIT), None
        while True:
            if stop is not None and stop.is_set():
                self.stop(name)
                stop = None
            operation = self._call(self._operations.WaitOperation, request)
            progress = _job_of(operation).progress
            if on_progress is not None and progress != reported:
                on_progress(progress)
                reported = progress
            if operation.HasField("error"):
                raise error_of_status(operation.error)
            if operation.done:
                return codec.schedule_from_message(schedule_pb2.Schedule.FromString(operation.response.value))

    def job(self, name: str) -> Job:
        return _job_of(
            self._call(self._operations.GetOperation, operations_pb2.GetOperationRequest(name=name))
        )

    def jobs(self, *, done: bool | None = None) -> Iterator[Job]:
        """This caller's jobs, newest first."""
        request = operations_pb2.ListOperationsRequest(
            filter="" if done is None else f"done = {done}".lower()
        )
        while True:
            page = self._call(self._operations.ListOperations, request)
            yield from map(_job_of, page.operations)
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def watch(self, name: str) -> Iterator[Job]:
        """The job now and after each change, until it is done."""
        request = service_pb2.WatchSolveRequest(name=name)
        for response in self._connection.stream(self._scheduler.WatchSolve, request):
            yield _job(name, response.metadata)

    def best(self, name: str) -> Schedule:
        """The best plan so far, also of a job that was cancelled or has failed."""
        response = self._call(self._scheduler.GetBestSchedule, service_pb2.GetBestScheduleRequest(name=name))
        return codec.schedule_from_message(response.schedule)

    def stop(self, name: str) -> None:
        """End the search early. The best plan so far becomes the answer."""
        self._call(self._scheduler.StopSolve, service_pb2.StopSolveRequest(name=name))

    def cancel(self, name: str) -> None:
        """End the job without an answer."""
        self._call(self._operations.CancelOperation, operations_pb2.CancelOperationRequest(name=name))

    def delete(self, name: str) -> None:
        """Cancel the job and forget it. A job that is already gone is no error, since a repeat finds none."""
        try:
            self._call(self._operations.DeleteOperation, operations_pb2.DeleteOperationRequest(name=name))
        except ServiceError as error:
            if error.reason != "JOB_NOT_FOUND":
                raise

    def check(self, problem: Problem, schedule: Schedule) -> service_pb2.CheckScheduleResponse:
        request = service_pb2.CheckScheduleRequest(
            problem=codec.problem_to_message(problem), schedule=codec.schedule_to_message(schedule)
        )
        return self._call(self._scheduler.CheckSchedule, request)

    def compare(
        self, problem: Problem, first: Schedule, second: Schedule, second_problem: Problem | None = None
    ) -> service_pb2.CompareSchedulesResponse:
        """For a what-if, `second` answers `second_problem`."""
        request = service_pb2.CompareSchedulesRequest(
            problem=codec.problem_to_message(problem),
            first=codec.schedule_to_message(first),
            second=codec.schedule_to_message(second),
            second_problem=None if second_problem is None else codec.problem_to_message(second_problem),
        )
        return self._call(self._scheduler.CompareSchedules, request)


def _options_message(options: Options) -> service_pb2.SolveOptions:
    return service_pb2.SolveOptions(
        time_limit_seconds=options.time_limit_seconds,
        gap=options.gap,
        threads=options.threads,
        seed=options.seed,
        method=service_pb2.Method.Value(f"METHOD_{options.method.name}"),
    )


def _job_of(operation: operations_pb2.Operation) -> Job:
    return _job(operation.name, service_pb2.SolveMetadata.FromString(operation.metadata.value))


def _job(name: str, metadata: service_pb2.SolveMetadata) -> Job:
    state = JobState[service_pb2.JobState.Name(metadata.state).removeprefix("JOB_STATE_")]
    return Job(
        name=name,
        state=state,
        request_id=metadata.request_id,
        problem_name=metadata.problem_name,
        created=metadata.create_time.ToDatetime(UTC),
        time_limit_seconds=metadata.time_limit_seconds,
        attempts=metadata.attempts,
        progress=Progress(
            seconds=metadata.elapsed_seconds,
            stage=metadata.stage if metadata.stage and state != JobState.QUEUED else state.value,
            cost=metadata.cost if metadata.HasField("cost") else None,
            lower_bound=metadata.lower_bound,
            schedule=None,
        ),
    )
