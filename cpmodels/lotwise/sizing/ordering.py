"""Quick orders for the runs of one cell, where no model has chosen one."""

from __future__ import annotations

import itertools

from lotwise.sizing.view import Cell, SizingView

_FORBIDDEN = 1e15
_COST_PER_MINUTE = 1e-3
"""Only so that the quicker of two equally cheap orders wins."""


def effort(view: SizingView, cell: Cell, before: int, after: int | None) -> float:
    """What a changeover costs, with a little for its minutes. Nothing if no run follows."""
    if after is None or before == after:
        return 0.0
    move = view.move(cell, before, after)
    return _FORBIDDEN if move is None else move.cost + _COST_PER_MINUTE * (move.minutes + move.wait)


def cheapest_place(
    view: SizingView, cell: Cell, opens: int, order: list[int], product: int
) -> tuple[float, int]:
    """What it adds to put the product into the order, and minus that place."""
    return min(
        (
            effort(view, cell, before, product)
            + effort(view, cell, product, after)
            - effort(view, cell, before, after),
            -place,
        )
        for place, (before, after) in enumerate(zip([opens, *order], [*order, None], strict=True))
    )


def insert_cheaply(
    view: SizingView, cell: Cell, opens: int, order: list[int], products: list[int]
) -> list[int]:
    """The order with these products too, each put where it adds least."""
    order = list(order)
    for product in products:
        order.insert(-cheapest_place(view, cell, opens, order, product)[1], product)
    return order


def shorten(
    view: SizingView, cell: Cell, opens: int, order: list[int], follows: int | None = None
) -> list[int]:
    """Moves stretches of up to three runs elsewhere for as long as that saves something. The changeover to
    the product that `follows` counts too."""

    def total(candidate: list[int]) -> float:
        pairs = zip([opens, *candidate], [*candidate, follows], strict=True)
        return sum(effort(view, cell, before, after) for before, after in pairs)

    best, improved = total(order), len(order) <= 30
    while improved:
        improved = False
        for length, start in itertools.product((1, 2, 3), range(len(order))):
            stretch, rest = order[start : start + length], order[:start] + order[start + length :]
            for place in range(len(rest) + 1):
                candidate = rest[:place] + stretch + rest[place:]
                if (value := total(candidate)) < best - 1e-9:
                    best, order, improved = value, candidate, True
                    break
    return order
