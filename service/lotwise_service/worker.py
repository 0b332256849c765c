"""A worker: takes jobs from the DBOS queue, shows that it is alive, and takes over from the dead."""

from __future__ import annotations

import logging
import socket
import threading
import time
import uuid
from datetime import UTC, datetime, timedelta

from dbos import DBOS, DBOSPortableJSONSerializer

from lotwise_service.attempt import Attempt, patiently
from lotwise_service.job import Job
from lotwise_service.settings import Settings
from lotwise_service.solve_queue import APPLICATION, QUEUE, WORKFLOW, WORKFLOW_VERSION
from lotwise_service.solver_process import SolverPool
from lotwise_service.store import Crash, JobStore

_KEEP_WORKFLOWS = timedelta(days=1)
"""A worker that wakes from a freeze looks up how its workflow ended, so those stay for a while."""

log = logging.getLogger(__name__)


class Worker:
    def __init__(self, store: JobStore, settings: Settings) -> None:
        self.id = f"{socket.gethostname()}-{uuid.uuid4().hex[:12]}"
        self._store = store
        self._settings = settings
        self._solvers = SolverPool()
        self._draining = threading.Event()
        self._changed = threading.Condition()
        self._busy = 0
        self._caller_slots = 0
        self._last_beat = time.monotonic()
        # The database may have just come back, with no one's heartbeat in it yet.
        self._quiet_until = self._last_beat + 2 * settings.heartbeat

    def start(self) -> None:
        DBOS(
            config={
                "name": APPLICATION,
                "system_database_url": self._store.database.address,
                "system_database_engine": self._store.database.engine,
                "serializer": DBOSPortableJSONSerializer(),
                "application_version": WORKFLOW_VERSION,
                "executor_id": self.id,
                "log_level": "WARNING",
                "run_migrations": False,
            }
        )

        # An attempt may queue the next one, which DBOS allows in a step and not in a workflow's body.
        @DBOS.step(name="attempt")
        def work_on(job_id: str, attempt: int) -> None:
            self._work_on(job_id, attempt)

        @DBOS.workflow(name=WORKFLOW, max_recovery_attempts=None)
        def solve(job_id: str, attempt: int) -> None:
            work_on(job_id, attempt)

        self._store.retire(self.id)
        self._beat()
        self._share_slots()
        self._store.adopt_first_queue()
        DBOS.listen_queues([QUEUE])
        DBOS.launch()
        log.info("worker started", extra={"worker": self.id})

    def tend(self) -> None:
        """To be called once a heartbeat."""
        self._beat()
        if time.monotonic() >= self._quiet_until:
            self._share_slots()
            self._take_over_from_the_dead()
        self._store.adopt_first_queue()
        before = (datetime.now(UTC) - _KEEP_WORKFLOWS).isoformat()
        old = DBOS.list_workflows(
            status=["SUCCESS", "CANCELLED"], end_time=before, limit=100, load_input=False, load_output=False
        )
        if old:
            DBOS.delete_workflows([workflow.workflow_id for workflow in old])

    def drain(self) -> None:
        """Hand the running jobs back with their best plans, and take no more."""
        with self._changed:
            self._draining.set()
            self._changed.wait_for(lambda: self._busy == 0)
        self._solvers.close()
        self._store.retire(self.id)

    def _beat(self) -> None:
        self._store.beat(self.id, self._settings.takeover)
        now = time.monotonic()
        if now - self._last_beat > 2 * self._settings.heartbeat:
            # What silenced this worker, such as a database restart, may have silenced the others too.
            self._quiet_until = now + self._settings.takeover
        self._last_beat = now

    def _share_slots(self) -> None:
        """A solve holds its slot for minutes, so taking turns is not enough: one is kept for others."""
        slots = self._settings.slots
        share = self._settings.caller_slots or max(1, slots - self._store.has_several_callers())
        if share != self._caller_slots:
            self._store.queue.set_slots(slots, share)
            self._caller_slots = share

    def _take_over_from_the_dead(self) -> None:
        # Work is listed before the living are, or a worker that starts in between would be taken for dead.
        running = self._store.running()
        taken = DBOS.list_workflows(status="PENDING", load_input=False, load_output=False)
        living = self._store.live_workers() | {self.id}
        for job in running:
            if job.worker not in living:
                self._store.crashed(job, Crash("worker_lost", "its worker died"), self._settings.max_crashes)
        # This covers a worker that died between taking a workflow and claiming its job.
        if dead := {workflow.executor_id for workflow in taken if workflow.executor_id} - living:
            DBOS.recover_workflows(sorted(dead))

    def _work_on(self, job_id: str, attempt: int) -> None:
        with self._changed:
            # A draining worker sits on what DBOS still gives it. That is recovered once the process is gone.
            self._changed.wait_for(lambda: not self._draining.is_set())
            self._busy += 1
        try:
            lease = uuid.uuid4().hex
            job = patiently(lambda: self._store.claim(job_id, attempt, self.id, lease), job_id)
            if job is not None:
                self._run(job)
        finally:
            with self._changed:
                self._busy -= 1
                self._changed.notify_all()

    def _run(self, job: Job) -> None:
        log.info("job started", extra={"job": job.id, "attempt": job.attempts, "worker": self.id})
        fair_threads = max(1, self._settings.cores // self._busy)
        try:
            solver = self._solvers.take(job.caller)
            try:
                Attempt(job, self._store, self._settings, self._draining).run(solver, fair_threads)
            finally:
                self._solvers.release(solver)
        except Exception as error:
            # Left as it is, the job would count as running for as long as this worker lives.
            log.exception("attempt failed", extra={"job": job.id})
            crash = Crash("solver_crashed", f"the worker met {type(error).__name__}")
            patiently(lambda: self._store.crashed(job, crash, self._settings.max_crashes), job.id)
