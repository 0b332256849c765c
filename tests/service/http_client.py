"""A client of the JSON API that holds each answer against the server's own OpenAPI description."""

import base64
import contextlib
import functools
import json
import re
from http.client import HTTPConnection, HTTPSConnection

import pytest

from benchmarks.cluster import DEADLINE_SECONDS, until

TOKENS = {"north": "north-0123456789abcdef", "south": "south-0123456789abcdef"}

_TYPES = {
    "string": str,
    "number": (int, float),
    "integer": int,
    "boolean": bool,
    "array": list,
    "object": dict,
}


class Refused(Exception):
    def __init__(self, response, body):
        self.status, self.headers, self.body = response.status, response.headers, json.loads(body)
        super().__init__(self.body)
        details = {each["@type"].rpartition(".")[2]: each for each in self.body["details"]}
        self.reason, self.message = details["ErrorInfo"]["reason"], self.body["message"]
        self.metadata = details["ErrorInfo"].get("metadata", {})
        violations = details.get("BadRequest", {}).get("field_violations", [])
        self.faults = {each.get("field", ""): each["description"] for each in violations}


class Http:
    def __init__(self, address, token=None, tls=None):
        self.address, self._tls = address, tls
        self.headers = {"Authorization": f"Bearer {token}"} if token else {}

    def connect(self):
        if self._tls:
            return HTTPSConnection(self.address, timeout=DEADLINE_SECONDS, context=self._tls)
        return HTTPConnection(self.address, timeout=DEADLINE_SECONDS)

    def begin(self, method, path, body=None, **headers):
        """The connection on which the request has been sent. A path without a slash in front is a name."""
        connection = self.connect()
        headers = self.headers | {name.replace("_", "-"): value for name, value in headers.items()}
        data = json.dumps(body) if isinstance(body, dict) else body
        connection.request(method, path if path.startswith("/") else f"/v1/{path}", data, headers)
        return connection

    def raw(self, method, path, body=None, **headers):
        with contextlib.closing(self.begin(method, path, body, **headers)) as connection:
            response = connection.getresponse()
            content = response.read()
        if response.status != 200:
            raise Refused(response, content)
        return response, content

    def call(self, method, path, body=None, **headers):
        """JSON as data, lines of JSON as a list, and a file as bytes."""
        response, content = self.raw(method, path, body, **headers)
        operation = self._operation(method, path)
        ((media_type, described),) = operation["responses"]["200"]["content"].items()
        if media_type == "*/*":
            assert response.headers["content-disposition"].startswith("attachment;")
            return content
        assert response.headers["content-type"] == media_type
        if isinstance(body, dict) and body:
            self._conform(body, operation["requestBody"]["content"]["application/json"]["schema"])
        streams = media_type != "application/json"
        values = [json.loads(part) for part in (content.splitlines() if streams else [content])]
        for value in values:
            self._conform(value, described["schema"])
        return values if streams else values[0]

    def get(self, path):
        return self.call("GET", path)

    def post(self, path, **fields):
        return self.call("POST", path, fields)

    def refusal(self, method, path, body=None, **headers):
        with pytest.raises(Refused) as caught:
            self.raw(method, path, body, **headers)
        return caught.value

    def change(self, plan, verb, **fields):
        """A call on the revision that `plan`, a summary, stands for."""
        return self.post(f"{plan['name']}:{verb}", etag=plan["etag"], **fields)

    def solved(self, plan, **fields):
        """The plan's view once a job has given it a schedule."""
        job = self.change(plan, "solve", **fields)["job"]["name"]
        until(lambda: self.get(f"{job}:wait")["done"], "the plan's job")
        return self.get(plan["name"])

    @functools.cached_property
    def description(self):
        return json.loads(self.raw("GET", "openapi.json")[1])

    def _operation(self, method, path):
        path = "/v1/" + path.partition("?")[0]
        (found,) = (
            operations[method.lower()]
            for template, operations in self.description["paths"].items()
            if re.fullmatch(re.sub(r"\{\w+\}", "[^/:]+", template), path)
        )
        return found

    def _conform(self, value, schema, path=""):
        if "$ref" in schema:
            schema = self.description["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
        assert isinstance(value, _TYPES[schema["type"]]), path
        assert value in schema.get("enum", [value]), path
        if isinstance(value, list):
            for row in value:
                self._conform(row, schema["items"], f"{path}[]")
        elif isinstance(value, dict) and "properties" in schema and "@type" not in value:
            for name, part in value.items():
                assert name in schema["properties"], f"{path}.{name}"
                self._conform(part, schema["properties"][name], f"{path}.{name}")


def serve_http(cluster, *flags):
    """A server for north and south."""
    (cluster.folder / "tokens").write_text("".join(f"{name}:{token}\n" for name, token in TOKENS.items()))
    return cluster.serve("--http-listen", "127.0.0.1:0", "--tokens-file", "tokens", *flags)


def upload(name, content):
    data = content.encode() if isinstance(content, str) else content
    return {"name": name, "content": base64.b64encode(data).decode()}
