"""The command as a process: signals, terminals, pipes and what it loads."""

import contextlib
import os
import pty
import signal
import subprocess
import sys
from importlib.metadata import version

import pytest

from benchmarks.generate import two_stage_plant
from lotwise.domain.codec import problem_to_dict
from tests.cli.plants import SMALL, plan, saved
from tests.support import lot, problem_data

HUNG = 120


@pytest.fixture
def long_solve(save):
    return (
        "solve",
        save("p.json", problem_to_dict(two_stage_plant(10, 4, 4, 1))),
        "--time-limit",
        600,
        "--threads",
        1,
    )


def until_first_plan(process):
    assert any("cost" in line for line in process.stderr)


def test_a_signal_keeps_the_best_plan_of_each_of_several_solves(start, long_solve, lotwise):
    numbers = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
    processes = [start(*long_solve, "-o", f"{number}.json") for number in numbers]
    for number, process in zip(numbers, processes, strict=True):
        until_first_plan(process)
        # Twice, as through a launcher that passes signals on.
        os.killpg(process.pid, number)
        process.send_signal(number)
    for number, process in zip(numbers, processes, strict=True):
        out, err = process.communicate(timeout=HUNG)
        assert (process.returncode, "Traceback" in err, "\x1b" in err) == (0, False, False), err
        schedule = saved(f"{number}.json")
        assert schedule["status"] == "SCHEDULE_STATUS_FEASIBLE"
        assert "topped with a valid plan" in out
        assert lotwise("check", "p.json", f"{number}.json").status == 0


def test_a_terminal_gets_one_live_line(start, long_solve):
    reader, terminal = pty.openpty()
    process = start(*long_solve, stderr=terminal, env={**os.environ, "TERM": "xterm"})
    os.close(terminal)
    seen = b""
    while b"gap" not in seen:
        seen += os.read(reader, 4096)
    process.terminate()
    process.communicate(timeout=HUNG)
    os.set_blocking(reader, False)
    with contextlib.suppress(OSError):
        seen += os.read(reader, 1 << 16)
    os.close(reader)
    assert b"\n" not in seen
    assert seen.endswith(b"\r\x1b[K")


def test_a_reader_that_has_gone_does_not_cost_the_plan(start, save):
    reader, writer = os.pipe()
    os.close(reader)
    process = start(
        "solve", save("p.json", SMALL), "--gap", 1, "-o", "plan.json", stdout=writer, stderr=writer
    )
    os.close(writer)
    assert (process.wait(HUNG), bool(saved()["lots"])) == (0, True)


def test_an_id_that_the_terminal_cannot_show_is_spelled_out(start, save):
    save("p.json", problem_data(products=[{"id": "Säft", "backlog_cost": 1}], demand={"Säft": [5]}))
    process = start(
        "check", "p.json", save("s.json", plan()), env={**os.environ, "PYTHONIOENCODING": "ascii"}
    )
    assert r"S\xe4ft is 5 units short" in process.communicate(timeout=HUNG)[0]


def test_no_text_of_a_user_can_steer_the_terminal(lotwise, save):
    nasty = "x\x1b]0;y\x07\x9b2J\r\u202e"
    products, lines = [{"id": nasty, "backlog_cost": 1}], [{"id": nasty, "speed": 1}]
    save(f"{nasty}.json", problem_data(name=nasty, products=products, lines=lines, demand={nasty: [500]}))
    save("s.json", plan(lot(nasty, 50, 0, line=nasty)))
    for arguments in (
        ["solve", f"{nasty}.json", "--gap", "1", "-o", f"{nasty}2.json"],
        ["check", f"{nasty}.json", "s.json"],
        ["compare", f"{nasty}.json", "s.json", f"{nasty}2.json"],
        ["check", f"{nasty}.json", f"{nasty}3.json"],
        ["check", "a", "b", nasty],
    ):
        _, out, err = lotwise(*arguments)
        assert r"x\x1b]0;y" in out + err
        assert (out + err).replace("\n", "").isprintable()


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "lotwise_client", "solve", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True, timeout=HUNG)
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "argparse" in loaded
    assert not loaded & {
        "pydantic",
        "ortools",
        "highspy",
        "numpy",
        "grpc",
        "grpc_tools",
        "openpyxl",
        "jinja2",
    }


def test_version(lotwise):
    assert lotwise("--version")[:2] == (0, f"lotwise {version('lotwise')}\n")


def test_the_search_leaves_time_to_write_a_large_plan(lotwise, long_solve, monkeypatch):
    # At this pace the first plan takes longer to write than the limit allows.
    monkeypatch.setattr("lotwise_client.cli.searching._SCHEDULE_SECONDS_PER_ROW", 60)
    assert lotwise(*long_solve, "-o", "plan.json").status == 0
    assert saved()["search"]["seconds"] < HUNG
