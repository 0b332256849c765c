"""A job as it is stored, and the ways in which it ends."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from typing import Self

from lotwise.v1 import schedule_pb2, service_pb2
from lotwise_service.errors import Refusal


class State(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


UNFINISHED = (State.QUEUED, State.RUNNING)


class Document(StrEnum):
    REQUEST = "request"
    """A SolveRequest."""
    BEST = "best"
    """A Schedule without reasons: the best plan so far."""
    ANSWER = "answer"
    """A Schedule if the job succeeded, else a google.rpc.Status."""


@dataclass(frozen=True, kw_only=True)
class Job:
    id: str
    caller: str
    request_id: str | None
    digest: str
    """Of the problem and options, to tell a retry from another request with the same id."""
    problem_name: str
    time_limit: float
    keep_seconds: float
    state: str
    stop_requested: bool
    attempts: int
    crashes: int
    worker: str | None
    lease: str | None
    """Set while it runs. Only who knows it may write, which shuts out a worker that was taken for dead."""
    created: float
    started: float | None
    ended: float | None
    expires: float | None
    elapsed: float
    stage: str
    cost: float | None
    lower_bound: float
    first_plan: float | None

    @property
    def done(self) -> bool:
        return self.state not in UNFINISHED

    @property
    def gap(self) -> float | None:
        if self.cost is None:
            return None
        return max(0.0, 1 - self.lower_bound / self.cost) if self.cost > 0 else 0.0


@dataclass(frozen=True)
class Ending:
    state: State
    outcome: str
    """The label of `lotwise_solves_total`."""
    answer: bytes
    schedule: schedule_pb2.Schedule | None = None
    reason: str | None = None

    @classmethod
    def answered(cls, schedule: schedule_pb2.Schedule) -> Self:
        outcome = schedule_pb2.ScheduleStatus.Name(schedule.status).removeprefix("SCHEDULE_STATUS_").lower()
        return cls(State.SUCCEEDED, outcome, schedule.SerializeToString(), schedule)

    @classmethod
    def refused(cls, refusal: Refusal, state: State = State.FAILED) -> Self:
        return cls(state, state.value, refusal.status.SerializeToString(), reason=refusal.status.message)


def holds_plan(schedule: schedule_pb2.Schedule) -> bool:
    return schedule.status in (schedule_pb2.SCHEDULE_STATUS_OPTIMAL, schedule_pb2.SCHEDULE_STATUS_FEASIBLE)


def raise_bound(schedule: schedule_pb2.Schedule, job: Job) -> None:
    """Give a plan the best bound that any attempt at its job has proven."""
    if holds_plan(schedule) and job.lower_bound > schedule.lower_bound:
        cost = schedule.cost.total
        schedule.lower_bound = min(job.lower_bound, cost)
        if cost - schedule.lower_bound <= 1e-4 * cost:
            schedule.status = schedule_pb2.SCHEDULE_STATUS_OPTIMAL


def name_of(job: Job) -> str:
    """Its operation's name."""
    return f"operations/{job.id}"


def metadata_of(job: Job) -> service_pb2.SolveMetadata:
    """Where the job stands, for the API."""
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
