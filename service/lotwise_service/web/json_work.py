"""JSON that may be large, to and from the bytes that gRPC's calls take. This runs in a request process."""

from __future__ import annotations

from collections.abc import Callable

from google.protobuf.message import Message

from lotwise import InputError
from lotwise.v1 import service_pb2
from lotwise_service import computations
from lotwise_service.web import json_messages


def to_bytes(body: bytes, kind: type[Message]) -> bytes:
    """A message of this kind, from JSON."""
    return json_messages.read(kind, body).SerializeToString()


def to_json(body: bytes, kind: type[Message]) -> bytes:
    """The other way."""
    return json_messages.write(kind.FromString(body))


def computed(
    body: bytes, work: Callable[[bytes], bytes], request: type[Message], response: type[Message]
) -> bytes:
    """One of `computations`, from JSON to JSON."""
    if work is not computations.validate_problem:
        return to_json(work(to_bytes(body, request)), response)
    try:
        sent = json_messages.read_or_raise(service_pb2.ValidateProblemRequest, body)
    except InputError as error:
        return json_messages.write(computations.verdict_on(error.faults))
    return to_json(work(sent.SerializeToString()), response)
