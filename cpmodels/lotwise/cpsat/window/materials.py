"""Materials: what has been taken never passes the opening stock and the receipts so far."""

from __future__ import annotations

import bisect
import itertools
import math
from collections import defaultdict

from lotwise.cpsat.window.builder import Number, tick, total
from lotwise.cpsat.window.supply import ROUNDING
from lotwise.cpsat.window.variables import LotVars, Variables


def add_material_rules(v: Variables) -> None:
    """A material is lowest just before each of its receipts, and at the end."""
    if not v.indexed.materials:
        return
    takes: dict[int, list[tuple[Number, LotVars, float]]] = defaultdict(list)
    for batch in v.batches:
        for lot in batch.lots:
            for index, amount in () if batch.is_opening else lot.product.recipe_uses:
                takes[index].append((batch.prep, lot, amount))
            for index, amount in lot.product.uses:
                takes[index].append((lot.fill, lot, amount / lot.product.unit))
    settled = _settled_takes(v)
    for index, free in takes.items():
        material, others = v.indexed.materials[index], sorted(settled[index])
        taken = [*itertools.accumulate((amount for _, amount in others), initial=0.0)]
        stock = material.initial_stock
        for minute, quantity in [*material.receipts, (math.inf, 0.0)]:
            left = stock - taken[bisect.bisect_left(others, (minute - ROUNDING, 0.0))]
            stock += quantity
            if sum(lot.size.high * amount for _, lot, amount in free) <= left:
                continue
            before = total(
                v.size_if(
                    lot, v.but_not(lot.present, minute < math.inf and v.reaches(start, tick(minute)))
                ).times(amount)
                for start, lot, amount in free
            )
            v.not_positive([], before.plus(-max(left, 0.0)), 2 * ROUNDING)


def _settled_takes(v: Variables) -> dict[int, list[tuple[float, float]]]:
    """By material: the (minute, amount) that is taken outside the window."""
    indexed, takes = v.indexed, defaultdict(list)
    made = [
        (lot.product, lot.size, None if batch.is_opening else batch.start, lot.fill)
        for batch in v.staying
        for lot in batch.lots
    ]
    for (_, period, index), size in v.timetable.plan.volumes.items():
        made.append((index, size, indexed.periods[period].end, indexed.periods[period].end))
    for index, size, prep, fill in made:
        product = indexed.products[index]
        if prep is not None:
            for material, amount in product.recipe_uses:
                takes[material].append((prep, amount * size))
        for material, amount in product.uses:
            takes[material].append((fill, amount * size / product.unit))
    return takes
