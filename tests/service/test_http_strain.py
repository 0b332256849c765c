"""Over HTTP too, one careless caller, north, takes nothing from south and does not silence health."""

import contextlib
import json
import socket

import pytest

from benchmarks import careless
from benchmarks.cluster import DEADLINE_SECONDS, Cluster, is_running, until
from lotwise.domain import codec
from lotwise.v1 import service_pb2
from lotwise_service import guard
from lotwise_service.web import connections, json_messages
from tests.service.http_client import Http, Refused, serve_http
from tests.service.support import SMALL, Stubs, fetch, metric, refusal

PROBLEM = codec.problem_to_dict(SMALL)
WIDE_CHECK = json_messages.write(service_pb2.CheckScheduleRequest.FromString(careless.wide_check()))


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("strain")) as started:
        flags = "--no-worker --max-queue 20 --request-memory-mb 200 --stored-mb 1 --heartbeat 0.2"
        yield serve_http(started, *flags.split())


@pytest.fixture(autouse=True)
def _no_jobs_left(north, south):
    yield
    for client in (north, south):
        for job in client.get("jobs").get("jobs", []):
            client.call("DELETE", job["name"])


@contextlib.contextmanager
def begun(client, count, *request, **headers):
    with contextlib.ExitStack() as stack:
        yield [
            stack.enter_context(contextlib.closing(client.begin(*request, **headers))) for _ in range(count)
        ]


def refused_on(connection):
    response = connection.getresponse()
    return Refused(response, response.read())


def served(web, south):
    queued = south.post("solves", problem=PROBLEM)["metadata"]["state"] == "JOB_STATE_QUEUED"
    return queued and Stubs(web.address).serving() and fetch(web, "/healthz") == "200 OK"


def calls(web, route, status):
    with contextlib.suppress(AssertionError):
        return metric(web, "lotwise_http_calls_total", route=route, status=status)
    return 0


def test_the_token_and_the_length_are_looked_at_before_the_body_is_read(north):
    # No body is ever sent, so an answer proves that none was waited for.
    for client, path, length, status in [
        (Http(north.address), "solves", 59 * 2**20, 401),
        (north, "solves", 65 * 2**20, 413),
        (north, "operations/0:stop", guard.SMALL_BYTES + 1, 413),
    ]:
        with begun(client, 1, "POST", path, Content_Length=length) as (connection,):
            assert refused_on(connection).status == status
    chunks = (b" " * 1024 for _ in range(65))
    assert north.refusal("POST", "operations/0:stop", chunks).reason == "REQUEST_TOO_LARGE"


def test_rows_are_counted_before_they_are_built(north):
    # Built, these would pass the cap on memory, and be refused for that.
    rows = b'{"problem": {"demands": [%b{}]}}' % (b"{}," * 4_000_000)
    assert "more than the limit of 2,500,000 objects" in north.refusal("POST", "solves", rows).message


def test_work_past_the_cap_on_memory_is_refused_and_the_next_is_done(north):
    refused = north.refusal("POST", "schedules:check", WIDE_CHECK)
    assert refused.status == 429 and "more than the 200 MB of --request-memory-mb" in refused.message
    assert north.post("problems:validate", problem=PROBLEM)["valid"]


def test_abandoned_work_is_dropped_and_meanwhile_others_are_served(web, north, south):
    earlier = web.request_processes()
    padded = json.dumps({"problem": PROBLEM}).encode().ljust(2 * guard.SMALL_BYTES)
    with begun(north, 1, "POST", "schedules:check", WIDE_CHECK):
        (process,) = until(
            lambda: [p for p in web.request_processes() if p not in earlier and p.cpu_times().user > 0.02],
            "it",
            0.005,
        )
        process.suspend()
        with begun(north, 39, "POST", "solves", padded):
            assert served(web, south)
        until(lambda: calls(web, "Solve", "499") == 39, "the abandoned calls to be dropped")
    until(lambda: not is_running(process), "the abandoned check to be killed")
    assert north.get("jobs") == {}


