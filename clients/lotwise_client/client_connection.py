"""A channel to a server, with its credentials, and calls that outlast the server's restart."""

from __future__ import annotations

import logging
import random
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeVar

import grpc

from lotwise.domain.errors import Fault, InputError
from lotwise_client.client_errors import ServiceError, error_of_call

_CALL_SECONDS = 120.0
_PASSING = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED, grpc.StatusCode.CANCELLED)
_CHANNEL = (
    ("grpc.max_receive_message_length", -1),
    # By default a channel waits up to two minutes before it looks for a server that has come back.
    ("grpc.initial_reconnect_backoff_ms", 200),
    ("grpc.max_reconnect_backoff_ms", 2000),
    ("grpc.keepalive_time_ms", 30_000),
)

T = TypeVar("T")
log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Tls:
    """Each is the content of a PEM file. `Tls()` trusts the public authorities."""

    authority: bytes | None = None
    certificate: bytes | None = None
    key: bytes | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if (self.certificate is None) != (self.key is None):
            raise InputError([Fault("", "a client certificate and its key go together")])


class Connection:
    """Only for calls that are safe to repeat."""

    def __init__(self, address: str, token: str | None, tls: Tls | None, retry_seconds: float) -> None:
        if "://" in address and not address.startswith("dns://"):
            raise InputError([Fault("", "give the server as HOST:PORT, without a scheme such as https://")])
        if token is not None and not (token.isascii() and token.isprintable()):
            # gRPC's own complaint would quote the token.
            raise InputError([Fault("", "a token is one line of printable ASCII characters")])
        self._address = address
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()
        self._retry_seconds = retry_seconds
        if tls is None:
            self.channel = grpc.insecure_channel(address, _CHANNEL)
        else:
            credentials = grpc.ssl_channel_credentials(tls.authority, tls.key, tls.certificate)
            self.channel = grpc.secure_channel(address, credentials, _CHANNEL)

    def call(self, method: Callable[..., T], request: Any) -> T:
        failing_since = None
        while True:
            try:
                return method(request, timeout=_CALL_SECONDS, metadata=self._metadata)
            except grpc.RpcError as error:
                failing_since = self._pause(error, failing_since)

    def stream(self, method: Callable[..., Iterator[T]], request: Any) -> Iterator[T]:
        """Opens the stream anew if it breaks."""
        failing_since = None
        while True:
            try:
                for response in method(request, metadata=self._metadata):
                    failing_since = None
                    yield response
                return
            except grpc.RpcError as error:
                failing_since = self._pause(error, failing_since)

    def _pause(self, error: grpc.RpcError, since: float | None) -> float:
        """Wait before another try, or raise. Returns when the failures began."""
        refusal, now = error_of_call(error), time.monotonic()
        if not isinstance(refusal, ServiceError):
            raise refusal from None
        if refusal.code not in _PASSING and refusal.reason != "TOO_MANY_WAITERS":
            raise refusal from None
        waited = 0.0 if since is None else now - since
        if waited >= self._retry_seconds:
            message = f"no answer from {self._address}: {refusal.message}"
            raise ServiceError(refusal.code, refusal.reason, message) from None
        if since is None:
            log.warning("no answer from %s; trying again for %g s", self._address, self._retry_seconds)
        # Spread out, so that the clients of a server that restarts do not all return at once.
        time.sleep(min(0.1 + waited / 2, 2.0) * random.uniform(0.5, 1))
        return now - waited
