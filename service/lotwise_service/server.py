"""The gRPC server, with health and reflection."""

from __future__ import annotations

from typing import Any

import grpc
from google.longrunning import operations_pb2
from grpc_health.v1 import health, health_pb2
from grpc_reflection.v1alpha import reflection, reflection_pb2

from lotwise.v1 import service_pb2
from lotwise_service.backend import Backend
from lotwise_service.call_threads import CallThreads
from lotwise_service.grpc_handlers import MAX_HEALTH_CALLS, Handlers
from lotwise_service.guard import MAX_CALLS
from lotwise_service.settings import SettingsError

_SCHEDULER = service_pb2.DESCRIPTOR.services_by_name["SchedulerService"]
_OPERATIONS = operations_pb2.DESCRIPTOR.services_by_name["Operations"]
_HEALTH: Any = health_pb2.DESCRIPTOR.services_by_name["Health"]
_REFLECTION: Any = reflection_pb2.DESCRIPTOR.services_by_name["ServerReflection"]
_SERVICES = (_SCHEDULER.full_name, _OPERATIONS.full_name)
_THREADS = MAX_CALLS + MAX_HEALTH_CALLS + 50
"""More than the guards admit, so that there is always one to refuse a call with."""


class Server:
    def __init__(self, backend: Backend) -> None:
        access, settings, scheduler = backend.access, backend.settings, backend.scheduler
        self._health = health.HealthServicer()
        self._jobs = backend.jobs
        described = reflection.ReflectionServicer([*_SERVICES, _HEALTH.full_name, _REFLECTION.full_name])
        handlers = Handlers(access, backend.guard, backend.refusals, backend.registry)
        threads = CallThreads(_THREADS)
        self._server = grpc.server(
            threads,
            interceptors=[threads],
            options=[
                ("grpc.max_receive_message_length", settings.max_message_mb * 2**20),
                # Else gRPC widens each stream's window to megabytes, and fills it before a token is seen.
                # The window of a request that is being read opens to its whole length all the same.
                ("grpc.http2.bdp_probe", 0),
                ("grpc.max_concurrent_streams", _THREADS),
                # Else a second server on the same port would start, and get some of the calls.
                ("grpc.so_reuseport", 0),
                # Pings free the thread of a watcher that has vanished, and let clients do likewise.
                ("grpc.keepalive_time_ms", 60_000),
                ("grpc.http2.min_ping_interval_without_data_ms", 10_000),
            ],
        )
        for service, methods in {
            _SCHEDULER: handlers.api(_SCHEDULER, scheduler, scheduler.large_methods()),
            _OPERATIONS: handlers.api(_OPERATIONS, backend.operations, {}),
            _HEALTH: handlers.health(_HEALTH, self._health),
            _REFLECTION: handlers.reflection(_REFLECTION, described),
        }.items():
            # A registered method has its own line of new calls, so health is not behind a flood of others.
            self._server.add_registered_method_handlers(service.full_name, methods)
        self._healthy: bool | None = None
        self.set_healthy(True)
        try:
            if access.credentials is None:
                port = self._server.add_insecure_port(settings.listen)
            else:
                port = self._server.add_secure_port(settings.listen, access.credentials)
        except RuntimeError:
            raise SettingsError(f"--listen: {settings.listen} is in use, or is not this machine's") from None
        self.address = f"{settings.listen.rpartition(':')[0]}:{port}"

    def start(self) -> None:
        self._server.start()

    def set_healthy(self, healthy: bool) -> None:
        if healthy != self._healthy:
            self._healthy = healthy
            status = health_pb2.HealthCheckResponse
            for service in ("", *_SERVICES):
                self._health.set(service, status.SERVING if healthy else status.NOT_SERVING)

    def announce_shutdown(self) -> None:
        """Report NOT_SERVING from now on, and send those who wait to another server."""
        self._health.enter_graceful_shutdown()
        self._jobs.end_watches()

    def stop(self, grace_seconds: float) -> None:
        self._server.stop(grace_seconds).wait()
