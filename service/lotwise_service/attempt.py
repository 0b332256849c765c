"""One attempt at a job: run its solver process, save what it finds, and do as the job's row says."""

from __future__ import annotations

import contextlib
import logging
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from lotwise.domain.errors import Fault
from lotwise.v1 import schedule_pb2, service_pb2
from lotwise_service import errors
from lotwise_service.database import UNREACHABLE, cause_of
from lotwise_service.frames import Kind
from lotwise_service.job import Document, Ending, Job, holds_plan, raise_bound
from lotwise_service.settings import Settings
from lotwise_service.solver_process import SolverProcess
from lotwise_service.store import Crash, JobStore

_POLL_SECONDS = 0.2
_LEAST_SECONDS_TO_RESUME = 2.0
_SECONDS_UNTIL_HUNG = 60.0
"""Past the time limit, or past a stop."""

T = TypeVar("T")
log = logging.getLogger(__name__)


def patiently(call: Callable[[], T], job_id: str) -> T:
    """Outlast a database that is down: an answer must not be dropped for that."""
    warned = False
    while True:
        try:
            return call()
        except UNREACHABLE as error:
            if not warned:
                log.warning("waiting for the database", extra={"job": job_id, "reason": cause_of(error)})
            warned = True
            time.sleep(0.5)


class Attempt:
    def __init__(self, job: Job, store: JobStore, settings: Settings, draining: threading.Event) -> None:
        self._job = job
        """With the progress that is known here, which may be ahead of the database."""
        self._store = store
        self._settings = settings
        self._draining = draining
        self._unsaved_plan: bytes | None = None
        self._unsaved = False
        # The limit is for the search that led to the answer: an attempt that left no plan counts for nothing.
        self._spent_before = 0.0 if job.cost is None else job.elapsed
        self._began = time.monotonic()
        least = min(job.time_limit, _LEAST_SECONDS_TO_RESUME)
        self._seconds = max(job.time_limit - self._spent_before, least)
        self._hung_at = self._began + self._seconds + _SECONDS_UNTIL_HUNG
        self._told_to_stop = False

    def run(self, solver: SolverProcess, fair_threads: int) -> None:
        outcome = None
        try:
            outcome = self._follow(solver) if self._start(solver, fair_threads) else None
        finally:
            if not isinstance(outcome, Ending):
                solver.kill()
        patiently(lambda: self._settle(outcome), self._job.id)

    def _start(self, solver: SolverProcess, fair_threads: int) -> bool:
        job = self._job
        body = patiently(lambda: self._store.document(job.id, Document.REQUEST), job.id)
        if body is None:
            return False
        request = service_pb2.SolveRequest.FromString(body)
        request.options.time_limit_seconds = self._seconds
        request.options.threads = min(request.options.threads or fair_threads, self._settings.cores)
        if saved := patiently(lambda: self._store.document(job.id, Document.BEST), job.id):
            request.start_from.ParseFromString(saved)
        solver.begin(request.SerializeToString())
        return True

    def _follow(self, solver: SolverProcess) -> Ending | Crash | None:
        """None if the job was cancelled or taken over, or if the worker is leaving."""
        next_poll = 0.0
        while not self._draining.is_set():
            for frame in solver.receive(max(0.0, next_poll - time.monotonic())):
                if frame is None:
                    return self._death_of(solver)
                if frame[0] != Kind.PROGRESS:
                    return self._outcome(*frame)
                self._note(service_pb2.GetBestScheduleResponse.FromString(frame[1]))
            if time.monotonic() < next_poll:
                continue
            # Its own children may be holding its pipe open.
            if not solver.alive:
                return self._death_of(solver)
            if solver.megabytes() > self._settings.memory_mb:
                return Crash(
                    "memory_limit", f"the solve needs more than its {self._settings.memory_mb} MB of memory"
                )
            if time.monotonic() > self._hung_at:
                return Crash("solver_crashed", "the solver process hung")
            # While the database is away, the search goes on and its best plan waits here.
            with contextlib.suppress(*UNREACHABLE):
                stored = self._save() if self._unsaved else self._store.get(self._job.id)
                if stored is None or stored.lease != self._job.lease:
                    log.info("job is no longer this worker's", extra={"job": self._job.id})
                    return None
                if stored.stop_requested and not self._told_to_stop:
                    solver.stop()
                    self._told_to_stop = True
                    self._hung_at = min(self._hung_at, time.monotonic() + _SECONDS_UNTIL_HUNG)
            next_poll = time.monotonic() + _POLL_SECONDS
        return None

    def _death_of(self, solver: SolverProcess) -> Crash:
        ending = solver.kill()
        log.warning(
            "solver process ended", extra={"job": self._job.id, "reason": solver.last_words or ending}
        )
        return Crash("solver_crashed", f"the solver process {ending}")

    def _note(self, report: service_pb2.GetBestScheduleResponse) -> None:
        bound = max(self._job.lower_bound, report.metadata.lower_bound)
        self._job = replace(
            self._job, elapsed=self._elapsed(), stage=report.metadata.stage, lower_bound=bound
        )
        if report.HasField("schedule") and (
            self._job.cost is None or report.schedule.cost.total <= self._job.cost
        ):
            self._job = replace(self._job, cost=report.schedule.cost.total, first_plan=self._first_plan())
            self._unsaved_plan = report.schedule.SerializeToString()
        self._unsaved = True

    def _outcome(self, kind: Kind, body: bytes) -> Ending | Crash:
        if kind == Kind.ANSWER:
            schedule = schedule_pb2.Schedule.FromString(body)
            raise_bound(schedule, self._job)
            first_plan = self._first_plan() if holds_plan(schedule) else None
            self._job = replace(self._job, elapsed=self._elapsed(), first_plan=first_plan)
            return Ending.answered(schedule)
        if kind == Kind.BAD_INPUT:
            faults = [
                Fault(f.path, f.message) for f in service_pb2.ValidateProblemResponse.FromString(body).faults
            ]
            return Ending.refused(errors.invalid(errors.within("problem", faults)))
        trace = body.decode().strip()
        log.warning("solver raised an error", extra={"job": self._job.id, "reason": trace})
        return Crash("solver_crashed", trace.splitlines()[-1])

    def _settle(self, outcome: Ending | Crash | None) -> None:
        if isinstance(outcome, Ending):
            self._store.finish(self._job, outcome, **self._progress())
            return
        if self._unsaved:
            self._save()
        # A service manager may signal all processes at once, which is no fault of the job's.
        if outcome is None or self._draining.is_set():
            self._store.hand_back(self._job)
        else:
            self._store.crashed(self._job, outcome, self._settings.max_crashes)

    def _save(self) -> Job | None:
        progress = self._progress() | {"cost": self._job.cost, "lower_bound": self._job.lower_bound}
        stored = self._store.report(self._job, self._unsaved_plan, **progress)
        self._unsaved_plan, self._unsaved = None, False
        return stored

    def _progress(self) -> dict[str, Any]:
        return {"elapsed": self._job.elapsed, "stage": self._job.stage, "first_plan": self._job.first_plan}

    def _elapsed(self) -> float:
        return self._spent_before + time.monotonic() - self._began

    def _first_plan(self) -> float:
        return self._elapsed() if self._job.first_plan is None else self._job.first_plan
