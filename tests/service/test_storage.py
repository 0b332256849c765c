"""A database that cannot keep a job is never called healthy, and one of the first release opens whole."""

import gzip
import resource
import urllib.error
from pathlib import Path

import grpc
import psycopg
import pytest

from benchmarks.cluster import Cluster, until
from lotwise_client.client import Client, ServiceError
from tests.service.support import SMALL, SMALL_COST, Stubs, fetch, metric, refusal, solve_request, with_plan

QUICK = "--heartbeat", "0.2"


def assert_refuses_work(server, words):
    stubs = Stubs(server.address)
    with (
        Client(server.address, retry_seconds=0) as client,
        pytest.raises(ServiceError, match=words) as caught,
    ):
        client.submit(SMALL)
    assert (caught.value.code, caught.value.reason) == (grpc.StatusCode.UNAVAILABLE, "DATABASE_UNAVAILABLE")
    until(lambda: not stubs.serving(), "health to turn")
    assert metric(server, "lotwise_database_up") == 0
    with pytest.raises(urllib.error.HTTPError, match="503") as failed:
        fetch(server, "/healthz")
    assert words in failed.value.read().decode()


def assert_recovers(server, kept):
    until(Stubs(server.address).serving, "health to return")
    with Client(server.address) as client:
        new = client.submit(SMALL).name
        assert [job.name for job in client.jobs()] == [new, kept]
    assert metric(server, "lotwise_database_up") == 1


def one_job(server):
    with Client(server.address) as client:
        return client.submit(SMALL).name


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="only Linux can limit another process")
def test_a_disk_that_takes_no_more(cluster):
    server = cluster.serve("--no-worker", *QUICK)
    kept = one_job(server)
    before = server.process.rlimit(resource.RLIMIT_FSIZE)
    size = (cluster.folder / "jobs.sqlite-wal").stat().st_size
    server.process.rlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    assert_refuses_work(server, "may be full")
    server.process.rlimit(resource.RLIMIT_FSIZE, before)
    assert_recovers(server, kept)


def test_a_read_only_postgresql(tmp_path, postgresql):
    with Cluster(tmp_path, postgresql.new_database()) as cluster:
        server = cluster.serve("--no-worker", *QUICK)
        kept = one_job(server)
        with psycopg.connect(cluster.database, autocommit=True) as admin:
            name = admin.info.dbname
            admin.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = on")
            others = "pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
            admin.execute(f"SELECT pg_terminate_backend(pid, 60000) FROM {others}")
            until(lambda: "read-only" in str(health_of(server)), "the probe to find the cause")
            assert_refuses_work(server, "is read-only")
            admin.execute(f"ALTER DATABASE {name} RESET default_transaction_read_only")
        assert_recovers(server, kept)


def health_of(server):
    try:
        return fetch(server, "/healthz")
    except urllib.error.HTTPError as error:
        return error.read()


def test_sqlite_files_that_are_removed_under_the_server(cluster, tmp_path_factory):
    server, away = cluster.serve("--no-worker", *QUICK), tmp_path_factory.mktemp("away")
    kept = one_job(server)
    for pattern in ("jobs.sqlite-wal", "jobs.sqlite*"):
        until(Stubs(server.address).serving, "health")
        moved = [file.rename(away / file.name) for file in list(cluster.folder.glob(pattern))]
        assert_refuses_work(server, "has lost its files")
        assert not list(cluster.folder.glob(pattern))
        for file in moved:
            file.rename(cluster.folder / file.name)
    assert "removed or replaced" in server.events("lost the database")[0]["reason"]
    assert_recovers(server, kept)


def test_a_database_of_the_first_release_opens_whole(cluster):
    """Its server was killed with one job answered, one running, one cancelled and two waiting."""
    packed = Path(__file__).with_name("first_release_jobs.db.gz")
    (cluster.folder / "jobs.sqlite").write_bytes(gzip.decompress(packed.read_bytes()))
    server = cluster.serve("--heartbeat", "0.5")
    stubs = Stubs(server.address)
    with Client(server.address) as client:
        jobs = {job.request_id: job for job in client.jobs()}
        assert len(jobs) == 5 and jobs["cancelled"].state == "cancelled"
        defaults = {"time_limit_seconds": 60, "gap": 1e-4, "method": "METHOD_AUTO"}
        for request_id in ("answered", "defaults left out", "defaults spelled out"):
            name = jobs[request_id].name
            for options in ({}, defaults):
                assert stubs.scheduler.Solve(solve_request(request_id=request_id, **options)).name == name
            _, info, _ = refusal(stubs.scheduler.Solve, solve_request(request_id=request_id, seed=1))
            assert info.reason == "REQUEST_ID_REUSED"
            until(lambda name=name: client.job(name).done, "a job that was waiting")
            assert client.result(name).cost.total == SMALL_COST
        interrupted = jobs["running"]
        with_plan(client, interrupted.name, attempts=2)
        client.stop(interrupted.name)
        assert client.result(interrupted.name).cost.total <= interrupted.progress.cost + 1e-6
    assert metric(server, "lotwise_solves_total") == 5
