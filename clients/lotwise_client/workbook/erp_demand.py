"""Decides whether an export given as demand is an ERP's list, which `lotwise.imports` reads."""

from collections.abc import Sequence
from pathlib import Path

from lotwise.domain.errors import InputError
from lotwise.domain.problem import Problem
from lotwise.imports import Export, ImportAnswer, OpenQuestions, Report
from lotwise.imports.demand import DemandRows, fit_dates, open_rows, read_rows
from lotwise.imports.order_lines import AFTER_HORIZON
from lotwise.imports.reading import OTHER_PRODUCT, Reading
from lotwise.imports.sheets import MAX_EXPORT_BYTES
from lotwise_client.workbook import layout
from lotwise_client.workbook.book import sheet_titled
from lotwise_client.workbook.tables import match_column

_WITHOUT_EFFECT = ("customer", "priority", "location")
_OWN_SHEETS = (layout.PERIODS, layout.DEMAND, layout.ORDERS)


def read_as_erp_list(
    path: Path, problem: Problem, answers: Sequence[ImportAnswer]
) -> tuple[DemandRows | None, Report | None]:
    """The demand if it is such a list, and a report also for a plain table of rows. Raises `InputError`.

    A plain table has only the columns of the sheets Demand or Orders, and no line that has to be left out.
    """
    try:
        with path.open("rb") as file:
            export = Export(path.name, file.read(MAX_EXPORT_BYTES + 1))
    except OSError:
        return None, None
    reading = open_rows(export, problem, answers)
    if reading is None or _has_other_sheets_to_read(reading):
        return None, None
    try:
        rows = read_rows(reading, problem)
    except OpenQuestions as asked:
        answerable = any(each.about in ("column", "product") for each in asked.questions)
        if _is_plain(reading) and not answerable:
            return None, None
        rows = fit_dates(export, problem, answers, asked)
    except InputError:
        if _is_plain(reading):
            return None, None
        raise
    report = rows.report
    dated = all(each.meaning != "period" for each in report.columns)
    strays = any(each.reason in (AFTER_HORIZON, OTHER_PRODUCT) for each in report.left_out)
    mapped = any(each.about in ("column", "product", "dates", "numbers", "blank") for each in answers)
    ranked = "orders" in rows.fields and any(each.meaning == "priority" for each in report.columns)
    if _is_plain(reading) and not mapped and not ranked and not (dated and strays and report.taken_lines):
        return None, report
    return rows, report


def _has_other_sheets_to_read(reading: Reading) -> bool:
    others = [title for title in reading.sheet_titles if not reading.table.name.endswith(f"]{title}")]
    return len(reading.sheet_titles) > 1 and any(sheet_titled(title) in _OWN_SHEETS for title in others)


def _is_plain(reading: Reading) -> bool:
    needed = [
        column.title
        for column, meaning in reading.columns.taken.items()
        if meaning not in (*_WITHOUT_EFFECT, "unit")
    ]
    return any(
        all(match_column(sheet, title) for title in needed) for sheet in (layout.DEMAND, layout.ORDERS)
    )
