"""A route of the JSON API, what it is asked, and what it answers."""

from __future__ import annotations

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from google.protobuf.message import Message

from lotwise_service.backend import Backend
from lotwise_service.call import Call
from lotwise_service.web import json_messages

M = TypeVar("M", bound=Message)


@dataclass(frozen=True)
class Asked:
    call: Call
    path: Mapping[str, str]
    """The parts of the path that stand in braces in the route's."""
    query: Sequence[tuple[str, str]]
    body: bytes
    minimal: bool
    """Whether the client sent `Prefer: return=minimal` (RFC 7240)."""

    def message(self, kind: type[M]) -> M:
        """The request of a route that is not large: its body, or for GET and DELETE its query."""
        return (
            json_messages.read(kind, self.body) if self.body else json_messages.from_query(kind, self.query)
        )


@dataclass(frozen=True)
class Download:
    name: str
    """Any text. It is made safe where it becomes a header."""
    media_type: str
    content: bytes


Answer = Message | bytes | Download | Generator[Message, None, None]
"""Bytes are JSON already. The messages of a generator are sent as they come, one a line."""


@dataclass(frozen=True, kw_only=True)
class Route:
    method: str
    path: str
    name: str
    """Its operationId, and the label of its metrics."""
    summary: str
    request: type[Message]
    response: type[Message] | None
    """None: a file."""
    answer: Callable[[Asked], Answer]
    """It runs in a thread of its own, and may raise `Refusal`."""
    large: bool = False
    """Whether the body may hold a plant or a file. Only a request process may then parse it."""
    streams: bool = False
    choices: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For parts of the path that take one of a few values."""


@dataclass(frozen=True, kw_only=True)
class Site:
    """What is served beside the routes that gRPC has too."""

    routes: Callable[[Backend], Sequence[Route]]
    index: Path
    """The page at `/`."""
    folders: Mapping[str, Path]
    """Its scripts, styles and images, by the start of their paths."""
    preload: str
    """The module of the functions that its routes run in request processes. It has a `warm_up`."""
