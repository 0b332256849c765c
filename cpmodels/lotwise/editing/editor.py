"""Carries out one edit."""

from __future__ import annotations

from lotwise.domain.errors import Fault, InputError, quoted
from lotwise.domain.indexed import NONE, IndexedProblem
from lotwise.domain.plant import Span
from lotwise.domain.problem import Order, Pin, Problem
from lotwise.domain.schedule import Schedule
from lotwise.editing.choices import lines_for, pins_of
from lotwise.editing.edits import (
    LINE,
    LOCKED_LOT,
    Breakdown,
    DeleteLot,
    Edit,
    LockLot,
    MoveLot,
    Refused,
    ResizeLot,
)
from lotwise.plan.assemble import to_plan, to_schedule
from lotwise.rolling.lot_ids import with_lasting_ids
from lotwise.timing.core.rows import QueuedRun
from lotwise.timing.loading import exact_runs
from lotwise.timing.timer import Timer


def edited(indexed: IndexedProblem, schedule: Schedule, edit: Edit) -> tuple[IndexedProblem, Schedule]:
    """The problem and the unchecked schedule after the edit."""
    problem, lots, extra = indexed.problem, list(schedule.lots), []
    if isinstance(edit, Breakdown):
        down = Span(start=edit.start, end=edit.end)
        stopped = {
            kind: tuple(
                r.model_copy(update={"downtimes": (*r.downtimes, down)}) if r.id == edit.resource else r
                for r in getattr(problem.plant, kind)
            )
            for kind in ("tanks", "lines")
        }
        indexed = IndexedProblem(
            Problem(**{**dict(problem), "plant": problem.plant.model_copy(update=stopped)})
        )
    elif isinstance(edit, Order):
        indexed = IndexedProblem(Problem(**{**dict(problem), "orders": (*problem.orders, edit)}))
        product = indexed.products[indexed.product_index[edit.product]]
        extra = [
            QueuedRun(product.index, x, edit.quantity * product.unit) for x in lines_for(indexed, product)
        ]
    else:
        if (lot := next((lot for lot in lots if lot.id == edit.lot), None)) is None:
            raise InputError([Fault("edit", f"there is no lot {quoted(edit.lot)}")])
        if isinstance(edit, LockLot):
            mates = [x for x in lots if x is lot or (lot.batch and x.batch == lot.batch)]
            pins = [pin for pin in problem.pins if pin.id not in {x.id for x in mates}]
            for x in mates if edit.locked else ():
                place = {"product": x.product, "line": x.line, "fill_start": x.fill.start}
                tankful = {"tank": x.tank or None, "prep_start": x.prep and x.prep.start}
                pins.append(Pin(id=x.id, quantity=x.quantity, batch=x.batch or None, **place, **tankful))
            return IndexedProblem(Problem(**{**dict(problem), "pins": pins})), schedule
        if lot.id in pins_of(indexed, lots):
            raise Refused(LOCKED_LOT, f"lot {lot.id} is locked", [lot.id])
        lots.remove(lot)
        if isinstance(edit, MoveLot):
            line, product = edit.line or lot.line, indexed.products[indexed.product_index[lot.product]]
            if indexed.resource_index.get(line, NONE) not in lines_for(indexed, product):
                raise Refused(LINE, f"{line} cannot make {lot.product}")
            fill = indexed.timeline.span(edit.start, edit.start)
            prep = lot.prep and indexed.timeline.span(0.0, 0.0)
            lots.append(lot.model_copy(update={"line": line, "fill": fill, "prep": prep, "batch": ""}))
        elif isinstance(edit, ResizeLot):
            lots.append(lot.model_copy(update={"quantity": edit.quantity}))
        elif not isinstance(edit, DeleteLot):
            first = edit.quantity or lot.quantity // 2
            lots += [lot.model_copy(update={"quantity": part}) for part in (first, lot.quantity - first)]
    runs = exact_runs(indexed, to_plan(indexed, schedule.model_copy(update={"lots": tuple(lots)})))
    if (timed := Timer(indexed).time([*runs, *extra[:1]])) is None:
        raise Refused(LOCKED_LOT, "the locked lots cannot be kept")
    return indexed, with_lasting_ids(indexed, to_schedule(indexed, timed.plan), schedule)
