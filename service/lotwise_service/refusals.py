"""What a caller is told when a call fails, and the record that the server keeps of it."""

from __future__ import annotations

import logging
import math
import threading
import time

import grpc
from prometheus_client import CollectorRegistry, Counter

from lotwise_service.database import UNREACHABLE, cause_of, trouble_of
from lotwise_service.errors import Refusal

_LOGGED = {
    "UNAUTHENTICATED": "credentials refused",
    "UNKNOWN_HOST": "call refused",
    "FOREIGN_ORIGIN": "call refused",
    "STORAGE_FULL": "call refused",
    "SERVER_BUSY": "call refused",
    "QUEUE_FULL": "call refused",
    "TOO_MANY_WAITERS": "call refused",
    "REQUEST_TOO_LARGE": "call refused",
    "REQUEST_TOO_HEAVY": "call refused",
    "DATABASE_UNAVAILABLE": "call failed for want of the database",
}
_LINES_A_SECOND = 5
"""For each reason, so that a client in a loop cannot fill the disk. The counter misses none."""

log = logging.getLogger(__name__)


class Refusals:
    def __init__(self, registry: CollectorRegistry) -> None:
        self._counter = Counter(
            "lotwise_refusals_total", "Calls refused, by reason.", ["reason"], registry=registry
        )
        for reason in (*_LOGGED, "INTERNAL"):
            self._counter.labels(reason)
        self._lock = threading.Lock()
        self._lines = dict.fromkeys(_LOGGED, (-math.inf, 0))

    def record(self, error: Exception, caller: str | None, connection: str) -> Refusal:
        """Count and log the error that has ended a call. Returns what the caller may know of it."""
        if isinstance(error, Refusal):
            refusal, detail = error, error.status.message
        elif isinstance(error, UNREACHABLE):
            message = f"the database {trouble_of(error)}; try again"
            refusal = Refusal(grpc.StatusCode.UNAVAILABLE, "DATABASE_UNAVAILABLE", message, retry_seconds=1)
            detail = cause_of(error)
        else:
            log.error("call failed", exc_info=error)
            message = "the server met an error; its log has the details"
            refusal, detail = Refusal(grpc.StatusCode.INTERNAL, "INTERNAL", message), ""
        self._counter.labels(refusal.reason).inc()
        if refusal.reason in _LOGGED and self._may_log(refusal.reason):
            log.warning(
                _LOGGED[refusal.reason], extra={"caller": caller, "peer": connection, "reason": detail}
            )
        return refusal

    def _may_log(self, reason: str) -> bool:
        now = time.monotonic()
        with self._lock:
            since, lines = self._lines[reason]
            self._lines[reason] = (now, 1) if now - since >= 1 else (since, lines + 1)
            return self._lines[reason][1] <= _LINES_A_SECOND
