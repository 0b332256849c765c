"""Request processes that stay a while after their answer, for the next request on the same stored plan.

Such a process has the plan's problem read and indexed, and its own copy of the pages that the work writes to.
"""

from __future__ import annotations

import contextlib
import socket
import threading
from dataclasses import dataclass

import psutil

MOST = 2
"""In all. Another ends the one that has waited longest, which costs its planner one slower answer."""
_SECONDS = 600.0


@dataclass(frozen=True)
class Child:
    stream: socket.socket
    process: psutil.Process

    def resident_bytes(self) -> int:
        """0 once it has died."""
        with contextlib.suppress(psutil.Error):
            return self.process.memory_info().rss
        return 0

    def end(self) -> None:
        with contextlib.suppress(psutil.Error):
            self.process.kill()
        self.stream.close()


class Lingering:
    def __init__(self, most_bytes: float) -> None:
        """A process that holds more than `most_bytes` does not stay."""
        self._most_bytes = most_bytes
        self._lock = threading.Lock()
        self._waiting: dict[str, tuple[Child, threading.Timer]] = {}

    def take(self, topic: str) -> Child | None:
        """The living process that last worked on this topic, if it has stayed."""
        with self._lock:
            if topic not in self._waiting:
                return None
            child, timer = self._waiting.pop(topic)
        timer.cancel()
        if child.resident_bytes():
            return child
        child.end()
        return None

    def keep(self, topic: str, child: Child) -> None:
        """Let it stay if it may, or else end it."""
        timer = threading.Timer(_SECONDS, self._drop, (topic,))
        timer.daemon = True
        with self._lock:
            if topic in self._waiting or child.resident_bytes() > self._most_bytes:
                child.end()
                return
            self._waiting[topic] = child, timer
            surplus = list(self._waiting)[:-MOST]
        timer.start()
        for each in surplus:
            self._drop(each)

    def _drop(self, topic: str) -> None:
        if child := self.take(topic):
            child.end()
