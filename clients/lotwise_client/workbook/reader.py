"""Reads a problem from a workbook or a folder of CSV files."""

import json
import re
from contextlib import suppress
from pathlib import Path

from lotwise.domain.errors import Fault, InputError
from lotwise.tables.cells import CellError, read_text
from lotwise.tables.grid import Grid, shown
from lotwise_client.workbook import layout
from lotwise_client.workbook.book import Book, is_matrix, open_grids
from lotwise_client.workbook.changeovers import Changeovers
from lotwise_client.workbook.columns import Sheet
from lotwise_client.workbook.demand import NOTHING, number_order_lines, read_demand
from lotwise_client.workbook.draft import Draft, Message, descend
from lotwise_client.workbook.matrix import Axis, Matrix, best_matrix
from lotwise_client.workbook.rows import read_field, read_rows
from lotwise_client.workbook.settings import read_settings
from lotwise_client.workbook.tables import Table, label, scale_of


def draft_problem(path: Path, with_demand: bool = True) -> Draft:
    """Without demand for a standing plant, whose old demand need not even be valid."""
    draft = Draft()
    book = Book(draft)
    grids = open_grids(path)
    book.sort(grids)
    if not book.grids[layout.PRODUCTS] and not draft.faults:
        what = "file products.csv" if path.is_dir() else "sheet Products"
        raise InputError([Fault(str(path), f"has no {what}; `lotwise template` writes one to start from")])
    draft.sheet_names = {each.path: f"Settings, {each.title}" for each in layout.SETTINGS.columns}
    draft.sheet_names |= {sheet.path: sheet.title for sheet in layout.SHEETS if sheet.path}
    draft.sheet_names |= {
        sheet.path: found[0].name for sheet, found in book.grids.items() if sheet.path and found
    }
    for grid in book.grids[layout.SETTINGS]:
        read_settings(book, grid)
    book.set_aside_own_sheets()
    read_listed(book, [sheet for sheet in layout.SHEETS if sheet.defines not in ("", "order")])
    if not draft.complete:
        return draft
    for grid in book.grids[layout.RATES]:
        _read_rates(book, grid)
    for grid in book.grids[layout.DOWNTIMES]:
        _read_downtimes(book, grid)
    for grid in book.grids[layout.SPEED_FACTORS]:
        _read_parts(book, layout.SPEED_FACTORS, grid, "speed_factors", ("line",))
    for grid in book.grids[layout.USES]:
        _read_parts(book, layout.USES, grid, "uses", ("recipe", "product"))
    changeovers = Changeovers(book)
    for grid in book.grids[layout.CHANGEOVERS]:
        changeovers.read(grid)
    if with_demand:
        read_demand_and_orders(book)
    else:
        draft.replaced = [sheet.path for sheet in (layout.DEMAND, layout.ORDERS) if book.has_rows(sheet)]
    read_listed(book, [layout.STOCK_RULES, layout.SHIFTS, layout.CLOSURES, layout.PINS])
    read_listed(book, [layout.RECEIPTS, layout.EXPIRIES, layout.UNDER_WAY, layout.IMPORT_MAPPING])
    _read_earlier(book)
    return draft


def read_demand_and_orders(book: Book) -> None:
    for grid in book.grids[layout.DEMAND]:
        read_demand(book, grid)
    read_listed(book, [layout.ORDERS])
    number_order_lines(book.draft.rows("orders"))


def read_listed(book: Book, sheets: list[Sheet]) -> None:
    """Sheets whose rows are one list. Their ids come first, since they name each other."""
    tables = [book.table(sheet, grid) for sheet in sheets for grid in book.grids[sheet]]
    for table in tables:
        _declare(table, book.draft)
    for table in tables if book.draft.complete else ():
        for message, _ in read_rows(table, book.draft):
            book.draft.rows(table.sheet.path).append(message)


def _declare(table: Table, draft: Draft) -> None:
    if table.sheet.defines not in ("", "order") and table.sound:
        for number in table.rows:
            with suppress(CellError):  # It is reported when the row is read.
                draft.declare(table.sheet.defines, read_text(table.grid.cell(number, table.positions["id"])))


def _resources(draft: Draft, *kinds: str) -> dict[object, Message]:
    return {each.get("id"): each for kind in kinds for each in draft.rows(f"plant.{kind}s")}


