"""The library's options from the API's."""

from __future__ import annotations

from typing import Any

from lotwise import InputError, Method, Options
from lotwise.domain.errors import Fault
from lotwise.v1 import service_pb2
from lotwise_service.requests import unknown_fields


def options_from_message(message: service_pb2.SolveOptions) -> Options:
    """What is unset takes its default. Raises InputError with every field that is out of range."""
    given: dict[str, Any] = {field.name: value for field, value in message.ListFields()}
    faults = unknown_fields(message)
    if given.pop("method", None):
        if message.method in service_pb2.Method.values():
            given["method"] = Method[service_pb2.Method.Name(message.method).removeprefix("METHOD_")]
        else:
            faults.append(Fault("method", f"this server knows no method number {message.method}"))
    for name, value in given.items():
        try:
            Options(**{name: value})
        except ValueError as error:
            faults.append(Fault(name, str(error).removeprefix(f"{name} ")))
    if faults:
        raise InputError(faults)
    return Options(**given)
