"""What a solve loads, and what it does to the process that calls it."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

from tests.planning.solving import DEADLINE
from tests.support import ROOT

TINY_SOLVE = """
from tests.planning.solving import reaches
from tests.support import one_line
reaches(one_line(demand={"A": [1100]}), 1000)
"""

USE_SOLVER = {
    "highspy": """
import highspy
lp = highspy.Highs()
lp.silent()
lp.minimize(lp.addIntegral(lb=1.5))
assert lp.getObjectiveValue() == 2
""",
    "ortools": """
from ortools.sat.python import cp_model
model, solver = cp_model.CpModel(), cp_model.CpSolver()
model.minimize(model.new_int_var(2, 9, "x"))
assert solver.solve(model) == cp_model.OPTIMAL and solver.objective_value == 2
""",
}

ENDLESS_SOLVES = """
import os, signal, threading
from concurrent.futures import ThreadPoolExecutor
from benchmarks.generate import two_stage_plant
from lotwise import Options, check, solve

problem, stop = two_stage_plant(10, 4, 4, seed=1, load=0.85), threading.Event()
signal.signal(signal.SIGINT, lambda *_: stop.set())

def run(seed):
    planned = []
    def watch(progress):
        if progress.schedule and not planned:
            planned.append(os.write(1, b"planned\\n"))
    options = Options(time_limit_seconds=600, gap=0, threads=1, seed=seed)
    return solve(problem, options, on_progress=watch, stop=stop)

with ThreadPoolExecutor(2) as pool:
    solves = [pool.submit(run, seed) for seed in range(2)]
    while not stop.wait(0.05) and not any(each.done() for each in solves):
        pass
assert all(each.result().lots and check(problem, each.result()).valid for each in solves)
"""


def python(code):
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, timeout=2 * DEADLINE
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_importing_lotwise_loads_no_solver():
    loaded = python("import sys; from lotwise import check, solve; print(*sys.modules)")
    assert {"highspy", "ortools", "grpc", "grpc_tools"}.isdisjoint(loaded)


def test_the_run_time_never_imports_the_stub_compiler():
    sources = [path for top in ("cpmodels", "service", "clients") for path in (ROOT / top).rglob("*.py")]
    assert sources
    assert [path for path in sources if "grpc_tools" in path.read_text(encoding="utf-8")] == []


@pytest.mark.parametrize("order", [("highspy", "ortools"), ("ortools", "highspy")], ids="-".join)
def test_both_solvers_work_in_one_process_in_either_order(order):
    python("".join(USE_SOLVER[name] for name in order) + TINY_SOLVE)


def test_a_solve_survives_a_caller_that_loaded_the_stub_compiler():
    python("import grpc_tools.protoc" + TINY_SOLVE)


@pytest.fixture
def busy_caller():
    """A process with two solves under way, and the processes that they started."""
    command = [sys.executable, "-c", ENDLESS_SOLVES]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, process_group=0) as caller:
        try:
            assert [caller.stdout.readline(), caller.stdout.readline()] == ["planned\n"] * 2
            yield caller, psutil.Process(caller.pid).children(recursive=True)
        finally:
            caller.kill()


def test_ctrl_c_during_several_solves_keeps_each_plan(busy_caller):
    caller, _ = busy_caller
    os.killpg(caller.pid, signal.SIGINT)
    assert caller.wait(DEADLINE) == 0


def test_solver_processes_die_with_their_caller(busy_caller):
    caller, children = busy_caller
    assert children
    caller.kill()
    for _ in range(DEADLINE * 10):
        _, children = psutil.wait_procs(children, timeout=0.1)
        if not (children := [child for child in children if _runs(child)]):
            break
    assert children == []


def _runs(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