def _read_rates(book: Book, grid: Grid) -> None:
    draft = book.draft
    owners = _resources(draft, "line")
    products, lines = Axis.of("product", draft), Axis.of("line", draft)
    matrix = best_matrix(grid, (products, lines), (lines, products))
    if matrix is not None and is_matrix(layout.RATES, grid, matrix.header_row):
        _read_speeds(book, matrix, owners)
        return
    for message, cells in read_rows(book.table(layout.RATES, grid), draft):
        if (line := message.pop("@line", None)) in owners:
            owners[line].setdefault("rates", []).append(message)
        elif line is not None:
            draft.fault(cells["@line"], lines.doubt(cells["@line"]))


def _read_speeds(book: Book, matrix: Matrix, lines: dict[object, Message]) -> None:
    draft, speed = book.draft, layout.RATES.column("speed")
    notation = book.notation(matrix.grid, matrix.figures())
    unit = re.search(r"\b([a-z]*) ?(?:/|\bper) ?(h|hr|hour|s|sec|second|min|minute|day)\b", matrix.caption)
    try:
        scale = scale_of(speed, f"{re.sub('^(speed|rate)s?$', '', unit[1])}/{unit[2]}" if unit else "")
    except CellError as error:
        draft.fault(matrix.corner, error)
        return
    for row_id, column_id, cell in matrix.entries(draft):
        product, line_id = (row_id, column_id) if matrix.down.kind == "product" else (column_id, row_id)
        line = lines.get(line_id, {})
        if not cell.blank and label(cell) not in NOTHING:
            rate: Message = {"product": product}
            read_field(rate, speed, cell, draft, notation, scale)
            line.setdefault("rates", []).append(draft.trace(rate, {"speed": cell}))
        elif line.get("speed"):
            draft.fault(
                cell,
                f"a gap here says that {shown(line_id)} cannot make {shown(product)}, but its Speed "
                "under Lines says that it makes everything; clear that, or fill this in",
            )


def _read_downtimes(book: Book, grid: Grid) -> None:
    draft = book.draft
    owners = _resources(draft, "tank", "line")
    for message, cells in read_rows(book.table(layout.DOWNTIMES, grid), draft):
        named = {path: message.pop(path) for path in ("@tank", "@line") if path in message}
        if all(cells[path].blank for path in ("@tank", "@line") if path in cells):
            draft.fault(next(iter(cells.values())), "this row names no tank and no line")
        for path, id_ in named.items():
            if id_ in owners:
                owners[id_].setdefault("downtimes", []).append(message)
            else:
                draft.fault(cells[path], Axis.of(path[1:], draft).doubt(cells[path]))


def _read_parts(book: Book, sheet: Sheet, grid: Grid, field: str, kinds: tuple[str, ...]) -> None:
    """Rows that each go into the list `field` of the one line, recipe or product that they name."""
    draft = book.draft
    owners = {kind: _resources(draft, kind) for kind in kinds}
    for message, cells in read_rows(book.table(sheet, grid), draft):
        named = [kind for kind in kinds if f"@{kind}" in cells and not cells[f"@{kind}"].blank]
        ids = {kind: message.pop(f"@{kind}", None) for kind in kinds}
        if len(named) > 1:
            draft.fault(cells[f"@{named[1]}"], f"this row names a {' and a '.join(named)}; give each a row")
        elif not named:
            if len(kinds) > 1:  # A single one is a required column, and reported as such.
                draft.fault(next(iter(cells.values())), f"this row names no {' and no '.join(kinds)}")
        elif (id_ := ids[kind := named[0]]) in owners[kind]:
            owners[kind][id_].setdefault(field, []).append(message)
        elif id_ is not None:
            draft.fault(cells[f"@{kind}"], Axis.of(kind, draft).doubt(cells[f"@{kind}"]))


def _read_earlier(book: Book) -> None:
    draft = book.draft
    for grid in book.grids[layout.EARLIER_REPORT]:
        if parts := list(read_rows(book.table(layout.EARLIER_REPORT, grid), draft)):
            first = parts[0][1]["@json"]
            try:
                report = dict(json.loads("".join(message.get("@json", "") for message, _ in parts)))
            except (ValueError, TypeError, RecursionError):
                draft.fault(
                    first, "the earlier report is damaged; delete this sheet, which planning does not need"
                )
            else:
                lists = ("lots", "cleanings", "volumes")
                report = {name: value for name, value in report.items() if name not in lists}
                descend(draft.data, ["replan"])["earlier"] = draft.trace(report, {"": first})
    read_listed(book, [layout.EARLIER_LOTS, layout.EARLIER_CLEANINGS, layout.EARLIER_VOLUMES])
    for cleaning in draft.data.get("replan", {}).get("earlier", {}).get("cleanings", ()):
        if "kind" in cleaning:
            cleaning["kind"] = layout.CLEANING_KIND_PREFIX + cleaning["kind"].upper()
