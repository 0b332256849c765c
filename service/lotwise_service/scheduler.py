"""`lotwise.v1.SchedulerService`. Work on a plant or a plan is left to a request process."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import Any

import grpc
from google.longrunning import operations_pb2

from lotwise.v1 import schedule_pb2, service_pb2
from lotwise_service import computations, submission
from lotwise_service.call import Call
from lotwise_service.caller_jobs import CallerJobs
from lotwise_service.errors import Refusal
from lotwise_service.guard import SMALL_BYTES
from lotwise_service.job import Document, Ending, Job, State, metadata_of, name_of, raise_bound
from lotwise_service.listing import Listing, Selection
from lotwise_service.request_processes import TOO_HEAVY, RequestProcesses
from lotwise_service.requests import require_request_id
from lotwise_service.settings import Settings
from lotwise_service.store import Link
from lotwise_service.submission import Submission


class Scheduler:
    def __init__(
        self,
        jobs: CallerJobs,
        listing: Listing,
        processes: RequestProcesses,
        settings: Settings,
        *,
        shared: bool,
    ) -> None:
        """`shared`: the server has several callers, so none may fill the queue."""
        self._jobs = jobs
        self._store = jobs.store
        self._listing = listing
        self._settings = settings
        self._shared = shared
        self._processes = processes

    def large_methods(self) -> dict[str, Callable[[bytes, Call], Any]]:
        """The calls that carry plants and plans. They take the request's bytes, and may answer in bytes."""
        computed = {name: functools.partial(self._compute, f) for name, f in computations.BY_METHOD.items()}
        return {"Solve": self.solve, **computed}

    def WatchSolve(
        self, request: service_pb2.WatchSolveRequest, call: Call
    ) -> Iterator[service_pb2.WatchSolveResponse]:
        for job in self._jobs.follow(request.name, call):
            yield service_pb2.WatchSolveResponse(metadata=metadata_of(job), done=job.done)

    def StopSolve(self, request: service_pb2.StopSolveRequest, call: Call) -> service_pb2.StopSolveResponse:
        with self._jobs.turn(call):
            self._store.request_stop(self._jobs.job(request.name, call).id)
            job = self._jobs.job(request.name, call)
        if job.state == State.QUEUED:
            # It need not wait for a worker. If one claims it first, that one sees the request.
            ending = Ending.answered(self._best_so_far(job, call))
            with self._jobs.turn(call):
                self._store.finish(job, ending)
                job = self._jobs.job(request.name, call)
        return service_pb2.StopSolveResponse(metadata=metadata_of(job))

    def GetBestSchedule(
        self, request: service_pb2.GetBestScheduleRequest, call: Call
    ) -> service_pb2.GetBestScheduleResponse:
        with self._jobs.turn(call):
            job = self._jobs.job(request.name, call)
        schedule = self._best_so_far(job, call)
        with self._jobs.turn(call):
            # Read again: an answer replaces the saved plan, and may just have come.
            job = self._jobs.job(request.name, call)
            if job.state == State.SUCCEEDED:
                schedule = schedule_pb2.Schedule.FromString(self._jobs.document(job, Document.ANSWER))
            return service_pb2.GetBestScheduleResponse(schedule=schedule, metadata=metadata_of(job))

    def ListJobs(self, request: service_pb2.ListJobsRequest, call: Call) -> service_pb2.ListJobsResponse:
        require_request_id(request.request_id, "request_id")
        selection = Selection(request.done if request.HasField("done") else None, request.request_id or None)
        with self._jobs.turn(call):
            jobs, more = self._listing.page(call, selection, request.page_size, request.page_token)
        return service_pb2.ListJobsResponse(
            jobs=[service_pb2.Job(name=name_of(j), metadata=metadata_of(j), done=j.done) for j in jobs],
            next_page_token=self._listing.token(call, selection, jobs[-1]) if more else "",
        )

    def _compute(self, work: Callable[[bytes], bytes], body: bytes, call: Call) -> bytes:
        return self._processes.run(call, work, body)

    def solve(self, body: bytes, call: Call, link: Link | None = None) -> operations_pb2.Operation:
        """`Solve`. A new job is stored only if `link` succeeds."""
        sent = self._read(body, call)
        with self._jobs.turn(call):
            # A retry gets its job even if the queue has filled up or the limits have changed since.
            job = self._store.find(call.caller, sent.request_id) if sent.request_id else None
            job = job or self._submit(sent, call, link)
            if job.digest == sent.digest:
                return self._jobs.operation(job)
        with self._processes.turn(call, large=len(body) > SMALL_BYTES) as run:
            with self._jobs.turn(call):
                stored = self._jobs.document(job, Document.REQUEST)
            # Options take under 100 bytes, so a greater difference lies elsewhere.
            if abs(len(stored) - len(sent.body)) > 100 or not run(
                submission.is_same, sent, stored, job.time_limit
            ):
                name = name_of(job)
                message = f"this request_id belongs to {name}, which has another problem or other options"
                code = grpc.StatusCode.ALREADY_EXISTS
                raise Refusal(code, "REQUEST_ID_REUSED", message, metadata={"operation": name})
        with self._jobs.turn(call):
            return self._jobs.operation(job)

    def _read(self, body: bytes, call: Call) -> Submission:
        longest = self._settings.max_time_limit
        with self._processes.turn(call, large=len(body) > SMALL_BYTES) as run:
            try:
                return run(submission.read, body, longest)
            except Refusal as refusal:
                if refusal.reason != TOO_HEAVY:
                    raise
                return run(submission.identify, body, longest, refusal)

    def _submit(self, sent: Submission, call: Call, link: Link | None) -> Job:
        if sent.refusal:
            raise sent.refusal
        return self._store.submit(
            sent.body,
            caller=call.caller,
            request_id=sent.request_id,
            max_queue=self._settings.max_queue,
            shared=self._shared,
            link=link,
            digest=sent.digest,
            problem_name=sent.problem_name,
            time_limit=sent.time_limit,
            keep_seconds=self._settings.keep_hours * 3600,
        )

    def _best_so_far(self, job: Job, call: Call) -> schedule_pb2.Schedule:
        none = schedule_pb2.Schedule(
            status=schedule_pb2.SCHEDULE_STATUS_NOT_FOUND, lower_bound=job.lower_bound
        )
        if job.cost is None or job.state == State.SUCCEEDED:
            return none
        with self._processes.turn(call, large=True) as run:
            with self._jobs.turn(call):
                saved = self._store.document(job.id, Document.BEST)
                request = self._jobs.document(job, Document.REQUEST)
            if saved is None:
                return none
            best = schedule_pb2.Schedule.FromString(saved)
            raise_bound(best, job)
            try:
                best.ParseFromString(run(computations.explained, request, best.SerializeToString()))
            except Refusal as refusal:
                # A plan without its reasons is better than none.
                if refusal.reason != TOO_HEAVY:
                    raise
            return best
