"""Writes the dispatch workbook: a cover, then a printable list for each line and tank."""

from __future__ import annotations

import io
import itertools
import re
from collections.abc import Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, NamedStyle, PatternFill, Side
from openpyxl.worksheet.worksheet import Worksheet

from lotwise.domain.errors import printable
from lotwise.domain.indexed import IndexedResource
from lotwise.reasons import share_of_demand_met
from lotwise.reasons.wording import count, number, percent
from lotwise.tables.cells import spell_text
from lotwise.tables.grid import column_letters
from lotwise_client.exports.dispatch import layout
from lotwise_client.exports.dispatch.layout import Column, Values
from lotwise_client.exports.dispatch.times import offset_label, time_cell
from lotwise_client.report.activities import floor_order
from lotwise_client.report.checked import CheckedPlan
from lotwise_client.workbook.xlsx_writer import put_text

_NAVY, _GREY, _RED = "17365D", "5A6575", "B3261E"
_HEADER_ROW = 4
_MOST_FAULTS = 200
_WIDTHS = {
    Column.START: 20,
    Column.END: 20,
    Column.SIZE: 13,
    Column.TASK: 18,
    Column.NOTE: 32,
    Column.OFFSET: 15,
}
_HOW_TO_EDIT = (
    "Change quantities and start times in the yellow cells. Times are exact; only their display is rounded.",
    "To drop a lot, delete its rows on its line and its tank. To add one, copy them and give a new lot id.",
    "Then run: lotwise check PROBLEM THIS-FILE.xlsx. It works out the ends, the cost and what breaks a rule.",
    "For lists with the new ends: lotwise export PROBLEM THIS-FILE.xlsx NEW-FILE.xlsx",
)


def dispatch_bytes(plan: CheckedPlan) -> bytes:
    book = Workbook()
    book.properties.creator = "Lotwise"
    for style in _styles():
        book.add_named_style(style)
    book.worksheets[0].title = "Plan"
    _write_cover(book.worksheets[0], plan)
    for group in floor_order(plan.indexed):
        for resource in sorted(group, key=lambda each: not each.is_line):
            _write_list(book.create_sheet(_sheet_name(resource.id, book.sheetnames)), plan, resource)
    if any(period.sized_only for period in plan.indexed.periods) or plan.schedule.volumes:
        _write_volumes(book.create_sheet(_sheet_name(layout.VOLUMES, book.sheetnames)), plan)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _styles() -> list[NamedStyle]:
    """Named, because openpyxl applies one of these many times quicker than a font, a fill and a border."""

    def style(name: str, fill: str | None = None, **font: Any) -> NamedStyle:
        return NamedStyle(
            name,
            font=Font(name="Calibri", size=11, **font),
            fill=PatternFill("solid", fgColor=fill) if fill else PatternFill(),
            border=Border(bottom=Side("thin", color="D5DAE1")),
            alignment=Alignment("left", "top", indent=1, wrap_text=True),
        )

    return [
        style("List header", _NAVY, bold=True, color="FFFFFF"),
        style("List lot"),
        style("List cleaning", "EDF0F4", italic=True),
        style("List entry", "FFF8DC"),
        style("List fault", color=_RED, bold=True),
    ]


def _sheet_name(id_: str, taken: Sequence[str]) -> str:
    """As near to the id as a spreadsheet allows: 31 UTF-16 units, few symbols, and unique in any case."""
    plain = "".join(each if each.isprintable() and ord(each) < 0x10000 else "-" for each in id_)
    plain = re.sub(r"[\\/?*\[\]:'_]", "-", plain)[:25].strip() or "Sheet"
    used = {"history", *(name.casefold() for name in taken)}
    names = itertools.chain([plain], (f"{plain} ({copy})" for copy in itertools.count(2)))
    return next(name for name in names if name.casefold() not in used)


def _write_cover(sheet: Worksheet, plan: CheckedPlan) -> None:
    _write_title(sheet, layout.PLAN, printable(plan.name), plan)
    lines = [
        ("Cost", number(plan.cost.total)),
        ("Demand met", percent(share_of_demand_met(plan.schedule))),
        (
            "Work",
            f"{count(len(plan.schedule.lots), 'lot')}, {count(len(plan.schedule.cleanings), 'cleaning')}",
        ),
    ]
    if plan.clock:
        lines += [(layout.STARTS, plan.clock.stamp(0)), (layout.TIME_ZONE, plan.clock.zone_name)]
    else:
        lines.append(("Times", "Hours and minutes from the plan's start. For dates, export with --start."))
    lines += [("", ""), *itertools.zip_longest(["How to edit"], _HOW_TO_EDIT, fillvalue="")]
    if faults := [each.message for each in plan.violations[:_MOST_FAULTS]]:
        lines += [("", ""), *itertools.zip_longest(["What it breaks"], faults, fillvalue="")]
    for row, (label, text) in enumerate(lines, _HEADER_ROW):
        sheet.cell(row, 1, label or None).font = Font(name="Calibri", bold=True)
        sheet.cell(row, 1).alignment = Alignment(vertical="top")
        put_text(sheet.cell(row, 2), text)
        sheet.cell(row, 2).alignment = Alignment(vertical="top", wrap_text=True)
    sheet.column_dimensions["A"].width = 22
    sheet.column_dimensions["B"].width = 105


