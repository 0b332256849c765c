"""Edits as a planner might make them, drawn at random."""

from __future__ import annotations

import random
from typing import Any

from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import Schedule
from lotwise.editing.choices import lines_for, pins_of
from lotwise.rules.lot_limits import lot_range

KINDS = ("move", "move to line", "resize", "split", "delete", "lock", "breakdown", "rush order")


def random_edit(
    rng: random.Random, kind: str, indexed: IndexedProblem, schedule: Schedule
) -> dict[str, Any] | None:
    """The fields of an `Edit` that a page would offer, which need not work. None if there is no such edit."""
    locked = pins_of(indexed, schedule.lots)
    lots = [lot for lot in schedule.lots if kind == "lock" or lot.id not in locked]
    if kind == "move to line":
        lots = [
            lot
            for lot in lots
            if len(lines_for(indexed, indexed.products[indexed.product_index[lot.product]])) > 1
        ]
    if not lots:
        return None
    lot, end = rng.choice(lots), indexed.timed_periods[-1].end
    product, line = indexed.products[indexed.product_index[lot.product]], indexed.resource_index[lot.line]
    minutes = lot.fill.end - lot.fill.start
    if kind == "move to line":
        line = rng.choice([other for other in lines_for(indexed, product) if other != line])
    if kind in ("move", "move to line"):
        reach = rng.choice((2 * minutes, end / 20, end / 4))
        windows = indexed.lines[line].windows(
            max(0, lot.fill.start - reach), min(end, lot.fill.start + reach)
        )
        opens, closes = rng.choices(windows, [b - a for a, b in windows])[0] if windows else (0, end)
        start = int(rng.uniform(opens, closes))
        return {"move": {"lot": lot.id, "line": indexed.lines[line].id, "start": start}}
    if kind == "resize":
        size = lot.quantity * product.unit * rng.uniform(0.5, 1.5)
        if not lot.batch and (sizes := lot_range(indexed, indexed.lines[line], product)):
            size = sizes.exact(size)
        quantity = size / product.unit
        return {"resize": {"lot": lot.id, "quantity": max(1, round(quantity)) if product.whole else quantity}}
    if kind == "breakdown":
        start = int(rng.uniform(lot.fill.start, lot.fill.end))
        stop = {"start": start, "end": start + 1 + int(minutes * rng.uniform(0.2, 3))}
        return {"breakdown": {"resource": rng.choice([lot.line, lot.tank or lot.line]), **stop}}
    if kind == "rush order":
        late_cost = max((order.late_cost for order in indexed.problem.orders), default=0.0)
        order = {"product": lot.product, "quantity": max(1, round(lot.quantity * rng.uniform(0.5, 2)))}
        due = int(rng.uniform(0.1, 1) * indexed.timeline.end)
        return {"rush_order": {**order, "due_minute": due, "late_cost": late_cost}}
    return {kind: {"lot": lot.id, **({"locked": lot.id not in locked} if kind == "lock" else {})}}
