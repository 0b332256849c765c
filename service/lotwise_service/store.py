"""Every change in a job's life, each as one transaction.

A job's row is the truth about it. DBOS hands out the work: whenever a row becomes queued, the same
transaction enqueues a workflow for that attempt. Each change is conditional on the state that it expects,
so of several processes that race to claim or end a job exactly one succeeds.
"""

from __future__ import annotations

import contextlib
import logging
import uuid
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import grpc
import sqlalchemy as sa

from lotwise_service import tallies
from lotwise_service.database import UNREACHABLE, Database, documents, jobs, servers, workers
from lotwise_service.errors import Refusal
from lotwise_service.job import UNFINISHED, Document, Ending, Job, State, holds_plan
from lotwise_service.plants.revisions import adopt_answer
from lotwise_service.shares import within_share
from lotwise_service.solve_queue import SolveQueue

Link = Callable[[sa.Connection, str], None]
"""Ties something to a new job, given its id, in the transaction that stores it."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Crash:
    cause: str
    """A label of `lotwise_interruptions_total`."""
    message: str


class JobStore:
    def __init__(self, database: Database) -> None:
        self.database = database
        self.queue = SolveQueue(database)

    def get(self, job_id: str) -> Job | None:
        return next(iter(self._select(sa.select(jobs).where(jobs.c.id == job_id))), None)

    def get_all(self, job_ids: Collection[str]) -> dict[str, Job]:
        """Those that exist, by id."""
        return {job.id: job for job in self._select(sa.select(jobs).where(jobs.c.id.in_(job_ids)))}

    def find(self, caller: str, request_id: str) -> Job | None:
        return next(iter(self._select(_by_request(caller, request_id))), None)

    def page(
        self,
        caller: str,
        done: bool | None,
        after: tuple[float, str] | None,
        size: int,
        request_id: str | None = None,
    ) -> list[Job]:
        """The caller's jobs, newest first."""
        query = sa.select(jobs).where(jobs.c.caller == caller)
        if done is not None:
            query = query.where(jobs.c.ended.is_not(None) if done else jobs.c.ended.is_(None))
        if request_id is not None:
            query = query.where(jobs.c.request_id == request_id)
        if after is not None:
            query = query.where(sa.tuple_(jobs.c.created, jobs.c.id) < after)
        return self._select(query.order_by(jobs.c.created.desc(), jobs.c.id.desc()).limit(size))

    def document(self, job_id: str, kind: Document) -> bytes | None:
        query = sa.select(documents.c.body).where(documents.c.job == job_id, documents.c.kind == kind)
        return next((bytes(row["body"]) for row in self.database.read(query)), None)

    def submit(
        self,
        request: bytes,
        *,
        caller: str,
        request_id: str,
        max_queue: int,
        shared: bool = False,
        link: Link | None = None,
        **columns: Any,
    ) -> Job:
        """Store and enqueue a job, or return the one that already has this request id.

        `shared`: the caller gets only its share of the queue.
        """
        with self.database.write() as connection:
            self.database.lock_queue(connection)
            if request_id and (row := connection.execute(_by_request(caller, request_id)).mappings().first()):
                return Job(**row)
            _require_room(connection, caller, max_queue, shared)
            insert = jobs.insert().values(
                id=uuid.uuid4().hex,
                caller=caller,
                request_id=request_id or None,
                state=State.QUEUED,
                created=self.database.now,
                **columns,
            )
            job = Job(**connection.execute(insert.returning(jobs)).mappings().one())
            if link:
                link(connection, job.id)
            self._put(connection, job.id, Document.REQUEST, request)
            self.queue.add(connection, job)
        log.info("job accepted", extra={"job": job.id, "caller": caller})
        return job

    def claim(self, job_id: str, attempt: int, worker: str, lease: str) -> Job | None:
        """Start an attempt, unless the job has ended or another execution has it."""
        with self.database.write() as connection:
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
        with self.database.write() as connection:
            saved = _update(connection, _unchanged(job), **progress)
            if saved and best is not None:
                self._put(connection, job.id, Document.BEST, best)
        return saved

    def request_stop(self, job_id: str) -> None:
        with self.database.write() as connection:
            _update(connection, (jobs.c.id == job_id) & jobs.c.state.in_(UNFINISHED), stop_requested=True)

    def finish(self, job: Job, ending: Ending, **progress: Any) -> None:
        """End the job, unless it has moved on since `job` was read."""
        ended = self._end(_unchanged(job), ending, [], **progress)
        if job.state == State.QUEUED:
            self._dequeue(ended)

    def cancel(self, job_id: str) -> None:
        refusal = Refusal(grpc.StatusCode.CANCELLED, "JOB_CANCELLED", "the job was cancelled")
        unfinished = (jobs.c.id == job_id) & jobs.c.state.in_(UNFINISHED)
        self._dequeue(self._end(unfinished, Ending.refused(refusal, State.CANCELLED), []))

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

    def adopt_first_queue(self) -> None:
        """Enqueue anew the jobs that a release of schema version 1 has left waiting, in their order."""
        while workflows := self.queue.left_in_first_queue():
            found = self.get_all(set(workflows.values()))
            for job in filter(None, map(found.get, workflows.values())):
                if job.state == State.QUEUED:
                    with self.database.write() as connection:
                        self.queue.add(connection, job)
            self.queue.cancel(list(workflows))

    def beat_as_server(
        self, server: str, seconds: float, several_callers: bool, padding: bytes | None
    ) -> None:
        """As `beat`. `padding` makes the write as large as a job's."""
        values = {"alive_until": self.database.now + seconds, "padding": padding}
        insert = self.database.insert(servers).values(id=server, several_callers=several_callers, **values)
        with self.database.write() as connection:
            connection.execute(insert.on_conflict_do_update(index_elements=[servers.c.id], set_=values))

    def has_several_callers(self) -> bool:
        """Whether a living server has."""
        alive = servers.c.alive_until >= self.database.now
        return bool(self.database.read(sa.select(servers.c.id).where(alive, servers.c.several_callers)))

    def forget_dead_servers(self) -> None:
        self._execute(servers.delete().where(servers.c.alive_until < self.database.now))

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
        with self.database.write() as connection:
            queued = _update(connection, _unchanged(job), state=State.QUEUED, lease=None, crashes=crashes)
            if queued is None:
                return
            self.queue.add(connection, queued)
            tallies.add(self.database, connection, tallies.INTERRUPTIONS.count(why.cause))
        level = logging.WARNING if crashes > job.crashes else logging.INFO
        log.log(
            level, "job queued again", extra={"job": job.id, "attempt": job.attempts, "reason": why.message}
        )

    def _end(
        self, which: sa.ColumnElement[bool], ending: Ending, counts: list[tallies.Entry], **values: Any
    ) -> Job | None:
        now, schedule = self.database.now, ending.schedule
        if schedule is not None and holds_plan(schedule):
            values |= {"cost": schedule.cost.total, "lower_bound": schedule.lower_bound}
        with self.database.write() as connection:
            expires = now + jobs.c.keep_seconds
            job = _update(
                connection, which, state=ending.state, lease=None, ended=now, expires=expires, **values
            )
            if job is None:
                return None
            self._put(connection, job.id, Document.ANSWER, ending.answer)
            if schedule is not None:
                connection.execute(
                    documents.delete().where(documents.c.job == job.id, documents.c.kind == Document.BEST)
                )
                adopt_answer(self.database, connection, job.id, schedule)
            tallies.add(self.database, connection, counts + _measures(job, ending))
        level = logging.ERROR if ending.state == State.FAILED else logging.INFO
        log.log(level, "job ended", extra={"job": job.id, "outcome": ending.outcome, "reason": ending.reason})
        if schedule is not None and schedule.search.faults:
            kinds = ", ".join(sorted(set(schedule.search.faults)))
            log.warning("the search met a fault of its own", extra={"job": job.id, "reason": kinds})
        return job

    def _dequeue(self, ended: Job | None) -> None:
        # The job has ended either way, and no worker can claim it.
        if ended:
            with contextlib.suppress(*UNREACHABLE):
                self.queue.remove(ended)

    def _put(self, connection: sa.Connection, job_id: str, kind: Document, body: bytes) -> None:
        insert = self.database.insert(documents)
        upsert = insert.on_conflict_do_update(
            index_elements=documents.primary_key, set_={"body": insert.excluded.body}
        )
        connection.execute(upsert, {"job": job_id, "kind": kind, "body": body})

    def _select(self, query: sa.Executable) -> list[Job]:
        return [Job(**row) for row in self.database.read(query)]

    def _execute(self, statement: sa.Executable) -> None:
        with self.database.write() as connection:
            connection.execute(statement)


def _require_room(connection: sa.Connection, caller: str, max_queue: int, shared: bool) -> None:
    counts = sa.select(sa.func.count(), sa.func.count().filter(jobs.c.caller == caller))
    waiting, own = connection.execute(counts.where(jobs.c.state == State.QUEUED)).one()
    if waiting >= max_queue:
        message = f"the queue is full ({max_queue} waiting); try again later"
    elif shared and not within_share(own, 1, max_queue - waiting):
        message = f"your share of the queue is full ({own} waiting); try again later"
    else:
        return
    raise Refusal(grpc.StatusCode.RESOURCE_EXHAUSTED, "QUEUE_FULL", message, retry_seconds=5)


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
        for kind in ending.schedule.search.faults:
            entries += tallies.SEARCH_FAULTS.count(kind)
    return entries
