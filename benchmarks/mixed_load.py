"""One caller strains a server in every way at once, while another submits small jobs.

The server runs without a worker, since solves have their own cap. It is killed if it and its request
processes together pass the cap, as a container would be.
"""

from __future__ import annotations

import contextlib
import functools
import math
import multiprocessing
import secrets
import threading
import time
import urllib.request
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any

import grpc
import psutil
from google.longrunning import operations_pb2
from grpc_health.v1 import health_pb2

from benchmarks import careless
from benchmarks.cluster import Cluster, Node, until
from benchmarks.generate import two_stage_plant
from benchmarks.load_figures import ENDLESS, QUICK, Figure, small_problem
from lotwise import check
from lotwise.domain.codec import problem_to_message
from lotwise.reasons import has_plan
from lotwise.v1 import service_pb2
from lotwise_client.client import Client, ServiceError

CAP_MEGABYTES = 1024

_SCHEDULER = "/lotwise.v1.SchedulerService/"
_CALL_SECONDS = 30.0
_MOST_ROUNDS = 200


class CarelessCaller:
    """Runs in a process of its own, so that its threads do not slow the measuring."""

    def __init__(self, address: str, token: str, running: str, seconds: float) -> None:
        self._channel = grpc.insecure_channel(address)
        self._metadata = (("authorization", f"Bearer {token}"),)
        self._running = running
        self._seconds = seconds
        self._ends = math.inf
        self._outcomes: Counter[tuple[str, str]] = Counter()
        self._lock = threading.Lock()
        hard = problem_to_message(two_stage_plant(10, 4, 4, seed=1, load=0.9))
        options = service_pb2.SolveOptions(time_limit_seconds=600, gap=0, threads=1)
        self._endless = service_pb2.SolveRequest(problem=hard, options=options).SerializeToString()
        self._empty_rows = careless.empty_rows(59 * 2**19)
        self._heavy = [
            ("10,000 products by 200 periods", "CheckSchedule", careless.wide_check()),
            ("a million demands", "Solve", careless.many_demands()),
            ("59 MiB of empty rows", "Solve", self._empty_rows),
        ]
        self._late = careless.many_demands(500, 200)

    def run(self) -> Counter[tuple[str, str]]:
        """How often each kind of call ended with each code."""
        self._ends = time.monotonic() + self._seconds
        habits: list[Callable[[], object]] = [self._no_token, self._abandon, self._flood, self._delete]
        habits += [functools.partial(self._send, *heavy) for heavy in self._heavy]
        with self._channel, ThreadPoolExecutor(len(habits)) as pool:
            list(pool.map(self._repeat, habits))
        return self._outcomes

    def _repeat(self, habit: Callable[[], object]) -> None:
        for _ in range(_MOST_ROUNDS):
            if time.monotonic() >= self._ends:
                return
            habit()
            time.sleep(1)

    def _no_token(self) -> None:
        self._send("the same without a token", "Solve", self._empty_rows, metadata=())

    def _abandon(self) -> None:
        self._send("39 submissions with a deadline of 0.3 s", "Solve", self._late, 39, timeout=0.3)

    def _flood(self) -> None:
        request = service_pb2.WatchSolveRequest(name=self._running).SerializeToString()
        watch: Any = self._channel.unary_stream(_SCHEDULER + "WatchSolve")
        watches = [watch(request, metadata=self._metadata, timeout=5) for _ in range(400)]
        self._send("150 submissions", "Solve", self._endless, 150)
        for stream in watches:
            with contextlib.suppress(grpc.RpcError):
                list(stream)
            self._count("400 watchers for 5 s", stream)

    def _delete(self) -> None:
        for _ in range(300):
            if time.monotonic() >= self._ends:
                return
            for answer in self._send("300 submissions in a row", "Solve", self._endless):
                name = operations_pb2.Operation.FromString(answer).name
                request = operations_pb2.DeleteOperationRequest(name=name).SerializeToString()
                self._send("their deletions", "/google.longrunning.Operations/DeleteOperation", request)

    def _send(self, what: str, method: str, body: bytes, count: int = 1, **settings: Any) -> list[bytes]:
        send: Any = self._channel.unary_unary(method if "/" in method else _SCHEDULER + method)
        settings = {"metadata": self._metadata, "timeout": _CALL_SECONDS, **settings}
        calls = [send.future(body, **settings) for _ in range(count)]
        return [call.result() for call in calls if self._count(what, call) == grpc.StatusCode.OK]

    def _count(self, what: str, call: Any) -> Any:
        code = call.code()
        with self._lock:
            self._outcomes[what, code.name] += 1
        return code


