"""What surrounds every call: credentials, metrics, and errors as `google.rpc.Status`."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import grpc
from google.protobuf.message import DecodeError
from prometheus_client import CollectorRegistry, Counter, Histogram

from lotwise.domain.errors import Fault
from lotwise_service import errors
from lotwise_service.access import Access
from lotwise_service.database import UNREACHABLE, cause_of
from lotwise_service.errors import Refusal

_HEALTH = "grpc.health.v1.Health"
_CALLS = {
    (False, False): ("unary", "unary_unary", grpc.unary_unary_rpc_method_handler),
    (False, True): ("server_stream", "unary_stream", grpc.unary_stream_rpc_method_handler),
    (True, False): ("client_stream", "stream_unary", grpc.stream_unary_rpc_method_handler),
    (True, True): ("bidi_stream", "stream_stream", grpc.stream_stream_rpc_method_handler),
}
_UNREADABLE = object()

log = logging.getLogger(__name__)


class Interceptor(grpc.ServerInterceptor):
    def __init__(self, access: Access, registry: CollectorRegistry) -> None:
        self._access = access
        labels = ["grpc_type", "grpc_service", "grpc_method"]

        def counter(name: str, text: str, *more: str) -> Counter:
            return Counter(f"grpc_server_{name}_total", text, [*labels, *more], registry=registry)

        self._started = counter("started", "Calls started.")
        self._handled = counter("handled", "Calls completed, by status code.", "grpc_code")
        self._received = counter("msg_received", "Messages received.")
        self._sent = counter("msg_sent", "Messages sent.")
        self._seconds = Histogram(
            "grpc_server_handling_seconds", "Time to complete a call.", labels, registry=registry
        )

    def intercept_service(
        self,
        continuation: Callable[[grpc.HandlerCallDetails], Any],
        handler_call_details: grpc.HandlerCallDetails,
    ) -> Any:
        handler = continuation(handler_call_details)
        if handler is None:
            return None
        kind, attribute, make_handler = _CALLS[handler.request_streaming, handler.response_streaming]
        behaviour = getattr(handler, attribute)
        _, service, method = handler_call_details.method.split("/")
        labels = (kind, service, method)
        # At zero before it occurs, or `increase` would miss the first error.
        self._handled.labels(*labels, "Internal")

        def read(data: bytes) -> Any:
            self._received.labels(*labels).inc()
            try:
                return handler.request_deserializer(data)
            except DecodeError:
                return _UNREADABLE

        def write(message: Any) -> Any:
            self._sent.labels(*labels).inc()
            return handler.response_serializer(message)

        def admit(request: Any, context: grpc.ServicerContext) -> Any:
            # Probes carry no credentials, and learn nothing but whether the server is up.
            if service != _HEALTH:
                self._access.caller(context)
            if request is _UNREADABLE:
                raise errors.invalid(
                    [Fault("", f"the request is not the protobuf message that {method} takes")]
                )
            return behaviour(request, context)

        def answer(request: Any, context: grpc.ServicerContext) -> Any:
            with self._call(labels, context):
                return admit(request, context)

        def stream(request: Any, context: grpc.ServicerContext) -> Iterator[Any]:
            with self._call(labels, context):
                yield from admit(request, context)

        if (service, method) == (_HEALTH, "Watch"):
            # Left as it is, this stream holds no thread.
            return handler
        return make_handler(stream if handler.response_streaming else answer, read, write)

    @contextmanager
    def _call(self, labels: tuple[str, str, str], context: grpc.ServicerContext) -> Iterator[None]:
        self._started.labels(*labels).inc()
        began, code = time.monotonic(), grpc.StatusCode.CANCELLED
        try:
            yield
            if context.is_active():
                code = context.code() or grpc.StatusCode.OK  # type: ignore[attr-defined]
        except grpc.RpcError:
            # The client went away in the middle of its stream.
            raise
        except Exception as error:
            refusal = _refusal_for(error)
            code = refusal.code
            _abort(context, refusal)
        finally:
            name = "OK" if code is grpc.StatusCode.OK else code.name.title().replace("_", "")
            # The customary series spell the codes as Go does.
            self._handled.labels(*labels, name.replace("Cancelled", "Canceled")).inc()
            self._seconds.labels(*labels).observe(time.monotonic() - began)


def _refusal_for(error: Exception) -> Refusal:
    if isinstance(error, Refusal):
        return error
    if isinstance(error, UNREACHABLE):
        log.warning("call failed for want of the database", extra={"reason": cause_of(error)})
        message = "the database is unavailable; try again"
        return Refusal(grpc.StatusCode.UNAVAILABLE, "DATABASE_UNAVAILABLE", message, retry_seconds=1)
    log.error("call failed", exc_info=error)
    return Refusal(grpc.StatusCode.INTERNAL, "INTERNAL", "the server met an error; its log has the details")


def _abort(context: grpc.ServicerContext, refusal: Refusal) -> NoReturn:
    context.set_trailing_metadata((("grpc-status-details-bin", refusal.status.SerializeToString()),))
    context.abort(refusal.code, refusal.status.message)
