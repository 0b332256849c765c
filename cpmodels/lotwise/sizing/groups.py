"""Which tanks and lines work together, and which tank works in step with a line."""

from __future__ import annotations

import itertools

from lotwise.domain.indexed import IndexedProblem, IndexedResource


def connected(indexed: IndexedProblem, *, by_equipment: bool) -> list[list[int]]:
    """The sets of tanks and lines that pipes, or also equipment, connect. Each has at least one line."""
    touches = {resource.index: set(resource.partners) for resource in indexed.resources}
    for equipment in range(len(indexed.equipment) if by_equipment else 0):
        users = [
            r.index
            for r in indexed.resources
            if equipment
            in (*r.prep_equipment, *r.changeover_equipment, *r.cleaning_equipment, *r.fill_equipment)
        ]
        for first, second in itertools.pairwise(users):
            touches[first].add(second)
            touches[second].add(first)
    groups, seen = [], set()
    for line in indexed.lines:
        if line.index not in seen:
            group = [line.index]
            seen.add(line.index)
            for member in group:
                group += sorted(touches[member] - seen)
                seen |= touches[member]
            groups.append(sorted(group))
    return groups


def own_tanks(indexed: IndexedProblem, group: list[int], *, relaxed: bool) -> dict[int, IndexedResource]:
    """A tank for each line of the group, or for none. For a bound, only where every plan works that way."""
    lines = [indexed.resources[index] for index in group if indexed.resources[index].is_line]
    tanks = [indexed.resources[index] for index in group if not indexed.resources[index].is_line]
    if len(lines) != len(tanks):
        return {}
    if len(lines) == 1:
        return {lines[0].index: tanks[0]} if not relaxed or _in_step(indexed, lines[0], tanks[0]) else {}
    if relaxed or len({(tank.min_lot, tank.capacity, tank.recipes) for tank in tanks}) > 1:
        return {}
    line_of: dict[int, IndexedResource] = {}

    def match(line: IndexedResource, seen: set[int]) -> bool:
        for tank in sorted(line.partners, key=lambda index: index in line_of):
            if tank not in seen and (tank not in line_of or match(line_of[tank], seen | {tank})):
                line_of[tank] = line
                return True
            seen.add(tank)
        return False

    if not all(match(line, set()) for line in lines):
        return {}
    return {line.index: indexed.resources[tank] for tank, line in line_of.items()}


def _in_step(indexed: IndexedProblem, line: IndexedResource, tank: IndexedResource) -> bool:
    """Whether each lot has a prep of its own in its period, and the two start up and change over together."""
    if indexed.continuous or tank.outlets or tank.holds_over or tank.opening_batch:
        return False
    if any(line.starts_up(period) != tank.starts_up(period) for period in (0, 1)):
        return False
    return line.starts_up(0) or line.initial_product == tank.initial_product
