"""Time rows for mixers, cleaning skids and crews."""

from __future__ import annotations

import math
from collections import defaultdict

from lotwise.domain.indexed import NONE, merged
from lotwise.milp.linear import Linear, Terms, scaled
from lotwise.sizing.tanks import Preps, Sized, fit_periods, real_filling
from lotwise.sizing.view import SizingView


def add_equipment(model: Linear, view: SizingView, cells: Sized, preps: list[Preps]) -> None:
    """Equipment serves no more minutes than its users have, times its count."""
    indexed = view.indexed
    for equipment, item in enumerate(indexed.equipment):
        needs: dict[int, Terms] = defaultdict(list)
        users: set[int] = set()
        for period, tanks, minutes in preps:
            if tanks and all(equipment in indexed.resources[tank].prep_equipment for tank in tanks):
                users.update(tanks)
                needs[period] += minutes
        for key in cells:
            if need := _need_of_line(view, cells, key, equipment):
                users.add(key[0])
                needs[key[1]] += need
        loads = []
        for span in indexed.timed_periods if needs else ():
            windows = (w for user in users for w in indexed.resources[user].windows(span.start, span.end))
            working = math.fsum(end - start for start, end in merged(windows))
            loads.append((needs[span.index], working * item.units))
        ahead = indexed.continuous or any(indexed.resources[user].holds_over for user in users)
        fit_periods(model, loads, math.inf if ahead and view.relaxed else 0.0)


def _need_of_line(view: SizingView, cells: Sized, key: tuple[int, int], equipment: int) -> Terms:
    line, (sequence, counted) = view.indexed.lines[key[0]], cells[key]
    need: Terms = []
    if equipment in line.changeover_equipment and not sequence.unordered:
        startups = {variable for (before, _), variable in sequence.moves.items() if before == NONE}
        need += [term for term in sequence.minutes if term[0] not in startups]
    if equipment in line.cleaning_equipment and line.cleaning:
        need += [term for c in counted.values() for term in scaled(c.line_cleanings, line.cleaning.minutes)]
    if equipment in line.fill_equipment:
        need += [(c.filling, real_filling(view, key, product, c)) for product, c in counted.items()]
    return need
