"""Problems and schedules to and from protobuf JSON and protobuf messages.

What is read may use any spelling that protobuf JSON allows; bad input raises `InputError`. What is written
is in snake_case and leaves out defaults.
"""

from __future__ import annotations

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
    fields = type(model).__pydantic_fields__
    return {name: _plain(value) for name, value in vars(model).items() if value != fields[name].default}


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    if isinstance(value, str):
        return value.value if isinstance(value, Enum) else value
    if isinstance(value, tuple | list):
        return [_plain(row) for row in value]
    return _model_fields(value) if isinstance(value, Model) else value


def message_fields(message: Message) -> dict[str, Any]:
    """As plain data, several times quicker than protobuf's own `MessageToDict`."""
    fields = {}
    for field, value in message.ListFields():
        if field.message_type:
            value = [*map(message_fields, value)] if field.is_repeated else message_fields(value)
        elif field.enum_type and value in field.enum_type.values_by_number:
            value = field.enum_type.values_by_number[value].name
        fields[field.name] = list(value) if field.is_repeated else value
    return fields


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
