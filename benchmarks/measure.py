"""One solve in a process of its own, under hard limits on time and memory."""

from __future__ import annotations

import contextlib
import importlib
import multiprocessing
import time
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from typing import NamedTuple

import psutil

from benchmarks.baselines.draft import OutOfScopeError
from lotwise import Options, Problem, Progress, Schedule, check

PRODUCT = "lotwise"
SOLVERS = {
    PRODUCT: "lotwise",
    "single-milp": "benchmarks.baselines.single_milp",
    "rule-of-thumb": "benchmarks.baselines.rule_of_thumb",
}
GRACE_SECONDS = 10
SAMPLE_SECONDS = 0.2


class Point(NamedTuple):
    seconds: float
    cost: float | None
    bound: float
    stage: str


@dataclass
class Run:
    schedule: Schedule | None = None
    trace: list[Point] = field(default_factory=list)
    seconds: float = 0.0
    peak_mb: float = 0.0
    """The most resident memory of the process and its descendants together, sampled."""
    note: str = ""
    """Why it did not end by itself."""


def measure(solver: str, problem: Problem, options: Options, memory_mb: float) -> Run:
    """Times count from the call of `solve`. A baseline that is cut off keeps its last valid plan."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    child = context.Process(target=_solve, args=(solver, problem, options, theirs))
    child.start()
    theirs.close()
    root, run = psutil.Process(child.pid), Run()
    try:
        _follow(ours, root, run, options.time_limit_seconds + GRACE_SECONDS, memory_mb)
    finally:
        for process in _tree(root):
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        child.join()
        ours.close()
    return run


def _follow(pipe: Connection, root: psutil.Process, run: Run, seconds: float, memory_mb: float) -> None:
    started = time.monotonic()
    while not run.note:
        run.peak_mb = max(run.peak_mb, _resident_mb(root))
        run.seconds = time.monotonic() - started
        if run.peak_mb > memory_mb:
            run.note = f"stopped at {memory_mb:g} MB"
        elif run.seconds > seconds:
            run.note = f"stopped {GRACE_SECONDS} s after its time limit"
        elif pipe.poll(SAMPLE_SECONDS):
            try:
                kind, *content = pipe.recv()
            except (EOFError, OSError):
                run.note = "crashed"
                return
            if kind == "started":
                started = time.monotonic()
            elif kind == "progress":
                run.trace.append(content[0])
                run.schedule = content[1] or run.schedule
            else:
                schedule, run.seconds, run.note = content
                run.schedule, run.peak_mb = schedule or run.schedule, max(run.peak_mb, _resident_mb(root))
                return


def _tree(root: psutil.Process) -> list[psutil.Process]:
    try:
        return [*root.children(recursive=True), root]
    except psutil.NoSuchProcess:
        return []


def _resident_mb(root: psutil.Process) -> float:
    total = 0
    for process in _tree(root):
        with contextlib.suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total / 2**20


def _solve(solver: str, problem: Problem, options: Options, pipe: Connection) -> None:
    solve = importlib.import_module(SOLVERS[solver]).solve
    last = Point(0.0, None, 0.0, "")

    def forward(progress: Progress) -> None:
        nonlocal last
        plan = None if solver == PRODUCT else progress.schedule
        is_news = (progress.cost, progress.lower_bound) != (last.cost, last.bound)
        if is_news and (plan is None or check(problem, plan).valid):
            last = Point(time.monotonic() - started, progress.cost, progress.lower_bound, progress.stage)
            pipe.send(("progress", last, plan))

    pipe.send(("started",))
    started = time.monotonic()
    try:
        schedule, note = solve(problem, options, on_progress=forward), ""
    except OutOfScopeError as error:
        schedule, note = None, str(error)
    seconds = time.monotonic() - started
    if schedule and solver != PRODUCT and last.cost is not None and not check(problem, schedule).valid:
        schedule = None
    pipe.send(("done", schedule, seconds, note))
    # Stay to be measured, until the parent ends this process or goes away.
    with contextlib.suppress(EOFError):
        pipe.recv()
