"""An export of rows in place of all of a problem's demand: as orders if they have ids, and else by period."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from lotwise.domain.calendar import Timeline
from lotwise.domain.errors import InputError
from lotwise.domain.problem import ImportAnswer, Problem
from lotwise.imports.due_dates import Horizon
from lotwise.imports.order_lines import AFTER_HORIZON, OrderLines
from lotwise.imports.orders import orders_of
from lotwise.imports.questions import OpenQuestions
from lotwise.imports.reading import Reading
from lotwise.imports.report import Report
from lotwise.imports.sheets import Export
from lotwise.imports.units import unit_of_plant
from lotwise.imports.values import text_of
from lotwise.tables.grid import shown


class DemandRows(NamedTuple):
    """The demand that an export gives, ready to be laid over a problem."""

    fields: dict[str, list[dict[str, Any]]]
    """The problem's `orders` or `demands`."""
    report: Report
    all_ahead: bool
    """Whether every open line is due inside the horizon."""


def open_rows(export: Export, problem: Problem, answers: Sequence[ImportAnswer]) -> Reading | None:
    """None unless the export has a row for each quantity, with its date or period."""
    try:
        reading = Reading(export, "orders", [product.id for product in problem.plant.products], answers)
    except InputError:
        return None
    columns = reading.columns
    timed = any(columns.candidates(each) for each in ("due", "date", "period", "due_minute"))
    counted = any(columns.candidates(each) for each in ("open", "ordered", "to_deliver"))
    return reading if (timed or columns.candidates("due", doubtful=True)) and counted else None


def read_rows(reading: Reading, problem: Problem) -> DemandRows:
    """No late cost is derived, so that a plan costs what it did before. Raises `InputError`."""
    timeline = Timeline(problem)
    ends = [end for _, end in timeline.periods]
    _assume_single_unit(reading)
    reading.dates.keeps_midnight = True
    by_id = {period.id: end for period, end in zip(problem.periods, ends, strict=True)}
    source = OrderLines(reading, Horizon(timeline), by_period=by_id)
    lines = source.read()
    if not source.period and (source.order or any(line.minute <= 0 for line in lines)):
        fields = {"orders": orders_of(reading, source, lines, None)}
    else:
        periods = (problem.periods[min(bisect_left(ends, line.minute), len(ends) - 1)].id for line in lines)
        fields = {
            "demands": [
                {"product": line.product, "period": period, "quantity": line.quantity}
                for line, period in zip(lines, periods, strict=True)
            ]
        }
        if not source.period:
            reading.tally.note("Without order numbers, each line is due at the end of its date's period.")
    all_ahead = AFTER_HORIZON not in reading.tally.left_out and all(line.minute > 0 for line in lines)
    return DemandRows(fields, reading.report(), all_ahead)


def fit_dates(
    export: Export, problem: Problem, answers: Iterable[ImportAnswer], asked: OpenQuestions
) -> DemandRows:
    """Read the dates in the one order of day and month that fits the horizon, or else raise `asked`."""
    fitting = []
    for question in asked.questions if len(asked.faults) == 1 else ():
        for choice in question.choices if question.about == "dates" else ():
            reading = open_rows(export, problem, [*answers, question.answered(choice)])
            assert reading
            reading.tally.note(f"Dates are read {choice}, since the other order does not fit the periods.")
            try:
                fitting += [rows] if (rows := read_rows(reading, problem)).all_ahead else []
            except InputError:
                continue
    if len(fitting) != 1:
        raise asked
    return fitting[0]


def _assume_single_unit(reading: Reading) -> None:
    columns = reading.columns
    stated = [text_of(value) for each in columns.candidates("unit") for value in each.values]
    stated += [each.unit for meaning in ("open", "ordered") for each in columns.candidates(meaning)[:1]]
    if (unit := unit_of_plant(stated)) and reading.questions.answer("unit", unit) is None:
        reading.units.assume(stated)
        reading.tally.note(f"All quantities are in {shown(unit)}, which is taken for the plant's unit.")
