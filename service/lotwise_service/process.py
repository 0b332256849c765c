"""The life of a `lotwise serve` or `lotwise worker` process, from its start to its signal."""

from __future__ import annotations

import contextlib
import logging
import os
import signal
import socket
import threading
import time
import uuid
from collections.abc import Callable
from typing import Literal, NoReturn

import sqlalchemy as sa

from lotwise_service import http_listener, logs, monitoring
from lotwise_service.access import Access
from lotwise_service.backend import Backend
from lotwise_service.database import UNREACHABLE, Database, cause_of, trouble_of
from lotwise_service.server import Server
from lotwise_service.settings import Settings, SettingsError
from lotwise_service.store import JobStore
from lotwise_service.web.listener import Listener
from lotwise_service.web.routes import Site
from lotwise_service.worker import Worker

_STARTUP_SECONDS = 10.0
"""How long to wait for a database that is starting too."""
_NOTICE_SECONDS = 0.5
"""Calls are still answered for so long after NOT_SERVING, for those who watch it to turn away."""
_DRAIN_SECONDS = 5.0
_GRACE_SECONDS = 2.0
_PADDING_BYTES = 256 * 1024

log = logging.getLogger(__name__)


def run(
    settings: Settings,
    role: Literal["serve", "worker"],
    site: Site | None = None,
    on_ready: Callable[[str], None] | None = None,
) -> NoReturn:
    """Run until SIGTERM or SIGINT. Raises SettingsError if it cannot start.

    With a `site` it serves HTTP too, and tells `on_ready` where.
    """
    logs.configure(settings.log_level)
    process = _Process(settings, role, site)
    signals = {signal.SIGTERM, signal.SIGINT}
    # A socket, since a handler may take no lock and the signal may reach any thread. Windows takes no pipe.
    signalled, wakeup = socket.socketpair()
    wakeup.setblocking(False)
    signal.set_wakeup_fd(wakeup.fileno())
    for number in signals:
        signal.signal(number, lambda *_: None)
    process.start()
    if on_ready and process.web:
        on_ready(process.web.address)
    while signalled.recv(1)[0] not in signals:
        pass
    process.shut_down()
    logging.shutdown()
    # DBOS's threads may be waiting for a database that is down, and everything that matters is stored.
    os._exit(0)


class _Process:
    def __init__(self, settings: Settings, role: str, site: Site | None) -> None:
        self._settings = settings
        access = Access(settings)
        self._store = JobStore(_open(settings.database))
        self._closing = threading.Event()
        self._id = uuid.uuid4().hex
        self._several_callers = access.several_callers
        self._last_contact = time.monotonic()
        self._database_trouble: str | None = None
        self._failures_tested = 0
        registry = monitoring.process_registry(role)
        self._server = self.web = None
        if role == "serve":
            registry.register(monitoring.JobCollector(self._store, settings, self._database_works))
            backend = Backend(self._store, access, settings, registry, site.preload if site else "")
            self._server = Server(backend)
            if site and settings.http_listen:
                self.web = Listener(settings.http_listen, backend, site)
        self._metrics_address = None
        if settings.metrics_listen:
            self._metrics_address = http_listener.serve(settings.metrics_listen, registry, self._trouble)
        self._worker = None if settings.no_worker else Worker(self._store, settings)
        self._tending = threading.Thread(target=self._tend, daemon=True)

    def start(self) -> None:
        if self._server:
            # Before the worker starts, which reads there whether it has several callers.
            with contextlib.suppress(*UNREACHABLE):
                self._store.forget_dead_servers()
                self._write_as_server()
        if self._worker:
            self._worker.start()
        self._last_contact = time.monotonic()
        self._tending.start()
        if self._server:
            self._server.start()
            if self.web:
                self.web.start()
            threading.Thread(target=self._report_health, args=(self._server,), daemon=True).start()
            if self._settings.exposed and not self._settings.tls_cert:
                log.warning(
                    "serving other machines without TLS: tokens and plans cross the network in the clear"
                )
        where = {
            "listen": self._server and self._server.address,
            "http_listen": self.web and self.web.address,
            "metrics_listen": self._metrics_address,
        }
        log.info("ready", extra={**where, "database": str(self._store.database)})

    def shut_down(self) -> None:
        log.info("shutting down")
        self._closing.set()
        notice_ends = time.monotonic() + _NOTICE_SECONDS
        if self._server:
            self._server.announce_shutdown()
        draining = threading.Thread(target=self._drain, daemon=True)
        draining.start()
        draining.join(_DRAIN_SECONDS)
        if self._server:
            time.sleep(max(0.0, notice_ends - time.monotonic()))
            self._server.stop(_GRACE_SECONDS)
        if self.web:
            self.web.stop(_GRACE_SECONDS)
        log.info("stopped")

    def _drain(self) -> None:
        if self._worker:
            try:
                self._worker.drain()
            except UNREACHABLE as error:
                log.warning("could not sign off", extra={"reason": cause_of(error)})

    def _database_works(self) -> bool:
        return (
            self._database_trouble is None and time.monotonic() - self._last_contact < self._settings.takeover
        )

    def _trouble(self) -> str | None:
        if self._closing.is_set():
            return "shutting down"
        return None if self._database_works() else f"the database {self._database_trouble or 'is silent'}"

    def _report_health(self, server: Server) -> None:
        """Apart from `_tend`, which a database that has stopped answering can hold up."""
        while not self._closing.wait(min(0.25, self._settings.heartbeat)):
            server.set_healthy(self._database_works())

    def _write_as_server(self) -> None:
        """A full disk may still take a small write. So after any failure, one the size of a job must pass."""
        failures = self._store.database.failed_writes
        padding = os.urandom(_PADDING_BYTES) if failures > self._failures_tested else None
        self._store.beat_as_server(self._id, self._settings.takeover, self._several_callers, padding)
        self._failures_tested = failures

    def _tend(self) -> None:
        while not self._closing.is_set():
            try:
                if self._worker:
                    self._worker.tend()
                self._store.expire()
                if self._server:
                    self._write_as_server()
            except Exception as error:
                if self._database_trouble is None:
                    unexpected = None if isinstance(error, UNREACHABLE) else error
                    log.error("lost the database", extra={"reason": cause_of(error)}, exc_info=unexpected)
                self._database_trouble = trouble_of(error)
                self._store.database.reconnect()
            else:
                if self._database_trouble is not None:
                    log.info("the database is back")
                self._database_trouble, self._last_contact = None, time.monotonic()
            self._closing.wait(self._settings.heartbeat)


def _open(address: str) -> Database:
    database = Database(address)
    give_up = time.monotonic() + _STARTUP_SECONDS
    while True:
        try:
            database.prepare()
            return database
        except sa.exc.DBAPIError as error:
            cause = cause_of(error)
            passing = any(words in cause for words in ("refused", "starting up", "is locked", "resolve"))
            if not passing or time.monotonic() > give_up:
                raise SettingsError(f"--database: cannot use {database}: {cause}") from None
            time.sleep(0.5)
