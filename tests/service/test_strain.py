"""One careless caller, north, takes nothing from south and does not silence health."""

import contextlib
import queue
import socket

import grpc
import psutil
import pytest
from google.longrunning import operations_pb2
from grpc_health.v1 import health_pb2

from benchmarks import careless
from benchmarks.cluster import DEADLINE_SECONDS, Cluster, is_running, until
from lotwise.v1 import service_pb2
from lotwise_client import client_connection
from lotwise_client.cli import main
from lotwise_client.client import Client, ServiceError
from lotwise_service import guard, http_listener
from tests.service.support import (
    ENDLESS,
    HARD,
    SMALL,
    SMALL_COST,
    Stubs,
    fetch,
    metric,
    refusal,
    solve_request,
    with_plan,
)
from tests.support import lot, schedule_of

TOKENS = {"north": "north-0123456789abcdef", "south": "south-0123456789abcdef"}
NORTH = (("authorization", f"Bearer {TOKENS['north']}"),)
SCHEDULER = "/lotwise.v1.SchedulerService/"
EXHAUSTED = grpc.StatusCode.RESOURCE_EXHAUSTED


def serve(cluster, *flags):
    (cluster.folder / "tokens").write_text("".join(f"{name}:{token}\n" for name, token in TOKENS.items()))
    return cluster.serve("--tokens-file", "tokens", *flags)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("strain")) as started:
        yield serve(started, "--no-worker", "--max-queue", "20", "--request-memory-mb", "120")


def connected(server, caller):
    with Client(server.address, token=TOKENS[caller], retry_seconds=DEADLINE_SECONDS) as client:
        yield client
        for job in list(client.jobs()):
            client.delete(job.name)


@pytest.fixture
def north(server):
    yield from connected(server, "north")


@pytest.fixture
def south(server):
    yield from connected(server, "south")


@pytest.fixture
def stubs(server):
    raw = Stubs(server.address)
    with raw.channel:
        yield raw


def as_north(stubs, method, service=SCHEDULER):
    return lambda body: stubs.channel.unary_unary(service + method)(body, metadata=NORTH)


@contextlib.contextmanager
def stalled(stubs, method, count, metadata=NORTH):
    """Calls that have begun and whose requests never come."""
    nothing = queue.SimpleQueue()
    calls = [
        stubs.channel.stream_unary(method).future(iter(nothing.get, None), metadata=metadata)
        for _ in range(count)
    ]
    try:
        yield calls
    finally:
        for call in calls:
            call.cancel()
            nothing.put(None)


def test_the_token_is_looked_at_before_the_request_is_read(server, stubs):
    code, _, _ = refusal(stubs.channel.unary_unary(SCHEDULER + "Solve"), careless.empty_rows(59 * 2**19))
    assert code == grpc.StatusCode.UNAUTHENTICATED
    with stalled(stubs, SCHEDULER + "Solve", 1, metadata=()) as (call,):
        assert call.exception(DEADLINE_SECONDS).code() == grpc.StatusCode.UNAUTHENTICATED


def test_refused_tokens_are_all_counted_and_are_logged_without_the_token(server, stubs):
    before = metric(server, "lotwise_refusals_total", reason="UNAUTHENTICATED")
    wrong = (("authorization", "Bearer a-mistyped-secret-token"),)
    for _ in range(30):
        refusal(lambda request: stubs.scheduler.Solve(request, metadata=wrong), solve_request())
    assert metric(server, "lotwise_refusals_total", reason="UNAUTHENTICATED") == before + 30
    assert (
        "127.0.0.1" in server.events("credentials refused", reason="the bearer token is not known")[0]["peer"]
    )
    assert "mistyped" not in server.log.read_text()


def test_rows_are_counted_before_they_are_built(stubs):
    # Built, these would pass the cap on memory many times over, and be refused for that.
    rows = careless.empty_rows(10_000_000)
    faults = refusal(as_north(stubs, "Solve"), rows)[2]
    assert faults == {"problem.demands": "has more rows than the limit of 1,000,000"}
    verdict = service_pb2.ValidateProblemResponse.FromString(as_north(stubs, "ValidateProblem")(rows))
    assert not verdict.valid and verdict.faults[0].path == "problem.demands"


