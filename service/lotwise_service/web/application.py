"""Leads each request to its route or its file, once it is known not to come from another site."""

from __future__ import annotations

import functools
import re
from collections.abc import Awaitable, Callable
from pathlib import Path

import grpc
from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.routing import compile_path
from starlette.types import Message, Receive, Scope, Send

from lotwise.v1 import console_pb2
from lotwise_service.backend import Backend
from lotwise_service.errors import Refusal
from lotwise_service.web import json_messages, openapi, responses
from lotwise_service.web.calls import Calls
from lotwise_service.web.exchange import Exchange
from lotwise_service.web.grpc_routes import grpc_routes
from lotwise_service.web.origins import Origins
from lotwise_service.web.routes import Site

# Python's own table is taken from the registry on Windows, where .js may be text/plain.
_MEDIA_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}

Handler = Callable[[Exchange], Awaitable[None]]


class Application:
    def __init__(self, backend: Backend, site: Site, origins: Origins) -> None:
        self._calls = Calls(backend)
        self._origins = origins
        routes = [*grpc_routes(backend), *site.routes(backend)]
        self._description = json_messages.write(openapi.describe(routes))
        self._files = {
            f"{start}/{path.relative_to(folder).as_posix()}": (path, _MEDIA_TYPES[path.suffix])
            for start, folder in site.folders.items()
            for path in folder.rglob("*")
            if path.suffix in _MEDIA_TYPES
        } | {"/": (site.index, "text/html; charset=utf-8")}
        handlers: dict[str, dict[str, Handler]] = {
            openapi.DESCRIPTION_PATH: {"GET": self._describe},
            openapi.ACCESS_PATH: {"GET": self._tell_access},
        }
        for route in routes:
            handlers.setdefault(route.path, {})[route.method] = functools.partial(self._calls.serve, route)
            self._calls.declare(route)
        # "/v1/operations/{operation}" would also match a path that ends in ":stop".
        self._paths: list[tuple[re.Pattern[str], dict[str, Handler]]] = [
            (compile_path(path)[0], handlers[path]) for path in sorted(handlers, key=lambda p: ":" not in p)
        ]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_safely(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(responses.SAFETY)
            await send(message)

        exchange = Exchange(Request(scope, receive), send_safely)
        try:
            handler = self._handler(exchange.request)
        except Refusal as refusal:
            await self._calls.refuse(exchange, refusal)
        else:
            await handler(exchange)

    def _handler(self, request: Request) -> Handler:
        path, method = request.scope["path"], request.method
        self._origins.require_own_host(request.headers)
        if path in self._files and method in ("GET", "HEAD"):
            return functools.partial(self._send_file, *self._files[path])
        self._origins.require_own_origin(request.headers)
        for pattern, handlers in self._paths:
            if match := pattern.fullmatch(path):
                if method not in handlers:
                    message = f"{path[:200]!r} takes {' or '.join(handlers)}, not {method[:20]}"
                    raise Refusal(grpc.StatusCode.UNIMPLEMENTED, "METHOD_NOT_ALLOWED", message)
                request.scope["path_params"] = match.groupdict()
                return handlers[method]
        message = f"there is nothing at {path[:200]!r}; {openapi.DESCRIPTION_PATH} lists the routes"
        raise Refusal(grpc.StatusCode.NOT_FOUND, "NO_SUCH_ROUTE", message)

    async def _send_file(self, path: Path, media_type: str, exchange: Exchange) -> None:
        headers = {"content-type": media_type, "cache-control": "no-cache"}
        await exchange.respond_async(200, headers, path.read_bytes())

    async def _describe(self, exchange: Exchange) -> None:
        await exchange.respond_async(200, responses.JSON, self._description)

    async def _tell_access(self, exchange: Exchange) -> None:
        info = console_pb2.AccessInfo()
        try:
            self._calls.caller(exchange)
        except Refusal as refusal:
            info.token_needed = True
            if "authorization" in exchange.request.headers:
                self._calls.record(refusal, exchange)
        await exchange.respond_async(200, responses.JSON, json_messages.write(info))
