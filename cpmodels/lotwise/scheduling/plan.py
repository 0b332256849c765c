"""A timed plan in indexes: what the stages of the search hand to each other."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple


class Kind(IntEnum):
    STARTUP = 1
    CHANGEOVER = 2
    PERIODIC = 3


class Step(NamedTuple):
    """A cleaning ahead of a lot. Startups and changeovers of zero minutes are not listed."""

    kind: Kind
    start: float
    minutes: float


class PlannedLot(NamedTuple):
    """A lot with the cleanings that come before it on its line and in its tank, earliest first."""

    product: int
    period: int
    line: int
    tank: int
    """An index into `Facts.resources`, or `NONE`."""
    size: float
    prep: float
    """When prep starts; equal to `fill` without a tank."""
    fill: float
    """When the fill starts."""
    line_steps: tuple[Step, ...] = ()
    tank_steps: tuple[Step, ...] = ()
    pinned: bool = False


@dataclass(slots=True)
class Plan:
    lots: list[PlannedLot] = field(default_factory=list)
    """By the start of their fills."""
    volumes: dict[tuple[int, int, int], float] = field(default_factory=dict)
    """Sizes by (line, period, product), in periods that are sized only."""
