"""A channel to a server, with its credentials, and calls that outlast the server's restart."""

from __future__ import annotations

import logging
import random
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, TypeVar

import grpc

from lotwise.domain.errors import Fault, InputError
from lotwise_client.client_errors import ServiceError, error_of_call

_CALL_SECONDS = 120.0
_PROBE_SECONDS = 1.0
"""A call that takes longer is accompanied by health checks, one after each such pause."""
_LEAST_SILENCE_SECONDS = 5.0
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
        self._health: Any = self.channel.unary_unary("/grpc.health.v1.Health/Check")

    def call(self, method: grpc.UnaryUnaryMultiCallable[Any, T], request: Any) -> T:
        """The answer of a stub's method."""
        failing_since = None
        while True:
            pending = method.future(request, timeout=_CALL_SECONDS, metadata=self._metadata)
            try:
                self._require_life(pending, failing_since)
                return pending.result()
            except grpc.RpcError as error:
                failing_since = self._pause(error, failing_since)
            finally:
                pending.cancel()

    def stream(self, method: Callable[..., Iterator[T]], request: Any) -> Iterator[T]:
        """Opens the stream anew if it breaks."""
        failing_since = None
        with ThreadPoolExecutor(1) as reader:
            while True:
                responses: Any = method(request, metadata=self._metadata)
                try:
                    while True:
                        pending = reader.submit(next, responses, None)
                        self._require_life(pending, failing_since)
                        if (response := pending.result()) is None:
                            return
                        failing_since = None
                        yield response
                except grpc.RpcError as error:
                    failing_since = self._pause(error, failing_since)
                finally:
                    responses.cancel()

    def _require_life(self, pending: Any, failing_since: float | None) -> None:
        """Wait for a future, for as long as the server shows that it is only slow and not frozen."""
        finished = threading.Event()
        pending.add_done_callback(lambda _: finished.set())
        heard = failing_since or time.monotonic()
        patience = max(self._retry_seconds, _LEAST_SILENCE_SECONDS)
        while not finished.wait(_PROBE_SECONDS):
            probe = self._health.future(b"")
            try:
                while not (probe.done() or finished.wait(0.05)):
                    if time.monotonic() - heard >= patience:
                        message = f"no answer from {self._address}: it has been silent for {patience:g} s"
                        raise ServiceError(grpc.StatusCode.UNAVAILABLE, "", message)
            finally:
                probe.cancel()
            # Even a refusal is a sign of life. If the connection has broken, the call fails too.
            heard = time.monotonic()

    def _pause(self, error: grpc.RpcError, since: float | None) -> float:
        """Wait before another try, or raise. Returns when the failures began."""
        refusal, now = error_of_call(error), time.monotonic()
        if not isinstance(refusal, ServiceError) or refusal.code not in _PASSING:
            raise refusal from None
        waited = 0.0 if since is None else now - since
        if waited >= self._retry_seconds:
            message = f"no answer from {self._address}: {refusal.message}"
            raise ServiceError(refusal.code, refusal.reason, message) from None
        if since is None:
            log.warning("no answer from %s; trying again for %g s", self._address, self._retry_seconds)
        # Spread out, so that the clients of a server that restarts do not all return at once.
        time.sleep(min(min(0.1 + waited / 2, 2.0) * random.uniform(0.5, 1), self._retry_seconds - waited))
        return now - waited
