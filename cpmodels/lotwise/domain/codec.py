"""Problems and schedules to and from protobuf JSON and protobuf messages.

What is read may use any spelling that protobuf JSON allows; bad input raises `InputError`. What is written
is in snake_case and leaves out defaults.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from enum import Enum
from typing import TYPE_CHECKING, Any

from lotwise.domain import json_text
from lotwise.domain.garbage import collector_paused
from lotwise.domain.model import Model
from lotwise.domain.problem import Problem
from lotwise.domain.reading import read
from lotwise.domain.schedule import Schedule
from lotwise.domain.shape import check_size

if TYPE_CHECKING:
    from google.protobuf.descriptor import FieldDescriptor
    from google.protobuf.message import Message

    from lotwise.v1 import demand_pb2, schedule_pb2


@collector_paused()
def problem_from_dict(data: object) -> Problem:
    """A validated problem from plain data, as JSON gives it."""
    return read(Problem, data)


@collector_paused()
def problem_from_json(data: bytes | str) -> Problem:
    """A validated problem from the text of a file."""
    return read(Problem, json_text.parse(data))


@collector_paused()
def problem_from_message(message: demand_pb2.Problem) -> Problem:
    """A field of a later schema is refused, since it may be a rule that the plan would then break."""
    check_size(Problem, message)
    fields = message_fields(message)
    if _has_unknown_fields(message):
        _mark_unknown_fields(message, fields)
    return read(Problem, fields)


def problem_to_dict(problem: Problem) -> dict[str, Any]:
    """As plain data, which `problem_from_dict` reads back."""
    return _model_fields(problem)


def problem_to_json(problem: Problem) -> str:
    """As the text of a file."""
    return json_text.render(_model_fields(problem))


def problem_to_message(problem: Problem) -> demand_pb2.Problem:
    """As a protobuf message."""
    # Imported here so that those who only read files do not wait for protobuf to load.
    from lotwise.v1 import demand_pb2

    return demand_pb2.Problem(**_model_fields(problem))


@collector_paused()
def schedule_from_dict(data: object) -> Schedule:
    """A well-formed schedule from plain data. It may still break rules."""
    return read(Schedule, data)


@collector_paused()
def schedule_from_json(data: bytes | str) -> Schedule:
    """A well-formed schedule from the text of a file. It may still break rules."""
    return read(Schedule, json_text.parse(data))


@collector_paused()
def schedule_from_message(message: schedule_pb2.Schedule) -> Schedule:
    """A field of a later schema is passed over, so that a client can read a newer server's answer."""
    check_size(Schedule, message)
    return read(Schedule, message_fields(message))


def schedule_to_dict(schedule: Schedule) -> dict[str, Any]:
    """As plain data, which `schedule_from_dict` reads back."""
    return _model_fields(schedule)


def schedule_to_json(schedule: Schedule) -> str:
    """As the text of a file."""
    return json_text.render(_model_fields(schedule))


def schedule_to_message(schedule: Schedule) -> schedule_pb2.Schedule:
    """As a protobuf message."""
    from lotwise.v1 import schedule_pb2

    return schedule_pb2.Schedule(**_model_fields(schedule))


def _model_fields(model: Model) -> dict[str, Any]:
    defaults = _defaults_of(type(model))
    return {
        name: value if type(value) is str else _plain(value)
        for name, value in vars(model).items()
        if value != defaults[name]
    }


@functools.cache
def _defaults_of(model: type[Model]) -> dict[str, Any]:
    return {name: field.default for name, field in model.__pydantic_fields__.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    if isinstance(value, str):
        return value.value if isinstance(value, Enum) else value
    if isinstance(value, (tuple, list)):
        return [*map(_plain, value)]
    # Asking for pydantic's attribute is far quicker than `isinstance` with its abstract base class.
    return _model_fields(value) if hasattr(value, "__pydantic_fields_set__") else value


def message_fields(message: Message) -> dict[str, Any]:
    """As plain data, several times quicker than protobuf's own `MessageToDict`."""
    fields = {}
    for field, value in message.ListFields():
        name, convert = _reader_of(field)
        fields[name] = convert(value) if convert else value
    return fields


@functools.cache
def _reader_of(field: FieldDescriptor) -> tuple[str, Callable[[Any], Any] | None]:
    """A field's name, and what makes its value plain data unless it is already."""
    if inner := field.message_type:
        if not field.is_repeated:
            return field.name, message_fields
        if any(part.message_type or part.enum_type or part.is_repeated for part in inner.fields):
            return field.name, lambda rows: [*map(message_fields, rows)]
        names = {part: part.name for part in inner.fields}
        return field.name, lambda rows: [{names[f]: value for f, value in row.ListFields()} for row in rows]
    if field.is_repeated:
        return field.name, list
    if field.enum_type:
        members = {member.number: member.name for member in field.enum_type.values}
        return field.name, lambda number: members.get(number, number)
    return field.name, None


def _has_unknown_fields(message: Message) -> bool:
    known = type(message)()
    known.CopyFrom(message)
    known.DiscardUnknownFields()
    return known.ByteSize() != message.ByteSize()


def _mark_unknown_fields(message: Message, fields: dict[str, Any]) -> None:
    """Add them under keys that the reader refuses."""
    from google.protobuf.unknown_fields import UnknownFieldSet

    unknown = UnknownFieldSet(message)
    for index in range(len(unknown)):
        fields[f"#{unknown[index].field_number}"] = None
    for field, value in message.ListFields():
        if field.message_type and field.is_repeated:
            for row, row_fields in zip(value, fields[field.name], strict=True):
                _mark_unknown_fields(row, row_fields)
        elif field.message_type:
            _mark_unknown_fields(value, fields[field.name])
