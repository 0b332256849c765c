"""A typed client for `lotwise serve`."""

from __future__ import annotations

import os
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import Self

import grpc
from google.longrunning import operations_pb2, operations_pb2_grpc
from google.protobuf.duration_pb2 import Duration

from lotwise import Options, Problem, Progress, Schedule
from lotwise.domain import codec
from lotwise.v1 import (
    demand_pb2,
    edits_pb2,
    imports_pb2,
    roll_pb2,
    schedule_pb2,
    service_pb2,
    service_pb2_grpc,
)
from lotwise_client.client_connection import Connection, Tls
from lotwise_client.client_errors import ServiceError, error_of_status

__all__ = ["Client", "Job", "JobState", "ServiceError", "Tls"]

_WAIT = Duration(nanos=500_000_000)
"""The time between two looks at progress and at `stop`. An answer ends the wait at once."""
_POLL_SECONDS = 0.5
"""The same where the server has no wait or watch to spare."""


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
        reported = None
        while True:
            if stop is not None and stop.is_set():
                self.stop(name)
                stop = None
            operation = self._wait(name)
            progress = _job_of(operation).progress
            if on_progress is not None and progress != reported:
                on_progress(progress)
                reported = progress
            if operation.HasField("error"):
                raise error_of_status(operation.error)
            if operation.done:
                return codec.schedule_from_message(schedule_pb2.Schedule.FromString(operation.response.value))

    def job(self, name: str) -> Job:
        """Where the job stands now."""
        return _job_of(self._operation(name))

    def jobs(self, *, done: bool | None = None, request_id: str | None = None) -> Iterator[Job]:
        """This caller's jobs, newest first. With `request_id`, the one that has it, or none."""
        request = service_pb2.ListJobsRequest(done=done, request_id=request_id or "")
        while True:
            try:
                page = self._call(self._scheduler.ListJobs, request)
            except ServiceError as error:
                if error.code != grpc.StatusCode.UNIMPLEMENTED:
                    raise
                yield from (
                    j for j in self._listed_operations(done) if request_id in (None, "", j.request_id)
                )
                return
            yield from (_job(job.name, job.metadata) for job in page.jobs)
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def watch(self, name: str) -> Iterator[Job]:
        """The job now and after each change, until it is done."""
        request, last = service_pb2.WatchSolveRequest(name=name), None
        try:
            for response in self._connection.stream(self._scheduler.WatchSolve, request):
                yield (last := _job(name, response.metadata))
        except ServiceError as error:
            if error.reason != "TOO_MANY_WAITERS":
                raise
        while last is None or not last.done:
            if (job := self.job(name)) != last:
                yield (last := job)
            if not job.done:
                time.sleep(_POLL_SECONDS)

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

    def edit(
        self, problem: Problem, schedule: Schedule, edit: edits_pb2.Edit
    ) -> edits_pb2.EditScheduleResponse:
        """The response holds the new schedule, or a `refusal`."""
        request = edits_pb2.EditScheduleRequest(
            problem=codec.problem_to_message(problem), schedule=codec.schedule_to_message(schedule), edit=edit
        )
        return self._call(self._scheduler.EditSchedule, request)

    def import_exports(
        self,
        problem: Problem,
        *,
        orders: str | os.PathLike[str] | None = None,
        stock: str | os.PathLike[str] | None = None,
        answers: Iterable[demand_pb2.ImportAnswer] = (),
        list_rows: bool = False,
    ) -> imports_pb2.ImportExportsResponse:
        """Send these files of an ERP. The response holds the new problem, or questions to answer."""
        request = imports_pb2.ImportExportsRequest(
            problem=codec.problem_to_message(problem),
            orders=None if orders is None else _export_file(Path(orders)),
            stock=None if stock is None else _export_file(Path(stock)),
            answers=answers,
            list_rows=list_rows,
        )
        return self._call(self._scheduler.ImportExports, request)

    def roll(
        self,
        problem: Problem,
        schedule: Schedule,
        to: float | str | datetime,
        *,
        actuals: Mapping[str, float] | None = None,
        on_note: Callable[[str], None] | None = None,
    ) -> Problem:
        """`lotwise.roll` on the server."""
        request = roll_pb2.RollRequest(
            problem=codec.problem_to_message(problem),
            schedule=codec.schedule_to_message(schedule),
            actuals=[roll_pb2.Actual(lot=lot, quantity=units) for lot, units in (actuals or {}).items()],
        )
        if isinstance(to, str | datetime):
            request.to = to if isinstance(to, str) else to.isoformat()
        else:
            request.to_minute = to
        response = self._call(self._scheduler.Roll, request)
        if on_note is not None:
            for note in response.notes:
                on_note(note)
        return codec.problem_from_message(response.problem)

    def _operation(self, name: str) -> operations_pb2.Operation:
        return self._call(self._operations.GetOperation, operations_pb2.GetOperationRequest(name=name))

    def _wait(self, name: str) -> operations_pb2.Operation:
        """The operation once it is done, or after a moment."""
        request = operations_pb2.WaitOperationRequest(name=name, timeout=_WAIT)
        try:
            return self._call(self._operations.WaitOperation, request)
        except ServiceError as error:
            if error.reason != "TOO_MANY_WAITERS":
                raise
        time.sleep(_POLL_SECONDS)
        return self._operation(name)

    def _listed_operations(self, done: bool | None) -> Iterator[Job]:
        """For a server of the first release, which has no ListJobs."""
        request = operations_pb2.ListOperationsRequest(
            filter="" if done is None else f"done = {done}".lower()
        )
        while True:
            page = self._call(self._operations.ListOperations, request)
            yield from map(_job_of, page.operations)
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token


def _export_file(path: Path) -> imports_pb2.ExportFile:
    return imports_pb2.ExportFile(name=path.name.encode(errors="replace").decode(), content=path.read_bytes())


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
