"""A solve in a process group of its own, which can be measured and killed whatever the solvers are doing."""

from __future__ import annotations

import contextlib
import os
import queue
import signal
import subprocess
import sys
import threading

import psutil

from lotwise.workers.child_process import shielded_from_ctrl_c
from lotwise_service import frames
from lotwise_service.frames import Kind
from lotwise_service.settings import environment_without_secrets

_LAST_WORDS_BYTES = 2000
_IDLE_MEGABYTES = 400
"""Native solvers keep memory that they have freed. A process past this makes way for a new one."""


def kill_family(leader: psutil.Process) -> None:
    """Kill a group's leader with its group, and with descendants that have left the group."""
    for process in _family(leader)[1:]:
        with contextlib.suppress(psutil.Error):
            process.kill()
    with contextlib.suppress(ProcessLookupError, PermissionError, psutil.Error):
        if hasattr(os, "killpg"):
            os.killpg(leader.pid, signal.SIGKILL)
        else:
            leader.kill()


def resident_bytes(leader: psutil.Process) -> int:
    """The resident memory of a process and all that it has started."""
    total = 0
    for process in _family(leader):
        with contextlib.suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def _family(leader: psutil.Process) -> list[psutil.Process]:
    with contextlib.suppress(psutil.Error):
        return [leader, *leader.children(recursive=True)]
    return []


class SolverProcess:
    """Threads do the talking, so that no call blocks on a process that has stopped listening."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "lotwise_service.solver_main"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=environment_without_secrets(),
            # Also keeps a terminal's Ctrl-C from the solvers: the worker decides what becomes of them.
            **(shielded_from_ctrl_c() if sys.platform == "win32" else {"process_group": 0}),
        )
        self._watched = psutil.Process(self._process.pid)
        self._outbox: queue.SimpleQueue[tuple[Kind, bytes] | None] = queue.SimpleQueue()
        self._inbox: queue.SimpleQueue[tuple[Kind, bytes] | None] = queue.SimpleQueue()
        self._output = b""
        self.caller = ""
        for talk in (self._write, self._read, self._keep_output):
            threading.Thread(target=talk, daemon=True).start()

    @property
    def alive(self) -> bool:
        # Without reaping it, so that its id cannot pass to a stranger before the group is killed.
        with contextlib.suppress(psutil.Error):
            return self._watched.status() != psutil.STATUS_ZOMBIE
        return False

    @property
    def last_words(self) -> str:
        return self._output.decode(errors="replace").strip()

    def begin(self, request: bytes) -> None:
        self._output = b""
        self._outbox.put((Kind.SOLVE, request))

    def stop(self) -> None:
        self._outbox.put((Kind.STOP, b""))

    def receive(self, seconds: float) -> list[tuple[Kind, bytes] | None]:
        """All frames that have come, after waiting so long for one. None marks the process's end."""
        received = []
        with contextlib.suppress(queue.Empty):
            received.append(self._inbox.get(timeout=seconds))
            while True:
                received.append(self._inbox.get_nowait())
        return received

    def megabytes(self) -> float:
        """The resident memory of the process and all that it has started."""
        return resident_bytes(self._watched) / 2**20

    def kill(self) -> str:
        """End the process and all that it has started. Says how it ended."""
        if self._process.returncode is None:
            kill_family(self._watched)
            self._outbox.put(None)
        status = self._process.wait()
        return f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"

    def _write(self) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError), self._process.stdin as stream:
            while frame := self._outbox.get():
                frames.write(stream, *frame)

    def _read(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as stream:
            while frame := frames.read(stream):
                self._inbox.put(frame)
        self._inbox.put(None)

    def _keep_output(self) -> None:
        assert self._process.stderr is not None
        with self._process.stderr as stream:
            while text := os.read(stream.fileno(), 65536):
                self._output = (self._output + text)[-_LAST_WORDS_BYTES:]


class SolverPool:
    """Solver processes between jobs. Loading the solvers takes longer than a small job does."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle = [SolverProcess()]

    def take(self, caller: str = "") -> SolverProcess:
        """If it can, the one that last served this caller: who cancels a job should wait for the restart."""
        with self._lock:
            self._idle.sort(key=lambda solver: solver.caller == caller)
            while self._idle and not self._idle[-1].alive:
                self._idle.pop().kill()
            solver = self._idle.pop() if self._idle else SolverProcess()
        solver.caller = caller
        return solver

    def release(self, solver: SolverProcess) -> None:
        """Take back a process that has answered or was killed."""
        if solver.alive and solver.megabytes() < _IDLE_MEGABYTES:
            with self._lock:
                self._idle.append(solver)
            return
        solver.kill()
        with self._lock:
            if all(other.caller != solver.caller for other in self._idle):
                self._idle.append(SolverProcess())
                self._idle[-1].caller = solver.caller

    def close(self) -> None:
        with self._lock:
            while self._idle:
                self._idle.pop().kill()
