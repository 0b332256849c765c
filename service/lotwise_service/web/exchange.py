"""One request and its response, for the thread that answers it. The event loop only moves the bytes."""

from __future__ import annotations

import asyncio
import math
import threading
from collections.abc import Callable, Coroutine, Mapping
from typing import Any, TypeVar

import grpc
from starlette.requests import ClientDisconnect, Request
from starlette.types import Send

from lotwise_service.call import Abandoned, Call
from lotwise_service.errors import Refusal
from lotwise_service.web.connections import Connection

_CHUNK_BYTES = 256 * 1024
_SECONDS_TO_TAKE_A_CHUNK = 60.0

T = TypeVar("T")


class Exchange:
    def __init__(self, request: Request, send: Send) -> None:
        self.request = request
        self.connection: Connection = request.scope["state"]["connection"]
        self.has_begun = False
        """Whether the response's head is out."""
        self._send = send
        self._loop = asyncio.get_running_loop()
        self._lock = threading.Lock()
        self._on_end: list[Callable[[], None]] | None = []
        self._listening: asyncio.Future[Any] | None = None

    def call(self, caller: str) -> Call:
        """HTTP has no deadlines: a client that gives up closes its connection."""
        return Call(
            caller=caller,
            # Without the port: a client opens a connection for each call that it makes at once.
            connection=self.connection.peer.rpartition(":")[0],
            is_active=lambda: self.connection.is_open,
            seconds_left=lambda: math.inf,
            cancel=self.connection.abort,
            on_end=self._call_on_end,
        )

    def end(self) -> None:
        """For the event loop, once the connection has closed or the response is out."""
        with self._lock:
            waiting, self._on_end = self._on_end or [], None
        for function in waiting:
            function()
        if self._listening:
            self._listening.cancel()

    def stated_length(self) -> int | None:
        """Of the body. None if it comes in chunks."""
        if "transfer-encoding" in self.request.headers:
            return None
        return int(self.request.headers.get("content-length", 0))

    def read(self, most: int) -> bytes:
        """The body. Raises `Abandoned`, or a refusal as soon as it is longer than `most`."""
        return self._wait_for(self._read(most))

    def respond(self, status: int, headers: Mapping[str, str], body: bytes, *, more: bool = False) -> None:
        """Returns once the client has taken nearly all of it, or has gone."""
        self._wait_for(self.respond_async(status, headers, body, more=more))

    def write(self, body: bytes, *, more: bool) -> None:
        """Go on with a response that had `more`."""
        self._wait_for(self._write(body, more))

    async def respond_async(
        self, status: int, headers: Mapping[str, str], body: bytes, *, more: bool = False
    ) -> None:
        """As `respond`, for the event loop."""
        self.has_begun = True
        headers = headers if more else {**headers, "content-length": str(len(body))}
        raw = [(name.encode(), value.encode("ascii")) for name, value in headers.items()]
        await self._sent({"type": "http.response.start", "status": status, "headers": raw})
        await self._write(body, more)

    async def _write(self, body: bytes, more: bool) -> None:
        for start in range(0, len(body) or 1, _CHUNK_BYTES):
            end = start + _CHUNK_BYTES
            chunk = {"body": body[start:end], "more_body": more or end < len(body)}
            await self._sent({"type": "http.response.body", **chunk})

    async def _sent(self, message: dict[str, Any]) -> None:
        giving_up = self._loop.call_later(_SECONDS_TO_TAKE_A_CHUNK, self.connection.abort)
        try:
            await self._send(message)
        finally:
            giving_up.cancel()

    async def _read(self, most: int) -> bytes:
        chunks, size = [], 0
        try:
            async for chunk in self.request.stream():
                chunks.append(chunk)
                if (size := size + len(chunk)) > most:
                    raise too_large(most)
        except ClientDisconnect:
            raise Abandoned from None
        # Unless someone asks for more, the server stops reading, and would not see the client leave.
        self._listening = asyncio.ensure_future(self.request.receive())
        return b"".join(chunks)

    def _call_on_end(self, function: Callable[[], None]) -> None:
        with self._lock:
            if self._on_end is not None:
                self._on_end.append(function)

    def _wait_for(self, work: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()


def too_large(most: int) -> Refusal:
    """The refusal of a body that is longer than its route takes."""
    message = f"the request is longer than the {most:,} bytes that this call takes"
    return Refusal(grpc.StatusCode.RESOURCE_EXHAUSTED, "REQUEST_TOO_LARGE", message)