def _write_title(sheet: Worksheet, label: str, name: str, plan: CheckedPlan) -> None:
    for position, (text, colour) in enumerate(((label, _GREY), (name, _NAVY)), 1):
        put_text(sheet.cell(1, position), text)
        sheet.cell(1, position).font = Font(name="Calibri", size=16, bold=True, color=colour)
    times = f"times in {plan.clock.zone_name}" if plan.clock else "hours and minutes from the plan's start"
    put_text(sheet.cell(2, 1), printable(f"{plan.verdict}, as exported · {plan.name[:60]} · {times}"))
    sheet.cell(2, 1).font = Font(name="Calibri", color=_GREY if plan.valid else _RED, bold=not plan.valid)
    sheet.sheet_view.showGridLines = False
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0
    sheet.page_setup.fitToPage = True
    sheet.page_margins.left = sheet.page_margins.right = sheet.page_margins.top = 0.4
    sheet.page_margins.bottom, sheet.page_margins.footer = 0.6, 0.3
    if sheet.oddFooter is not None:
        sheet.oddFooter.center.text = "Page &P of &N"


def _write_list(sheet: Worksheet, plan: CheckedPlan, resource: IndexedResource) -> None:
    _write_title(sheet, layout.LINE if resource.is_line else layout.TANK, spell_text(resource.id), plan)
    sheet.sheet_properties.tabColor = _NAVY if resource.is_line else "8FC7EA"
    rows = []
    for activity in plan.activities[resource.id]:
        values = layout.values_of(plan.indexed, resource, activity)
        faults = plan.faults_by_lot.get(activity.lot.id, []) if activity.lot else []
        values[Column.NOTE] = " ".join(f"✕ {fault}" for fault in faults[:3]) or plan.note_on(activity)
        values[Column.EXPORTED] = layout.remember(values)
        if plan.clock:
            values[Column.OFFSET] = offset_label(plan.clock.at(activity.start))
        rows.append(values)
    _write_table(sheet, plan, _columns(plan, resource), rows)


def _columns(plan: CheckedPlan, resource: IndexedResource) -> list[Column]:
    """Without those that would say nothing here."""
    products = plan.indexed.products
    wanted = {
        Column.OFFSET: plan.clocks_change,
        Column.SIZE: any(product.unit != 1 for product in products),
        Column.RECIPE: not resource.is_line and any(p.recipe_id not in (None, p.id) for p in products),
        Column.TANK: resource.is_line and bool(resource.partners),
        Column.LINE: not resource.is_line,
    }
    return [column for column in Column if wanted.get(column, True)]


def _write_volumes(sheet: Worksheet, plan: CheckedPlan) -> None:
    _write_title(sheet, layout.VOLUMES, "in periods that are sized only", plan)
    rows: list[Values] = [
        {
            Column.PERIOD: volume.period,
            Column.LINE: volume.line,
            Column.PRODUCT: volume.product,
            Column.QUANTITY: volume.quantity,
        }
        for volume in plan.schedule.volumes
    ]
    _write_table(sheet, plan, layout.VOLUME_COLUMNS, rows)


def _write_table(sheet: Worksheet, plan: CheckedPlan, columns: Sequence[Column], rows: list[Values]) -> None:
    for position, column in enumerate(columns, 1):
        header = sheet.cell(_HEADER_ROW, position, column.value)
        header.style = "List header"
        longest = max((len(text) for row in rows if isinstance(text := row.get(column), str)), default=0)
        dimensions = sheet.column_dimensions[column_letters(position)]
        dimensions.width = _WIDTHS.get(column) or min(max(longest + 4, len(column) + 5), 40)
        dimensions.hidden = column is Column.EXPORTED
    for row, values in enumerate(rows, _HEADER_ROW + 1):
        for position, column in enumerate(columns, 1):
            _put(sheet.cell(row, position), plan, column, values)
    sheet.freeze_panes = f"A{_HEADER_ROW + 1}"
    sheet.print_title_rows = f"1:{_HEADER_ROW}"
    sheet.auto_filter.ref = f"A{_HEADER_ROW}:{column_letters(len(columns))}{_HEADER_ROW + len(rows)}"


def _put(cell: Any, plan: CheckedPlan, column: Column, values: Values) -> None:
    value = values.get(column, "")
    if column is Column.EXPORTED:
        put_text(cell, str(value))
        return
    if column in (Column.START, Column.QUANTITY) and column in values:
        cell.style = "List entry"
    elif column is Column.NOTE and str(value).startswith("✕"):
        cell.style = "List fault"
    else:
        cell.style = "List lot" if Column.PRODUCT in values else "List cleaning"
    if isinstance(value, str):
        if value:
            put_text(cell, printable(value) if column is Column.NOTE else spell_text(value))
    elif column in (Column.START, Column.END):
        cell.value, cell.number_format = time_cell(plan.clock, value)
    else:
        cell.value = value
        cell.number_format = "#,##0" if abs(value - round(value)) < 0.005 else "#,##0.00"
