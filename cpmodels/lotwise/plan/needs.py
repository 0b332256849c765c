"""What a product needs from new lots, and by when."""

from __future__ import annotations

from typing import NamedTuple

from lotwise.domain.indexed import IndexedProblem, IndexedProduct

_WITHIN_TOLERANCE = 1e-3 + 1e-9
"""A shortfall of so few units breaks no rule, and is not worth a lot."""
_STEPS_OF_A_DRAW = 4


class Need(NamedTuple):
    """By this minute, new lots should have made this size in all."""

    minute: float
    size: float


def needs_of(indexed: IndexedProblem, product: IndexedProduct, pinned: float = 0.0) -> list[Need]:
    """Rising in both minute and size. The opening stock, lots under way and the `pinned` size come first."""
    given = product.initial_stock + sum(units for _, _, units in product.under_way) + pinned / product.unit
    due, levels = 0.0, []
    for period in indexed.periods:
        drawn = product.drawn.get(period.index, 0.0)
        step = (period.end - period.start) / _STEPS_OF_A_DRAW
        inside = [
            (period.start + n * step, drawn / _STEPS_OF_A_DRAW) for n in range(1, _STEPS_OF_A_DRAW) if drawn
        ]
        closing = due + product.demand[period.index]
        for minute, units in sorted([*inside, *product.dues.get(period.index, ())]):
            due += units
            levels.append((minute, due))
        due = closing
        levels.append((period.end, due + product.safety[period.index]))
    needs, covered = list[Need](), given
    for minute, units in levels:
        if units > covered + _WITHIN_TOLERANCE:
            needs.append(Need(minute, (units - given) * product.unit))
            covered = units
    return needs
