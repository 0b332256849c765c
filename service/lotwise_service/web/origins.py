"""Keeps other sites in a planner's browser from calling the server."""

from __future__ import annotations

import ipaddress
import re
import socket
from collections.abc import Mapping

import grpc

from lotwise_service.errors import Refusal
from lotwise_service.settings import Settings, split_address

_HOST = re.compile(r"(?:\[(?P<address>[0-9a-f:.]+)\]|(?P<name>[a-z0-9._-]+))(?::\d{1,5})?")


class Origins:
    def __init__(self, address: str, settings: Settings) -> None:
        own = "localhost", socket.gethostname(), split_address(address, "--http-listen")[0]
        self._given = {name.strip().lower() for name in (settings.http_hosts or "").split(",")} - {""}
        self._names = {name.lower().partition(":")[0] for name in (*own, *self._given)}

    def require_own_host(self, headers: Mapping[str, str]) -> None:
        """A site can point its own name at this machine, and is then one origin with the console.

        It cannot do that with an address, so any address passes.
        """
        host = headers.get("host", "").lower()
        match = _HOST.fullmatch(host)
        name = match and (match["address"] or match["name"])
        if not name or not (name in self._names or _is_address(name)):
            message = f"this server does not go by the name {host[:100]!r}; --http-hosts lists its names"
            raise Refusal(grpc.StatusCode.PERMISSION_DENIED, "UNKNOWN_HOST", message)

    def require_own_origin(self, headers: Mapping[str, str]) -> None:
        """A browser names the page that calls. A program names none, and passes."""
        origin, site = headers.get("origin"), headers.get("sec-fetch-site", "none")
        if site not in ("same-origin", "none") or not (origin is None or self._is_own(origin, headers)):
            message = "a page of another site may not call this server"
            raise Refusal(grpc.StatusCode.PERMISSION_DENIED, "FOREIGN_ORIGIN", message)

    def _is_own(self, origin: str, headers: Mapping[str, str]) -> bool:
        scheme, _, host = origin.lower().partition("://")
        # A proxy may have ended TLS, and may have put the server's own address into Host.
        return scheme in ("http", "https") and (host == headers["host"].lower() or host in self._given)


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
