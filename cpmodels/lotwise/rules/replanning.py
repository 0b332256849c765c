"""What was promised before: pins, the frozen zone, and the cost of moving what was announced."""

from __future__ import annotations

import bisect
from collections import Counter, defaultdict
from operator import attrgetter

from lotwise.domain.errors import figure
from lotwise.domain.indexed import NONE, OPENING_BATCH, IndexedPin
from lotwise.domain.tolerances import MINUTE_TOLERANCE, SIZE_TOLERANCE
from lotwise.rules.findings import Findings, PlacedLot, Rule
from lotwise.rules.line_time import Made
from lotwise.rules.occupancy import Agenda, Stay

_start = attrgetter("start")


def check_pins_and_frozen_zone(found: Findings, lots: list[PlacedLot], agendas: list[Agenda]) -> None:
    """Each pin has its lot, in its batch, and no other lot starts in the frozen zone."""
    indexed = found.indexed
    pinned: set[int] = set()
    kept: dict[int, list[tuple[IndexedPin, PlacedLot]]] = defaultdict(list)
    for pin in indexed.pins:
        lot = next(
            (lot for lot in _lots_like(pin, agendas[pin.line].stays) if lot.number not in pinned), None
        )
        if lot is None:
            product, line = indexed.products[pin.product], indexed.lines[pin.line]
            wanted = f"{figure(pin.size / product.unit)} units of {product.id} on {line.id}"
            found.add(Rule.PIN, f"no lot keeps {pin.name}: {wanted} at {found.time(pin.fill)}")
            continue
        pinned.add(lot.number)
        kept[pin.batch].append((pin, lot))
        if lot.opening != (pin.batch == OPENING_BATCH):
            source = "have a prep of its own" if lot.opening else "draw its tank's opening batch"
            found.blame(Rule.PIN, lot, f"must {source}, as {pin.name} does")
        if pin.tank not in (NONE, lot.tank):
            found.blame(Rule.PIN, lot, f"must come from {indexed.resources[pin.tank].id}, as {pin.name} does")
        if pin.prep is not None and abs(pin.prep - lot.prep_start) > MINUTE_TOLERANCE:
            found.blame(Rule.PIN, lot, f"must start its prep at {found.time(pin.prep)}, as {pin.name} does")
    _check_pinned_batches(found, lots, kept)
    for lot in lots if indexed.frozen_until else ():
        if (
            min(lot.prep_start, lot.start) < indexed.frozen_until - MINUTE_TOLERANCE
            and lot.number not in pinned
        ):
            frozen = f"the frozen zone, which ends at {found.time(indexed.frozen_until)}"
            found.blame(Rule.FROZEN_ZONE, lot, f"is new or changed, and starts in {frozen}")


def _check_pinned_batches(
    found: Findings, lots: list[PlacedLot], kept: dict[int, list[tuple[IndexedPin, PlacedLot]]]
) -> None:
    """The pins of a batch are all of its lots. Of an opening batch, any part may be pinned."""
    members = Counter(lot.batch for lot in lots if lot.batch) if kept else Counter()
    for number, pairs in kept.items():
        for pin, lot in pairs if number != OPENING_BATCH else ():
            if number == NONE:
                if members[lot.batch] > 1 and not lot.opening:
                    found.blame(Rule.PIN, lot, f"must be a batch by itself, as {pin.name} is")
            elif lot.batch != pairs[0][1].batch or members[lot.batch] != len(pairs):
                found.blame(Rule.PIN, lot, f"must share a tankful with just those lots that {pin.name} does")


def price_moves(found: Findings, lots: list[PlacedLot], volumes: Made) -> None:
    """Pay for what the earlier schedule announced and this one does not make."""
    if announced := found.indexed.announced:
        made = defaultdict(float, volumes)
        for lot in lots:
            made[lot.line, lot.period, lot.product] += lot.quantity
        moved = sum(max(units - made[key], 0.0) for key, units in announced.items())
        found.cost["moves"] = moved * found.indexed.move_cost


def _lots_like(pin: IndexedPin, stays: list[Stay]) -> list[PlacedLot]:
    first = bisect.bisect_left(stays, pin.fill - MINUTE_TOLERANCE, key=_start)
    last = bisect.bisect_right(stays, pin.fill + MINUTE_TOLERANCE, key=_start)
    lots = (stay.lot for stay in stays[first:last])
    return [lot for lot in lots if lot.product == pin.product and abs(lot.size - pin.size) <= SIZE_TOLERANCE]
