"""What the coordinator and its worker processes tell each other, over pipes that nobody else holds."""

from __future__ import annotations

import pickle
from collections.abc import Iterator
from typing import IO, NamedTuple

from lotwise.domain.problem import Problem
from lotwise.options import Options
from lotwise.plan.plan import Plan
from lotwise.plan.price import Price


class Task(NamedTuple):
    problem: Problem
    options: Options
    seconds: float
    sent_at: float
    """By `time.time`, so that the worker's start-up counts against its seconds."""
    number: int
    workers: int


class Found(NamedTuple):
    stage: str
    price: Price
    plan: Plan


class Revert(NamedTuple):
    """The checker has refused a plan. The search goes on from the last one that it accepted."""

    found: Found | None


class Bound(NamedTuple):
    stage: str
    value: float


class Entered(NamedTuple):
    stage: str


class Stop(NamedTuple):
    pass


class Done(NamedTuple):
    error: str = ""


Message = Task | Found | Revert | Bound | Entered | Stop | Done


def send(pipe: IO[bytes], message: Message) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def receive(pipe: IO[bytes]) -> Iterator[Message]:
    """Until the other end closes or dies."""
    while True:
        try:
            yield pickle.load(pipe)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            return
