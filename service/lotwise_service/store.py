"""Every change in a job's life, each as one transaction.

A job's row is the truth about it. DBOS hands out the work: whenever a row becomes queued, the same
transaction enqueues a workflow for that attempt. Each change is conditional on the state that it expects,
so of several processes that race to claim or end a job exactly one succeeds.
"""

from __future__ import annotations

import logging
import uuid
from dataclasses import dataclass
from typing import Any

import grpc
import sqlalchemy as sa
from dbos import DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions

from lotwise_service import tallies
from lotwise_service.database import Database, documents, jobs, workers
from lotwise_service.errors import Refusal
from lotwise_service.job import UNFINISHED, Document, Ending, Job, State, holds_plan

APPLICATION = "lotwise"
QUEUE = "solves"
WORKFLOW = "solve"
WORKFLOW_VERSION = "1"
"""Not the release's version: DBOS gives a queued job only to a worker of the same one."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Crash:
    cause: str
    """A label of `lotwise_interruptions_total`."""
    message: str


class JobStore:
    def __init__(self, database: Database) -> None:
        self.database = database
        self._queue = DBOSClient(
            system_database_engine=database.engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
            retry_connection_errors=False,
        )

    def get(self, job_id: str) -> Job | None:
        return next(iter(self._select(sa.select(jobs).where(jobs.c.id == job_id))), None)

    def find(self, caller: str, request_id: str) -> Job | None:
        return next(iter(self._select(_by_request(caller, request_id))), None)

    def page(self, caller: str, done: bool | None, after: tuple[float, str] | None, size: int) -> list[Job]:
        """The caller's jobs, newest first."""
        query = sa.select(jobs).where(jobs.c.caller == caller)
        if done is not None:
            query = query.where(jobs.c.ended.is_not(None) if done else jobs.c.ended.is_(None))
        if after is not None:
            query = query.where(sa.tuple_(jobs.c.created, jobs.c.id) < after)
        return self._select(query.order_by(jobs.c.created.desc(), jobs.c.id.desc()).limit(size))

    def document(self, job_id: str, kind: Document) -> bytes | None:
        query = sa.select(documents.c.body).where(documents.c.job == job_id, documents.c.kind == kind)
        return next((bytes(row["body"]) for row in self.database.read(query)), None)

    def submit(self, request: bytes, *, caller: str, request_id: str, max_queue: int, **columns: Any) -> Job:
        """Store and enqueue a job, or return the one that already has this request id."""
        with self.database.engine.begin() as connection:
            self.database.lock_queue(connection)
            if request_id and (row := connection.execute(_by_request(caller, request_id)).mappings().first()):
                return Job(**row)
            waiting = sa.select(sa.func.count()).where(jobs.c.state == State.QUEUED)
            if connection.execute(waiting).scalar_one() >= max_queue:
                message = f"the queue is full ({max_queue} waiting); try again later"
                raise Refusal(grpc.StatusCode.RESOURCE_EXHAUSTED, "QUEUE_FULL", message, retry_seconds=5)
            insert = jobs.insert().values(
                id=uuid.uuid4().hex,
                caller=caller,
                request_id=request_id or None,
                state=State.QUEUED,
                created=self.database.now,
                **columns,
            )
            job = Job(**connection.execute(insert.returning(jobs)).mappings().one())
            self._put(connection, job.id, Document.REQUEST, request)
            self._enqueue(connection, job)
        log.info("job accepted", extra={"job": job.id, "caller": caller})
        return job

    def claim(self, job_id: str, attempt: int, worker: str, lease: str) -> Job | None:
        """Start an attempt, unless the job has ended or another execution has it."""
        with self.database.engine.begin() as connection:
            job = _update(
                connection,
                (jobs.c.id == job_id) & (jobs.c.state == State.QUEUED) & (jobs.c.attempts == attempt - 1),
                state=State.RUNNING,
                attempts=attempt,
                worker=worker,
                lease=lease,
                started=sa.func.coalesce(jobs.c.started, self.database.now),
            )
            if job and job.started and attempt == 1:
                wait = max(0.0, job.started - job.created)
                tallies.add(self.database, connection, tallies.QUEUE_WAIT.observe(wait))
        # An earlier call may have been committed with its reply lost.
        job = job or self.get(job_id)
        return job if job and job.lease == lease else None

    def report(self, job: Job, best: bytes | None, **progress: Any) -> Job | None:
        """Save a running job's progress and its better plan, if any. None: the lease is gone."""
        with self.database.engine.begin() as connection:
            saved = _update(connection, _unchanged(job), **progress)
            if saved and best is not None:
                self._put(connection, job.id, Document.BEST, best)
        return saved

    def request_stop(self, job_id: str) -> None:
        with self.database.engine.begin() as connection:
            _update(connection, (jobs.c.id == job_id) & jobs.c.state.in_(UNFINISHED), stop_requested=True)

    def finish(self, job: Job, ending: Ending, **progress: Any) -> None:
        """End the job, unless it has moved on since `job` was read."""
        self._end(_unchanged(job), ending, [], **progress)

    def cancel(self, job_id: str) -> None:
        refusal = Refusal(grpc.StatusCode.CANCELLED, "JOB_CANCELLED", "the job was cancelled")
        unfinished = (jobs.c.id == job_id) & jobs.c.state.in_(UNFINISHED)
        self._end(unfinished, Ending.refused(refusal, State.CANCELLED), [])

    def hand_back(self, job: Job) -> None:
        self._requeue(job, job.crashes, Crash("shutdown", "its worker is shutting down"))

    def crashed(self, job: Job, crash: Crash, max_crashes: int) -> None:
        """Try the job again, or fail it if it keeps crashing."""
        crashes = job.crashes + 1
        if crashes < max_crashes:
            self._requeue(job, crashes, crash)
            return
        code = (
            grpc.StatusCode.RESOURCE_EXHAUSTED if crash.cause == "memory_limit" else grpc.StatusCode.INTERNAL
        )
        message = f"given up after {crashes} {'crash' if crashes == 1 else 'crashes'}: {crash.message}"
        ending = Ending.refused(Refusal(code, crash.cause.upper(), message))
        self._end(_unchanged(job), ending, tallies.INTERRUPTIONS.count(crash.cause), crashes=crashes)

    def delete(self, job_id: str) -> None:
        self._execute(jobs.delete().where(jobs.c.id == job_id))

    def expire(self) -> None:
        # A few at a time, so that no transaction keeps the others waiting.
        due = sa.select(jobs.c.id).where(jobs.c.expires < self.database.now).limit(100)
        if ids := [row["id"] for row in self.database.read(due)]:
            self._execute(jobs.delete().where(jobs.c.id.in_(ids)))

    def set_slots(self, slots: int, poll_seconds: float) -> None:
        """DBOS keeps a queue's settings in the database, so these hold for all of its workers."""
        self._queue.register_queue(QUEUE, worker_concurrency=slots, polling_interval_sec=poll_seconds)

    def beat(self, worker: str, seconds: float) -> None:
        """Promise to be heard from again within so many seconds."""
        insert = self.database.insert(workers).values(id=worker, alive_until=self.database.now + seconds)
        renew = {"alive_until": insert.excluded.alive_until}
        self._execute(insert.on_conflict_do_update(index_elements=[workers.c.id], set_=renew))

    def retire(self, worker: str) -> None:
        self._execute(
            workers.delete().where((workers.c.id == worker) | (workers.c.alive_until < self.database.now))
        )

    def live_workers(self) -> set[str]:
        query = sa.select(workers.c.id).where(workers.c.alive_until >= self.database.now)
        return {row["id"] for row in self.database.read(query)}

    def running(self) -> list[Job]:
        return self._select(sa.select(jobs).where(jobs.c.state == State.RUNNING))

    def backlog(self, state: State) -> tuple[int, float]:
        """How many jobs are in this state, and the age of the oldest in seconds."""
        age = sa.func.max(self.database.now - jobs.c.created)
        query = sa.select(sa.func.count().label("jobs"), age.label("age")).where(jobs.c.state == state)
        row = self.database.read(query)[0]
        return row["jobs"], row["age"] or 0.0

    def _requeue(self, job: Job, crashes: int, why: Crash) -> None:
        with self.database.engine.begin() as connection:
            queued = _update(connection, _unchanged(job), state=State.QUEUED, lease=None, crashes=crashes)
            if queued is None:
                return
            self._enqueue(connection, queued)
            tallies.add(self.database, connection, tallies.INTERRUPTIONS.count(why.cause))
        level = logging.WARNING if crashes > job.crashes else logging.INFO
        log.log(
            level, "job queued again", extra={"job": job.id, "attempt": job.attempts, "reason": why.message}
        )

    def _end(
        self, which: sa.ColumnElement[bool], ending: Ending, counts: list[tallies.Entry], **values: Any
    ) -> None:
        now, schedule = self.database.now, ending.schedule
        if schedule is not None and holds_plan(schedule):
            values |= {"cost": schedule.cost.total, "lower_bound": schedule.lower_bound}
        with self.database.engine.begin() as connection:
            expires = now + jobs.c.keep_seconds
            job = _update(
                connection, which, state=ending.state, lease=None, ended=now, expires=expires, **values
            )
            if job is None:
                return
            self._put(connection, job.id, Document.ANSWER, ending.answer)
            if schedule is not None:
                connection.execute(
                    documents.delete().where(documents.c.job == job.id, documents.c.kind == Document.BEST)
                )
            tallies.add(self.database, connection, counts + _measures(job, ending))
        level = logging.ERROR if ending.state == State.FAILED else logging.INFO
        log.log(level, "job ended", extra={"job": job.id, "outcome": ending.outcome, "reason": ending.reason})

    def _enqueue(self, connection: sa.Connection, job: Job) -> None:
        attempt = job.attempts + 1
        options: EnqueueOptions = {
            "queue_name": QUEUE,
            "workflow_name": WORKFLOW,
            "workflow_id": f"{job.id}/{attempt}",
            "app_version": WORKFLOW_VERSION,
            # An interrupted job has waited its turn once, and goes first.
            "priority": 2 if attempt == 1 else 1,
        }
        self._queue.enqueue_in_transaction(connection, options, job.id, attempt)

    def _put(self, connection: sa.Connection, job_id: str, kind: Document, body: bytes) -> None:
        insert = self.database.insert(documents)
        upsert = insert.on_conflict_do_update(
            index_elements=documents.primary_key, set_={"body": insert.excluded.body}
        )
        connection.execute(upsert, {"job": job_id, "kind": kind, "body": body})

    def _select(self, query: sa.Executable) -> list[Job]:
        return [Job(**row) for row in self.database.read(query)]

    def _execute(self, statement: sa.Executable) -> None:
        with self.database.engine.begin() as connection:
            connection.execute(statement)


def _by_request(caller: str, request_id: str) -> sa.Executable:
    return sa.select(jobs).where(jobs.c.caller == caller, jobs.c.request_id == request_id)


def _unchanged(job: Job) -> sa.ColumnElement[bool]:
    """An attempt is claimed once, so the same number and state mean that nothing has happened since."""
    return (jobs.c.id == job.id) & (jobs.c.state == job.state) & (jobs.c.attempts == job.attempts)


def _update(connection: sa.Connection, which: sa.ColumnElement[bool], **values: Any) -> Job | None:
    row = connection.execute(jobs.update().where(which).values(**values).returning(jobs)).mappings().first()
    return Job(**row) if row else None


def _measures(job: Job, ending: Ending) -> list[tallies.Entry]:
    entries = tallies.SOLVES.count(ending.outcome)
    if job.started is not None:
        entries += tallies.DURATION.observe(job.elapsed)
    if job.first_plan is not None:
        entries += tallies.FIRST_PLAN.observe(job.first_plan)
    if ending.schedule is not None:
        if job.gap is not None:
            entries += tallies.GAP.observe(job.gap)
        for stage in ending.schedule.search.stages:
            entries += tallies.STAGE.observe(stage.seconds, stage.name)
    return entries
