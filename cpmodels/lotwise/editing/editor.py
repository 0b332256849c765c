"""Carries out one edit."""

from __future__ import annotations

from lotwise.domain.errors import Fault, InputError, quoted
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.problem import Order
from lotwise.domain.schedule import Cost, Schedule
from lotwise.domain.tolerances import MINUTE_TOLERANCE, UNIT_TOLERANCE
from lotwise.editing import lot_edits
from lotwise.editing.edits import Breakdown, DeleteLot, Edit, LockLot, MoveLot, ResizeLot
from lotwise.editing.lots import OldLots
from lotwise.editing.obstacles import lock_of
from lotwise.editing.outcome import Edited
from lotwise.editing.problem_edits import break_down, changed, lock
from lotwise.editing.rush import add_order
from lotwise.reasons.wording import number


def edited(indexed: IndexedProblem, schedule: Schedule, cost: Cost, edit: Edit, give_up_lots: bool) -> Edited:
    """The schedule is valid, costs so much, and each of its lots has an id of its own.

    Raises `Refused`, or `InputError` with paths that start at the edit's own fields.
    """
    old = OldLots(indexed, schedule, cost.total, give_up_lots or isinstance(edit, Order | Breakdown))
    if isinstance(edit, Order):
        return add_order(old.under(_with_order(indexed, edit)), edit)
    if isinstance(edit, Breakdown):
        _check_breakdown(indexed, edit)
        return break_down(old, edit)
    if (place := old.places.get(edit.lot)) is None:
        raise _bad("lot", f"the schedule has no lot {quoted(edit.lot)}")
    if isinstance(edit, LockLot):
        return lock(old, place, edit.locked)
    lot = old.lots[place]
    unchanged = Edited(indexed, schedule, cost, [lot.id], [f"Lot {lot.id} stays as it is."])
    if isinstance(edit, MoveLot):
        line = indexed.resource_index.get(edit.line or lot.line, len(indexed.lines))
        if line >= len(indexed.lines):
            raise _bad("line", f"the plant has no line {quoted(edit.line)}")
        if line == old.runs[place].line and abs(edit.start - lot.fill.start) <= MINUTE_TOLERANCE:
            return unchanged
        return lot_edits.move(old, _free(old, place), line, edit.start)
    if isinstance(edit, DeleteLot):
        return lot_edits.delete(old, _free(old, place))
    if isinstance(edit, ResizeLot):
        if not edit.quantity:
            raise _bad("quantity", "must be above 0; to make none, delete the lot")
        if abs(edit.quantity - lot.quantity) <= UNIT_TOLERANCE:
            return unchanged
        return lot_edits.resize(old, _free(old, place), edit.quantity)
    if edit.quantity is not None and not 0 < edit.quantity < lot.quantity:
        raise _bad("quantity", f"must be above 0 and under the lot's {number(lot.quantity)} units")
    return lot_edits.split(old, _free(old, place), edit.quantity)


def _free(old: OldLots, place: int) -> int:
    if place in old.pins:
        raise lock_of(old, place).refusal(old)
    return place


def _check_breakdown(indexed: IndexedProblem, edit: Breakdown) -> None:
    if edit.resource not in indexed.resource_index:
        raise _bad("resource", f"the plant has no tank or line {quoted(edit.resource)}")
    if edit.end <= edit.start:
        raise _bad("end", f"must be after the start, which is minute {number(edit.start)}")
    if edit.start >= indexed.timeline.end:
        raise _bad("start", f"must be before the horizon ends, at minute {number(indexed.timeline.end)}")


def _with_order(indexed: IndexedProblem, order: Order) -> IndexedProblem:
    if not order.quantity:
        raise _bad("quantity", "must be above 0")
    orders = indexed.problem.orders
    try:
        return changed(indexed.problem, orders=(*orders, order))
    except InputError as error:
        own = f"orders[{len(orders)}]"
        raise InputError(
            Fault(path.removeprefix(own).lstrip(".") if path.startswith(own) else "", text)
            for path, text in error.faults
        ) from None


def _bad(field: str, message: str) -> InputError:
    return InputError([Fault(field, message)])