def _be_careless(address: str, token: str, running: str, seconds: float) -> Counter[tuple[str, str]]:
    return CarelessCaller(address, token, running, seconds).run()


def mixed_run(cluster: Cluster, seconds: float) -> Iterator[Figure]:
    """The careless caller starts nothing new after `seconds`."""
    tokens = {caller: secrets.token_hex(16) for caller in ("careless", "careful")}
    (cluster.folder / "tokens").write_text("".join(f"{name}:{token}\n" for name, token in tokens.items()))
    server = cluster.serve("--no-worker", "--tokens-file", "tokens")
    server.ready()
    cluster.worker().ready()
    with (
        Client(server.address, token=tokens["careless"]) as first,
        Client(server.address, token=tokens["careful"], retry_seconds=0) as second,
        grpc.insecure_channel(server.address, [("grpc.use_local_subchannel_pool", 1)]) as channel,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process,
        ThreadPoolExecutor(3) as threads,
    ):
        # Both slots have loaded the solvers before the measuring starts.
        running = first.submit(two_stage_plant(10, 4, 4, seed=1, load=0.9), ENDLESS).name
        until(lambda: first.job(running).progress.cost is not None, "a plan")
        second.solve(small_problem(0), QUICK)
        strain = process.submit(_be_careless, server.address, tokens["careless"], running, seconds)

        def repeat(measure: Callable[[], float], pause: float) -> list[float]:
            values = [measure()]
            while not strain.done():
                time.sleep(pause)
                values.append(measure())
            return values

        memory = threads.submit(repeat, lambda: _megabytes_or_kill(server), 0.1)
        health = threads.submit(repeat, lambda: _seconds(lambda: _is_serving(channel)), 0.05)
        healthz = threads.submit(repeat, lambda: _seconds(lambda: _answers_healthz(server)), 0.1)
        numbers = iter(range(1, 10**9))
        waits = repeat(lambda: _seconds(lambda: _solves(second, next(numbers))), 0.05)

    yield Figure("Small jobs of the second caller", len(waits))
    yield Figure("Those lost or refused", waits.count(math.inf), below=1)
    for label, share, target in (("median", 0.5, None), ("99th percentile", 0.99, 1)):
        wait = sorted(waits)[math.ceil(share * len(waits)) - 1]
        yield Figure(f"From submission to checked answer, {label}", wait, "s", target)
    yield Figure("gRPC health, slowest", max(health.result()), "s", 1)
    yield Figure("/healthz, slowest", max(healthz.result()), "s", 1)
    yield Figure("Memory of the server and its request processes", max(memory.result()), "MB", CAP_MEGABYTES)
    for (what, code), count in sorted(strain.result().items()):
        yield Figure(f"Careless: {what}, {code}", count, below=1 if code in ("INTERNAL", "UNKNOWN") else None)


def _seconds(succeeds: Callable[[], bool]) -> float:
    """Infinite for a failure."""
    began = time.perf_counter()
    with contextlib.suppress(ServiceError, grpc.RpcError, OSError):
        if succeeds():
            return time.perf_counter() - began
    return math.inf


def _solves(client: Client, number: int) -> bool:
    problem, stop = small_problem(number), threading.Event()
    # A job that is never started is stopped, and so counts as lost.
    timer = threading.Timer(_CALL_SECONDS, stop.set)
    timer.start()
    try:
        schedule = client.solve(problem, QUICK, stop=stop)
    finally:
        timer.cancel()
    return has_plan(schedule) and check(problem, schedule).valid


def _is_serving(channel: grpc.Channel) -> bool:
    probe: Any = channel.unary_unary("/grpc.health.v1.Health/Check")
    answer = probe(b"", timeout=_CALL_SECONDS)
    return health_pb2.HealthCheckResponse.FromString(answer).status == health_pb2.HealthCheckResponse.SERVING


def _answers_healthz(server: Node) -> bool:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://{server.metrics_address}/healthz", timeout=_CALL_SECONDS) as response:
        return bool(response.status == 200)


def _megabytes_or_kill(server: Node) -> float:
    """Pages that the processes share count once, as in a container."""
    total = 0
    with contextlib.suppress(psutil.Error):
        for process in (server.process, *server.process.children(recursive=True)):
            with contextlib.suppress(psutil.Error):
                total += process.memory_full_info().pss
    if total > CAP_MEGABYTES * 2**20:
        server.kill()
    return total / 2**20
