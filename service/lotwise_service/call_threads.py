"""The threads that answer gRPC calls.

gRPC takes in all calls on one thread, and those of a method in the order in which they came. Each call
that begins takes the interpreter from that thread, so another caller's call would wait behind the work of a
whole burst. Here a burst is taken in first, and its calls then begin at a steady rate.
"""

from __future__ import annotations

import functools
import sched
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import grpc

_CALLS_A_SECOND = 200
_BURST = 20
_TICK_SECONDS = 0.01


class Pace:
    """When each caller's next call may begin. It is for one thread."""

    def __init__(self) -> None:
        self._booked_until: dict[str | bytes, float] = {}
        self._tidied = 0.0

    def delay(self, caller: str | bytes, now: float) -> float:
        """Books a call, and returns the seconds until it may begin."""
        if now > self._tidied + 1:
            self._tidied = now
            self._booked_until = {other: at for other, at in self._booked_until.items() if at > now}
        until = max(self._booked_until.get(caller, now), now) + 1 / _CALLS_A_SECOND
        self._booked_until[caller] = until
        return max(0.0, until - now - _BURST / _CALLS_A_SECOND)


class CallThreads(ThreadPoolExecutor, grpc.ServerInterceptor):
    """A server's pool and interceptor: gRPC shows it a call's token just before it submits that call."""

    def __init__(self, count: int) -> None:
        super().__init__(count, thread_name_prefix="call")
        self._pace, self._delay = Pace(), 0.0
        self._held_back, self._has_work = sched.scheduler(), threading.Event()
        threading.Thread(target=self._release, daemon=True).start()
        # gRPC's thread would else wait for each thread that it starts.
        all_started = threading.Event()
        for _ in range(count):
            super().submit(all_started.wait)
        all_started.set()

    def intercept_service(self, continuation: Callable[..., Any], details: grpc.HandlerCallDetails) -> Any:
        token = next((value for key, value in details.invocation_metadata if key == "authorization"), None)
        self._delay = 0.0 if token is None else self._pace.delay(token, time.monotonic())
        return continuation(details)

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        begin = functools.partial(super().submit, work, *arguments, **named)
        if not self._delay:
            return begin()
        done: Future[Any] = Future()
        self._held_back.enter(self._delay, 0, lambda: begin().add_done_callback(done.set_result))
        self._has_work.set()
        return done

    def _release(self) -> None:
        while self._has_work.wait():
            self._has_work.clear()
            while self._held_back.run(blocking=False) is not None:
                time.sleep(_TICK_SECONDS)