@pytest.mark.parametrize(
    "method", ["/grpc.health.v1.Health/Check", "/google.longrunning.Operations/GetOperation"]
)
def test_a_call_without_a_plant_takes_no_large_request(stubs, method):
    code, info, _ = refusal(as_north(stubs, method, ""), careless.empty_rows(100_000))
    assert (code, info.reason) == (EXHAUSTED, "REQUEST_TOO_LARGE")


@pytest.mark.parametrize(
    ("method", "body"),
    [("CheckSchedule", careless.wide_check), ("Solve", lambda: careless.many_demands(1000))],
)
def test_work_past_the_cap_on_memory_is_refused_and_the_next_is_done(stubs, north, method, body):
    with pytest.raises(grpc.RpcError, match="more than the 120 MB of --request-memory-mb") as caught:
        as_north(stubs, method)(body())
    assert caught.value.code() == EXHAUSTED and list(north.jobs()) == []
    assert north.check(SMALL, schedule_of(lot("A", 1000, 0))).cost.total == SMALL_COST


def test_a_retry_gets_its_job_even_from_a_server_for_which_it_is_too_heavy(server, stubs, north, tmp_path):
    body = careless.many_demands(600) + service_pb2.SolveRequest(request_id="heavy").SerializeToString()
    assert refusal(as_north(stubs, "Solve"), body)[1].reason == "REQUEST_TOO_HEAVY"
    with Cluster(tmp_path, server.ready()["database"]) as larger:
        accepted = as_north(Stubs(serve(larger, "--no-worker").address), "Solve")(body)
    assert as_north(stubs, "Solve")(body) == accepted


def held_check(server, stubs):
    """A large request of north's, and its process, which is frozen so that it never ends by itself."""
    until(lambda: not server.request_processes(), "earlier work to end", pause=0.01)
    call = stubs.channel.unary_unary(SCHEDULER + "CheckSchedule").future(
        careless.wide_check(), metadata=NORTH
    )
    (process,) = until(
        lambda: [p for p in server.request_processes() if p.cpu_times().user > 0.02], "it", 0.005
    )
    process.suspend()
    return call, process


def test_abandoned_work_is_dropped_and_meanwhile_others_are_served(server, stubs, north, south):
    running, process = held_check(server, stubs)
    solve, body = stubs.channel.unary_unary(SCHEDULER + "Solve"), careless.many_demands(50, 100)
    late = [solve.future(body, metadata=NORTH, timeout=0.5) for _ in range(39)]
    assert len(body) > guard.SMALL_BYTES
    assert as_north(stubs, "ValidateProblem")(b"") and south.submit(SMALL).state == "queued"
    assert {call.exception().code() for call in late} == {grpc.StatusCode.DEADLINE_EXCEEDED}

    def open_solves():
        counts = (
            metric(server, f"grpc_server_{n}_total", grpc_method="Solve") for n in ("started", "handled")
        )
        return next(counts) - next(counts)

    until(lambda: open_solves() == 0, "the late calls to be dropped")
    running.cancel()
    until(lambda: not is_running(process), "the abandoned check to be killed")
    assert list(north.jobs()) == []


def test_the_death_of_a_request_process_or_of_their_parent_costs_one_call(server, stubs, north):
    call, process = held_check(server, stubs)
    parent = process.parent()
    process.kill()
    assert call.exception().code() == EXHAUSTED and "want of memory" in call.exception().details()
    parent.kill()
    assert north.submit(SMALL).state == "queued"


def test_work_past_the_cap_on_time_is_refused_and_none_outlives_its_server(cluster):
    server = serve(cluster, "--no-worker", "--request-seconds", "0.05")
    with pytest.raises(grpc.RpcError, match=r"longer than the 0\.05 s of --request-seconds"):
        as_north(Stubs(server.address), "CheckSchedule")(careless.wide_check())
    (parent,) = server.process.children()
    server.kill()
    until(lambda: not is_running(parent), "the parent of the request processes to end")


