"""A timed plan in indexes: what the stages of the search hand to each other."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from lotwise.domain.indexed import NONE, IndexedResource

OPENING_BATCH = -2


class Kind(IntEnum):
    """Why a tank or line is cleaned."""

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
    """An index into `IndexedProblem.resources`, or `NONE`."""
    size: float
    prep: float
    """When prep starts; equal to `fill` without a tank."""
    fill: float
    """When the fill starts."""
    line_steps: tuple[Step, ...] = ()
    tank_steps: tuple[Step, ...] = ()
    pinned: bool = False
    batch: int = NONE
    """Lots with the same number share a tankful, and have the same `tank` and `prep`. The one whose fill
    starts first carries the tank's and the mixers' cleanings. `OPENING_BATCH` is what its tank holds at
    minute 0, which has no prep: `prep` is then 0."""
    mixer_steps: tuple[tuple[int, Step], ...] = ()
    """The changeovers of equipment ahead of its prep, each with the equipment's index."""


@dataclass(slots=True)
class Plan:
    """What is made, where and when. It may break rules: that is for the checker to say."""

    lots: list[PlannedLot] = field(default_factory=list)
    """By the start of their fills."""
    volumes: dict[tuple[int, int, int], float] = field(default_factory=dict)
    """Sizes by (line, period, product), in periods that are sized only."""


def equipment_for(resource: IndexedResource, kind: Kind) -> list[int]:
    """What a cleaning of this kind needs on the resource."""
    return resource.changeover_equipment if kind == Kind.CHANGEOVER else resource.cleaning_equipment
