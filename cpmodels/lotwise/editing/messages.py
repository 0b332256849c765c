"""An edit from message to message, for the service."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from lotwise.domain.codec import (
    message_fields,
    problem_from_message,
    problem_to_message,
    schedule_from_message,
    schedule_to_message,
)
from lotwise.domain.digest import problem_digest
from lotwise.domain.errors import Fault, Faults, InputError, printable, quoted
from lotwise.domain.garbage import collector_paused
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.problem import Order
from lotwise.domain.schedule import Cost, Delivery, Schedule, ScheduleStatus
from lotwise.editing import edits
from lotwise.editing.choices import is_frozen, lines_for, pins_of
from lotwise.editing.editor import edited
from lotwise.editing.effects import effects_of
from lotwise.reasons import explain
from lotwise.reasons.deliveries import deliveries
from lotwise.rolling.lot_ids import with_missing_ids
from lotwise.rules.checker import check_indexed
from lotwise.rules.lot_limits import lot_range
from lotwise.timing.native import library
from lotwise.v1 import demand_pb2, edits_pb2, schedule_pb2

_KINDS: dict[str, type[edits.Edit]] = {
    "move": edits.MoveLot,
    "resize": edits.ResizeLot,
    "split": edits.SplitLot,
    "delete": edits.DeleteLot,
    "lock": edits.LockLot,
    "breakdown": edits.Breakdown,
    "rush_order": Order,
}
_NO_EDIT = Fault("edit", f"is missing; give one of {', '.join(_KINDS)}")


class Outcome(NamedTuple):
    """An edit's answer, with its problem and schedule as models. After a refusal they are those given."""

    indexed: IndexedProblem
    """The very same object if the edit has not changed the problem."""
    schedule: Schedule
    """Checked, priced and explained."""
    response: edits_pb2.EditScheduleResponse
    """Without `problem` and `schedule`."""


@collector_paused()
def answer_edit(request: edits_pb2.EditScheduleRequest) -> edits_pb2.EditScheduleResponse:
    """Bad input raises `InputError`, whose paths start at the request. A refusal is an answer."""
    faults = Faults()
    for name in ("problem", "schedule"):
        if not request.HasField(name):
            faults.add(name, "is missing")
    if not request.edit.WhichOneof("kind"):
        faults.add(*_NO_EDIT)
    faults.raise_any()
    indexed, schedule = _read(request.problem, request.schedule)
    changed, schedule, response = carry_out(indexed, schedule, request.edit)
    if not response.HasField("refusal"):
        digest = problem_digest(changed.problem)
        response.schedule.CopyFrom(
            schedule_to_message(schedule.model_copy(update={"problem_digest": digest}))
        )
        if changed is not indexed:
            response.problem.CopyFrom(problem_to_message(changed.problem))
    return response


@collector_paused()
def carry_out(
    indexed: IndexedProblem, schedule: Schedule, message: edits_pb2.Edit, *, is_checked: bool = False
) -> Outcome:
    """Bad input raises `InputError`, whose paths start with `edit` or `schedule`.

    If the schedule `is_checked`, it is valid for this problem, and any cost and deliveries are its own.
    """
    if not (kind := message.WhichOneof("kind")):
        raise InputError([_NO_EDIT])
    with _within(f"edit.{kind}"):
        fields = message_fields(getattr(message, kind))
        if kind == "rush_order" and "id" not in fields:
            taken = {order.id for order in indexed.problem.orders}
            fields["id"] = next(
                id_ for number in itertools.count(1) if (id_ := f"rush-{number}") not in taken
            )
        edit = _KINDS[kind].model_validate(fields)
    before, cost = _checked(indexed, schedule, is_checked)
    try:
        with _within(f"edit.{kind}"):
            done = edited(indexed, before, cost, edit, message.give_up_lots)
    except edits.Refused as refused:
        refusal = edits_pb2.EditRefusal(
            rule=refused.rule, message=refused.message, lots=refused.lots, lacks_room=refused.lacks_room
        )
        return Outcome(indexed, schedule, edits_pb2.EditScheduleResponse(refusal=refusal))
    # No bound is carried over: the one that was given cannot be verified here.
    plan = {name: getattr(done.schedule, name) for name in ("lots", "cleanings", "volumes", "last_id")}
    after = explain(
        done.indexed, Schedule.model_construct(**plan, cost=done.cost, status=ScheduleStatus.FEASIBLE)
    )
    was_late = _late((is_checked and before.deliveries) or deliveries(indexed, before))
    is_late = _late(after.deliveries)
    rises: dict[str, Any] = {
        name: round(getattr(done.cost, name) - getattr(cost, name), 6) + 0.0 for name in Cost.model_fields
    }
    effects = effects_of(before, after, done.lots)
    notes = [*done.notes, *effects.notes(edit.lot if isinstance(edit, edits.DeleteLot) else "")]
    response = edits_pb2.EditScheduleResponse(
        cost_change=schedule_pb2.Cost(**rises),
        newly_late=sorted(is_late - was_late),
        newly_on_time=sorted(was_late - is_late),
        edited_lots=done.lots,
        moved_lots=[lot.id for _, lot in effects.moved],
        removed_lots=[lot.id for lot in effects.removed],
        notes=map(printable, notes),
        choices=choices_of(done.indexed, after),
    )
    return Outcome(done.indexed, after, response)


