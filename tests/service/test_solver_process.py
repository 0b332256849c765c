"""The memory cap and the kill cover all that a solve has started."""

import subprocess
import sys

import psutil
import pytest

from benchmarks.cluster import is_running, until
from lotwise_service.solver_process import SolverPool, SolverProcess

HOLD = "import time; held = b'x' * 100 * 2**20; time.sleep(600)"


@pytest.fixture
def parent_of_a_large_child(monkeypatch):
    """In the solver's place, a small process whose child holds 100 MB in a session of its own."""
    parent = (
        f"import subprocess, sys; subprocess.run([sys.executable, '-c', {HOLD!r}], start_new_session=True)"
    )
    start, started = subprocess.Popen, []

    def substitute(_command, **settings):
        started.append(start([sys.executable, "-c", parent], **settings))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", substitute)
    solver = SolverProcess()
    yield solver, psutil.Process(started[0].pid)
    solver.kill()


def test_descendants_are_measured_and_killed(parent_of_a_large_child):
    solver, leader = parent_of_a_large_child
    until(lambda: solver.megabytes() > 100, "the child's memory to count")
    (child,) = leader.children()
    assert solver.kill() == "was killed by signal 9"
    until(lambda: not is_running(child), "the child to end")


def test_a_process_serves_again_unless_it_is_dead_or_has_grown(monkeypatch):
    pool = SolverPool()
    first = pool.take()
    pool.release(first)
    assert pool.take() is first
    monkeypatch.setattr(first, "megabytes", lambda: 400)
    pool.release(first)
    second = pool.take()
    assert second.alive and not first.alive
    pool.release(second)
    second.kill()
    third = pool.take()
    assert third.alive
    third.kill()


def test_a_caller_whose_process_was_killed_does_not_get_anothers():
    pool = SolverPool()
    norths, souths = pool.take("north"), pool.take("south")
    pool.release(souths)
    norths.kill()
    pool.release(norths)
    taken = pool.take("south"), pool.take("north")
    for solver in taken:
        solver.kill()
    assert taken[0] is souths and taken[1] is not norths
