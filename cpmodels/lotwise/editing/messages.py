"""An edit from message to message, for the service."""

from __future__ import annotations

import math

from lotwise.domain.codec import (
    _message_fields,
    problem_from_message,
    problem_to_message,
    schedule_from_message,
    schedule_to_message,
)
from lotwise.domain.errors import Fault, Faults, InputError
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.problem import Order
from lotwise.domain.reading import read
from lotwise.domain.schedule import Cost, Schedule, ScheduleStatus
from lotwise.editing import edits
from lotwise.editing.choices import is_frozen, lines_for, pins_of
from lotwise.editing.editor import edited
from lotwise.reasons import explain, review
from lotwise.rules.checker import check_indexed
from lotwise.timing.native import library
from lotwise.v1 import demand_pb2, edits_pb2, schedule_pb2

_KINDS = {
    "move": edits.MoveLot,
    "resize": edits.ResizeLot,
    "split": edits.SplitLot,
    "delete": edits.DeleteLot,
    "lock": edits.LockLot,
    "breakdown": edits.Breakdown,
    "rush_order": Order,
}


def answer_edit(request: edits_pb2.EditScheduleRequest) -> edits_pb2.EditScheduleResponse:
    """Bad input raises `InputError`, whose paths start at the request. A refusal is an answer."""
    faults = Faults()
    for name in ("problem", "schedule"):
        if not request.HasField(name):
            faults.add(name, "is missing")
    if (kind := request.edit.WhichOneof("kind") or "") == "":
        faults.add("edit", f"is missing; give one of {', '.join(_KINDS)}")
    faults.raise_any()
    part = "problem"
    try:
        problem = problem_from_message(request.problem)
        part = "schedule"
        schedule = schedule_from_message(request.schedule)
        part = f"edit.{kind}"
        fields = _message_fields(getattr(request.edit, kind))
        if kind == "rush_order":
            fields.setdefault("id", f"rush-{len(problem.orders) + 1}")
        edit = read(_KINDS[kind], fields)
    except InputError as error:
        raise InputError(Fault(f"{part}.{path}".rstrip("."), text) for path, text in error.faults) from None
    indexed = IndexedProblem(problem)
    before, was = review(indexed, schedule)
    try:
        changed, after = edited(indexed, before, edit)
        if not (result := check_indexed(changed, after)).valid:
            raise edits.Refused(*result.violations[0][:2])
    except edits.Refused as refused:
        refusal = edits_pb2.EditRefusal(rule=refused.rule, message=refused.message, lots=refused.lots)
        return edits_pb2.EditScheduleResponse(refusal=refusal)
    after = explain(
        changed, after.model_copy(update={"cost": result.cost, "status": ScheduleStatus.FEASIBLE})
    )
    late = [{d.order for d in side.deliveries if d.late_minutes or d.unserved} for side in (before, after)]
    old, own = {lot.id: lot for lot in before.lots}, getattr(edit, "lot", "")
    return edits_pb2.EditScheduleResponse(
        schedule=schedule_to_message(after),
        problem=None if changed is indexed else problem_to_message(changed.problem),
        cost_change={
            name: getattr(result.cost, name) - getattr(was.cost, name) for name in Cost.model_fields
        },
        newly_late=sorted(late[1] - late[0]),
        newly_on_time=sorted(late[0] - late[1]),
        edited_lots=[lot.id for lot in after.lots if lot.id == own or lot.id not in old],
        moved_lots=[lot.id for lot in after.lots if lot.id != own and old.get(lot.id, lot) != lot],
        removed_lots=sorted(old.keys() - {lot.id for lot in after.lots}),
        choices=_choices(changed, after),
    )


def edit_choices(problem: demand_pb2.Problem, schedule: schedule_pb2.Schedule) -> edits_pb2.EditChoices:
    """For a schedule that has not been edited yet. Bad input raises `InputError`."""
    return _choices(IndexedProblem(problem_from_message(problem)), schedule_from_message(schedule))


def preload() -> None:
    """Loads the compiled core, if it is there, so that the children of this process need not."""
    library.entry()


def _choices(indexed: IndexedProblem, schedule: Schedule) -> edits_pb2.EditChoices:
    pins = pins_of(indexed, schedule.lots)
    return edits_pb2.EditChoices(
        products=[
            edits_pb2.ProductChoices(
                product=product.id,
                lines=[indexed.lines[line].id for line in lines],
                min_quantity=product.min_lot / product.unit,
                max_quantity=product.max_lot / product.unit if product.max_lot < math.inf else None,
                quantity_step=product.step / product.unit if product.step else float(product.whole),
            )
            for product in indexed.products
            if (lines := lines_for(indexed, product))
        ],
        locked_lots=[lot for lot, pin in pins.items() if not is_frozen(pin)],
        frozen_lots=[lot for lot, pin in pins.items() if is_frozen(pin)],
    )
