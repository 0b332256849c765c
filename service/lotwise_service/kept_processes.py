"""Request processes for a system that cannot fork, which is Windows.

A new interpreter takes seconds to load the library. So here a process takes one request after another, until
one passes a cap, is abandoned, or leaves it too large.
"""

from __future__ import annotations

import contextlib
import pickle
import subprocess
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

import psutil

from lotwise.workers.child_process import shielded_from_ctrl_c
from lotwise_service.solver_process import kill_family, resident_bytes

_LOOK_SECONDS = 0.02
_SPARE = 2
"""A page asks for two things at once often enough, and for three hardly ever."""


class KeptProcesses:
    def __init__(self, command: list[str], environment: dict[str, str], idle_bytes: float) -> None:
        """A process that holds more than `idle_bytes` after a request makes way for a new one."""
        self._command, self._environment, self._idle_bytes = command, environment, idle_bytes
        self._lock = threading.Lock()
        self._idle = [self._start()]

    def run(self, task: object, require_within_caps: Callable[[int], None]) -> tuple[bool, Any]:
        """What the process answers. Meanwhile the function is given its bytes of memory, and may raise."""
        process, watched = self._take()
        outcome: Future[tuple[bool, Any]] = Future()
        threading.Thread(target=_talk, args=(process, task, outcome), daemon=True).start()
        reusable = False
        try:
            while not wait([outcome], _LOOK_SECONDS).done:
                require_within_caps(resident_bytes(watched))
            answer = outcome.result()
            reusable = resident_bytes(watched) < self._idle_bytes
            return answer
        finally:
            with self._lock:
                if reusable := reusable and len(self._idle) < _SPARE:
                    self._idle.append((process, watched))
                elif not self._idle:
                    self._idle.append(self._start())
            if not reusable:
                _end(process, watched)

    def _take(self) -> tuple[subprocess.Popen[bytes], psutil.Process]:
        with self._lock:
            while self._idle and self._idle[-1][0].poll() is not None:
                _end(*self._idle.pop())
            return self._idle.pop() if self._idle else self._start()

    def _start(self) -> tuple[subprocess.Popen[bytes], psutil.Process]:
        process = subprocess.Popen(
            self._command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=self._environment,
            **shielded_from_ctrl_c(),
        )
        return process, psutil.Process(process.pid)


def _talk(process: subprocess.Popen[bytes], task: object, outcome: Future[tuple[bool, Any]]) -> None:
    assert process.stdin is not None and process.stdout is not None
    try:
        pickle.dump(task, process.stdin, pickle.HIGHEST_PROTOCOL)
        process.stdin.flush()
        outcome.set_result(pickle.load(process.stdout))
    except Exception as error:
        outcome.set_exception(error)


def _end(process: subprocess.Popen[bytes], watched: psutil.Process) -> None:
    if process.returncode is None:
        kill_family(watched)
    process.wait()
    for stream in filter(None, (process.stdin, process.stdout)):
        with contextlib.suppress(OSError):
            stream.close()
