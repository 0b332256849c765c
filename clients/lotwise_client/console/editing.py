"""Edits on models, by way of their messages."""

from __future__ import annotations

from typing import NamedTuple

from lotwise.domain import codec
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import Schedule
from lotwise.editing.messages import answer_edit, edit_choices
from lotwise.v1 import edits_pb2


class Outcome(NamedTuple):
    indexed: IndexedProblem
    schedule: Schedule
    response: edits_pb2.EditScheduleResponse


def carry_out(indexed: IndexedProblem, schedule: Schedule, edit: edits_pb2.Edit) -> Outcome:
    messages = codec.problem_to_message(indexed.problem), codec.schedule_to_message(schedule)
    response = answer_edit(
        edits_pb2.EditScheduleRequest(problem=messages[0], schedule=messages[1], edit=edit)
    )
    if response.HasField("problem"):
        indexed = IndexedProblem(codec.problem_from_message(response.problem))
    schedule = codec.schedule_from_message(response.schedule)
    response.ClearField("problem")
    response.ClearField("schedule")
    return Outcome(indexed, schedule, response)


def choices_of(indexed: IndexedProblem, schedule: Schedule) -> edits_pb2.EditChoices:
    return edit_choices(codec.problem_to_message(indexed.problem), codec.schedule_to_message(schedule))
