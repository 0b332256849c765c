"""The HTTP server, in a thread of the process that serves gRPC."""

from __future__ import annotations

import logging
import socket
import ssl
import threading

import uvicorn

from lotwise_service.backend import Backend
from lotwise_service.settings import SettingsError, split_address
from lotwise_service.web.application import Application
from lotwise_service.web.connections import Connection
from lotwise_service.web.origins import Origins
from lotwise_service.web.routes import Site

_KEEP_ALIVE_SECONDS = 75
"""Longer than a load balancer's usual 60, so that it is never the server that closes under a request."""


class Listener:
    def __init__(self, address: str, backend: Backend, site: Site) -> None:
        """Takes the port at once. Connections wait there until `start`."""
        settings = backend.settings
        host, port = split_address(address, "--http-listen")
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            both = host == "::" and socket.has_dualstack_ipv6()
            self._socket = socket.create_server((host, port), family=family, dualstack_ipv6=both)
        except OSError as error:
            raise SettingsError(f"--http-listen: cannot listen on {address}: {error.strerror}") from None
        # Connections inherit it. Else a response's body waits 40 ms for its head to be acknowledged.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.address = f"{address.rpartition(':')[0]}:{self._socket.getsockname()[1]}"
        config = uvicorn.Config(
            Application(backend, site, Origins(address, settings)),
            http=Connection,
            ws="none",
            loop="asyncio",
            lifespan="off",
            log_config=None,
            # Its warnings are about clients that speak no HTTP, of which each could write a line.
            log_level=logging.ERROR,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=_KEEP_ALIVE_SECONDS,
            ssl_certfile=settings.tls_cert,
            ssl_keyfile=settings.tls_key,
            ssl_ca_certs=settings.tls_client_ca,
            ssl_cert_reqs=ssl.CERT_REQUIRED if settings.tls_client_ca else ssl.CERT_NONE,
        )
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(target=self._server.run, args=([self._socket],), daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self, grace_seconds: float) -> None:
        """Take no more connections, and give running calls so long to end."""
        self._server.should_exit = True
        self._thread.join(grace_seconds)
