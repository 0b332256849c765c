"""Which sizes a lot or tankful may have, and what becomes of a tankful that loses a lot."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from lotwise.domain.indexed import NONE, OPENING_BATCH, IndexedProblem, IndexedProduct
from lotwise.domain.tolerances import SIZE_TOLERANCE, batch_size_faults, quantity_faults
from lotwise.editing.lots import GONE, Runs, mates_of
from lotwise.reasons.wording import number
from lotwise.rules.lot_limits import lot_range, tanks_for
from lotwise.timing.core.rows import QueuedRun

_MOST_STEPS_TRIED = 50


def tanks_that_take(
    indexed: IndexedProblem, lines: Sequence[int], product: IndexedProduct, size: float
) -> list[int]:
    """Those that can prepare a batch of this size, for one lot on each of these lines."""
    return [
        tank.index
        for tank in tanks_for(indexed, indexed.lines[lines[0]], product)
        if tank.min_lot - SIZE_TOLERANCE <= size <= tank.capacity + SIZE_TOLERANCE
        and (len(lines) == 1 or (tank.outlets and all(line in tank.partners for line in lines)))
    ]


def is_valid_alone(indexed: IndexedProblem, line: int, run: QueuedRun) -> bool:
    """Whether the line can make it as a batch by itself."""
    return is_valid_batch(indexed, [replace(run, line=line, batch=NONE)])


def is_valid_batch(indexed: IndexedProblem, lots: Sequence[QueuedRun]) -> bool:
    """Whether the sizes of these lots make one tankful, in any tank."""
    product, size = indexed.products[lots[0].product], sum(lot.size for lot in lots)
    if any(any(quantity_faults(p := indexed.products[x.product], x.size / p.unit)) for x in lots):
        return False
    if lots[0].batch == OPENING_BATCH:
        tank = indexed.resources[lots[0].tank]
        return all(lot.line in tank.partners for lot in lots) and bool(len(lots) == 1 or tank.outlets)
    if any(batch_size_faults(product, size)):
        return False
    if len(lots) == 1 and not indexed.lines[lots[0].line].partners:
        return True
    return bool(tanks_that_take(indexed, [lot.line for lot in lots], product, size))


def without(indexed: IndexedProblem, runs: Runs, place: int) -> Runs | None:
    """The runs without one lot. Where the rest of its tankful is too little or off the recipe's step, its
    last lot grows. None if that cannot mend it."""
    run, rest, runs = runs[place], [mate for mate in mates_of(runs, place) if mate != place], list(runs)
    runs[place] = GONE
    if run.batch == OPENING_BATCH:
        return None
    if not rest:
        return runs
    if run.fill_from <= runs[rest[0]].fill_from:
        cleanings = {"cleans_tank": run.cleans_tank, "tank_cleaned_from": run.tank_cleaned_from}
        runs[rest[0]] = replace(runs[rest[0]], **cleanings)  # type: ignore[arg-type]
    if is_valid_batch(indexed, [runs[mate] for mate in rest]):
        return runs
    last, others = runs[rest[-1]], [runs[mate] for mate in rest[:-1]]
    product, given = indexed.products[last.product], sum(lot.size for lot in others)
    total = max(given + last.size, product.min_lot, indexed.resources[last.tank].min_lot)
    for steps in range(_MOST_STEPS_TRIED):
        size = (math.ceil(total / product.step - 1e-7) + steps) * product.step if product.step else total
        size -= given
        if product.whole and not product.step:
            size = math.ceil(size / product.unit - 1e-7) * product.unit
        if is_valid_batch(indexed, [*others, grown := replace(last, size=size)]):
            runs[rest[-1]] = grown
            return runs
    return None


def sizes_allowed(indexed: IndexedProblem, line: int, product: IndexedProduct) -> str:
    """A clause on the quantities of a lot that is a batch by itself."""
    where = f"{product.id} on {indexed.lines[line].id}"
    if (lots := lot_range(indexed, indexed.lines[line], product)) is None:
        return f"no tank can make a lot of {where} as a batch by itself"
    low, high, grain = (size / product.unit for size in lots)
    span = f"{number(low)} to {number(high)} units" if high < math.inf else f"at least {number(low)} units"
    steps = "" if not grain else ", whole ones" if grain == 1 else f", in steps of {number(grain, 4)}"
    uneven = any(tank.min_lot for tank in tanks_for(indexed, indexed.lines[line], product))
    return f"a lot of {where} has {span}{steps}{', within the limits of one tank' * uneven}"
