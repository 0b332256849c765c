"""A client's connection: who holds its certificate, when it ends, and how long it may sit idle."""

from __future__ import annotations

import asyncio
import contextlib
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

from uvicorn.protocols.http.h11_impl import H11Protocol

MAX_IDLE_CONNECTIONS = 128
"""Those without an admitted call. Past this the one that has been idle longest is closed."""
_IDLE_SECONDS = 120.0
"""Also for a request's head that never ends, and for the body of a refused request."""


class Connection(H11Protocol):
    """Requests find theirs in `scope["state"]`. Only `abort` and `is_open` are for other threads."""

    _idle: ClassVar[dict[Connection, asyncio.TimerHandle]] = {}

    def __init__(self, *, app_state: dict[str, Any], **arguments: Any) -> None:
        super().__init__(app_state={**app_state, "connection": self}, **arguments)
        self.is_open = True
        self._on_close: Callable[[], None] | None = None

    @property
    def peer(self) -> str:
        """The client's address and port."""
        host, port = self.client or ("", 0)
        return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"

    def certificate_names(self) -> list[bytes]:
        """With the common name first, as gRPC gives them."""
        certificate = self.transport.get_extra_info("peercert") or {}
        subject = [pair for part in certificate.get("subject", ()) for pair in part]
        common = [value for key, value in subject if key == "commonName"]
        others = [value for _, value in certificate.get("subjectAltName", ()) if isinstance(value, str)]
        return [name.encode() for name in (*common, *others)]

    @contextlib.contextmanager
    def in_use(self, on_close: Callable[[], None]) -> Iterator[None]:
        """Surrounds an admitted call."""
        self._leave_idle()
        self._on_close = on_close
        try:
            yield
        finally:
            # A client may have sent its next request before this one was over.
            if self._on_close is on_close:
                self._on_close = None
                if self.is_open:
                    self._join_idle()

    def abort(self) -> None:
        self.loop.call_soon_threadsafe(self.transport.abort)

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._join_idle()

    def connection_lost(self, exc: Exception | None) -> None:
        self.is_open = False
        self._leave_idle()
        super().connection_lost(exc)
        if self._on_close:
            self._on_close()

    def _join_idle(self) -> None:
        self._idle[self] = self.loop.call_later(_IDLE_SECONDS, self.transport.abort)
        if len(self._idle) > MAX_IDLE_CONNECTIONS:
            oldest = next(iter(self._idle))
            oldest._leave_idle()
            oldest.transport.abort()

    def _leave_idle(self) -> None:
        if timer := self._idle.pop(self, None):
            timer.cancel()
