"""HTTP's side of every call: credentials, the guard, metrics, and errors as `google.rpc.Status`."""

from __future__ import annotations

import asyncio
import contextlib
import time
import traceback
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor

import grpc
from google.protobuf.message import Message
from prometheus_client import Counter, Histogram

from lotwise.domain.errors import Fault
from lotwise_service import errors
from lotwise_service.backend import Backend
from lotwise_service.call import Abandoned, Call
from lotwise_service.errors import Refusal
from lotwise_service.guard import MAX_CALLS, SMALL_BYTES
from lotwise_service.web import json_messages, responses
from lotwise_service.web.exchange import Exchange, too_large
from lotwise_service.web.routes import Answer, Asked, Download, Route

_CLIENT_GONE = 499


class Calls:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._guard = backend.guard
        self._threads = ThreadPoolExecutor(MAX_CALLS, thread_name_prefix="http")
        registry = backend.registry
        self._handled = Counter(
            "lotwise_http_calls_total", "Calls of the JSON API.", ["route", "status"], registry=registry
        )
        self._seconds = Histogram(
            "lotwise_http_call_seconds", "Time to complete such a call.", ["route"], registry=registry
        )

    def declare(self, route: Route) -> None:
        """At zero before it occurs, or `increase` would miss the first error."""
        self._handled.labels(route.name, 500)

    def record(self, error: Exception, exchange: Exchange, caller: str | None = None) -> Refusal:
        """Count and log an error. Returns what the caller may know of it."""
        return self._backend.refusals.record(error, caller, exchange.connection.peer)

    def caller(self, exchange: Exchange) -> str:
        """Who calls, or a refusal."""
        header = exchange.request.headers.get("authorization", "")
        return self._backend.access.caller(header, exchange.connection.certificate_names())

    async def serve(self, route: Route, exchange: Exchange) -> None:
        """A call gets a thread, and its body is read, only once it has been admitted."""
        began, status, caller = time.monotonic(), _CLIENT_GONE, None
        try:
            caller = self.caller(exchange)
            call = exchange.call(caller)
            with self._guard.admit(call), exchange.connection.in_use(exchange.end):
                loop = asyncio.get_running_loop()
                await loop.run_in_executor(self._threads, self._answer, route, exchange, call)
            status = 200
        except Abandoned as error:
            traceback.clear_frames(error.__traceback__)
        except Exception as error:
            status = await self.refuse(exchange, error, caller)
        finally:
            exchange.end()
            self._handled.labels(route.name, status).inc()
            self._seconds.labels(route.name).observe(time.monotonic() - began)

    async def refuse(self, exchange: Exchange, error: Exception, caller: str | None = None) -> int:
        """Record the error and tell the client. Returns the status."""
        refusal = self.record(error, exchange, caller)
        # Those frames hold the request, which would otherwise stay until the collector runs.
        traceback.clear_frames(error.__traceback__)
        status, headers, body = responses.of_refusal(refusal)
        if not exchange.has_begun:
            await exchange.respond_async(status, headers, body)
        return status

    def _answer(self, route: Route, exchange: Exchange, call: Call) -> None:
        request, length = exchange.request, exchange.stated_length()
        query = request.query_params.multi_items()
        for part, choices in route.choices.items():
            if (given := request.path_params[part]) not in choices:
                message = f"there is no {part} {given[:100]!r}; there are {', '.join(choices)}"
                raise Refusal(grpc.StatusCode.NOT_FOUND, "NO_SUCH_ROUTE", message)
        if query and route.method not in ("GET", "DELETE"):
            raise errors.invalid([Fault(query[0][0][:60], "belongs in the body, not in the query")])
        if length != 0 and route.method in ("GET", "DELETE"):
            raise errors.invalid([Fault("", f"a {route.method} takes a query, and no body")])
        minimal = "return=minimal" in ",".join(request.headers.getlist("prefer"))
        most = self._backend.settings.max_message_mb * 2**20 if route.large else SMALL_BYTES
        if length is not None and length > most:
            raise too_large(most)
        with (
            contextlib.nullcontext(b"")
            if length == 0
            else self._guard.receive(call, lambda: exchange.read(most), large=most > SMALL_BYTES)
        ) as body:
            answer = route.answer(Asked(call, request.path_params, query, body, minimal))
        del body
        self._send(answer, exchange, call)

    def _send(self, answer: Answer, exchange: Exchange, call: Call) -> None:
        if isinstance(answer, Generator):
            with contextlib.closing(answer):
                self._stream(answer, exchange, call)
            return
        if isinstance(answer, Download):
            headers, body = responses.headers_of(answer), answer.content
        else:
            headers, body = (
                responses.JSON,
                answer if isinstance(answer, bytes) else json_messages.write(answer),
            )
        with self._guard.sending(call, len(body)):
            exchange.respond(200, headers, body)

    def _stream(self, messages: Generator[Message, None, None], exchange: Exchange, call: Call) -> None:
        # The first comes before the head, so that a refusal has its proper status.
        first = json_messages.write(next(messages)) + b"\n"
        exchange.respond(200, responses.JSON_LINES, first, more=True)
        last = b""
        try:
            for message in messages:
                exchange.write(json_messages.write(message) + b"\n", more=True)
        except Abandoned:
            raise
        except Exception as error:
            refusal = self.record(error, exchange, call.caller)
            last = json_messages.write({"error": refusal.status}) + b"\n"
        exchange.write(last, more=False)
