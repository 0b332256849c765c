"""`/metrics` for Prometheus and `/healthz` for a container's health check."""

from __future__ import annotations

import platform
import socket
import threading
from collections.abc import Callable, Iterable, Iterator
from importlib.metadata import version
from typing import Any
from wsgiref.simple_server import WSGIRequestHandler, make_server
from wsgiref.types import StartResponse

from prometheus_client import (
    CollectorRegistry,
    Gauge,
    ProcessCollector,
    disable_created_metrics,
    make_wsgi_app,
)
from prometheus_client.exposition import ThreadingWSGIServer
from prometheus_client.metrics_core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from lotwise_service import tallies
from lotwise_service.database import UNREACHABLE
from lotwise_service.job import State
from lotwise_service.settings import Settings, SettingsError, split_address
from lotwise_service.store import JobStore


def process_registry(role: str) -> CollectorRegistry:
    disable_created_metrics()  # type: ignore[no-untyped-call]
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    build = {"version": version("lotwise"), "python": platform.python_version(), "role": role}
    Gauge("lotwise_build_info", "The release that runs here.", list(build), registry=registry).labels(
        **build
    ).set(1)
    return registry


class JobCollector(Collector):
    """The series about jobs. They cover the whole database, whichever processes did the work."""

    def __init__(self, store: JobStore, settings: Settings) -> None:
        self._store = store
        self._settings = settings

    def collect(self) -> Iterable[Metric]:
        try:
            families = list(self._read())
        except UNREACHABLE:
            families = []
        return [
            *families,
            GaugeMetricFamily("lotwise_database_up", "1 if the database answers.", bool(families) * 1),
        ]

    def _read(self) -> Iterator[Metric]:
        waiting, age = self._store.backlog(State.QUEUED)
        running, _ = self._store.backlog(State.RUNNING)
        yield GaugeMetricFamily("lotwise_queue_length", "Jobs that wait for a worker.", waiting)
        yield GaugeMetricFamily(
            "lotwise_queue_limit", "The most jobs that may wait.", self._settings.max_queue
        )
        yield GaugeMetricFamily("lotwise_queue_oldest_seconds", "Age of the oldest job that waits.", age)
        yield GaugeMetricFamily("lotwise_running_solves", "Jobs that a worker is solving.", running)
        yield GaugeMetricFamily("lotwise_workers", "Workers that are alive.", len(self._store.live_workers()))
        yield from tallies.families(self._store.database)


class _Handler(WSGIRequestHandler):
    timeout = 10

    def log_message(self, format: str, *args: Any) -> None:
        """A line for each scrape would drown the log."""


def serve_metrics(address: str, registry: CollectorRegistry, healthy: Callable[[], bool]) -> str:
    """Returns the address, with the port that was chosen if it was 0."""
    metrics = make_wsgi_app(registry)

    def application(environ: dict[str, Any], start_response: StartResponse) -> Any:
        if environ["PATH_INFO"] != "/healthz":
            return metrics(environ, start_response)
        status = "200 OK" if healthy() else "503 Service Unavailable"
        start_response(status, [("Content-Type", "text/plain")])
        return [status.encode()]

    host, port = split_address(address, "--metrics-listen")

    class Server(ThreadingWSGIServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

    try:
        server = make_server(host, port, application, Server, _Handler)
    except OSError as error:
        raise SettingsError(f"--metrics-listen: cannot listen on {address}: {error.strerror}") from None
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return f"{address.rpartition(':')[0]}:{server.server_port}"
