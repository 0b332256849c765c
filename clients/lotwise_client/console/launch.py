"""Starts the console for one planner, or finds the one that runs, and opens it in the browser."""

from __future__ import annotations

import contextlib
import json
import logging
import os
import socket
import sqlite3
import sys
import threading
import time
import webbrowser
from collections.abc import Mapping
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Any

from lotwise.domain import codec
from lotwise.domain.digest import problem_digest
from lotwise.domain.errors import printable
from lotwise.domain.problem import Problem
from lotwise_client.atomic_write import write_atomically
from lotwise_service.settings import Settings, SettingsError

USUAL_PORT = 8750
"""The same each day, so that a bookmark works."""

_HOST = "127.0.0.1"
_SECONDS_FOR_ANOTHER = 60.0
"""For a console that is starting or ending."""


def data_folder(platform: str = sys.platform, environment: Mapping[str, str] = os.environ) -> Path:
    """Where this system keeps a user's data. On Windows the local folder, which is never on a network."""
    if platform == "win32":
        return Path(environment.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local") / "Lotwise"
    if platform == "darwin":
        return Path.home() / "Library" / "Application Support" / "Lotwise"
    return Path(environment.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "lotwise"


class Launch:
    def __init__(self, folder: Path, plant: tuple[str, Problem] | None, *, opens_browser: bool) -> None:
        """`plant` is a title and a problem to open."""
        self._folder = folder.absolute()
        self._address_file = self._folder / "console.address"
        self._plant = plant
        self._opens_browser = opens_browser

    def run(self, port: int | None) -> None:
        """Serves until it is signalled. Returns only if another console has the folder."""
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        give_up = time.monotonic() + _SECONDS_FOR_ANOTHER
        while (lock := self._lock()) is None:
            with contextlib.suppress(OSError, HTTPException):
                address = self._address_file.read_text("ascii")
                _ask(address, "GET", "/v1/access", seconds=2)
                self._open(address, "It was running already.")
                return
            if time.monotonic() > give_up:
                raise SettingsError(f"another console has {self._folder} and does not answer; end that one")
            time.sleep(0.2)
        with contextlib.closing(lock):
            self._address_file.unlink(missing_ok=True)
            self._serve(usual_port_if_free() if port is None else port)

    def _lock(self) -> sqlite3.Connection | None:
        """SQLite's lock works on every system, and ends with its process."""
        path = self._folder / "console.lock"
        try:
            lock = sqlite3.connect(path, timeout=0, isolation_level=None)
            lock.execute("PRAGMA journal_mode=OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                lock.close()
                return None
            raise SettingsError(f"--data: cannot use {path}: {error}") from None
        return lock

    def _serve(self, port: int) -> None:
        from lotwise.timing.native import library
        from lotwise_client.console.site import SITE
        from lotwise_service.process import run

        # The service logs by itself, and the command's handler would repeat it.
        logging.getLogger("lotwise_client").handlers.clear()
        if library.entry() is None:
            library.compile_in_background()
        settings = Settings(
            listen=f"{_HOST}:0",
            http_listen=f"{_HOST}:{port}",
            database=f"sqlite:///{self._folder / 'console.sqlite'}",
            # The machine is the planner's own, and so is any request.
            max_message_mb=256,
            request_memory_mb=4096,
            stored_mb=20 * 1024,
            log_level="warning",
        )
        run(settings, "serve", SITE, self._announce)

    def _announce(self, address: str) -> None:
        write_atomically(self._address_file, address.encode())

        def open_it() -> None:
            note = f"Plans are kept in {self._folder}. Ctrl-C ends it."
            try:
                self._open(address, note)
            except (SettingsError, OSError, HTTPException) as error:
                print(f"lotwise: {error}", file=sys.stderr)
                self._plant = None
                self._open(address, note)

        # A browser for the terminal would not return until it is closed.
        threading.Thread(target=open_it, daemon=True).start()

    def _open(self, address: str, note: str) -> None:
        url = f"http://{address}/"
        if self._plant:
            title, problem = self._plant
            request = {
                "title": printable(title)[:200],
                "problem": codec.problem_to_dict(problem),
                # So the same file opens the same plant, with the work that was done on it.
                "request_id": problem_digest(problem) + printable(title)[:40],
            }
            url += "#" + _ask(address, "POST", "/v1/plants", request)["plant"]["name"]
        print(f"The console is at {url}\n{note}", flush=True)
        if self._opens_browser:
            webbrowser.open(url)


def usual_port_if_free() -> int:
    """Else 0, which stands for any."""
    with contextlib.suppress(OSError), socket.create_server((_HOST, USUAL_PORT)):
        return USUAL_PORT
    return 0


def _ask(address: str, method: str, path: str, request: object = None, seconds: float = 300) -> Any:
    with contextlib.closing(HTTPConnection(address, timeout=seconds)) as connection:
        connection.request(method, path, None if request is None else json.dumps(request))
        response = connection.getresponse()
        try:
            answer = json.load(response)
        except ValueError:
            raise HTTPException(f"{address} is not a console") from None
    if response.status != 200:
        raise SettingsError(f"the console refused the plant: {answer.get('message')}")
    return answer
