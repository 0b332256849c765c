"""What an edit has done to the lots and orders that it did not name."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

from lotwise.domain.schedule import Lot, Schedule
from lotwise.domain.tolerances import MINUTE_TOLERANCE, UNIT_TOLERANCE
from lotwise.reasons.wording import count, listing, number

_MOST_NAMED = 3


class Effects(NamedTuple):
    """Lots are in the order of their fills."""

    moved: list[tuple[Lot, Lot]]
    """Each before and after."""
    removed: list[Lot]

    def notes(self, deleted: str = "") -> Iterator[str]:
        """In sentences, but for the lot that was deleted."""
        shifts = {new.id: new.fill.start - old.fill.start for old, new in self.moved if old.line == new.line}
        for sign, way in ((1, "later"), (-1, "sooner")):
            own = {id_: sign * shift for id_, shift in shifts.items() if sign * shift > MINUTE_TOLERANCE}
            if len(own) == 1:
                yield f"Lot {min(own)} starts {_time(max(own.values()))} {way}."
            elif own:
                lots = (
                    f"Lots {listing(list(own))}" if len(own) <= _MOST_NAMED else count(len(own), "other lot")
                )
                yield f"{lots} start up to {_time(max(own.values()))} {way}."
        if elsewhere := [f"lot {new.id} to {new.line}" for old, new in self.moved if old.line != new.line]:
            yield f"To make room, moved {listing(elsewhere, _MOST_NAMED + 1)}."
        grown = [(old, new) for old, new in self.moved if abs(old.quantity - new.quantity) > UNIT_TOLERANCE]
        for old, new in grown[:_MOST_NAMED]:
            grows = f"grew from {number(old.quantity)} to {count(new.quantity, 'unit')}"
            yield f"Lot {new.id} {grows}, to make up a tankful that its recipe allows."
        if lost := [f"{lot.id} ({lot.product})" for lot in self.removed if lot.id != deleted]:
            yield f"No room was left for lot{'s' * (len(lost) > 1)} {listing(lost)}, now taken out."


def effects_of(before: Schedule, after: Schedule, edited: Collection[str]) -> Effects:
    """A lot that has not changed is the same object in both schedules."""
    old = {lot.id: lot for lot in before.lots}
    pairs = [(old.pop(lot.id), lot) for lot in after.lots if lot.id in old]
    moved = [(was, lot) for was, lot in pairs if was is not lot and lot.id not in edited and was != lot]
    return Effects(moved, list(old.values()))


def _time(minutes: float) -> str:
    return (
        count(round(minutes / 60, 1), "hour") if minutes >= 120 else count(max(1, round(minutes)), "minute")
    )
