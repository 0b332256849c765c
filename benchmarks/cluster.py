"""Real servers, workers and a throwaway PostgreSQL on loopback, for the load benchmark and the tests."""

from __future__ import annotations

import contextlib
import functools
import json
import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self, TypeVar

import psutil
import psycopg

from lotwise.timing.native.library import FOLDER_VARIABLE

DEADLINE_SECONDS = 180.0
"""Against hanging only."""

T = TypeVar("T")


def until(condition: Callable[[], T | None], what: str, pause: float = 0.1) -> T:
    """The first true value of `condition`."""
    give_up = time.monotonic() + DEADLINE_SECONDS
    while not (value := condition()):
        if time.monotonic() > give_up:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(pause)
    return value


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def clean_environment() -> dict[str, str]:
    """Without the settings of a server, but with the place of the compiled core."""
    return {
        name: value
        for name, value in os.environ.items()
        if name == FOLDER_VARIABLE or not name.startswith(("LOTWISE_", "PG"))
    }


def is_running(process: psutil.Process) -> bool:
    with contextlib.suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def _serves_requests(process: psutil.Process) -> bool:
    with contextlib.suppress(psutil.Error):
        return "lotwise_service.request_main" in process.cmdline()
    return False


class Node:
    """One `lotwise serve` or `lotwise worker`."""

    def __init__(self, arguments: list[str], log: Path, environment: dict[str, str]) -> None:
        self.log = log
        with log.open("wb") as output:
            self.process = psutil.Popen(
                [sys.executable, "-m", "lotwise_client", *arguments],
                cwd=log.parent,
                env=clean_environment() | environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                process_group=0,
            )

    def events(self, message: str, **fields: object) -> list[dict[str, Any]]:
        *lines, _unfinished = self.log.read_text().split("\n")
        wanted = {"message": message, **fields}.items()
        return [event for line in lines if line[:1] == "{" and wanted <= (event := json.loads(line)).items()]

    def ready(self) -> dict[str, Any]:
        def announced() -> list[dict[str, Any]]:
            ended, events = self.process.poll() is not None, self.events("ready")
            if ended and not events:
                raise RuntimeError(f"it did not start:\n{self.log.read_text()}")
            return events

        return until(announced, "a process to start")[0]

    @property
    def address(self) -> str:
        return str(self.ready()["listen"])

    @functools.cached_property
    def metrics_address(self) -> str:
        return str(self.ready()["metrics_listen"])

    def solvers(self) -> list[psutil.Process]:
        """Its descendants that solve jobs."""
        return [child for child in self._descendants() if not _serves_requests(child)]

    def request_processes(self) -> list[psutil.Process]:
        """Its descendants that are validating or checking a request, without their parent."""
        parents = [child for child in self.process.children() if _serves_requests(child)]
        return [child for parent in parents for child in parent.children() if is_running(child)]

    def _descendants(self) -> list[psutil.Process]:
        return [child for child in self.process.children(recursive=True) if is_running(child)]

    def kill(self) -> None:
        if self.process.poll() is None:
            self.process.kill()
            self.process.wait()


class Cluster:
    """Processes that share one database, and end with the `with` block."""

    def __init__(self, folder: Path, database: str | None = None) -> None:
        self.folder = folder
        self.database = database or f"sqlite:///{folder / 'jobs.sqlite'}"
        self.nodes: list[Node] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for node in self.nodes:
            node.kill()

    def serve(self, *flags: str, listen: str = "127.0.0.1:0", **environment: str) -> Node:
        return self._start(["serve", "--listen", listen, *flags], environment)

    def worker(self, *flags: str) -> Node:
        return self._start(["worker", *flags], {})

    def events(self, message: str, **fields: object) -> list[dict[str, Any]]:
        return [event for node in self.nodes for event in node.events(message, **fields)]

    def _start(self, arguments: list[str], environment: dict[str, str]) -> Node:
        arguments += ["--metrics-listen", "127.0.0.1:0", "--database", self.database]
        self.nodes.append(Node(arguments, self.folder / f"{arguments[0]}-{len(self.nodes)}.log", environment))
        return self.nodes[-1]


def postgresql_programs() -> Path | None:
    found = shutil.which("initdb")
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda path: float(path.parts[-3]))
    return Path(found).resolve().parent if found else debian[-1].parent if debian else None


class PostgreSQL:
    def __init__(self, programs: Path, *, fsync: bool = True) -> None:
        """Without `fsync` it restarts sooner, and still survives its own crash, but not the machine's."""
        self._programs = programs
        self._fsync = fsync
        self._port = free_port()
        self.password = secrets.token_hex(12)
        self._folder = Path(tempfile.mkdtemp(prefix="lotwise-postgresql-"))
        # It refuses to run as root.
        self._user = "nobody" if os.geteuid() == 0 else None

    def __enter__(self) -> Self:
        if self._user:
            shutil.chown(self._folder, self._user)
        secret = self._folder / "password"
        secret.write_text(self.password)
        secret.chmod(0o644)
        flags = "--no-sync", "--no-locale", "--encoding=UTF8", "--auth=scram-sha-256", "--username=lotwise"
        if self._run("initdb", "--pgdata=data", f"--pwfile={secret}", *flags).wait():
            raise RuntimeError((self._folder / "log").read_text())
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.crash()
        shutil.rmtree(self._folder)

    def start(self) -> None:
        address = "-h", "127.0.0.1", "-p", str(self._port), "-k", ""
        self._server = self._run("postgres", "-D", "data", *address, f"--fsync={self._fsync}")
        until(self._answers, "PostgreSQL to start")

    def crash(self) -> None:
        """Stop at once, without a checkpoint."""
        self._server.send_signal(signal.SIGQUIT)
        self._server.wait()

    def new_database(self) -> str:
        name = f"jobs_{secrets.token_hex(4)}"
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self._url(name)

    def _url(self, name: str) -> str:
        return f"postgresql://lotwise:{self.password}@127.0.0.1:{self._port}/{name}"

    def _answers(self) -> bool:
        if self._server.poll() is not None:
            raise RuntimeError((self._folder / "log").read_text())
        with contextlib.suppress(psycopg.OperationalError), psycopg.connect(self._url("postgres")):
            return True
        return False

    def _run(self, program: str, *arguments: str) -> subprocess.Popen[bytes]:
        with (self._folder / "log").open("ab") as log:
            return subprocess.Popen(
                [self._programs / program, *arguments],
                cwd=self._folder,
                env=clean_environment(),
                user=self._user,
                stdout=log,
                stderr=log,
            )
