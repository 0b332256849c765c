"""What a worker and its solver process say to each other: a kind, a length and a body."""

from __future__ import annotations

import struct
from enum import IntEnum
from typing import IO

_HEADER = struct.Struct("!BI")


class Kind(IntEnum):
    SOLVE = 1
    """To the solver: a SolveRequest."""
    STOP = 2
    """To the solver: answer now."""
    PROGRESS = 3
    """From the solver: a GetBestScheduleResponse, whose schedule is set only if it is a better one."""
    ANSWER = 4
    """From the solver: a Schedule."""
    BAD_INPUT = 5
    """From the solver: a ValidateProblemResponse."""
    ERROR = 6
    """From the solver: an exception, as text."""


def write(stream: IO[bytes], kind: Kind, body: bytes = b"") -> None:
    stream.write(_HEADER.pack(kind, len(body)) + body)
    stream.flush()


def read(stream: IO[bytes]) -> tuple[Kind, bytes] | None:
    """None once the other side is gone, even in the middle of a frame."""
    header = stream.read(_HEADER.size)
    if len(header) < _HEADER.size:
        return None
    kind, size = _HEADER.unpack(header)
    body = stream.read(size)
    return (Kind(kind), body) if len(body) == size else None
