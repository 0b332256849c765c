"""The import as the service offers it: from the request of imports.proto to its response."""

from typing import Any

from lotwise.domain.codec import problem_from_message, problem_to_message
from lotwise.domain.errors import Fault, InputError, printable
from lotwise.domain.problem import ImportAnswer
from lotwise.imports.importing import import_exports
from lotwise.imports.questions import OpenQuestions
from lotwise.imports.report import Report
from lotwise.imports.sheets import Export
from lotwise.v1 import imports_pb2


def answer_import(request: imports_pb2.ImportExportsRequest) -> imports_pb2.ImportExportsResponse:
    """The new problem with its reports, or the questions that stand in its way. Raises `InputError`."""
    if not request.HasField("orders") and not request.HasField("stock"):
        raise InputError([Fault("orders", "is missing; give an export of orders, of stock, or both")])
    try:
        problem = problem_from_message(request.problem)
    except InputError as error:
        raise _below("problem", error) from None
    answers = []
    for index, answer in enumerate(request.answers):
        try:
            answers.append(ImportAnswer(**{field.name: value for field, value in answer.ListFields()}))
        except InputError as error:
            raise _below(f"answers[{index}]", error) from None
    orders = _export(request.orders, "orders") if request.HasField("orders") else None
    stock = _export(request.stock, "stock") if request.HasField("stock") else None
    try:
        imported = import_exports(problem, orders=orders, stock=stock, answers=answers)
    except OpenQuestions as error:
        if error.others:
            raise InputError(error.faults) from None
        questions = [imports_pb2.ImportQuestion(**each._asdict()) for each in error.questions]
        return imports_pb2.ImportExportsResponse(questions=questions)
    return imports_pb2.ImportExportsResponse(
        problem=problem_to_message(imported.problem),
        reports=[_report_message(report, request.list_rows) for report in imported.reports],
    )


def _export(file: imports_pb2.ExportFile, field: str) -> Export:
    return Export(printable(file.name[:200]) or field, file.content)


def _below(path: str, error: InputError) -> InputError:
    return InputError(Fault(f"{path}.{each.path}".rstrip("."), each.message) for each in error.faults)


def _report_message(report: Report, list_rows: bool) -> imports_pb2.ImportReport:
    left_out = [
        {**each._asdict(), "rows": [row._asdict() for row in each.rows if list_rows]}
        for each in report.left_out
    ]
    columns = [each._asdict() for each in report.columns]
    fields: dict[str, Any] = {**vars(report), "columns": columns, "left_out": left_out}
    return imports_pb2.ImportReport(**fields)
