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
from lotwise.reasons.wording import count, listing, number, percent
from lotwise.tables.cells import spell_text
from lotwise.tables.grid import column_letters
from lotwise_client.exports.dispatch import layout
from lotwise_client.exports.dispatch.heights import fit_row
from lotwise_client.exports.dispatch.layout import Column, Values
from lotwise_client.exports.dispatch.times import offset_label, time_cell
from lotwise_client.report.activities import CLEANING_TASKS, Activity, Task, floor_order, mixers_of, stage_of
from lotwise_client.report.checked import CheckedPlan
from lotwise_client.report.orders import write_off_rows
from lotwise_client.workbook.xlsx_writer import put_text

_NAVY, _GREY, _RED = "17365D", "5A6575", "B3261E"
_HEADER_ROW = 4
_MOST_FAULTS = 200
_COVER_WIDTH = 105
_WIDTHS = {
    Column.START: 20,
    Column.END: 20,
    Column.SIZE: 13,
    Column.NOTE: 40,
    Column.OFFSET: 15,
    Column.MADE: 12,
}
_HOW_TO_EDIT = (
    "Change quantities and start times in the yellow cells. Times are exact; only their display is rounded.",
    "To drop a lot, delete its rows on its line and its tank. To add one, copy them and give a new lot id.",
    "Then run: lotwise check PROBLEM THIS-FILE.xlsx. It works out the ends, the cost and what breaks a rule.",
    "For lists with the new ends: lotwise export PROBLEM THIS-FILE.xlsx NEW-FILE.xlsx",
    "Where a lot came out other than planned, type its units under Made, for lotwise roll --actuals.",
)
_HOW_TO_EDIT_BATCHES = (
    "Fills with the same Batch as a tank's Prep row are drawn from it. Edit them on the lines' sheets."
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
    for mixer in mixers_of(plan.indexed):
        _write_list(book.create_sheet(_sheet_name(mixer.id, book.sheetnames)), plan, mixer)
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
        style("List batch", bold=True),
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
        *([("Of it, lateness", number(plan.cost.lateness))] if plan.cost.lateness else []),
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
    expired = [
        printable(f"{count(units, 'unit')} of {product}, which expire {expires}")
        for product, units, expires in write_off_rows(plan)
    ]
    if expired:
        lines += [("", ""), *itertools.zip_longest(["Written off"], expired, fillvalue="")]
    how = [*_HOW_TO_EDIT, _HOW_TO_EDIT_BATCHES] if plan.names_batches else _HOW_TO_EDIT
    lines += [("", ""), *itertools.zip_longest(["How to edit"], how, fillvalue="")]
    if faults := [each.message for each in plan.violations[:_MOST_FAULTS]]:
        lines += [("", ""), *itertools.zip_longest(["What it breaks"], faults, fillvalue="")]
    for row, (label, text) in enumerate(lines, _HEADER_ROW):
        sheet.cell(row, 1, label or None).font = Font(name="Calibri", bold=True)
        sheet.cell(row, 1).alignment = Alignment(vertical="top")
        put_text(sheet.cell(row, 2), text)
        sheet.cell(row, 2).alignment = Alignment(vertical="top", wrap_text=True)
        fit_row(sheet, row, [(text, _COVER_WIDTH)])
    sheet.column_dimensions["A"].width = 22
    sheet.column_dimensions["B"].width = _COVER_WIDTH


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
    label = {"line": layout.LINE, "tank": layout.TANK}.get(stage_of(plan.indexed, resource), layout.EQUIPMENT)
    _write_title(sheet, label, spell_text(resource.id), plan)
    if crews := [plan.indexed.equipment[index].id for index in resource.fill_equipment]:
        put_text(sheet.cell(3, 1), printable(f"Each fill needs {listing(crews)}"))
    sheet.sheet_properties.tabColor = _NAVY if resource.is_line else "8FC7EA"
    rows = []
    for activity in plan.activities[resource.id]:
        if not _is_listed(resource, activity):
            continue
        values = layout.values_of(plan.indexed, resource, activity)
        faults = " ".join(f"✕ {fault}" for fault in plan.faults_of(activity)[:3])
        values[Column.NOTE] = faults or plan.note_on(resource, activity)
        values[Column.EXPORTED] = layout.remember(values)
        if plan.clock:
            values[Column.OFFSET] = offset_label(plan.clock.at(activity.start))
        rows.append(values)
    _write_table(sheet, plan, _columns(plan, resource), rows)


def _is_listed(resource: IndexedResource, activity: Activity) -> bool:
    """Where a prep's row says all about its one lot, the feed needs none."""
    alone = activity.batch is not None and activity.batch.only_lot is not None
    return activity.task is not Task.FEED or not alone or layout.lists_feeds(resource)


def _columns(plan: CheckedPlan, resource: IndexedResource) -> list[Column]:
    """Without those that would say nothing here."""
    products, stage = plan.indexed.products, stage_of(plan.indexed, resource)
    by_batch = stage == "equipment" or layout.lists_feeds(resource)
    wanted = {
        Column.OFFSET: plan.clocks_change,
        Column.PRODUCT: stage != "equipment",
        Column.QUANTITY: stage != "equipment",
        Column.SIZE: by_batch or any(product.unit != 1 for product in products),
        Column.RECIPE: by_batch
        or (stage == "tank" and any(p.recipe_id not in (None, p.id) for p in products)),
        Column.BATCH: plan.names_batches and (stage == "equipment" or bool(resource.partners)),
        Column.TANK: stage == "equipment" or (stage == "line" and bool(resource.partners)),
        Column.LINE: stage == "tank",
        Column.MADE: stage == "line",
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
    widths = {}
    for position, column in enumerate(columns, 1):
        header = sheet.cell(_HEADER_ROW, position, column.value)
        header.style = "List header"
        longest = max((len(text) for row in rows if isinstance(text := row.get(column), str)), default=0)
        dimensions = sheet.column_dimensions[column_letters(position)]
        widths[column] = _WIDTHS.get(column) or min(max(longest + 4, len(column) + 5), 40)
        dimensions.width = widths[column]
        dimensions.hidden = column is Column.EXPORTED
    for row, values in enumerate(rows, _HEADER_ROW + 1):
        for position, column in enumerate(columns, 1):
            _put(sheet.cell(row, position), plan, column, values)
        shown = ((values.get(column), widths[column]) for column in columns if column is not Column.EXPORTED)
        fit_row(sheet, row, [(text, width) for text, width in shown if isinstance(text, str)])
    sheet.freeze_panes = f"A{_HEADER_ROW + 1}"
    sheet.print_title_rows = f"1:{_HEADER_ROW}"
    sheet.auto_filter.ref = f"A{_HEADER_ROW}:{column_letters(len(columns))}{_HEADER_ROW + len(rows)}"


def _is_entry(column: Column, values: Values) -> bool:
    """Whether the cell is there to be typed in."""
    task = values.get(Column.TASK)
    if column is Column.MADE:
        return task in (Task.FILL, Task.UNDER_WAY)
    return column in (Column.START, Column.QUANTITY) and column in values and task not in layout.ONLY_SHOWN


def _put(cell: Any, plan: CheckedPlan, column: Column, values: Values) -> None:
    value = values.get(column, "")
    if column is Column.EXPORTED:
        put_text(cell, str(value))
        return
    task = values.get(Column.TASK)
    if _is_entry(column, values):
        cell.style = "List entry"
    elif column is Column.NOTE and str(value).startswith("✕"):
        cell.style = "List fault"
    else:
        heads_feeds = task in (Task.PREP, Task.OPENING) and Column.PRODUCT not in values
        is_cleaning = task in CLEANING_TASKS.values()
        cell.style = "List batch" if heads_feeds else "List cleaning" if is_cleaning else "List lot"
    if isinstance(value, str):
        if value:
            put_text(cell, printable(value) if column is Column.NOTE else spell_text(value))
    elif column in (Column.START, Column.END):
        cell.value, cell.number_format = time_cell(plan.clock, value)
    else:
        cell.value = value
        cell.number_format = "#,##0" if abs(value - round(value)) < 0.005 else "#,##0.00"
