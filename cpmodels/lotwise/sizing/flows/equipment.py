"""The time of mixers, cleaning skids and crews: what they serve in a slot fits the minutes of all their
units."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from lotwise.domain.indexed import IndexedResource, merged
from lotwise.milp.linear import Linear, Terms
from lotwise.sizing.flows.capacity import limit_minutes
from lotwise.sizing.flows.lines import LineFlow
from lotwise.sizing.flows.pools import Pool
from lotwise.sizing.flows.slots import Slots, Stretches


class _Use(NamedTuple):
    """By slot: the minutes, and how many of them each resource can have done ahead."""

    resources: list[IndexedResource]
    minutes: list[Terms]
    ahead: list[float]


def add_equipment(model: Linear, slots: Slots, lines: list[LineFlow], pools: list[Pool]) -> None:
    """Leaves out startups, periodic cleanings, and what only some tanks of a pool need it for."""
    uses: dict[int, list[_Use]] = defaultdict(list)
    for needed, use in (*_uses_by_lines(slots, lines), *_uses_by_pools(slots, pools)):
        for index in needed:
            uses[index].append(use)
    for index, own in uses.items():
        units = slots.indexed.equipment[index].units
        users = {resource.index: resource for use in own for resource in use.resources}.values()
        if units < len(users):
            working = Stretches(merged(w for user in users for w in user.windows(0.0, slots[-1].end)))
            limit_minutes(
                model,
                [[term for use in own for term in use.minutes[slot]] for slot in range(slots.timed)],
                [units * working.between(start, end) for start, end, _ in slots[: slots.timed]],
                [len(users) * max(use.ahead[slot] for use in own) for slot in range(slots.timed)],
            )


def _uses_by_lines(slots: Slots, lines: list[LineFlow]) -> Iterator[tuple[Iterable[int], _Use]]:
    timed = range(slots.timed)
    for flow in lines:
        line = flow.line
        if line.fill_equipment:
            filled = [[(minutes, 1.0)] for minutes in flow.filled]
            yield line.fill_equipment, _Use([line], filled, [flow.times.uncounted(slot) for slot in timed])
        if line.changeover_equipment and not line.startup:
            ahead = [flow.longest_setup * slots.works_across(line, slot) for slot in timed]
            yield line.changeover_equipment, _Use([line], [flow.path.minutes(slot) for slot in timed], ahead)


def _uses_by_pools(slots: Slots, pools: list[Pool]) -> Iterator[tuple[Iterable[int], _Use]]:
    timed = range(slots.timed)
    for pool in pools:
        tanks = pool.tanks
        crossing = [any(slots.works_across(tank, slot) for tank in tanks) for slot in timed]
        if needed := set.intersection(*(set(tank.prep_equipment) for tank in tanks)):
            preps = [[term for terms in by_state.values() for term in terms] for by_state in pool.preps]
            yield needed, _Use(tanks, preps, [pool.longest_prep * crosses for crosses in crossing])
        needed = set.intersection(*(set(tank.changeover_equipment) for tank in tanks))
        if needed and not any(tank.startup for tank in tanks):
            changes = [pool.path.minutes(slot) for slot in timed]
            yield needed, _Use(tanks, changes, [pool.longest_setup * crosses for crosses in crossing])
