"""What a call may take of a server: a thread, memory for its request and its answer, and the database.

A transport finds out who calls, enters `admit`, and only then reads the request, through `receive`.
"""

from __future__ import annotations

import ctypes
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

import grpc

from lotwise_service import errors
from lotwise_service.call import Call
from lotwise_service.errors import Refusal
from lotwise_service.shares import Shares

MAX_CALLS = 800
"""Each holds a thread."""
MAX_WAITERS = 400
"""Of those calls. So a caller who has used up its waits and watches can still poll."""
SMALL_BYTES = 64 * 1024
"""A message up to this size is not counted, and no call that carries no plant or plan needs more."""
WAIT_SECONDS = 10.0
"""The longest wait for a turn at anything."""

_SECONDS_TO_SEND = {False: 10.0, True: 300.0}
"""For a client to send a request, by whether it may be large."""


class Guard:
    def __init__(self, max_message_bytes: int, calls: int = MAX_CALLS) -> None:
        self._max_message_bytes = max_message_bytes
        self._calls = Shares(calls, lambda: errors.busy("calls at once"))
        self._waiters = Shares(MAX_WAITERS, _too_many_waiters)
        # A request's size is known only once it has come, so few may be on their way. Those of quick calls
        # are counted apart, or a slow upload would hold them up.
        self._receiving = {
            large: Shares(
                total, lambda: errors.busy("requests in transit"), each=2, wait_seconds=WAIT_SECONDS
            )
            for large, total in ((False, 16), (True, 8))
        }
        self._request_bytes = Shares(2 * max_message_bytes, lambda: errors.busy("memory for requests"))
        self._answer_bytes = Shares(2 * max_message_bytes, lambda: errors.busy("memory for answers"))
        # Half of the pool's connections. The rest are for the worker, the watchers and the probes.
        self._database = Shares(6, lambda: errors.busy("the database"), each=2, wait_seconds=WAIT_SECONDS)
        self._in_transit: dict[object, tuple[float, Call]] = {}
        self._had_large_request = False
        threading.Thread(target=self._tidy, daemon=True).start()

    def admit(self, call: Call) -> AbstractContextManager[None]:
        """Surrounds the whole call."""
        return self._calls.hold(call)

    @contextmanager
    def receive(self, call: Call, read: Callable[[], bytes], *, large: bool) -> Iterator[bytes]:
        """The request's bytes, which count against the caller until the block ends."""
        with self._receiving[large].hold(call):
            key = object()
            self._in_transit[key] = time.monotonic() + _SECONDS_TO_SEND[large], call
            try:
                body = read()
            finally:
                del self._in_transit[key]
        try:
            if not large:
                require_small(len(body))
            with self._counted(self._request_bytes, call, len(body)):
                yield body
        finally:
            # A refusal's traceback holds this frame, for as long as a transport keeps the refusal.
            self._had_large_request |= len(body) > 2**20
            del body

    def sending(self, call: Call, size: int) -> AbstractContextManager[None]:
        """Surrounds the sending of an answer, which stays in memory until the client has read it."""
        return self._counted(self._answer_bytes, call, size)

    def waiting(self, call: Call) -> AbstractContextManager[None]:
        """Surrounds a wait or a watch."""
        return self._waiters.hold(call)

    def database(self, call: Call) -> AbstractContextManager[None]:
        """Surrounds the use of the database."""
        return self._database.hold(call)

    def _counted(self, shares: Shares, call: Call, size: int) -> AbstractContextManager[None]:
        return nullcontext() if size <= SMALL_BYTES else shares.hold(call, min(size, self._max_message_bytes))

    def _tidy(self) -> None:
        """Cancel calls whose requests have stalled, and give back the memory of large ones."""
        while True:
            time.sleep(1)
            for due, call in self._in_transit.copy().values():
                if time.monotonic() > due:
                    call.cancel()
            if self._had_large_request:
                self._had_large_request = False
                # glibc keeps what each thread has freed, and so would come to hold a request for each.
                if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
                    trim(0)


def require_small(size: int) -> None:
    """Refuse a request that is too long for a call without a plant or a plan."""
    if size > SMALL_BYTES:
        message = f"the request has {size:,} bytes, and this call takes at most {SMALL_BYTES:,}"
        raise Refusal(grpc.StatusCode.RESOURCE_EXHAUSTED, "REQUEST_TOO_LARGE", message)


def _too_many_waiters() -> Refusal:
    message = "your share of the server's waits and watches is in use; try again, or poll GetOperation"
    return Refusal(grpc.StatusCode.RESOURCE_EXHAUSTED, "TOO_MANY_WAITERS", message, retry_seconds=2)
