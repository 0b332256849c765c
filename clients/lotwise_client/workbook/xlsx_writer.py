"""Writes a problem as a workbook that a planner can go on working in."""

import io
import re
from datetime import datetime
from typing import Any

from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.worksheet import Worksheet

from lotwise.domain.errors import Fault, InputError
from lotwise.domain.problem import Problem
from lotwise.tables.grid import column_letters
from lotwise_client.workbook import layout
from lotwise_client.workbook.columns import NUMERIC, Column, Kind
from lotwise_client.workbook.pages import Page, Spelled, demand_by_period, number_text, pages_of

_LAST_ROW = 1_048_576
_TEXTUAL = (Kind.TEXT, Kind.ID, Kind.IDS, Kind.CLOCK, Kind.WEEKDAYS)
_NEEDED, _OPTIONAL = "1F3A5F", "DCE6F2"
_RIGHT = Alignment(horizontal="right")
_INTRODUCTION = (
    "The sheets with dark tabs came filled. Put your own plant on them, and delete the rows that it lacks.",
    "Every plant needs Products, Lines, Periods, and Demand or Orders. The other sheets may be empty.",
    "A column with a dark header must be filled in; the others may be blank. Point at a header for its note.",
    "A quantity counts units (cases, bags). A size is what tanks and lines handle (litres, kilograms).",
    "Durations are minutes, or times such as 2:30. Costs are in any one currency.",
    "To plan: lotwise solve THIS-FILE.xlsx --output plan.json --report plan.html",
)


def _font(**style: Any) -> Font:
    return Font(**{"name": "Calibri", "size": 11, "family": 2, **style})


def put_text(cell: Any, text: str) -> None:
    """Store text that no spreadsheet takes for a formula, a number or an error, even when it is edited."""
    cell.value = text
    cell.data_type = "s"
    cell.number_format = "@"


def workbook_bytes(problem: Problem, periods_as_columns: bool = False) -> bytes:
    """Periods as columns are easier to type into, but do not keep the demand's rows and their order."""
    pages = [
        demand_by_period(page, problem) if periods_as_columns and page.sheet is layout.DEMAND else page
        for page in pages_of(problem)
    ]
    book = Workbook()
    book.properties.creator = "Lotwise"
    _write_introduction(book.worksheets[0], pages)
    for page in pages:
        if len(page.rows) >= _LAST_ROW:
            raise InputError(
                [Fault(page.title, "has more rows than a sheet holds; write a folder of CSV files")]
            )
        sheet = book.create_sheet(page.title)
        (_write_settings if page.sheet is layout.SETTINGS else _write_table)(sheet, page)
        if page.rows:
            sheet.sheet_properties.tabColor = _NEEDED
        if kind := page.sheet.defines:
            # As long as the list of ids is, so that the drop-downs follow it.
            ids = f"'{page.title}'!$A$2:INDEX('{page.title}'!$A:$A,MAX(2,COUNTA('{page.title}'!$A:$A)))"
            book.defined_names[f"{kind}_ids"] = DefinedName(f"{kind}_ids", attr_text=ids)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _write_introduction(sheet: Worksheet, pages: list[Page]) -> None:
    sheet.title = "Read me"
    sheet.sheet_view.showGridLines = False
    sheet.cell(1, 1, "Lotwise workbook").font = _font(bold=True, size=16, color=_NEEDED)
    for row, line in enumerate(_INTRODUCTION, 3):
        sheet.cell(row, 1, line)
    sheet.row_dimensions[1].height = 26
    top = len(_INTRODUCTION) + 4
    _header(sheet.cell(top, 1), "Sheet", True)
    _header(sheet.cell(top, 2), "What it holds", True)
    for row, page in enumerate(pages, top + 1):
        sheet.cell(row, 1, page.title).font = _font(bold=bool(page.rows))
        sheet.cell(row, 2, page.sheet.note)
    sheet.column_dimensions["A"].width = 22
    sheet.column_dimensions["B"].width = 85


