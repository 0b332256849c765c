"""No accepted job is lost or answered twice, whatever is killed. Each test runs on both databases."""

import contextlib
import os
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor

import grpc
import psutil
import pytest
from grpc_health.v1 import health_pb2

from benchmarks.cluster import DEADLINE_SECONDS, Cluster, is_running, until
from lotwise import check
from lotwise_client.client import Client, ServiceError
from tests.service.support import ENDLESS, HARD, SMALL, SMALL_COST, Stubs, id_of, metric, with_plan

# On a loaded machine so short a silence may pass for death. That must cost a job nothing but an attempt.
QUICK = "--heartbeat", "0.3", "--takeover", "2", "--max-crashes", "50"


@pytest.fixture
def cluster(tmp_path, database):
    with Cluster(tmp_path, database) as started:
        yield started


def connect(server):
    return Client(server.address, retry_seconds=DEADLINE_SECONDS)


def assert_continued(client, before):
    """The job runs again, from the plan and the time that it had."""
    after = with_plan(client, before.name, before.attempts + 1)
    assert after.progress.seconds >= before.progress.seconds
    client.stop(before.name)
    answer = client.result(before.name)
    assert check(HARD, answer).valid
    assert answer.cost.total <= before.progress.cost and answer.lower_bound >= before.progress.lower_bound


def assert_each_ended_once(cluster, server, names):
    assert cluster.events("attempt failed") == []
    assert metric(server, "lotwise_solves_total") == len(names)
    until(lambda: len(cluster.events("job ended")) >= len(names), "the log")
    assert sorted(event["job"] for event in cluster.events("job ended")) == sorted(map(id_of, names))


def test_kill_of_the_server(cluster):
    first = cluster.serve(*QUICK, "--slots", "1")
    with connect(first) as client, ThreadPoolExecutor() as background:
        running = with_plan(client, client.submit(HARD, ENDLESS).name)
        solvers = first.solvers()
        watching = background.submit(lambda: list(client.watch(running.name)))
        waiting = client.submit(SMALL, request_id="tonight")
        first.kill()
        until(lambda: not any(map(is_running, solvers)), "the solvers to die with their parent")
        submitting = background.submit(client.submit, SMALL)

        second = cluster.serve(*QUICK, listen=first.address)
        assert client.submit(SMALL, request_id="tonight").name == waiting.name
        assert_continued(client, running)
        small = [waiting.name, submitting.result().name]
        assert [client.result(name).cost.total for name in small] == [SMALL_COST] * 2
        assert watching.result()[-1].state == "succeeded"
    assert_each_ended_once(cluster, second, [running.name, *small])


def test_kill_of_a_solver_and_then_of_its_worker(cluster):
    server, worker = cluster.serve("--no-worker"), cluster.worker(*QUICK)
    with connect(server) as client:
        job = with_plan(client, client.submit(HARD, ENDLESS).name)
        solvers = worker.solvers()
        for leader in worker.process.children():
            leader.kill()
        until(lambda: not any(map(is_running, solvers)), "the rest of the solve to die")
        job = with_plan(client, job.name, attempts=2)
        assert metric(server, "lotwise_interruptions_total", cause="solver_crashed") == 1

        worker.kill()
        cluster.worker(*QUICK)
        assert_continued(client, job)
    assert metric(server, "lotwise_interruptions_total", cause="worker_lost") == 1
    assert_each_ended_once(cluster, server, [job.name])


def freeze(node, database):
    """SQLite's one write lock would freeze with its holder, so the test holds it at that moment."""
    with contextlib.ExitStack() as stack:
        if database.startswith("sqlite"):
            file = sqlite3.connect(database.removeprefix("sqlite:///"), timeout=DEADLINE_SECONDS)
            stack.enter_context(contextlib.closing(file)).execute("BEGIN IMMEDIATE")
        node.process.suspend()
        until(lambda: node.process.status() == psutil.STATUS_STOPPED, "the worker to freeze")


