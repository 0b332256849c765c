"""`lotwise console`: started, started again, killed, and without what Windows lacks."""

import json
import os
import re
import socket
import sys
from pathlib import Path

import pytest

from benchmarks import careless
from benchmarks.cluster import Node, is_running, until
from lotwise.domain import codec
from lotwise.v1 import service_pb2
from lotwise_client.cli import main
from lotwise_client.console import launch
from lotwise_service.web import json_messages
from tests.service.http_client import Http
from tests.service.support import SMALL, SMALL_COST, lotwise

WITHOUT_POSIX = """
import os, signal, socket
for module, names in (
    (os, "fork killpg nice getuid set_blocking"), (signal, "SIGCHLD"), (socket, "send_fds recv_fds")
):
    for name in names.split():
        delattr(module, name)
"""


@pytest.fixture
def start(tmp_path):
    """Starts a console on week.json. Returns its process, a client, and the name of the plant."""
    (tmp_path / "week.json").write_text(codec.problem_to_json(SMALL))
    nodes = []

    def started(*flags, **environment):
        arguments = ["console", "week.json", "--port", "0", "--data", "my plans #1", *flags]
        nodes.append(node := Node(arguments, tmp_path / f"{len(nodes)}.log", environment))

        def announced():
            assert node.process.poll() is None, node.log.read_text()
            return re.search(r"The console is at http://(127\.0\.0\.1:\d+)/#(\S+)\n", node.log.read_text())

        address, plant = until(announced, "the console").groups()
        return node, Http(address), plant

    yield started
    for node in nodes:
        node.kill()


def test_it_opens_the_browser_and_an_edit_shown_as_saved_survives_a_kill(
    start, tmp_path, monkeypatch, capsys
):
    opened = tmp_path / "opened"
    (tmp_path / "browser.py").write_text(f"import sys; open({str(opened)!r}, 'w').write(sys.argv[1])")
    node, client, plant = start(BROWSER=f"{sys.executable} browser.py %s")
    url = f"http://{client.address}/#{plant}"
    assert until(lambda: opened.exists() and opened.read_text(), "the browser") == url

    monkeypatch.chdir(tmp_path)
    assert main(["console", "week.json", "--data", "my plans #1", "--no-browser"]) == 0
    assert capsys.readouterr().out == f"The console is at {url}\nIt was running already.\n"

    view = client.solved(client.get(plant)["plans"][0])
    edited = client.change(view["plan"], "edit", edit={"delete": {"lot": view["schedule"]["lots"][0]["id"]}})
    node.kill()
    node, client, same_plant = start("--no-browser")
    assert same_plant == plant and client.get(plant)["title"] == "week"
    kept = client.get(edited["plan"]["name"])
    assert (kept["plan"], kept["schedule"]) == (edited["plan"], edited["schedule"])
    assert client.change(kept["plan"], "undo")["plan"]["cost"] == SMALL_COST
    node.process.terminate()
    assert node.process.wait() == 0 and len(node.log.read_text().splitlines()) == 2


def test_it_plans_and_edits_without_fork_and_the_other_calls_that_windows_lacks(start, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WITHOUT_POSIX)
    path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    node, client, plant = start("--no-browser", PYTHONPATH=path)
    view = client.solved(client.get(plant)["plans"][0])
    edited = client.change(view["plan"], "edit", edit={"delete": {"lot": view["schedule"]["lots"][0]["id"]}})
    assert edited["plan"]["cost"] > view["plan"]["cost"] == SMALL_COST
    assert "problem" in client.refusal("POST", "solves", {}).faults

    (kept,) = (each for each in node.process.children() if "lotwise_service.request_main" in each.cmdline())
    spent = kept.cpu_times().user
    wide = json_messages.write(service_pb2.CheckScheduleRequest.FromString(careless.wide_check()))
    abandoned = client.begin("POST", "schedules:check", wide)
    until(lambda: kept.cpu_times().user > spent + 0.05, "the same process to take the next request", 0.01)
    abandoned.close()
    until(lambda: not is_running(kept), "the abandoned work to be killed")
    assert client.get(edited["plan"]["name"])["schedule"] == edited["schedule"]
    children = node.process.children(recursive=True)
    node.kill()
    until(lambda: not any(map(is_running, children)), "its children to end with it")


def test_a_faulty_plant_or_a_folder_that_cannot_be_made_is_named_before_anything_starts(tmp_path, capsys):
    (tmp_path / "bad.json").write_text(json.dumps({**codec.problem_to_dict(SMALL), "periods": 3}))
    assert main(["console", str(tmp_path / "bad.json"), "--data", str(tmp_path / "data")]) == 2
    assert "bad.json: periods: must be a list" in capsys.readouterr().err and not (tmp_path / "data").exists()
    assert main(["console", "--data", str(tmp_path / "bad.json")]) == 2
    assert "bad.json" in capsys.readouterr().err


def test_a_port_that_is_taken_is_refused_if_it_was_asked_for_and_else_avoided(monkeypatch, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        monkeypatch.setattr(launch, "USUAL_PORT", taken.getsockname()[1])
        assert launch.usual_port_if_free() == 0
        refused = lotwise("console", "--no-browser", "--data", tmp_path, "--port", launch.USUAL_PORT)
        assert refused.returncode == 2 and "--port: cannot listen on 127.0.0.1" in refused.stderr
    assert launch.usual_port_if_free() == launch.USUAL_PORT


def test_plans_are_kept_where_each_system_keeps_a_users_data():
    assert launch.data_folder("win32", {"LOCALAPPDATA": "/local"}) == Path("/local/Lotwise")
    assert launch.data_folder("darwin", {}) == Path.home() / "Library/Application Support/Lotwise"
    assert launch.data_folder("linux", {}) == Path.home() / ".local/share/lotwise"
    assert launch.data_folder("linux", {"XDG_DATA_HOME": "/data"}) == Path("/data/lotwise")
