"""JSON as people's tools save it, and as people like to read it."""

from __future__ import annotations

import json
from typing import Any, NamedTuple, NoReturn

from lotwise.domain import limits
from lotwise.domain.errors import Fault, InputError

_INDENT = "  "


class RepeatedKey(NamedTuple):
    """Stands in an object for a key that came before. The reader reports it, since only it knows the path."""

    text: str


def parse(data: bytes | bytearray | str) -> Any:
    """Plain data from JSON. Text that is no JSON, or is too large, raises `InputError`."""
    if len(data) > limits.MAX_BYTES:
        _refuse(f"the input is larger than the limit of {limits.MAX_BYTES // 2**20} MiB")
    text = (data if isinstance(data, str) else _decoded(data)).lstrip("\ufeff")
    if not text or text.isspace():
        _refuse("the input is empty")
    # Counting is some fifty times quicker than parsing, which would also take gigabytes.
    if text.count("{") + text.count("[") > limits.MAX_OBJECTS:
        _refuse(f"the input holds more than the limit of {limits.MAX_OBJECTS:,} objects and lists")
    if text.count(",") > limits.MAX_JSON_VALUES:
        _refuse(f"the input holds more than the limit of {limits.MAX_JSON_VALUES:,} values")
    try:
        return json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        _refuse(
            f"not valid JSON at line {error.lineno}, column {error.colno}: {error.msg.removesuffix(' at')}"
        )
    except RecursionError:
        _refuse("the input is nested too deeply to be a problem or a schedule")
    except ValueError:
        _refuse("the input holds a number with thousands of digits")


def render(value: Any) -> str:
    """One row of a table to a line, so that files are easy to read and to compare."""
    return _rendered(value, "") + "\n"


def _decoded(data: bytes | bytearray) -> str:
    encoding = json.detect_encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        _refuse(
            f"line {line} is not valid {encoding.removesuffix('-sig').upper()} text; save the file as UTF-8"
        )


def _object(pairs: list[tuple[str, Any]]) -> dict[Any, Any]:
    fields: dict[Any, Any] = dict(pairs)
    if len(fields) < len(pairs):
        fields = {}
        for key, value in pairs:
            fields[RepeatedKey(key) if key in fields else key] = value
    return fields


_one_line = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _rendered(value: Any, indent: str) -> str:
    inner = indent + _INDENT
    if _is_table(value):
        return "[\n" + ",\n".join(inner + _rendered(row, inner) for row in value) + f"\n{indent}]"
    if isinstance(value, dict) and value and (not indent or any(map(_is_table, value.values()))):
        fields = (f"{inner}{_one_line(key)}: {_rendered(part, inner)}" for key, part in value.items())
        return "{\n" + ",\n".join(fields) + f"\n{indent}}}"
    return _one_line(value)


def _refuse(message: str) -> NoReturn:
    raise InputError([Fault("", message)]) from None
