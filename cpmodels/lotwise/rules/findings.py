"""What a check has found so far: broken rules, and cost by kind."""

from __future__ import annotations

from collections import defaultdict
from enum import StrEnum
from typing import NamedTuple

from lotwise.domain.errors import figure, printable
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.limits import MAX_MINUTES


class Rule(StrEnum):
    """The rules of docs/rules.md."""

    UNKNOWN_ID = "unknown id"
    LOT = "lot"
    FILL = "fill"
    PREP = "prep"
    BUFFER = "buffer"
    ONE_AT_A_TIME = "one thing at a time"
    STARTUP = "startup"
    CHANGEOVER = "changeover"
    CLEANING_CLOCK = "cleaning clock"
    RUNS = "runs"
    STOCK = "stock"
    CLEAN_HOLD = "clean hold"
    LOT_CAP = "lot cap"
    EQUIPMENT = "equipment"
    SAFETY_STOCK = "safety stock"
    SHELF_LIFE = "shelf life"
    VOLUME = "volume"
    PIN = "pin"
    FROZEN_ZONE = "frozen zone"
    BATCH = "batch"
    OUTLETS = "outlets"
    OPENING_BATCH = "opening batch"
    MATERIAL = "material"
    ON_TIME_SHARE = "share on time"
    LAST_BACKLOG = "backlog at the end"


class Violation(NamedTuple):
    """A rule that a schedule breaks, and where."""

    rule: Rule
    message: str
    lot: int | None = None
    """An index into the schedule's lots, where one lot is at fault."""

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


class PlacedLot(NamedTuple):
    """A lot whose ids are known, in the indexes of `IndexedProblem`."""

    number: int
    """Its index in the schedule."""
    id: str
    product: int
    period: int
    line: int
    tank: int
    """`NONE` unless it comes from a tank that can feed it."""
    quantity: float
    size: float
    prep_start: float
    prep_end: float
    """Without a prep, both its ends are the start of the fill."""
    start: float
    end: float
    leaves: float
    """When it no longer needs its tank."""
    batch: str
    opening: bool
    """Whether it draws its tank's opening batch."""


class Findings:
    """The violations and costs of one check, and how its messages name lots and times."""

    def __init__(self, indexed: IndexedProblem) -> None:
        self.indexed = indexed
        self.violations: list[Violation] = []
        self.cost: dict[str, float] = defaultdict(float)
        """By field of `Cost`."""

    def add(self, rule: Rule, message: str, lot: int | None = None) -> None:
        """Record a violation. The message becomes a sentence."""
        self.violations.append(Violation(rule, printable(message[0].upper() + message[1:] + "."), lot))

    def blame(self, rule: Rule, lot: PlacedLot, what: str) -> None:
        """Record a violation by one lot. `what` follows its name."""
        self.add(rule, f"{self.name(lot)} {what}", lot.number)

    def name(self, lot: PlacedLot) -> str:
        """A lot for a message."""
        product, line = self.indexed.products[lot.product], self.indexed.lines[lot.line]
        return f"lot {lot.id or lot.number + 1} ({product.id} on {line.id} at {self.time(lot.start)})"

    def time(self, minute: float) -> str:
        """A minute for a message, with its date where there is a calendar."""
        when = self.indexed.timeline.datetime_at(minute) if abs(minute) <= MAX_MINUTES else None
        return f"minute {figure(minute)}" + (f", {when:%Y-%m-%d %H:%M}" if when else "")