def edit_choices(problem: demand_pb2.Problem, schedule: schedule_pb2.Schedule) -> edits_pb2.EditChoices:
    """For a schedule that has not been edited yet. Bad input raises `InputError`."""
    return choices_of(*_read(problem, schedule))


def choices_of(indexed: IndexedProblem, schedule: Schedule) -> edits_pb2.EditChoices:
    """As `edit_choices`, from models."""
    pins, choices = pins_of(indexed, schedule.lots), edits_pb2.EditChoices()
    for product in indexed.products:
        if lines := [indexed.lines[line] for line in lines_for(indexed, product)]:
            own = choices.products.add(product=product.id, lines=[line.id for line in lines])
            if ranges := [lots for line in lines if (lots := lot_range(indexed, line, product))]:
                own.min_quantity = round(min(lots.low for lots in ranges) / product.unit, 9)
                own.quantity_step = round(ranges[0].grain / product.unit, 9)
                if (most := max(lots.high for lots in ranges)) < math.inf:
                    own.max_quantity = round(most / product.unit, 9)
    choices.locked_lots.extend(lot for lot, pin in pins.items() if not is_frozen(pin))
    choices.frozen_lots.extend(lot for lot, pin in pins.items() if is_frozen(pin))
    return choices


def preload() -> None:
    """Loads the compiled core, if it is there, so that the children of this process need not."""
    library.entry()


def _read(problem: demand_pb2.Problem, schedule: schedule_pb2.Schedule) -> tuple[IndexedProblem, Schedule]:
    with _within("problem"):
        indexed = IndexedProblem(problem_from_message(problem))
    plan = schedule_pb2.Schedule(
        lots=schedule.lots, cleanings=schedule.cleanings, volumes=schedule.volumes, last_id=schedule.last_id
    )
    with _within("schedule"):
        return indexed, schedule_from_message(plan)


def _checked(indexed: IndexedProblem, schedule: Schedule, is_checked: bool) -> tuple[Schedule, Cost]:
    """With an id for each lot, and its cost."""
    ids = Counter(lot.id for lot in schedule.lots)
    if twice := next((id_ for id_, count in ids.items() if id_ and count > 1), None):
        raise InputError([Fault("schedule.lots", f"has several lots with the id {quoted(twice)}")])
    if "" in ids:
        schedule = with_missing_ids(indexed.problem, schedule)
    if is_checked and schedule.cost:
        return schedule, schedule.cost
    result = check_indexed(indexed, schedule)
    if not result.valid:
        advice = "breaks a rule, so it must be planned again before it can be edited"
        raise InputError([Fault("schedule", f"{advice}. {result.violations[0].message}")])
    return schedule, result.cost


def _late(served: Iterable[Delivery]) -> set[str]:
    return {each.order for each in served if each.late_minutes or each.unserved}


@contextmanager
def _within(part: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(Fault(f"{part}.{path}".rstrip("."), text) for path, text in error.faults) from None
