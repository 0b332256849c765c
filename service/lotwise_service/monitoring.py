"""The series about a process, and those about the jobs in its database."""

from __future__ import annotations

import platform
from collections.abc import Callable, Iterable, Iterator
from importlib.metadata import version

from prometheus_client import CollectorRegistry, Gauge, ProcessCollector, disable_created_metrics
from prometheus_client.metrics_core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from lotwise_service import tallies
from lotwise_service.database import UNREACHABLE
from lotwise_service.job import State
from lotwise_service.settings import Settings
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

    def __init__(self, store: JobStore, settings: Settings, writable: Callable[[], bool]) -> None:
        self._writable = writable
        self._store = store
        self._settings = settings

    def collect(self) -> Iterable[Metric]:
        try:
            families = list(self._read())
        except UNREACHABLE:
            families = []
        up = int(bool(families) and self._writable())
        return [*families, GaugeMetricFamily("lotwise_database_up", "1 if it can be read and written.", up)]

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
