"""The customary `grpc_server_*` series."""

from __future__ import annotations

import grpc
from prometheus_client import CollectorRegistry, Counter, Histogram

Labels = tuple[str, str, str]
"""A call's kind, service and method."""


class GrpcMetrics:
    def __init__(self, registry: CollectorRegistry) -> None:
        labels = ["grpc_type", "grpc_service", "grpc_method"]

        def counter(name: str, text: str, *more: str) -> Counter:
            return Counter(f"grpc_server_{name}_total", text, [*labels, *more], registry=registry)

        self.started = counter("started", "Calls started.")
        self.received = counter("msg_received", "Messages received.")
        self.sent = counter("msg_sent", "Messages sent.")
        self._handled = counter("handled", "Calls completed, by status code.", "grpc_code")
        self._seconds = Histogram(
            "grpc_server_handling_seconds", "Time to complete a call.", labels, registry=registry
        )

    def declare(self, labels: Labels) -> None:
        """At zero before it occurs, or `increase` would miss the first error."""
        self._handled.labels(*labels, "Internal")

    def handled(self, labels: Labels, code: grpc.StatusCode, seconds: float) -> None:
        """Count a call that has ended."""
        name = "OK" if code is grpc.StatusCode.OK else code.name.title().replace("_", "")
        # The customary series spell the codes as Go does.
        self._handled.labels(*labels, name.replace("Cancelled", "Canceled")).inc()
        self._seconds.labels(*labels).observe(seconds)
