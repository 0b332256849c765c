"""The changes of edits.proto, and the answer that one cannot work."""

from __future__ import annotations

from collections.abc import Iterable

from lotwise.domain.errors import printable
from lotwise.domain.model import Amount, Flag, Id, Minutes, Model, Name, SignedMinutes
from lotwise.domain.problem import Order

LINE, DOWNTIME, HORIZON, LOCKED_LOT = "line", "downtime", "horizon", "locked lot"
"""What can stop an edit beside the checker's rules."""


class MoveLot(Model):
    lot: Id
    line: Name = ""
    start: SignedMinutes = 0.0


class ResizeLot(Model):
    lot: Id
    quantity: Amount = 0.0


class SplitLot(Model):
    lot: Id
    quantity: Amount | None = None


class DeleteLot(Model):
    lot: Id


class LockLot(Model):
    lot: Id
    locked: Flag = False


class Breakdown(Model):
    resource: Id
    start: Minutes = 0.0
    end: Minutes = 0.0


Edit = MoveLot | ResizeLot | SplitLot | DeleteLot | LockLot | Breakdown | Order


class Refused(Exception):
    """An edit that is well formed and cannot work. `lots` are the ids of those that stand in its way."""

    def __init__(self, rule: str, message: str, lots: Iterable[str] = ()) -> None:
        self.rule, self.lots, self.lacks_room = str(rule), tuple(lots), False
        self.message = printable(message[0].upper() + message[1:].removesuffix(".") + ".")
        super().__init__(self.message)
