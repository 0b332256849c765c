"""Which lines can take a product and in what lots, and which lots are locked."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from lotwise.domain.indexed import IndexedPin, IndexedProblem, IndexedProduct
from lotwise.domain.schedule import Lot
from lotwise.domain.tolerances import MINUTE_TOLERANCE, SIZE_TOLERANCE


def lines_for(indexed: IndexedProblem, product: IndexedProduct) -> list[int]:
    """Those that have a speed for it and, where tanks feed them, one that can prepare it."""
    return [
        line.index
        for line in indexed.lines
        if product.index in line.rates
        and (not line.partners or any(indexed.resources[tank].may_hold(product) for tank in line.partners))
    ]


def pins_of(indexed: IndexedProblem, lots: Sequence[Lot]) -> dict[str, IndexedPin]:
    """The pin that holds each lot, by the lot's id."""
    alike: dict[tuple[str, str], list[IndexedPin]] = defaultdict(list)
    for pin in indexed.pins:
        alike[indexed.lines[pin.line].id, indexed.products[pin.product].id].append(pin)
    return {
        lot.id: pin
        for lot in (lots if alike else ())
        for pin in alike.get((lot.line, lot.product), ())
        if abs(pin.fill - lot.fill.start) <= MINUTE_TOLERANCE
        and abs(pin.size - lot.quantity * indexed.products[pin.product].unit) <= SIZE_TOLERANCE
    }


def is_frozen(pin: IndexedPin) -> bool:
    """Whether it is a lot of the frozen zone, and not one of the problem's `pins`."""
    return pin.name.startswith("frozen lot")