def _write_settings(sheet: Worksheet, page: Page) -> None:
    for position, (title, width) in enumerate((("Setting", 30), ("Value", 32), ("Note", 85)), 1):
        _header(sheet.cell(1, position), title, True)
        sheet.column_dimensions[column_letters(position)].width = width
    for row, (column, value) in enumerate(zip(page.columns, page.rows[0], strict=True), 2):
        sheet.cell(row, 1, column.header).font = _font(bold=True)
        _put(cell := sheet.cell(row, 2), column, value)
        cell.alignment = Alignment(horizontal="left")
        sheet.cell(row, 3, column.note).font = _font(color="595959")


def _write_table(sheet: Worksheet, page: Page) -> None:
    for position, column in enumerate(page.columns, 1):
        letters = column_letters(position)
        header = sheet.cell(1, position)
        text = f"{column.title}\n({column.unit})" if column.unit else column.title
        figures = column.kind in NUMERIC or column.kind is Kind.LOCAL_TIME
        _header(header, text, column.required, "right" if figures else "left")
        header.comment = Comment(column.note, "Lotwise", height=110, width=300)
        lengths = [len(cell) for row in page.rows[:500] if isinstance(cell := row[position - 1], str)]
        widest = max(
            [
                min(len(column.title), 14),
                len(column.unit) + 2,
                16 * (column.kind is Kind.LOCAL_TIME),
                *lengths,
            ]
        )
        sheet.column_dimensions[letters].width = min(max(widest + 3, 11), 40)
        if column.kind in _TEXTUAL:
            sheet.column_dimensions[letters].number_format = "@"  # So that a code typed as 007 stays so.
        if source := _drop_down(column):
            # A list of several ids, or a date for a period, is right too, so nothing is blocked.
            validation = DataValidation(
                type="list", formula1=source, allow_blank=True, showErrorMessage=False
            )
            validation.add(f"{letters}2:{letters}{min(len(page.rows) + 2000, _LAST_ROW)}")
            sheet.add_data_validation(validation)
    sheet.row_dimensions[1].height = 48
    sheet.freeze_panes = "B2"
    for number, row in enumerate(page.rows, 2):
        for position, (column, value) in enumerate(zip(page.columns, row, strict=True), 1):
            if value is not None:
                _put(sheet.cell(number, position), column, value)


def _header(cell: Any, text: str, needed: bool, side: str = "left") -> None:
    put_text(cell, text)
    cell.font = _font(bold=True, color="FFFFFF" if needed else _NEEDED)
    cell.fill = PatternFill("solid", fgColor=_NEEDED if needed else _OPTIONAL)
    cell.alignment = Alignment(horizontal=side, wrap_text=True, vertical="center")


def _drop_down(column: Column) -> str | None:
    if column.choices:
        return f'"{",".join(column.choices)}"'
    if column.refers == "product or recipe":
        return 'IF($B2="recipes",recipe_ids,product_ids)'
    if column.refers == "resource":
        return "line_ids"
    return f"{column.refers}_ids" if column.refers else None


def _put(cell: Any, column: Column, value: Spelled) -> None:
    if isinstance(value, float):
        if float(f"{value:.15g}") == value:
            cell.value = number_text(value)  # As text, since openpyxl would round a float its own way.
            cell.data_type = "n"
        else:
            # Spreadsheets keep 15 digits when they save, so a longer number lasts only as text.
            cell.value = number_text(value)
            cell.alignment = _RIGHT
    elif value is None:
        return
    elif column.kind is Kind.LOCAL_TIME and re.fullmatch(r"20\d\d-\d\d-\d\d(T([01]\d|2[0-3]):\d\d)?", value):
        cell.value = datetime.fromisoformat(value)
        cell.number_format = "yyyy-mm-dd hh:mm" if "T" in value else "yyyy-mm-dd"
    else:
        put_text(cell, value)
