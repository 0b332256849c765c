"""Demand as rows or with periods as columns, and which of an export's sheets holds it."""

import re
from collections import defaultdict

from lotwise.domain.errors import Fault
from lotwise.tables.cells import CellError, Notation
from lotwise.tables.grid import Cell, Grid, shown
from lotwise_client.workbook import layout
from lotwise_client.workbook.book import Book, fit_to_horizon, is_matrix
from lotwise_client.workbook.columns import Sheet
from lotwise_client.workbook.draft import AfterHorizon, Draft, Message
from lotwise_client.workbook.matrix import Axis, Matrix, best_matrix
from lotwise_client.workbook.rows import find_period, read_field, read_rows
from lotwise_client.workbook.tables import HEADER_ROWS, find_header, label, log, scale_of, split_unit

NOTHING = ("-", "\u2013", "\u2014")


def read_demand(book: Book, grid: Grid) -> None:
    draft = book.draft
    demands = draft.rows("demands")
    matrix = _as_matrix(grid, draft)
    if matrix is None:
        demands += [message for message, _ in read_rows(book.table(layout.DEMAND, grid), draft)]
        return
    if re.search(r"thousands|millions|(?<![\d])['x(] ?1?[,.]?000\b", matrix.caption):
        draft.fault(matrix.corner, "the title speaks of thousands or millions; give demand in units")
    notation = book.notation(grid, matrix.figures())
    step = 1 if matrix.down.kind == "product" else -1
    for row_id, column_id, cell in matrix.entries(draft, repeats=True):
        if not cell.blank and label(cell) not in NOTHING:
            names = ("product", "period")[::step]
            message: Message = dict(zip(names, (row_id, column_id), strict=True))
            read_field(message, layout.DEMAND.column("quantity"), cell, draft, notation)
            demands.append(draft.trace(message, {"quantity": cell}))


def drop_later_columns(grid: Grid, draft: Draft) -> None:
    """A forecast reaches further than the horizon. Its later months or dates are left out, with a warning."""
    matrix = _as_matrix(grid, draft)
    if matrix is None or matrix.down.kind != "product":
        return
    headers = grid.rows[matrix.header_row]
    notation = Notation.of(dates=headers.values())
    for position, header in list(headers.items()):
        try:
            _period(header, draft, notation)
        except AfterHorizon:
            cells = [row.pop(position) for row in matrix.rows.values() if position in row]
            del headers[position]
            message = "%s: %s is after the last period, so its %d figures are left out."
            log.warning(message, header.place, shown(header.value), len(cells))
        except CellError:
            continue  # It is reported when the table is read.
    grid.rows = {number: row for number, row in grid.rows.items() if row}


def _as_matrix(grid: Grid, draft: Draft) -> Matrix | None:
    if len({column.path for column, _ in find_header(layout.DEMAND, grid)[1].values()}) == 3:
        return None
    labels = [
        cell
        for count, row in enumerate(grid.rows.values())
        for cell in (row.values() if count < HEADER_ROWS else [next(iter(row.values()))])
    ]
    notation = fit_to_horizon(Notation.of(dates=labels), labels, draft)
    products = Axis.of("product", draft)
    periods = Axis("period", draft.ids["period"].exact, lambda cell: _period(cell, draft, notation))
    matrix = best_matrix(grid, (products, periods), (periods, products))
    # A product beside one period is a row of demand that has lost its header.
    if matrix is None or (len(matrix.columns) == 1 and matrix.down.find(matrix.corner)):
        return None
    return matrix if is_matrix(layout.DEMAND, grid, matrix.header_row) else None


def _period(header: Cell, draft: Draft, notation: Notation) -> str | None:
    """A header such as W12, or "W12 (units)"."""
    name, unit = split_unit(label(header))
    if (found := find_period(header, draft, notation)) or not unit:
        return found
    scale_of(layout.DEMAND.column("quantity"), unit)  # It refuses thousands and the like.
    return find_period(header._replace(value=name), draft, notation)


def number_order_lines(orders: list[Message]) -> None:
    """An ERP repeats an order's number on each of its lines. Rows that are alike stay a repeated id."""
    by_id: dict[str, list[Message]] = defaultdict(list)
    for order in orders:
        if "id" in order:
            by_id[order["id"]].append(order)
    for id_, lines in by_id.items():
        if 1 < len(lines) == len({tuple(line.items()) for line in lines}):
            for number, line in enumerate(lines, 1):
                line["id"] = f"{id_}/{number}"


def holds(grid: Grid, draft: Draft) -> Sheet | None:
    """What an export is, going by its columns: demand by period, orders, or neither."""
    orders = {column.path for column, _ in find_header(layout.ORDERS, grid)[1].values()}
    if "id" in orders and orders & {"due", "due_minute"}:
        return layout.ORDERS
    if len(find_header(layout.DEMAND, grid)[1]) >= 2 or _as_matrix(grid, draft):
        return layout.DEMAND
    return None


def choose_export(book: Book, grids: list[Grid], name: str) -> None:
    """Find the one sheet with demand among sheets that are not named for it."""
    found = [(sheet, grid) for grid in grids if (sheet := holds(grid, book.draft))]
    if len(found) == 1:
        book.grids[found[0][0]].append(found[0][1])
    elif found:
        names = " and ".join(grid.name for _, grid in found)
        book.draft.faults.append(
            Fault(name, f"{names} each hold demand; name the one to read Demand or Orders")
        )
    elif not any(grid.rows for grid in grids):
        book.draft.faults.append(Fault(name, "is empty"))
    else:
        message = (
            "holds no demand: it needs the columns Product, Period and Quantity; or Product and one for each "
            "of the plant's periods; or Order, Product, Quantity and Due"
        )
        book.draft.faults.append(Fault(name, message))
