"""gRPC's side of every call: credentials, the guard, metrics, and errors as `google.rpc.Status`.

For a method with a single request, gRPC receives and parses that request before any of our code runs. So
each method is registered as taking a stream, which on the wire is the same, and its request is read here.
"""

from __future__ import annotations

import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any, cast

import grpc
from google.protobuf.descriptor import MethodDescriptor, ServiceDescriptor
from google.protobuf.message_factory import GetMessageClass
from prometheus_client import CollectorRegistry

from lotwise.domain.errors import Fault
from lotwise_service import errors
from lotwise_service.access import ANONYMOUS, Access
from lotwise_service.call import Abandoned, Call
from lotwise_service.grpc_metrics import GrpcMetrics, Labels
from lotwise_service.guard import Guard, require_small
from lotwise_service.refusals import Refusals
from lotwise_service.requests import parse

MAX_HEALTH_CALLS = 100

Behaviour = Callable[..., Any]
Methods = dict[str, Any]
"""gRPC's handlers of a service's methods, by name."""


class Handlers:
    def __init__(self, access: Access, guard: Guard, refusals: Refusals, registry: CollectorRegistry) -> None:
        self._access = access
        self._guard = guard
        # A guard of their own, so that health answers whatever the callers do.
        self._health_guard = Guard(0, MAX_HEALTH_CALLS)
        self._refusals = refusals
        self._metrics = GrpcMetrics(registry)

    def api(self, service: ServiceDescriptor, servicer: object, large: Mapping[str, Behaviour]) -> Methods:
        """The servicer's methods take a request and a `Call`. Those in `large` take the request as bytes."""
        handlers = {}
        for method in service.methods:
            if method.server_streaming:
                handlers[method.name] = self._stream(method, getattr(servicer, method.name))
            else:
                behaviour = large.get(method.name) or getattr(servicer, method.name)
                handlers[method.name] = self._unary(method, behaviour, method.name in large)
        return handlers

    def health(self, service: ServiceDescriptor, servicer: Any) -> Methods:
        """Probes carry no credentials, and learn nothing but whether the server is up."""

        def handler(method: MethodDescriptor) -> Any:
            labels, behaviour = self._labels(method), getattr(servicer, method.name)

            def answer(requests: Iterator[bytes], context: grpc.ServicerContext, *send: Any) -> Any:
                with (
                    self._call(labels, context, probe=True) as call,
                    self._health_guard.receive(call, self._reader(labels, requests), large=False) as body,
                ):
                    return behaviour(_parsed(method, body), context, *send)

            def write(message: Any) -> bytes:
                return self._written(labels, message)

            if not method.server_streaming:
                return grpc.stream_unary_rpc_method_handler(answer, response_serializer=write)
            # gRPC then hands it a function to send with, and the stream holds no thread.
            answer.experimental_non_blocking = True  # type: ignore[attr-defined]
            return grpc.stream_stream_rpc_method_handler(answer, response_serializer=write)

        return {name: handler(service.methods_by_name[name]) for name in ("Check", "Watch")}

    def reflection(self, service: ServiceDescriptor, servicer: Any) -> Methods:
        """A client may keep this stream open and idle, so it counts as a watch."""
        (method,) = service.methods
        labels = self._labels(method)

        def read(requests: Iterator[bytes]) -> Iterator[Any]:
            for body in requests:
                self._metrics.received.labels(*labels).inc()
                require_small(len(body))
                yield _parsed(method, body)

        def answer(requests: Iterator[bytes], context: grpc.ServicerContext) -> Iterator[bytes]:
            with self._call(labels, context) as call, self._guard.waiting(call):
                for response in getattr(servicer, method.name)(read(requests), context):
                    yield self._written(labels, response)

        return {method.name: grpc.stream_stream_rpc_method_handler(answer)}

    def _unary(self, method: MethodDescriptor, behaviour: Behaviour, large: bool) -> Any:
        labels = self._labels(method)

        def respond(requests: Iterator[bytes], call: Call, context: grpc.ServicerContext) -> bytes:
            with self._guard.receive(call, self._reader(labels, requests), large=large) as body:
                response = self._written(labels, behaviour(body if large else _parsed(method, body), call))
            sending = ExitStack()
            sending.enter_context(self._guard.sending(call, len(response)))
            if not context.add_callback(sending.close):
                sending.close()
            return response

        def answer(requests: Iterator[bytes], context: grpc.ServicerContext) -> bytes:
            with self._call(labels, context) as call:
                return respond(requests, call, context)

        return grpc.stream_unary_rpc_method_handler(answer)

    def _stream(self, method: MethodDescriptor, behaviour: Behaviour) -> Any:
        labels = self._labels(method)

        def answer(requests: Iterator[bytes], context: grpc.ServicerContext) -> Iterator[bytes]:
            with (
                self._call(labels, context) as call,
                self._guard.receive(call, self._reader(labels, requests), large=False) as body,
            ):
                for response in behaviour(_parsed(method, body), call):
                    yield self._written(labels, response)

        return grpc.stream_stream_rpc_method_handler(answer)

    def _labels(self, method: MethodDescriptor) -> Labels:
        streams = "bidi_stream" if method.client_streaming else "server_stream"
        kind = streams if method.server_streaming else "unary"
        labels = kind, method.containing_service.full_name, method.name
        self._metrics.declare(labels)
        return labels

    def _reader(self, labels: Labels, requests: Iterator[bytes]) -> Callable[[], bytes]:
        def read() -> bytes:
            body = next(requests, None)
            if body is None:
                raise errors.invalid([Fault("", "the call has no request")])
            self._metrics.received.labels(*labels).inc()
            return body

        return read

    def _written(self, labels: Labels, response: Any) -> bytes:
        self._metrics.sent.labels(*labels).inc()
        return response if isinstance(response, bytes) else response.SerializeToString()

    @contextmanager
    def _call(self, labels: Labels, context: grpc.ServicerContext, *, probe: bool = False) -> Iterator[Call]:
        self._metrics.started.labels(*labels).inc()
        began, code, caller = time.monotonic(), grpc.StatusCode.CANCELLED, None
        try:
            caller = ANONYMOUS if probe else self._caller(context)
            call = Call(
                caller=caller,
                connection=context.peer(),
                is_active=context.is_active,
                seconds_left=context.time_remaining,
                cancel=context.cancel,
                on_end=context.add_callback,
            )
            with (self._health_guard if probe else self._guard).admit(call):
                yield call
            if context.is_active():
                code = context.code() or grpc.StatusCode.OK  # type: ignore[attr-defined]
        except grpc.RpcError:
            # The client went away in the middle of its request.
            raise
        except Abandoned as error:
            traceback.clear_frames(error.__traceback__)
            context.abort(code, "the client has gone")
        except Exception as error:
            refusal = self._refusals.record(error, caller, context.peer())
            # Those frames hold the request, which would otherwise stay until the collector runs.
            traceback.clear_frames(error.__traceback__)
            code = refusal.code
            context.set_trailing_metadata((("grpc-status-details-bin", refusal.status.SerializeToString()),))
            context.abort(code, refusal.status.message)
        finally:
            self._metrics.handled(labels, code, time.monotonic() - began)

    def _caller(self, context: grpc.ServicerContext) -> str:
        header = next((value for key, value in context.invocation_metadata() if key == "authorization"), "")
        return self._access.caller(str(header), _certificate_names(context))


def _certificate_names(context: grpc.ServicerContext) -> Iterator[bytes]:
    yield from cast(Iterable[bytes], context.auth_context().get("x509_common_name", ()))
    yield from context.peer_identities() or ()


def _parsed(method: MethodDescriptor, body: bytes) -> Any:
    return parse(GetMessageClass(method.input_type), body)
