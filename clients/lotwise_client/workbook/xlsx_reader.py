"""Opens a workbook that anybody may have made."""

from bisect import bisect_left, bisect_right
from pathlib import Path

from lotwise.domain.errors import Fault, InputError
from lotwise.tables.grid import Cell, Grid, SheetRows
from lotwise.tables.xlsx import MAX_UNPACKED_BYTES, read_workbook

_MAX_MERGED_CELLS = 2_000_000


def open_workbook(path: Path, prefix: str = "", *, exact_times: bool = False) -> list[Grid]:
    """The sheets of a workbook, with formulas as their results. `prefix` goes before their names.

    Dates with times are rounded to the second, or with `exact_times` to the millisecond.
    """
    try:
        with path.open("rb") as file:
            data = file.read(MAX_UNPACKED_BYTES + 1)
    except OSError as error:
        raise InputError([Fault(str(path), f"cannot be read: {error.strerror}")]) from error
    try:
        return [_grid(sheet, prefix) for sheet in read_workbook(data, exact_times=exact_times)]
    except ValueError as error:
        raise InputError([Fault(str(path), str(error))]) from error


def _grid(sheet: SheetRows, prefix: str) -> Grid:
    grid = Grid(prefix + sheet.title, sheet.title)
    for number, values in sheet.rows.items():
        grid.rows[number] = {
            at: Cell(value, grid.name, number, at, digits=sheet.digits.get((number, at), 0))
            for at, value in enumerate(values, 1)
            if value is not None
        }
    if sheet.merged:
        _spread_merged(grid, sheet.merged)
        grid.rows = {number: dict(sorted(row.items())) for number, row in grid.rows.items()}
    return grid


def _spread_merged(grid: Grid, ranges: list[tuple[int, int, int, int]]) -> None:
    """Give each cell of a merged range its value, in the rows and columns that hold anything."""
    rows = sorted(grid.rows)
    columns = sorted({column for row in grid.rows.values() for column in row})
    budget = _MAX_MERGED_CELLS
    for left, top, right, bottom in ranges:
        first = grid.cell(top, left)
        down = rows[bisect_left(rows, top) : bisect_right(rows, bottom)]
        across = columns[bisect_left(columns, left) : bisect_right(columns, right)]
        budget -= len(down) * (len(across) or 1)
        if budget < 0:
            raise ValueError(f"has more than {_MAX_MERGED_CELLS:,} merged cells on a sheet")
        for row in down:
            for column in across:
                if first.blank:
                    grid.rows[row].pop(column, None)
                elif (row, column) != (top, left):
                    grid.rows[row][column] = first._replace(row=row, column=column, merged=True)
    grid.rows = {number: row for number, row in grid.rows.items() if row}
