"""The worker processes. Only a process can be stopped for certain while a solver runs in it."""

from __future__ import annotations

import contextlib
import os
import queue
import subprocess
import threading

from lotwise.workers.child_process import python_command, shielded_from_ctrl_c
from lotwise.workers.messages import Done, Message, Stop, receive, send

Inbox = queue.SimpleQueue[tuple["Worker", Message]]

_MAIN = "lotwise.search.worker"
_SECONDS_TO_STOP = 0.2
_SECONDS_KEPT_IDLE = 5.0
"""Starting a worker takes longer than solving a small plant, so the next solve may have it."""

_idle: list[Worker] = []
_lock = threading.Lock()


class Worker:
    """A child process that runs one task at a time."""

    def __init__(self) -> None:
        one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        self._process = subprocess.Popen(
            python_command(_MAIN),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | one_thread,
            **shielded_from_ctrl_c(),
        )
        self._owner = os.getpid()
        self._outbox: queue.SimpleQueue[Message | None] = queue.SimpleQueue()
        self._inbox: Inbox | None = None
        self._open_tasks = 0
        self._resting = threading.Event()
        """Set while it is not in a solver: it has finished its task, or is still starting."""
        self._resting.set()
        self._hired = threading.Event()
        for target in (self._read, self._write):
            threading.Thread(target=target, daemon=True).start()

    @classmethod
    def hire(cls, inbox: Inbox) -> Worker:
        """The caller sends it one task."""
        while True:
            with _lock:
                worker = _idle.pop(0) if _idle else cls()
                worker._hired.set()
            if worker._owner != os.getpid():
                continue
            if worker._resting.wait(_SECONDS_TO_STOP) and worker._process.poll() is None:
                with _lock:
                    worker._inbox = inbox
                    worker._open_tasks += 1
                return worker
            worker._process.kill()

    def send(self, message: Message) -> None:
        """Returns at once."""
        self._outbox.put(message)

    def dismiss(self, *, keep: bool) -> None:
        """Returns at once. A worker that does not stop by itself in a moment is killed."""
        self._inbox = None
        if not keep:
            self._process.kill()
            return
        self.send(Stop())
        self._hired = threading.Event()
        threading.Thread(target=self._kill_unless_hired, args=(self._hired,), daemon=True).start()
        with _lock:
            _idle.append(self)

    def _kill_unless_hired(self, hired: threading.Event) -> None:
        if not hired.wait(_SECONDS_TO_STOP) and self._resting.is_set():
            hired.wait(_SECONDS_KEPT_IDLE)
        with _lock:
            if not hired.is_set():
                _idle[:] = [worker for worker in _idle if worker is not self]
                self._process.kill()

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe:
            for message in receive(pipe):
                with _lock:
                    inbox = self._inbox if self._open_tasks == 1 else None
                    self._open_tasks -= isinstance(message, Done)
                (self._resting.set if isinstance(message, Done) else self._resting.clear)()
                if inbox:
                    inbox.put((self, message))
        status = self._process.wait()
        self._outbox.put(None)
        if (inbox := self._inbox) and self._open_tasks:
            inbox.put((self, Done(f"a solver process ended with status {status}")))

    def _write(self) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            while (message := self._outbox.get()) is not None:
                send(pipe, message)
