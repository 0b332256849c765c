"""A problem with an ERP's open orders and usable stock in place of its own."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from lotwise.domain.errors import Fault, InputError
from lotwise.domain.garbage import collector_paused
from lotwise.domain.problem import ImportAnswer, Problem
from lotwise.imports.orders import read_orders
from lotwise.imports.questions import OpenQuestions, Question, answer_key, checked_answers
from lotwise.imports.reading import Reading
from lotwise.imports.report import Report, listed
from lotwise.imports.sheets import Export
from lotwise.imports.stock import read_stock
from lotwise.tables.grid import shown


class Imported(NamedTuple):
    """The problem after the imports, and what they took and left out."""

    problem: Problem
    reports: tuple[Report, ...]
    """One for each export."""


@collector_paused()
def import_exports(
    problem: Problem,
    *,
    orders: Export | None = None,
    stock: Export | None = None,
    answers: Iterable[ImportAnswer] = (),
) -> Imported:
    """Take the open orders and the usable stock from exports. `answers` join the problem's `import_mapping`.

    Raises `OpenQuestions` where an export is ambiguous, and `InputError` for other bad input.
    """
    mapping = merged_answers(problem.import_mapping, answers)
    checked = checked_answers(mapping)
    fields: dict[str, Any] = {**dict(problem), "import_mapping": mapping}
    reports: list[Report] = []
    questions: dict[tuple[str, ...], Question] = {}
    faults: list[Fault] = []
    for kind, export, read in (("orders", orders, read_orders), ("stock", stock, read_stock)):
        if export is None:
            continue
        ids = [each.id for each in problem.plant.products]
        ids += [each.id for each in problem.plant.materials if kind == "stock"]
        try:
            reading = Reading(export, kind, ids, checked)
            fields |= read(reading, problem)
            if stock is None and (
                owed := [each.id for each in problem.plant.products if each.initial_stock < 0]
            ):
                names = listed(map(shown, owed))
                reading.tally.note(f"The backlog held as negative stock stays and adds to them: {names}.")
            reports.append(reading.report())
        except OpenQuestions as error:  # Both exports' questions are put in one go.
            for each in error.questions:
                questions.setdefault(answer_key(*each[:4]), each)
            faults += error.others
        except InputError as error:
            faults += error.faults
    if questions:
        raise OpenQuestions(questions.values(), faults)
    if faults:
        raise InputError(faults)
    return Imported(Problem(**fields), tuple(reports))


def merged_answers(kept: Iterable[ImportAnswer], new: Iterable[ImportAnswer]) -> list[ImportAnswer]:
    """A new answer takes the place of an earlier one to the same question."""
    by_key = {answer_key(each.about, each.export, each.value, each.product): each for each in (*kept, *new)}
    return list(by_key.values())
