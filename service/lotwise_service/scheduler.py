"""`lotwise.v1.SchedulerService`."""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Iterator, Sequence

import grpc
from google.longrunning import operations_pb2

from lotwise import Options
from lotwise.domain import codec
from lotwise.domain.errors import Fault
from lotwise.domain.indexed import IndexedProblem
from lotwise.reasons import Side, compare, explain, review
from lotwise.rules.checker import Violation
from lotwise.v1 import schedule_pb2, service_pb2, service_pb2_grpc
from lotwise_service import errors
from lotwise_service.desk import Desk, metadata_of, name_of
from lotwise_service.errors import Refusal
from lotwise_service.job import Document, Ending, Job, State, raise_bound
from lotwise_service.options import options_from_message
from lotwise_service.requests import RequestReader
from lotwise_service.settings import Settings

_MAX_REQUEST_ID = 128
_MAX_FAULTS = 1000


class Scheduler(service_pb2_grpc.SchedulerServiceServicer):
    def __init__(self, desk: Desk, settings: Settings) -> None:
        self._desk = desk
        self._settings = settings
        # Validating and checking is Python. More at once would go no faster, and starve the quick calls.
        self._thinking = threading.Semaphore(2)

    def Solve(
        self, request: service_pb2.SolveRequest, context: grpc.ServicerContext
    ) -> operations_pb2.Operation:
        if len(request.request_id) > _MAX_REQUEST_ID or not request.request_id.isprintable():
            raise errors.invalid(
                [Fault("request_id", f"must be at most {_MAX_REQUEST_ID} printable characters")]
            )
        caller, store = self._desk.caller(context), self._desk.store
        start_from = request.start_from if request.HasField("start_from") else None
        body = service_pb2.SolveRequest(
            problem=request.problem, options=request.options, start_from=start_from
        )
        stored = body.SerializeToString(deterministic=True)
        digest = hashlib.sha256(stored).hexdigest()
        # A retry gets its job even if the queue has filled up or the limits have changed since.
        job = store.find(caller, request.request_id) if request.request_id else None
        if job is None:
            job = store.submit(
                stored,
                time_limit=self._admit(request),
                caller=caller,
                request_id=request.request_id,
                max_queue=self._settings.max_queue,
                digest=digest,
                # PostgreSQL's text cannot hold NUL.
                problem_name=request.problem.name[:200].replace("\0", "\ufffd"),
                keep_seconds=self._settings.keep_hours * 3600,
            )
        if job.digest != digest:
            message = f"this request_id belongs to {name_of(job)}, which has another problem or other options"
            raise Refusal(grpc.StatusCode.ALREADY_EXISTS, "REQUEST_ID_REUSED", message)
        return self._desk.operation(job)

    def WatchSolve(
        self, request: service_pb2.WatchSolveRequest, context: grpc.ServicerContext
    ) -> Iterator[service_pb2.WatchSolveResponse]:
        last = None
        for job in self._desk.follow(request.name, context):
            if job != last:
                yield service_pb2.WatchSolveResponse(metadata=metadata_of(job), done=job.done)
            last = job

    def StopSolve(
        self, request: service_pb2.StopSolveRequest, context: grpc.ServicerContext
    ) -> service_pb2.StopSolveResponse:
        self._desk.store.request_stop(self._desk.job(request.name, context).id)
        job = self._desk.job(request.name, context)
        if job.state == State.QUEUED:
            # It need not wait for a worker. If one claims it first, that one sees the request.
            self._desk.store.finish(job, Ending.answered(self._best_so_far(job)))
            job = self._desk.job(request.name, context)
        return service_pb2.StopSolveResponse(metadata=metadata_of(job))

    def GetBestSchedule(
        self, request: service_pb2.GetBestScheduleRequest, context: grpc.ServicerContext
    ) -> service_pb2.GetBestScheduleResponse:
        schedule = self._best_so_far(self._desk.job(request.name, context))
        # Read again: an answer replaces the saved plan, and may just have come.
        job = self._desk.job(request.name, context)
        if job.state == State.SUCCEEDED:
            schedule = schedule_pb2.Schedule.FromString(self._desk.document(job, Document.ANSWER))
        return service_pb2.GetBestScheduleResponse(schedule=schedule, metadata=metadata_of(job))

    def ValidateProblem(
        self, request: service_pb2.ValidateProblemRequest, context: grpc.ServicerContext
    ) -> service_pb2.ValidateProblemResponse:
        with self._thinking:
            reader = RequestReader(request)
            reader.read("problem", request.problem, codec.problem_from_message)
        faults = [service_pb2.Fault(path=f.path, message=f.message) for f in reader.faults[:_MAX_FAULTS]]
        return service_pb2.ValidateProblemResponse(
            valid=not faults, faults=faults, fault_count=len(reader.faults)
        )

    def CheckSchedule(
        self, request: service_pb2.CheckScheduleRequest, context: grpc.ServicerContext
    ) -> service_pb2.CheckScheduleResponse:
        with self._thinking:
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
        )

    def CompareSchedules(
        self, request: service_pb2.CompareSchedulesRequest, context: grpc.ServicerContext
    ) -> service_pb2.CompareSchedulesResponse:
        with self._thinking:
            reader = RequestReader(request)
            problem = reader.read("problem", request.problem, codec.problem_from_message)
            first = reader.read("first", request.first, codec.schedule_from_message)
            second = reader.read("second", request.second, codec.schedule_from_message)
            what_if = None
            if request.HasField("second_problem"):
                what_if = reader.read("second_problem", request.second_problem, codec.problem_from_message)
            if reader.faults or problem is None or first is None or second is None:
                raise errors.invalid(reader.faults)
            comparison = compare(problem, first, second, what_if)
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

    def _admit(self, request: service_pb2.SolveRequest) -> float:
        """Refuse the request with all its faults, or return its time limit."""
        longest = self._settings.max_time_limit
        with self._thinking:
            reader = RequestReader(request)
            if request.options.time_limit_seconds > longest:
                message = f"this server allows at most {longest:g} seconds"
                reader.faults.append(Fault("options.time_limit_seconds", message))
            reader.read("options", request.options, options_from_message, required=False)
            reader.read("problem", request.problem, codec.problem_from_message)
            reader.read("start_from", request.start_from, codec.schedule_from_message, required=False)
        if reader.faults:
            raise errors.invalid(reader.faults)
        return request.options.time_limit_seconds or min(Options().time_limit_seconds, longest)

    def _best_so_far(self, job: Job) -> schedule_pb2.Schedule:
        saved = self._desk.store.document(job.id, Document.BEST)
        if saved is None:
            return schedule_pb2.Schedule(
                status=schedule_pb2.SCHEDULE_STATUS_NOT_FOUND, lower_bound=job.lower_bound
            )
        best = schedule_pb2.Schedule.FromString(saved)
        raise_bound(best, job)
        request = service_pb2.SolveRequest.FromString(self._desk.document(job, Document.REQUEST))
        with self._thinking:
            indexed = IndexedProblem(codec.problem_from_message(request.problem))
            return codec.schedule_to_message(explain(indexed, codec.schedule_from_message(best)))


def _violations(violations: Sequence[Violation]) -> list[service_pb2.Violation]:
    return [service_pb2.Violation(rule=v.rule, message=v.message, lot=v.lot) for v in violations]


def _side(side: Side) -> service_pb2.ComparedSchedule:
    return service_pb2.ComparedSchedule(
        schedule=codec.schedule_to_message(side.schedule),
        valid=side.valid,
        violations=_violations(side.violations),
    )
