"""A problem as JSON that people can read: one table row to a line."""

from __future__ import annotations

import json
from typing import Any

Row = dict[str, Any]

_WIDTH = 150


def problem_text(problem: Row) -> str:
    return _layout(problem, "") + "\n"


def _layout(value: object, indent: str) -> str:
    flat, inner = json.dumps(value), indent + "  "
    if len(indent + flat) <= _WIDTH and "}, {" not in flat:
        return flat
    if isinstance(value, dict):
        fields = (f"{inner}{json.dumps(key)}: {_layout(item, inner)}" for key, item in value.items())
        return "{\n" + ",\n".join(fields) + f"\n{indent}}}"
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + _layout(item, inner) for item in value) + f"\n{indent}]"
    return flat
