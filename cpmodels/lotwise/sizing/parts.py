"""The parts of a plant that share no product, tank or equipment, so that each can be bounded alone."""

from __future__ import annotations

from typing import NamedTuple

from lotwise.sizing.view import SizingView


class Part(NamedTuple):
    """Lines, and the products whose stock is counted with them."""

    lines: frozenset[int]
    products: frozenset[int]


def whole_plant(view: SizingView) -> Part:
    """All lines and products as one part."""
    return Part(frozenset(range(len(view.indexed.lines))), frozenset(range(len(view.indexed.products))))


def parts_of(view: SizingView) -> list[Part]:
    """Each line and each product is in one of them. Each may use all storage and materials."""
    indexed, parts = view.indexed, list[Part]()
    for team in view.teams:
        lines = frozenset(index for index in team if index < len(indexed.lines))
        products = frozenset(product for line in lines for product in indexed.lines[line].rates)
        touched = [part for part in parts if part.products & products]
        parts = [part for part in parts if part not in touched]
        parts.append(
            Part(lines.union(*(p.lines for p in touched)), products.union(*(p.products for p in touched)))
        )
    if len(parts) < 2:
        return [whole_plant(view)]
    unmade = whole_plant(view).products.difference(*(part.products for part in parts))
    return [*parts[:-1], Part(parts[-1].lines, parts[-1].products | unmade)]
