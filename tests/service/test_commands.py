"""`lotwise solve --server` and `lotwise jobs` against a real server."""

import json
import signal
import subprocess
import sys

import pytest

from benchmarks.cluster import DEADLINE_SECONDS, free_port, until
from lotwise import check
from lotwise.domain import codec
from lotwise_client.cli import main
from lotwise_client.files import write_problem
from tests.service.support import ENDLESS, HARD, SMALL, example, id_of, with_plan
from tests.support import ROOT, one_line


@pytest.fixture
def command(server, client, capsys):
    """Runs a command against the server, and gives its exit status, output and errors."""

    def run(*arguments):
        try:
            status = main([*map(str, arguments), "--server", server.address])
        except SystemExit as ending:
            status = ending.code
        return status, *capsys.readouterr()

    return run


def test_solve_on_a_server_writes_the_schedule(command, tmp_path):
    status, _, errors = command("solve", ROOT / "examples/example-1.json", "--output", tmp_path / "plan.json")
    schedule = codec.schedule_from_json((tmp_path / "plan.json").read_bytes())
    assert status == 0 and "Submitted as operations/" in errors
    assert schedule.cost.total == pytest.approx(14) and check(example("example-1"), schedule).valid


def test_ctrl_c_stops_the_remote_search_and_keeps_its_plan(server, client, tmp_path):
    write_problem(HARD, tmp_path / "hard.json")
    flags = f"--server {server.address} --time-limit 900 --threads 1 --gap 0 --output plan.json".split()
    with subprocess.Popen(
        [sys.executable, "-m", "lotwise_client", "solve", "hard.json", *flags], cwd=tmp_path
    ) as solve:
        try:
            (job,) = until(lambda: list(client.jobs(done=False)), "the job")
            with_plan(client, job.name)
            solve.send_signal(signal.SIGINT)
            assert solve.wait(DEADLINE_SECONDS) == 0
        finally:
            solve.kill()
    assert codec.schedule_from_json((tmp_path / "plan.json").read_bytes()) == client.result(job.name)


def test_a_detached_job_is_watched_fetched_and_deleted(command, tmp_path):
    write_problem(SMALL.model_copy(update={"name": "week\x1b[2J\0"}), tmp_path / "small.json")
    submit = "solve", tmp_path / "small.json", "--detach", "--request-id", "detached"
    name = command(*submit)[1].strip()
    assert command(*submit)[:2] == (0, f"{name}\n")
    status, output, _ = command("jobs", "watch", name)
    assert status == 0 and "2,000" in output
    row = command("jobs", "list", "--limit", "1")[1].splitlines()[1]
    assert row.split()[:2] == [id_of(name), "succeeded"] and "week\\x1b[2J" in row
    assert command("jobs", "list", "--request-id", "detached")[1].splitlines()[1:] == [row]
    assert command("jobs", "fetch", id_of(name), "--output", tmp_path / "plan.json")[0] == 0
    assert json.loads((tmp_path / "plan.json").read_text())["cost"]["total"] == 2000
    assert command("jobs", "delete", name)[0] == 0
    status, _, errors = command("jobs", "delete", name)
    assert status == 4 and "JOB_NOT_FOUND" in errors


def test_running_jobs_are_fetched_stopped_and_cancelled(command, client, tmp_path):
    stopped, cancelled, queued = (client.submit(HARD, ENDLESS).name for _ in range(3))
    with_plan(client, stopped)
    assert len(command("jobs", "list", "--unfinished")[1].splitlines()) == 1 + 3
    plan = tmp_path / "plan.json"
    assert command("jobs", "fetch", queued, "--output", plan)[0] == 3 and not plan.exists()
    status, _, errors = command("jobs", "fetch", stopped, "--output", plan)
    assert status == 0 and "best plan so far" in errors
    assert check(HARD, codec.schedule_from_json(plan.read_bytes())).valid
    assert command("jobs", "stop", stopped)[:2] == (0, f"{stopped} succeeded\n")
    assert command("jobs", "cancel", cancelled)[:2] == (0, f"{cancelled} cancelled\n")
    assert command("jobs", "watch", cancelled)[0] == 4


def test_exit_statuses_are_those_of_a_local_solve(command, tmp_path):
    write_problem(one_line(products=[{"id": "A"}], demand={"A": [1200]}), tmp_path / "late.json")
    solve = "solve", tmp_path / "late.json", "--output", tmp_path / "plan.json"
    assert command(*solve)[0] == 3 and "INFEASIBLE" in (tmp_path / "plan.json").read_text()
    status, _, errors = command(*solve, "--time-limit", "9999")
    assert status == 2 and "at most 3600 seconds" in errors


def test_a_server_that_is_not_there_is_named(capsys, monkeypatch):
    monkeypatch.setenv("LOTWISE_SERVER", address := f"127.0.0.1:{free_port()}")
    with pytest.raises(SystemExit, match="4"):
        main(["jobs", "list"])
    assert f"lotwise: no answer from {address}" in capsys.readouterr().err
