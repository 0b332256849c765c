"""Work on a caller's plants and plans, each time in a process of its own under a cap on memory and time.

No request's size tells what it will take. In a process it can be measured, it can be ended when its client
goes, it gives all its memory back, and it does not hold the server's interpreter lock.
"""

from __future__ import annotations

import contextlib
import functools
import logging
import os
import pickle
import selectors
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, Protocol, TypeVar

import grpc
import psutil

from lotwise_service import errors
from lotwise_service.call import Call
from lotwise_service.errors import Refusal
from lotwise_service.guard import SMALL_BYTES, WAIT_SECONDS
from lotwise_service.kept_processes import KeptProcesses
from lotwise_service.lingering import Child, Lingering
from lotwise_service.settings import Settings, environment_without_secrets
from lotwise_service.shares import Shares

TOO_HEAVY = "REQUEST_TOO_HEAVY"
PID_BYTES = 8

_LOOK_SECONDS = 0.02
_START_SECONDS = 60.0

T = TypeVar("T")
log = logging.getLogger(__name__)


class Run(Protocol):
    def __call__(self, work: Callable[..., T], /, *arguments: Any) -> T:
        """The result of a module's function, or its `Refusal`. Arguments and result are pickled."""


class RequestProcesses:
    def __init__(self, settings: Settings, preload: str = "") -> None:
        self._settings = settings
        self._command = [sys.executable, "-P", "-m", "lotwise_service.request_main", preload]
        refusal = functools.partial(errors.busy, "validating and checking")
        self._all = Shares(3, refusal, wait_seconds=WAIT_SECONDS)
        # One fewer, so that a small request never waits for large ones alone.
        self._large = Shares(2, refusal, wait_seconds=WAIT_SECONDS)
        self._lock = threading.Lock()
        idle_bytes = min(settings.request_memory_mb * 0.9, 500) * 2**20
        self._lingering = Lingering(idle_bytes)
        self._kept = None
        if hasattr(os, "fork"):
            self._start_parent()
        else:
            self._kept = KeptProcesses(self._command, environment_without_secrets(), idle_bytes)

    def run(self, call: Call, work: Callable[..., T], body: bytes, *more: Any) -> T:
        """`work(body, *more)`, when it is the caller's turn."""
        with self.turn(call, large=len(body) > SMALL_BYTES) as run:
            return run(work, body, *more)

    @contextlib.contextmanager
    def turn(self, call: Call, *, large: bool, topic: str = "") -> Iterator[Run]:
        """For work on stored documents, which should not be in memory while the call waits.

        Work with a `topic` runs where the last on that topic did, if it can.
        """
        with self._large.hold(call) if large else contextlib.nullcontext(), self._all.hold(call):
            # Only a caller's one small request goes ahead of the solves, or a flood of them would.
            yields = large or self._all.held_by(call) > 1
            # A process that has yielded cannot take its priority back.
            yield lambda work, /, *arguments: self._run(
                call, (work, arguments, yields), "" if yields else topic
            )

    def _start_parent(self) -> None:
        self._orders, theirs = socket.socketpair()
        with theirs:
            self._parent = subprocess.Popen(
                self._command,
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                # It forks, so no library may start threads in it.
                env=environment_without_secrets() | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
                process_group=0,
            )

    def _run(self, call: Call, task: object, topic: str) -> Any:
        try:
            if self._kept:
                succeeded, result = self._kept.run(task, self._caps(call))
            else:
                succeeded, result = self._run_forked(call, task, topic)
        except (OSError, EOFError, pickle.UnpicklingError):
            log.warning("a request's process ended without an answer", extra={"caller": call.caller})
            raise too_heavy("ended its process, most likely for want of memory") from None
        if not succeeded:
            raise result
        return result

    def _run_forked(self, call: Call, task: object, topic: str) -> Any:
        child, stays = self._lingering.take(topic) or self._new_child(), False
        try:
            with child.stream.makefile("wb") as stream:
                pickle.dump(task, stream, pickle.HIGHEST_PROTOCOL)
            self._await_answer(call, child)
            with child.stream.makefile("rb") as stream:
                outcome = pickle.load(stream)
            stays = bool(topic)
            return outcome
        finally:
            if stays:
                self._lingering.keep(topic, child)
            else:
                child.end()

    def _new_child(self) -> Child:
        ours, theirs = socket.socketpair()
        with theirs, contextlib.ExitStack() as unless_forked:
            child = Child(ours, self._fork(unless_forked.enter_context(ours), theirs))
            unless_forked.pop_all()
        return child

    def _fork(self, ours: socket.socket, theirs: socket.socket) -> psutil.Process:
        try:
            with self._lock:
                if self._parent.poll() is not None:
                    log.warning("the parent of the request processes has ended, and is started again")
                    self._orders.close()
                    self._start_parent()
                socket.send_fds(self._orders, [b"f"], [theirs.fileno()])
            theirs.close()
            ours.settimeout(_START_SECONDS)
            if pid := ours.recv(PID_BYTES):
                return psutil.Process(int.from_bytes(pid))
        except (OSError, psutil.Error):
            pass
        log.warning("could not start a process for a request")
        raise errors.busy("processes")

    def _await_answer(self, call: Call, child: Child) -> None:
        require_within_caps = self._caps(call)
        with selectors.DefaultSelector() as selector:
            selector.register(child.stream, selectors.EVENT_READ)
            while not selector.select(_LOOK_SECONDS):
                require_within_caps(child.resident_bytes())

    def _caps(self, call: Call) -> Callable[[int], None]:
        """A function of a process's bytes of memory, which raises once its work should end."""
        seconds, megabytes = self._settings.request_seconds, self._settings.request_memory_mb
        give_up = time.monotonic() + seconds

        def require_within_caps(resident: int) -> None:
            call.require_active()
            if resident > megabytes * 2**20:
                raise too_heavy(f"needs more than the {megabytes} MB of --request-memory-mb")
            if time.monotonic() > give_up:
                raise too_heavy(f"takes longer than the {seconds:g} s of --request-seconds")

        return require_within_caps


def too_heavy(what: str) -> Refusal:
    """The refusal of a request that passes a cap."""
    message = f"this request {what}; send fewer products, periods or rows, or ask the server's operator"
    return Refusal(grpc.StatusCode.RESOURCE_EXHAUSTED, TOO_HEAVY, message)
