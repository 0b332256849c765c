"""What the coordinator and its worker processes tell each other, over pipes that nobody else holds."""

from __future__ import annotations

import pickle
from collections.abc import Iterator
from typing import IO, NamedTuple

from lotwise.domain.problem import Problem
from lotwise.options import Options
from lotwise.plan.plan import Plan
from lotwise.plan.price import Price

REFUSED_PLAN, DISPROVED_BOUND, FAILED_STAGE = "refused plan", "disproved bound", "failed stage"


class Task(NamedTuple):
    """Sets a worker to a problem. It is one of so many `workers`, with a `number` from 0."""

    problem: Problem
    options: Options
    seconds: float
    sent_at: float
    """By `time.time`, so that the worker's start-up counts against its seconds."""
    number: int
    workers: int


class Found(NamedTuple):
    """A plan with its price, and the stage that found it."""

    stage: str
    price: Price
    plan: Plan
    tidied: bool = False
    """Whether it has been finished for a planner, which makes it win against its equals."""


class Revert(NamedTuple):
    """The checker has refused a plan. The search goes on from the last one that it accepted."""

    found: Found | None


class Bound(NamedTuple):
    """A proven lower bound on the cost, and the stage that proved it."""

    stage: str
    value: float
    by_due_times: bool = False


class Fault(NamedTuple):
    """Something that Lotwise itself has got wrong. Its `kind` is one of the three above."""

    kind: str
    text: str


class Finish(NamedTuple):
    """Ends the search, and gives the worker so many seconds for a last word on the best plan."""

    seconds: float
    sent_at: float
    proven: bool


class Entered(NamedTuple):
    """A stage has begun."""

    stage: str


class Idle(NamedTuple):
    """The worker has run out of stages."""


class Stop(NamedTuple):
    """Tells the worker to give up its task."""


class Done(NamedTuple):
    """A worker's last message on a task. `error` says why it failed, if it did."""

    error: str = ""


Message = Task | Found | Revert | Bound | Fault | Finish | Entered | Idle | Stop | Done


def send(pipe: IO[bytes], message: Message) -> None:
    """Writes the whole message and flushes, so that the other end can `receive` it at once."""
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def receive(pipe: IO[bytes]) -> Iterator[Message]:
    """Until the other end closes or dies."""
    while True:
        try:
            yield pickle.load(pipe)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            return
