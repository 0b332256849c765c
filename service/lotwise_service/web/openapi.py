"""The OpenAPI description, made from the routes that are served and the schema of their messages."""

from __future__ import annotations

import re
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

from google.protobuf.descriptor import FieldDescriptor
from google.rpc import status_pb2

from lotwise.v1 import console_pb2
from lotwise_service.web.routes import Route

DESCRIPTION_PATH = "/v1/openapi.json"
ACCESS_PATH = "/v1/access"

_SCALARS = {
    FieldDescriptor.TYPE_BOOL: {"type": "boolean"},
    FieldDescriptor.TYPE_BYTES: {"type": "string", "contentEncoding": "base64"},
    FieldDescriptor.TYPE_DOUBLE: {"type": "number", "format": "double"},
    FieldDescriptor.TYPE_INT32: {"type": "integer", "format": "int32"},
    FieldDescriptor.TYPE_STRING: {"type": "string"},
}
_WELL_KNOWN: dict[str, dict[str, Any]] = {
    "google.protobuf.Any": {"type": "object", "properties": {"@type": {"type": "string"}}},
    "google.protobuf.Duration": {"type": "string", "examples": ["30s"]},
    "google.protobuf.Empty": {"type": "object"},
    "google.protobuf.Struct": {"type": "object"},
    "google.protobuf.Timestamp": {"type": "string", "format": "date-time"},
}
_PREFER: dict[str, Any] = {
    "name": "Prefer",
    "in": "header",
    "description": "Leaves out `problem`, `schedule` and `choices`.",
    "schema": {"type": "string", "enum": ["return=minimal"]},
}
_ABOUT = (
    "Lot sizing and scheduling. Bodies are protobuf JSON: a field at its default is left out, and a request "
    "may also spell names in camelCase. An operation's `metadata` is a SolveMetadata, and its `response` a "
    "Schedule. The comments in the .proto files say what each field means."
)


def describe(routes: Sequence[Route]) -> dict[str, Any]:
    """An OpenAPI 3.1 document."""
    schemas = _Schemas()
    paths: dict[str, dict[str, Any]] = {}
    for route in routes:
        paths.setdefault(route.path, {})[route.method.lower()] = _operation(route, schemas)
    access = schemas.of(console_pb2.AccessInfo.DESCRIPTOR)
    for path, name, summary, schema in (
        (ACCESS_PATH, "GetAccess", "Whether this call's credentials would be refused.", access),
        (DESCRIPTION_PATH, "GetDescription", "This document.", {"type": "object"}),
    ):
        responses = {"200": {"description": "The answer.", **_content(schema)}}
        paths[path] = {
            "get": {
                "operationId": name,
                "summary": summary,
                "security": [],
                "parameters": [],
                "responses": responses,
            }
        }
    return {
        "openapi": "3.1.0",
        "info": {"title": "Lotwise", "version": version("lotwise"), "description": _ABOUT},
        "security": [{"token": []}, {}],
        "paths": paths,
        "components": {
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            "schemas": dict(sorted(schemas.by_name.items())),
        },
    }


def _operation(route: Route, schemas: _Schemas) -> dict[str, Any]:
    parameters = [
        {
            "name": name,
            "in": "path",
            "required": True,
            "schema": {"type": "string", **({"enum": route.choices[name]} if name in route.choices else {})},
        }
        for name in re.findall(r"\{(\w+)\}", route.path)
    ]
    # An operation's name is in the path.
    fields = [field for field in route.request.DESCRIPTOR.fields if field.name != "name"]
    operation: dict[str, Any] = {"operationId": route.name, "summary": route.summary}
    if route.method in ("GET", "DELETE"):
        parameters += [
            {"name": field.name, "in": "query", "schema": schemas.field(field)} for field in fields
        ]
    elif fields:
        operation["requestBody"] = {"required": True, **_content(schemas.of(route.request.DESCRIPTOR))}
    if route.response is console_pb2.PlanView:
        parameters.append(_PREFER)
    if route.response is None:
        answer = _content({"type": "string", "format": "binary"}, "*/*")
    else:
        media_type = "application/x-ndjson" if route.streams else "application/json"
        answer = _content(schemas.of(route.response.DESCRIPTOR), media_type)
    refusal = _content(schemas.of(status_pb2.Status.DESCRIPTOR))
    responses = {
        "200": {"description": "The answer.", **answer},
        "default": {"description": "A refusal. Its ErrorInfo has the reason.", **refusal},
    }
    return {**operation, "parameters": parameters, "responses": responses}


def _content(schema: dict[str, Any], media_type: str = "application/json") -> dict[str, Any]:
    return {"content": {media_type: {"schema": schema}}}


class _Schemas:
    def __init__(self) -> None:
        self.by_name: dict[str, dict[str, Any]] = {}

    def of(self, message: Any) -> dict[str, Any]:
        """A reference to the schema of a message's descriptor."""
        if message.full_name in _WELL_KNOWN:
            return _WELL_KNOWN[message.full_name]
        name = message.full_name.removeprefix("lotwise.v1.")
        if name not in self.by_name:
            # Entered first, as a message may hold itself.
            schema = self.by_name[name] = {"type": "object"}
            schema.update(properties={field.name: self.field(field) for field in message.fields})
        return {"$ref": f"#/components/schemas/{name}"}

    def field(self, field: Any) -> dict[str, Any]:
        if field.message_type:
            schema = self.of(field.message_type)
        elif field.enum_type:
            schema = {"type": "string", "enum": [value.name for value in field.enum_type.values]}
        else:
            schema = _SCALARS[field.type]
        return {"type": "array", "items": schema} if field.is_repeated else schema
