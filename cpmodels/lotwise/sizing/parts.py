"""The parts of a plant that share no product, tank or equipment, so that each can be bounded alone."""

from __future__ import annotations

from typing import NamedTuple

from lotwise.sizing.shop import Shop


class Part(NamedTuple):
    lines: frozenset[int]
    products: frozenset[int]


def whole_plant(shop: Shop) -> Part:
    return Part(frozenset(range(len(shop.facts.lines))), frozenset(range(len(shop.facts.products))))


def parts_of(shop: Shop) -> list[Part]:
    """Each line and each product is in one of them. Storage is left out, which only lowers a bound."""
    facts, parts = shop.facts, list[Part]()
    for team in shop.teams:
        lines = frozenset(index for index in team if index < len(facts.lines))
        products = frozenset(product for line in lines for product in facts.lines[line].rates)
        touched = [part for part in parts if part.products & products]
        parts = [part for part in parts if part not in touched]
        parts.append(
            Part(lines.union(*(p.lines for p in touched)), products.union(*(p.products for p in touched)))
        )
    if len(parts) < 2:
        return [whole_plant(shop)]
    unmade = whole_plant(shop).products.difference(*(part.products for part in parts))
    return [*parts[:-1], Part(parts[-1].lines, parts[-1].products | unmade)]
