import json
import os
import subprocess
import sys
from typing import NamedTuple

import pytest

from lotwise_client.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("LOTWISE_")]:
        monkeypatch.delenv(name)
    return tmp_path


@pytest.fixture
def save(folder):
    def save(name, data):
        (folder / name).write_text(json.dumps(data))
        return name

    return save


@pytest.fixture
def lotwise(capsys):
    """Runs the command in this process."""

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as exit_:
            status = exit_.code
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def start():
    """Starts the command in a process group of its own, as a shell does."""
    started = []

    def start(*arguments, **streams):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams}
        command = [sys.executable, "-m", "lotwise_client", *map(str, arguments)]
        started.append(subprocess.Popen(command, text=True, start_new_session=True, **streams))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