def test_a_frozen_worker_that_wakes_cannot_answer_again(cluster, database):
    server, sleeper = cluster.serve("--no-worker"), cluster.worker(*QUICK)
    with connect(server) as client:
        job = with_plan(client, client.submit(HARD, ENDLESS).name)
        solvers = sleeper.solvers()
        freeze(sleeper, database)
        heir = cluster.worker(*QUICK)
        assert_continued(client, job)
        answer = Stubs(server.address).get(job.name)

        sleeper.process.resume()
        until(lambda: not any(map(is_running, solvers)), "the woken worker to drop the job")
        heir.kill()
        later = client.submit(SMALL).name
        assert client.result(later).cost.total == SMALL_COST
        assert Stubs(server.address).get(job.name) == answer
    assert_each_ended_once(cluster, server, [job.name, later])


@pytest.mark.parametrize("database", ["postgresql"], indirect=True)
def test_restart_of_the_database(cluster, postgresql):
    server, worker = cluster.serve("--no-worker", *QUICK), cluster.worker(*QUICK, "--slots", "1")
    stubs = Stubs(server.address)
    with connect(server) as client, ThreadPoolExecutor() as background:
        running = with_plan(client, client.submit(HARD, ENDLESS).name)
        waiting = client.submit(SMALL)
        postgresql.crash()
        try:
            until(lambda: not stubs.serving() and worker.events("lost the database"), "both to notice")
            assert metric(server, "lotwise_database_up") == 0
            with Client(server.address, retry_seconds=0) as impatient, pytest.raises(ServiceError) as caught:
                impatient.job(running.name)
            assert (caught.value.code, caught.value.reason) == (
                grpc.StatusCode.UNAVAILABLE,
                "DATABASE_UNAVAILABLE",
            )
            submitting = background.submit(client.submit, SMALL)
        finally:
            postgresql.start()
        client.stop(running.name)
        assert client.result(running.name).cost.total <= running.progress.cost
        assert client.job(running.name).attempts == 1
        small = [waiting.name, submitting.result().name]
        assert [client.result(name).cost.total for name in small] == [SMALL_COST] * 2
    until(stubs.serving, "health to return")
    assert_each_ended_once(cluster, server, [running.name, *small])
    assert not any(postgresql.password in node.log.read_text() for node in cluster.nodes)


@pytest.mark.parametrize(
    ("database", "number"), [("sqlite", signal.SIGINT), ("postgresql", signal.SIGTERM)], indirect=["database"]
)
def test_a_signal_amid_several_solves_reports_not_serving_and_hands_them_back(cluster, number):
    first = cluster.serve()
    with connect(first) as client:
        names = [client.submit(HARD, ENDLESS).name for _ in range(2)]
        jobs = [with_plan(client, name) for name in names]
        solvers = first.solvers()
        stubs = Stubs(first.address)
        health = stubs.health.Watch(health_pb2.HealthCheckRequest())
        assert next(health).status == health_pb2.HealthCheckResponse.SERVING
        os.killpg(first.process.pid, number)
        assert next(health).status == health_pb2.HealthCheckResponse.NOT_SERVING
        health.cancel()
        assert first.process.wait(DEADLINE_SECONDS) == 0
        until(lambda: not any(map(is_running, solvers)), "the solvers to end")

        second = cluster.serve(*QUICK, listen=first.address)
        for job in jobs:
            assert_continued(client, job)
    assert metric(second, "lotwise_interruptions_total") == 2
    assert metric(second, "lotwise_interruptions_total", cause="shutdown") == 2
    assert_each_ended_once(cluster, second, names)


@pytest.mark.parametrize("database", ["sqlite"], indirect=True)
def test_a_job_that_keeps_passing_its_memory_cap_fails_with_that_reason_and_expires(cluster):
    server = cluster.serve(
        "--memory-mb", "20", "--max-crashes", "2", "--keep-hours", "0.001", "--heartbeat", "0.3"
    )
    with connect(server) as client:
        name = client.submit(HARD, ENDLESS).name
        with pytest.raises(
            ServiceError, match="after 2 crashes: the solve needs more than its 20 MB"
        ) as caught:
            client.result(name)
        assert (caught.value.code, caught.value.reason) == (
            grpc.StatusCode.RESOURCE_EXHAUSTED,
            "MEMORY_LIMIT",
        )
        until(lambda: not list(client.jobs()), "the job to expire")
    assert metric(server, "lotwise_solves_total", outcome="failed") == 1
