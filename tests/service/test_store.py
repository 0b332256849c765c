"""The races between processes, played out in a fixed order on both databases."""

import json
import threading

import pytest
import sqlalchemy as sa

from lotwise.v1 import schedule_pb2, service_pb2
from lotwise_service import database as tables
from lotwise_service import tallies
from lotwise_service.attempt import Attempt
from lotwise_service.frames import Kind
from lotwise_service.job import Document, Ending
from lotwise_service.settings import Settings, SettingsError
from lotwise_service.store import Crash, JobStore
from tests.service.support import solve_request

LOST = Crash("worker_lost", "its worker died")


@pytest.fixture
def store(database):
    opened = tables.Database(database)
    opened.prepare()
    yield JobStore(opened)
    opened.engine.dispose()


def submit(store, keep_seconds=100):
    columns = {"digest": "", "problem_name": "", "time_limit": 60, "keep_seconds": keep_seconds}
    return store.submit(solve_request().SerializeToString(), caller="", request_id="", max_queue=9, **columns)


def plan(cost, bound=0):
    return schedule_pb2.Schedule(status="SCHEDULE_STATUS_FEASIBLE", cost={"total": cost}, lower_bound=bound)


def answer_of(store, job):
    return schedule_pb2.Schedule.FromString(store.document(job.id, Document.ANSWER))


def test_an_attempt_has_one_owner_and_a_job_one_answer(store):
    job = submit(store)
    stale = store.claim(job.id, 1, "one", "lease 1")
    assert store.claim(job.id, 1, "two", "lease 2") is None
    assert store.claim(job.id, 1, "one", "lease 1") == stale  # Its first reply may have been lost.
    for _survivor in range(2):
        store.crashed(stale, LOST, max_crashes=2)
    heir = store.claim(job.id, 2, "two", "lease 3")
    assert heir.crashes == 1

    assert store.report(stale, b"stale", cost=1) is None
    store.finish(stale, Ending.answered(plan(1)))
    store.hand_back(stale)
    assert store.get(job.id) == heir and store.document(job.id, Document.BEST) is None
    store.finish(heir, Ending.answered(plan(2)))
    store.finish(heir, Ending.answered(plan(3)))
    store.cancel(job.id)
    assert answer_of(store, job) == plan(2)


class ScriptedSolver:
    alive = True

    def __init__(self, answer):
        self.answer = answer

    def begin(self, request):
        self.request = service_pb2.SolveRequest.FromString(request)

    def receive(self, seconds):
        return [(Kind.ANSWER, self.answer.SerializeToString())]


def test_the_next_attempt_gets_the_saved_plan_the_time_that_is_left_and_the_proven_bound(store):
    first = store.claim(submit(store).id, 1, "one", "lease 1")
    store.report(first, plan(9).SerializeToString(), cost=9, lower_bound=5, elapsed=45)
    store.crashed(first, LOST, max_crashes=3)
    solver, second = ScriptedSolver(plan(8, bound=1)), store.claim(first.id, 2, "two", "lease 2")
    Attempt(second, store, Settings(), threading.Event()).run(solver, fair_threads=1)
    assert (solver.request.start_from, solver.request.options.time_limit_seconds) == (plan(9), 15)
    assert answer_of(store, first) == plan(8, bound=5)


def test_only_finished_jobs_expire_and_their_data_goes_with_them(store):
    due, kept, unfinished = submit(store, -1), submit(store), submit(store, -1)
    store.cancel(due.id)
    store.cancel(kept.id)
    store.expire()
    assert {job.id for job in store.page("", None, None, 9)} == {kept.id, unfinished.id}
    assert {row["job"] for row in store.database.read(sa.select(tables.documents))} == {
        kept.id,
        unfinished.id,
    }


def test_a_job_that_ends_while_it_waits_leaves_the_queue(store):
    cancelled, stopped, waiting = (submit(store) for _ in range(3))
    store.cancel(cancelled.id)
    store.finish(stopped, Ending.answered(plan(1)))
    left = store.queue._client.list_workflows(status="ENQUEUED")
    assert [workflow.input["args"][0] for workflow in left] == [waiting.id]


def test_the_faults_of_a_search_are_counted_by_kind_and_logged(store, caplog):
    answer = plan(1)
    answer.search.faults.extend(["refused plan", "disproved bound", "refused plan"])
    store.finish(store.claim(submit(store).id, 1, "one", "lease"), Ending.answered(answer))
    (family,) = (f for f in tallies.families(store.database) if f.name == "lotwise_search_faults")
    counts = {sample.labels["kind"]: sample.value for sample in family.samples}
    assert counts == {"refused plan": 2, "disproved bound": 1, "failed stage": 0}
    assert [r.reason for r in caplog.records if r.levelname == "WARNING"] == ["disproved bound, refused plan"]


def test_the_queue_holds_json_and_no_pickle(store):
    job = submit(store)
    stored = []
    with store.database.engine.connect() as connection:
        engine_tables = sa.MetaData()
        engine_tables.reflect(connection, schema=None if store.database.is_sqlite else "dbos")
        for table in engine_tables.tables.values():
            if "inputs" in table.c:
                stored += filter(None, connection.scalars(sa.select(table.c.inputs)))
    assert [json.loads(inputs)["positionalArgs"] for inputs in stored] == [[job.id, 1]]


def test_a_database_of_a_newer_release_is_refused(store):
    with store.database.engine.begin() as connection:
        connection.execute(tables.schema.update().values(version=tables.SCHEMA_VERSION + 1))
    with pytest.raises(SettingsError, match="needs a newer release"):
        store.database.prepare()
