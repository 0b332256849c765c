"""The sheet Settings, which has a row for each setting: its name and its value."""

from collections import Counter
from collections.abc import Iterator

from lotwise.domain.errors import Fault, InputError
from lotwise.tables.cells import CellError
from lotwise.tables.grid import Cell, Grid, nearest, shown, squash
from lotwise_client.workbook import layout
from lotwise_client.workbook.book import Book
from lotwise_client.workbook.columns import NUMERIC, Column
from lotwise_client.workbook.draft import Draft
from lotwise_client.workbook.rows import read_field
from lotwise_client.workbook.tables import label, log, match_column, scale_of, split_unit


def read_settings(book: Book, grid: Grid) -> None:
    draft = book.draft
    found: dict[Column, tuple[Cell, Cell, str]] = {}
    for name, value in _pairs(grid, draft):
        if match := match_column(layout.SETTINGS, label(name)):
            if match[0] in found:
                draft.fault(name, f"{match[0].title!r} is also in {found[match[0]][0].place}")
            found[match[0]] = name, value, match[1]
        elif not value.blank:
            near = nearest(split_unit(label(name))[0], [column.title for column in layout.SETTINGS.columns])
            if near or found:
                hint = f"; did you mean {near!r}?" if near else ""
                draft.fault(name, f"there is no setting {shown(name.value or '')}{hint}")
            else:
                log.warning("%s: this row is not read.", name.place)
    cells = {column.path: value for column, (_, value, _) in found.items()}
    numbers = [value for column, (_, value, _) in found.items() if column.kind in NUMERIC]
    notation = book.notation(grid, numbers, cells.values())
    for column in layout.SETTINGS.columns:  # In this order, the calendar is known when a date needs it.
        if column in found:
            name, value, unit = found[column]
            try:
                read_field(draft.data, column, value, draft, notation, scale_of(column, unit))
            except CellError as error:
                draft.fault(name, error)
    draft.trace(draft.data, cells)
    version = draft.data.pop("@format", book.format)
    if version not in range(1, layout.FORMAT_VERSION + 1):
        message = f"this is format {version:g}, and this Lotwise reads up to {layout.FORMAT_VERSION}"
        raise InputError([Fault(cells["@format"].place, f"{message}; upgrade Lotwise")])
    book.format = int(version)


def _pairs(grid: Grid, draft: Draft) -> Iterator[tuple[Cell, Cell]]:
    """Names with their values, which stand under the header Value or else next to the names."""
    cells = [cell for row in grid.rows.values() for cell in row.values() if not cell.merged]
    header = next((cell for cell in cells if squash(label(cell)) == "value"), None)
    if header is not None and squash(label(grid.cell(header.row, header.column - 1))) == "name":
        # "Name" heads the names here, unless the plant is called Value.
        header = header if header.row == cells[0].row else None
    top = header.row if header else 0
    names = [cell for cell in cells if cell.row > top and match_column(layout.SETTINGS, label(cell))]
    if not names or max(Counter(cell.row for cell in names).values()) > 2:
        if len(grid.rows) > 1:
            draft.faults.append(Fault(grid.name, "each row must hold one setting: its name, then its value"))
        return
    position = Counter(cell.column for cell in names).most_common(1)[0][0]
    for number in grid.rows:
        if number > top:
            beside = position + 1
            while grid.cell(number, beside).merged:
                beside += 1
            yield grid.cell(number, position), grid.cell(number, header.column if header else beside)