def test_a_caller_gets_half_of_the_watches_over_both_transports_together(web, north, south):
    name, half = north.post("solves", problem=PROBLEM)["name"], guard.MAX_WAITERS // 2
    with contextlib.ExitStack() as stack:
        for _ in range(half):
            (watch,) = stack.enter_context(begun(north, 1, "GET", f"{name}:watch"))
            assert watch.getresponse().status == 200
        refused = north.refusal("GET", f"{name}:watch")
        assert (refused.reason, refused.headers["retry-after"]) == ("TOO_MANY_WAITERS", "2")
        watch, token = (
            Stubs(web.address).scheduler.WatchSolve,
            [("authorization", north.headers["Authorization"])],
        )
        request = service_pb2.WatchSolveRequest(name=name)
        assert refusal(lambda r: next(watch(r, metadata=token)), request)[1].reason == "TOO_MANY_WAITERS"
        assert north.get(name)["done"] is False and served(web, south)
    until(lambda: calls(web, "WatchSolve", "499") == half, "the watches to be given back")


def test_without_credentials_the_connections_of_one_address_have_one_share(cluster):
    anyone = Http(cluster.serve("--no-worker", "--http-listen", "127.0.0.1:0").ready()["http_listen"])
    name = anyone.post("solves", problem=PROBLEM)["name"]
    with contextlib.ExitStack() as stack:
        statuses = [
            stack.enter_context(begun(anyone, 1, "GET", f"{name}:watch"))[0].getresponse().status
            for _ in range(guard.MAX_WAITERS // 2 + 1)
        ]
    assert set(statuses[:-1]) == {200} and statuses[-1] == 429


def test_calls_that_never_send_their_bodies_take_only_their_callers_threads(web, north, south):
    with contextlib.ExitStack() as stack:
        for _ in range(guard.MAX_CALLS // 2 // 50):
            stack.enter_context(begun(north, 50, "POST", "solves", Content_Length=10))
            assert south.get("access") == {}
        assert north.refusal("GET", "jobs").reason == "SERVER_BUSY"
        assert served(web, south)
    until(
        lambda: calls(web, "Solve", "499") >= guard.MAX_CALLS // 2 or calls(web, "Solve", "503"), "their end"
    )
    until(lambda: north.begin("GET", "jobs").getresponse().status == 200, "north's share to come back")


def test_silent_connections_make_room_and_leave_no_plain_text_in_the_log(web, south):
    host, _, port = south.address.rpartition(":")
    with contextlib.ExitStack() as stack:
        first, *_, last = (
            stack.enter_context(socket.create_connection((host, int(port)), DEADLINE_SECONDS))
            for _ in range(connections.MAX_IDLE_CONNECTIONS + 20)
        )
        assert served(web, south)
        with contextlib.suppress(ConnectionResetError):
            assert first.recv(1) == b""
        last.sendall(b"no HTTP at all\r\n\r\n")
        assert last.recv(99).startswith(b"HTTP/1.1 400")
    assert all(line.startswith("{") for line in web.log.read_text().splitlines())
    assert not web.events("call failed")


def test_a_caller_gets_half_of_the_queue_and_only_so_much_room(web, north, south):
    for _ in range(10):
        north.post("solves", problem=PROBLEM)
    (plan,) = north.post("plants", problem=PROBLEM)["plant"]["plans"]
    assert north.refusal("POST", f"{plan['name']}:solve", {"etag": plan["etag"]}).reason == "QUEUE_FULL"
    products = [{"id": f"{number:0200}"} for number in range(6000)]
    large = {
        "problem": {
            "plant": {"products": products, "lines": PROBLEM["plant"]["lines"]},
            "periods": PROBLEM["periods"],
        }
    }
    assert north.refusal("POST", "plants", large).reason == "STORAGE_FULL"
    assert north.get(plan["name"])["plan"] == plan and served(web, south)


def test_nothing_is_answered_as_saved_while_the_database_has_lost_its_files(web, south, tmp_path):
    log = web.log.with_name("jobs.sqlite-wal")
    away = log.rename(tmp_path / log.name)
    try:
        for path in ("solves", "plants"):
            refused = south.refusal("POST", path, {"problem": PROBLEM})
            assert refused.status == 503 and "has lost its files" in refused.message
    finally:
        away.rename(log)
    until(Stubs(web.address).serving, "health to return")
    assert south.get("plants") == {}
