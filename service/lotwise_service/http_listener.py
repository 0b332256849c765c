"""`/metrics` for Prometheus and `/healthz` for a container's health check, over plain HTTP."""

from __future__ import annotations

import contextlib
import io
import socket
import threading
from collections.abc import Callable
from typing import Any
from wsgiref.simple_server import WSGIRequestHandler
from wsgiref.types import StartResponse

from prometheus_client import CollectorRegistry, make_wsgi_app
from prometheus_client.exposition import ThreadingWSGIServer

from lotwise_service import errors
from lotwise_service.call import Call
from lotwise_service.errors import Refusal
from lotwise_service.settings import SettingsError, split_address
from lotwise_service.shares import Shares

MAX_SILENT_CONNECTIONS = 64
"""Each holds a thread until it has sent its request. Past this the oldest is closed, so a probe gets in."""
_HEAD_BYTES = 32 * 1024
_SECONDS = 10


class _Server(ThreadingWSGIServer):
    request_queue_size = 512

    def __init__(self, host: str, port: int) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._silent: dict[socket.socket, None] = {}
        self._lock = threading.Lock()
        super().__init__((host, port), _Handler)

    def process_request(self, request: Any, client_address: Any) -> None:
        with self._lock:
            self._silent[request] = None
            if len(self._silent) > MAX_SILENT_CONNECTIONS:
                oldest = next(iter(self._silent))
                del self._silent[oldest]
                with contextlib.suppress(OSError):
                    # A request that has already come can still be read, and answered.
                    oldest.shutdown(socket.SHUT_RD)
        super().process_request(request, client_address)

    def heard(self, connection: socket.socket) -> None:
        with self._lock:
            self._silent.pop(connection, None)

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A client that stalls or hangs up is no news, and the log holds only JSON."""


class _Handler(WSGIRequestHandler):
    timeout = _SECONDS
    server: _Server

    def handle(self) -> None:
        """No request has a body, so only its head is read."""
        head = b""
        try:
            while len(head) < _HEAD_BYTES and (line := self.rfile.readline(_HEAD_BYTES - len(head))):
                head += line
                if not line.strip():
                    break
        finally:
            self.server.heard(self.connection)
        if head.endswith((b"\n\r\n", b"\n\n")):
            with self.rfile:
                self.rfile = io.BytesIO(head)
            super().handle()
        elif len(head) == _HEAD_BYTES:
            self.wfile.write(b"HTTP/1.0 431 Request Header Fields Too Large\r\n\r\n")

    def log_message(self, format: str, *args: Any) -> None:
        """A line for each scrape would drown the log."""


def serve(address: str, registry: CollectorRegistry, trouble: Callable[[], str | None]) -> str:
    """Returns the address, with the port that was chosen if it was 0. `trouble` is None while all is well."""
    metrics = make_wsgi_app(registry)
    # A scrape reads the database. Each address gets one at a time, and a few may wait.
    scrapes = Shares(32, lambda: errors.busy("scrapes"))
    turns = Shares(2, lambda: errors.busy("scrapes"), wait_seconds=_SECONDS)

    def application(environ: dict[str, Any], start_response: StartResponse) -> Any:
        if environ["PATH_INFO"] == "/healthz":
            cause = trouble()
        else:
            call = _call_from(environ["REMOTE_ADDR"])
            try:
                with scrapes.hold(call), turns.hold(call):
                    return metrics(environ, start_response)
            except Refusal as refusal:
                cause = refusal.status.message
        status = "503 Service Unavailable" if cause else "200 OK"
        start_response(status, [("Content-Type", "text/plain")])
        return [(f"{status}: {cause}" if cause else status).encode()]

    try:
        server = _Server(*split_address(address, "--metrics-listen"))
    except OSError as error:
        raise SettingsError(f"--metrics-listen: cannot listen on {address}: {error.strerror}") from None
    server.set_app(application)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return f"{address.rpartition(':')[0]}:{server.server_port}"


def _call_from(host: str) -> Call:
    return Call(
        caller="",
        connection=host,
        is_active=lambda: True,
        seconds_left=lambda: _SECONDS,
        cancel=lambda: None,
        on_end=lambda _: None,
    )