def test_a_caller_gets_half_of_the_watches_and_its_client_then_polls(server, stubs, north, south):
    name, other = north.submit(SMALL).name, north.submit(SMALL).name
    request = service_pb2.WatchSolveRequest(name=name)
    watches, admitted = [stubs.scheduler.WatchSolve(request, metadata=NORTH) for _ in range(400)], 0
    for watch in watches:
        with contextlib.suppress(grpc.RpcError):
            admitted += bool(next(watch))
    assert admitted == guard.MAX_WAITERS // 2
    assert stubs.serving() and fetch(server, "/healthz") == "200 OK"
    waited = operations_pb2.WaitOperationRequest(name=south.submit(SMALL).name, timeout={"nanos": 1})
    south_token = (("authorization", f"Bearer {TOKENS['south']}"),)
    assert not stubs.operations.WaitOperation(waited, metadata=south_token).done

    refused = metric(server, "lotwise_refusals_total", reason="TOO_MANY_WAITERS")
    polled = north.watch(other)
    assert next(polled).state == "queued"
    assert north.result(other, on_progress=lambda _: north.stop(other)).status.name == "NOT_FOUND"
    assert [job.state for job in polled] == ["succeeded"]
    assert metric(server, "lotwise_refusals_total", reason="TOO_MANY_WAITERS") == refused + 2
    north.cancel(name)
    assert sum(next(watch).done for watch in watches if not watch.done()) == admitted


def test_calls_that_never_send_their_requests_take_only_their_callers_threads(stubs, south):
    with stalled(stubs, SCHEDULER + "Solve", guard.MAX_CALLS // 2 + 5) as calls:
        refused = until(lambda: [call for call in calls if call.done()], "a refusal")
        assert "no turn or share left" in refused[0].exception().details()
        assert south.submit(SMALL).state == "queued"
        assert next(stubs.health.Watch(health_pb2.HealthCheckRequest())).status == 1


def test_a_caller_gets_half_of_the_queue(north, south):
    for _ in range(10):
        north.submit(SMALL)
    with pytest.raises(ServiceError, match=r"your share of the queue is full \(10 waiting\).*QUEUE_FULL"):
        north.submit(SMALL)
    assert south.submit(SMALL).state == "queued"


def test_a_slot_is_kept_from_a_caller_whose_jobs_would_fill_the_worker(tmp_path, database):
    with Cluster(tmp_path, database) as cluster:
        server = serve(cluster)
        with (
            Client(server.address, token=TOKENS["north"]) as north,
            Client(server.address, token=TOKENS["south"]) as south,
        ):
            names = [north.submit(HARD, ENDLESS).name for _ in range(3)]
            name = south.submit(SMALL).name
            until(lambda: south.job(name).done, "south's job")
            with_plan(north, names[0])
            assert [north.job(name).state for name in names] == ["running", "queued", "queued"]


def test_silent_connections_and_long_headers_do_not_keep_a_probe_from_healthz(server):
    host, _, port = server.ready()["metrics_listen"].rpartition(":")
    with contextlib.ExitStack() as stack:
        first, *_, last = (
            stack.enter_context(socket.create_connection((host, int(port)), DEADLINE_SECONDS))
            for _ in range(http_listener.MAX_SILENT_CONNECTIONS + 20)
        )
        assert fetch(server, "/healthz") == "200 OK"
        # The oldest has made room, while the newest is still heard.
        assert first.recv(1) == b""
        last.sendall(b"GET /healthz HTTP/1.0\r\nX: ".ljust(32 * 1024, b"x"))
        assert last.recv(99).startswith(b"HTTP/1.0 431")
    assert all(line.startswith("{") for line in server.log.read_text().splitlines())


def test_a_frozen_server_is_given_up_after_the_time_that_was_asked_for(server, north, monkeypatch):
    monkeypatch.setattr(client_connection, "_LEAST_SILENCE_SECONDS", 0.1)
    monkeypatch.setattr(client_connection, "_PROBE_SECONDS", 0.05)
    name = north.submit(SMALL).name
    with Client(server.address, token=TOKENS["north"], retry_seconds=1) as client:
        watching = north.watch(name)
        next(watching)
        server.process.suspend()
        try:
            until(lambda: server.process.status() == psutil.STATUS_STOPPED, "it to freeze")
            for call in (lambda: client.job(name), lambda: next(client.watch(name))):
                with pytest.raises(ServiceError, match="silent for 1 s"):
                    call()
        finally:
            server.process.resume()
    north.cancel(name)
    assert next(watching).state == "cancelled"


def test_the_command_gives_a_server_that_accepts_and_says_nothing_5_seconds(capsys):
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(SystemExit, match="4"):
        main(["jobs", "list", "--server", f"127.0.0.1:{silent.getsockname()[1]}"])
    assert "silent for 5 s" in capsys.readouterr().err
