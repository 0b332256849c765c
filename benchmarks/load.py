"""Load a service on loopback: `python -m benchmarks.load`.

It starts PostgreSQL, a server and two workers with their default settings, and prints each figure beside
its target. The exit status is 1 if one is missed. With --mixed it makes the run of `mixed_load` instead.
"""

from __future__ import annotations

import argparse
import contextlib
import math
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import psutil
from grpc_health.v1 import health_pb2, health_pb2_grpc

from benchmarks.cluster import Cluster, Node, PostgreSQL, postgresql_programs, until
from benchmarks.generate import two_stage_plant
from benchmarks.load_figures import ENDLESS, QUICK, Figure, small_problem
from benchmarks.mixed_load import mixed_run
from lotwise import Options, check, solve
from lotwise.reasons import has_plan
from lotwise.timing.native import library
from lotwise_client.client import Client, Job, ServiceError
from lotwise_service.settings import Settings

WORKERS = 2
SLOTS = WORKERS * Settings.slots


def seconds_of(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


class Load:
    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._server = cluster.serve("--no-worker")
        self._workers = [cluster.worker() for _ in range(WORKERS)]
        for worker in self._workers:
            worker.ready()
        self._client = Client(self._server.address)
        self._hard = two_stage_plant(10, 4, 4, seed=1, load=0.9)

    def overhead(self, rounds: int) -> Iterator[Figure]:
        """The same small solve here and on the idle service, in turn, once both have loaded the solvers."""
        problem = small_problem(0)
        with ThreadPoolExecutor(SLOTS) as pool:
            list(pool.map(lambda _: self._client.solve(problem, QUICK), range(SLOTS)))
        solve(problem, QUICK)
        pairs = [
            (
                seconds_of(lambda: solve(problem, QUICK)),
                seconds_of(lambda: self._client.solve(problem, QUICK)),
            )
            for _ in range(rounds)
        ]
        yield Figure("A small solve in process, median", statistics.median(here for here, _ in pairs), "s")
        yield Figure(
            "More as a job, median", statistics.median(there - here for here, there in pairs), "s", 1
        )

    def throughput(self, jobs: int, clients: int) -> Iterator[Figure]:
        """Each client submits a job, waits for it, and checks that the plan answers its own problem."""
        memory: list[tuple[float, float]] = []

        def work(first: int) -> list[str]:
            answered = []
            with Client(self._server.address) as client:
                for number in range(first, jobs, clients):
                    problem = small_problem(number)
                    with contextlib.suppress(ServiceError):
                        name = client.submit(problem, QUICK).name
                        schedule = client.result(name)
                        result = check(problem, schedule)
                        if has_plan(schedule) and result.valid and not result.stated_cost_differs:
                            answered.append(name.removeprefix("operations/"))
            return answered

        began = time.perf_counter()
        with ThreadPoolExecutor(clients) as pool:
            shares = [pool.submit(work, first) for first in range(clients)]
            while not memory or not all(share.done() for share in shares):
                memory.append(self._megabytes())
                time.sleep(0.25)
        seconds = time.perf_counter() - began
        answered = {name for share in shares for name in share.result()}
        endings = [event["job"] for event in self._cluster.events("job ended")]
        yield Figure(f"{jobs} small jobs from {clients} clients", seconds, "s")
        yield Figure("Jobs lost", jobs - len(answered), below=1)
        yield Figure("Jobs answered twice", len(endings) - len(set(endings)), below=1)
        fifth = max(1, len(memory) // 5)
        for part, name, margin in ((0, "server and workers", 10), (1, "solver processes", 25)):
            # The first fifth is the warm-up.
            early = statistics.median(sample[part] for sample in memory[fifth : 2 * fifth] or memory)
            late = statistics.median(sample[part] for sample in memory[-fifth:])
            yield Figure(f"Memory of {name}, last fifth of the run", late, "MB")
            yield Figure("Its growth since the second fifth", 100 * (late / early - 1), "%", margin)

    def under_full_load(self, calls: int) -> Iterator[Figure]:
        names = [self._client.submit(self._hard, ENDLESS).name for _ in range(SLOTS)]
        for name in names:
            self._planned(name)
        with grpc.insecure_channel(self._server.address) as channel:
            health, request = health_pb2_grpc.HealthStub(channel), health_pb2.HealthCheckRequest()
            probes: dict[str, Callable[[], object]] = {
                "Health": lambda: health.Check(request),  # type: ignore[attr-defined]
                "GetOperation": lambda: self._client.job(names[0]),
            }
            for label, probe in probes.items():
                times = []
                for _ in range(calls):
                    times.append(seconds_of(probe))
                    time.sleep(0.005)
                slow = sorted(times)[math.ceil(0.99 * calls) - 1]
                yield Figure(f"{label} with all {SLOTS} slots busy, 99th percentile", 1000 * slow, "ms", 100)
        yield Figure("Cancel of them all until the cores are free", self._cancel(names), "s", 2)

    def early_cancel(self) -> Iterator[Figure]:
        """Solvers are hardest to stop while they load and build their models."""
        large, times = two_stage_plant(100, 12, 30, seed=1), []
        for delay in (0, 0.01, 0.2, 0.5, 2):
            name = self._client.submit(large, ENDLESS).name
            time.sleep(delay)
            times.append(self._cancel([name]))
        yield Figure("Cancel 0 to 2 s after submitting a large plant, slowest", max(times), "s", 2)
        job = self._client.submit(large, Options(time_limit_seconds=2))
        self._client.result(job.name)
        yield Figure(
            "That plant's solve with a limit of 2 s", self._client.job(job.name).progress.seconds, "s", 4
        )

    def recovery(self) -> Iterator[Figure]:
        name = self._client.submit(self._hard, ENDLESS).name
        self._planned(name)
        for solver in self._worker_of(name, 1).process.children():
            solver.kill()
        yield Figure("Retry after kill -9 of a solver", seconds_of(lambda: self._planned(name, 2)), "s", 30)
        self._worker_of(name, 2).kill()
        yield Figure(
            "Takeover after kill -9 of a worker", seconds_of(lambda: self._planned(name, 3)), "s", 30
        )
        self._client.cancel(name)

    def _planned(self, name: str, attempts: int = 1) -> None:
        def reached(job: Job) -> bool:
            return job.attempts >= attempts and job.progress.cost is not None

        until(lambda: reached(self._client.job(name)), "a plan", pause=0.05)

    def _worker_of(self, name: str, attempt: int) -> Node:
        started = {"job": name.removeprefix("operations/"), "attempt": attempt}
        return until(lambda: [w for w in self._workers if w.events("job started", **started)], "the log")[0]

    def _cancel(self, names: Sequence[str]) -> float:
        """Seconds until the workers' descendants last used a fifth of a core, replacements included."""
        began = busy_until = time.perf_counter()
        before = self._core_seconds()
        for name in names:
            self._client.cancel(name)
        while time.perf_counter() - busy_until < 2 and busy_until - began < 30:
            time.sleep(0.1)
            now = self._core_seconds()
            if sum(seconds - before.get(pid, 0) for pid, seconds in now.items()) > 0.02:
                busy_until = time.perf_counter()
            before = now
        return busy_until - began

    def _solvers(self) -> list[psutil.Process]:
        return [solver for worker in self._workers for solver in worker.solvers()]

    def _core_seconds(self) -> dict[int, float]:
        used = {}
        for solver in self._solvers():
            with contextlib.suppress(psutil.Error):
                used[solver.pid] = sum(solver.cpu_times()[:2])
        return used

    def _megabytes(self) -> tuple[float, float]:
        def resident(processes: list[psutil.Process]) -> float:
            total = 0
            for process in processes:
                with contextlib.suppress(psutil.Error):
                    total += process.memory_info().rss
            return total / 2**20

        return resident([node.process for node in self._cluster.nodes]), resident(self._solvers())


def _all_figures(load: Load, args: argparse.Namespace) -> Iterator[Figure]:
    yield from load.overhead(rounds=min(9, args.jobs))
    yield from load.throughput(args.jobs, args.clients)
    yield from load.under_full_load(args.calls)
    yield from load.early_cancel()
    yield from load.recovery()


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=500, help="small jobs in all (default: 500)")
    parser.add_argument("--clients", type=int, default=20, help="clients at once (default: 20)")
    parser.add_argument("--calls", type=int, default=500, help="calls for each percentile (default: 500)")
    parser.add_argument("--sqlite", action="store_true", help="use SQLite in place of PostgreSQL")
    parser.add_argument("--mixed", action="store_true", help="a careless caller beside a careful one")
    parser.add_argument("--seconds", type=int, default=60, help="how long that one goes on (default: 60)")
    args = parser.parse_args(argv)
    if min(args.jobs, args.clients, args.calls, args.seconds) < 1:
        parser.error("each count must be at least 1")
    if library.entry() is None:
        parser.error("the core is not compiled yet; run python -m lotwise.timing.compiler")
    with contextlib.ExitStack() as stack:
        database = None
        if not args.sqlite:
            if (programs := postgresql_programs()) is None:
                parser.error("PostgreSQL's initdb is not installed; install it, or give --sqlite")
            database = stack.enter_context(PostgreSQL(programs)).new_database()
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        cluster = stack.enter_context(Cluster(folder, database))
        figures = mixed_run(cluster, args.seconds) if args.mixed else _all_figures(Load(cluster), args)
        print("| Measure | Result | Target |\n|---|---|---|")
        missed = False
        for figure in figures:
            print(figure, flush=True)
            missed |= figure.missed
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
