"""The gRPC server, with health and reflection."""

from __future__ import annotations

import threading
from concurrent.futures import ThreadPoolExecutor

import grpc
from google.longrunning import operations_pb2_grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection
from prometheus_client import CollectorRegistry

from lotwise.v1 import service_pb2_grpc
from lotwise_service.access import Access
from lotwise_service.desk import MAX_WAITERS, Desk
from lotwise_service.interceptor import Interceptor
from lotwise_service.operations import Operations
from lotwise_service.scheduler import Scheduler
from lotwise_service.settings import Settings, SettingsError
from lotwise_service.store import JobStore

_SERVICES = ("lotwise.v1.SchedulerService", "google.longrunning.Operations")
_THREADS = MAX_WAITERS + 100


class Server:
    def __init__(
        self, store: JobStore, access: Access, settings: Settings, registry: CollectorRegistry
    ) -> None:
        self._closing = threading.Event()
        self._server = grpc.server(
            ThreadPoolExecutor(_THREADS, thread_name_prefix="call"),
            interceptors=[Interceptor(access, registry)],
            maximum_concurrent_rpcs=4 * _THREADS,
            options=[
                ("grpc.max_receive_message_length", settings.max_message_mb * 2**20),
                # Else a second server on the same port would start, and get some of the calls.
                ("grpc.so_reuseport", 0),
                # Pings free the thread of a watcher that has vanished, and let clients do likewise.
                ("grpc.keepalive_time_ms", 60_000),
                ("grpc.http2.min_ping_interval_without_data_ms", 10_000),
            ],
        )
        desk = Desk(store, access, self._closing)
        service_pb2_grpc.add_SchedulerServiceServicer_to_server(Scheduler(desk, settings), self._server)
        operations_pb2_grpc.add_OperationsServicer_to_server(Operations(desk), self._server)
        self._health = health.HealthServicer()
        health_pb2_grpc.add_HealthServicer_to_server(self._health, self._server)
        reflection.enable_server_reflection(
            [*_SERVICES, health.SERVICE_NAME, reflection.SERVICE_NAME], self._server
        )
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
        self._closing.set()

    def stop(self, grace_seconds: float) -> None:
        self._server.stop(grace_seconds).wait()
