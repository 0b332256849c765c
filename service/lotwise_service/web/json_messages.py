"""Messages from and to protobuf JSON, with each fault named by its path.

What is written is in snake_case and leaves out defaults, as the files of the command line do.
"""

from __future__ import annotations

import base64
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import pydantic_core
from google.protobuf import descriptor_pool, json_format
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass

from lotwise.domain import codec, json_text, limits
from lotwise.domain.errors import Fault, Faults, InputError, printable, quoted
from lotwise.domain.garbage import collector_paused
from lotwise.domain.shape import joined
from lotwise.domain.spelling import Speller
from lotwise_service import errors

M = TypeVar("M", bound=Message)

# The library's reader is far quicker than protobuf's, counts rows first, and knows what a slip meant.
_READERS: dict[str, Callable[[object], Message]] = {
    "lotwise.v1.Problem": lambda data: codec.problem_to_message(codec.problem_from_dict(data)),
    "lotwise.v1.Schedule": lambda data: codec.schedule_to_message(codec.schedule_from_dict(_untyped(data))),
}
_WANTED = {
    FieldDescriptor.TYPE_BOOL: "true or false",
    FieldDescriptor.TYPE_BYTES: "text in base64",
    FieldDescriptor.TYPE_DOUBLE: "a number",
    FieldDescriptor.TYPE_INT32: "a whole number up to 2,147,483,647",
    FieldDescriptor.TYPE_STRING: "text in quotes",
    FieldDescriptor.TYPE_MESSAGE: 'a time such as "30s"',
}


def read(kind: type[M], body: bytes) -> M:
    """The request in this JSON, or a refusal with all its faults."""
    try:
        return read_or_raise(kind, body)
    except InputError as error:
        raise errors.invalid(error.faults) from None


@collector_paused()
def read_or_raise(kind: type[M], body: bytes) -> M:
    """As `read`, but faults raise `InputError`. Objects are counted before any is built."""
    return _filled(kind(), json_text.parse(body) if body else {})


def from_query(kind: type[M], query: Sequence[tuple[str, str]]) -> M:
    """The request whose fields are a query's parameters, or a refusal."""
    fields, data = _fields_of(kind()), dict[Any, Any]()
    for key, text in query:
        is_flag = key in fields and fields[key].type == FieldDescriptor.TYPE_BOOL
        value = {"true": True, "false": False}.get(text, text) if is_flag else text
        data[json_text.RepeatedKey(key) if key in data else key] = value
    try:
        return _filled(kind(), data)
    except InputError as error:
        raise errors.invalid(error.faults) from None


def write(value: Message | Mapping[str, Any]) -> bytes:
    """A message as JSON, or plain data with messages in it."""
    return pydantic_core.to_json(value, fallback=plain, inf_nan_mode="strings")


def plain(message: Any) -> Any:
    """A message as plain data. Several times quicker than protobuf's own `MessageToDict`."""
    name = message.DESCRIPTOR.full_name
    if name == "google.protobuf.Any":
        kind = GetMessageClass(descriptor_pool.Default().FindMessageTypeByName(message.TypeName()))
        return {"@type": message.type_url, **plain(kind.FromString(message.value))}
    if name.startswith("google.protobuf."):
        return json_format.MessageToDict(message)
    # Whoever polls an operation looks for this one.
    fields: dict[str, Any] = {"done": False} if name == "google.longrunning.Operation" else {}
    for field, value in message.ListFields():
        if not field.is_repeated:
            fields[field.name] = _plain_value(field, value)
        elif isinstance(value, Mapping):
            fields[field.name] = dict(value)
        else:
            fields[field.name] = [_plain_value(field, each) for each in value]
    return fields


def _plain_value(field: FieldDescriptor, value: Any) -> Any:
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    if isinstance(value, Message):
        return plain(value)
    if field.enum_type and value in field.enum_type.values_by_number:
        return field.enum_type.values_by_number[value].name
    return base64.b64encode(value).decode() if isinstance(value, bytes) else value


def _untyped(data: object) -> object:
    """An operation's `response` can be sent back as it came."""
    if isinstance(data, dict) and str(data.get("@type", "")).endswith("/lotwise.v1.Schedule"):
        del data["@type"]
    return data


def _fields_of(message: Message) -> dict[str, Any]:
    return {key: field for field in message.DESCRIPTOR.fields for key in (field.name, field.json_name)}


def _filled(message: M, data: object) -> M:
    faults = Faults()
    _fill(message, data, "", faults)
    faults.raise_any()
    return message


def _fill(message: Message, data: object, path: str, faults: Faults) -> None:
    if reader := _READERS.get(message.DESCRIPTOR.full_name):
        try:
            message.CopyFrom(reader(data))
        except InputError as error:
            for fault in errors.within(path, error.faults):
                faults.add(*fault)
        return
    if not isinstance(data, dict):
        faults.add(path, f"{'' if path else 'the request '}must be an object, not {quoted(data)}")
        return
    fields, given = _fields_of(message), set()
    for key, value in data.items():
        text = key.text if isinstance(key, json_text.RepeatedKey) else key
        if (field := fields.get(text)) is None:
            word = printable(text[:60])
            hint = Speller(each.name for each in fields.values()).hint(word)
            faults.add(joined(path, word), f"is not a field{hint}")
        elif field.name in given:
            faults.add(joined(path, field.name), "is given twice")
        elif value is not None:
            given.add(field.name)
            _fill_field(message, field, value, joined(path, field.name), faults)


def _fill_field(message: Message, field: FieldDescriptor, value: object, path: str, faults: Faults) -> None:
    inner = field.message_type
    if field.containing_oneof and (other := message.WhichOneof(field.containing_oneof.name)):
        faults.add(path, f"cannot be given with {other}")
    elif inner is None or inner.full_name.startswith("google.protobuf."):
        try:
            # Protobuf's parser would take true for 1.
            if isinstance(value, bool) != (field.type == FieldDescriptor.TYPE_BOOL):
                raise TypeError
            json_format.ParseDict({field.name: value}, message)
        except (json_format.ParseError, ValueError, TypeError, AttributeError, OverflowError):
            faults.add(path, f"must be {_wanted(field)}, not {quoted(value)}")
    elif not field.is_repeated:
        getattr(message, field.name).SetInParent()
        _fill(getattr(message, field.name), value, path, faults)
    elif not isinstance(value, list):
        faults.add(path, f"must be a list, not {quoted(value)}")
    elif len(value) > limits.MAX_ROWS:
        raise InputError([Fault(path, f"has more rows than the limit of {limits.MAX_ROWS:,}")])
    else:
        for index, row in enumerate(value):
            _fill(getattr(message, field.name).add(), row, f"{path}[{index}]", faults)


def _wanted(field: FieldDescriptor) -> str:
    if field.enum_type:
        return "one of " + ", ".join(value.name for value in field.enum_type.values[1:])
    return "a list" if field.is_repeated else _WANTED[field.type]
