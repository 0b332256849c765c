"""Finds a table with ids along its top and down its side, such as demand by product and week."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

from lotwise.tables.cells import CellError, looks_like_number, read_text
from lotwise.tables.grid import Cell, Grid, nearest, shown
from lotwise_client.workbook.draft import Draft
from lotwise_client.workbook.tables import HEADER_ROWS, Row, is_total, is_unit, label, log, rows_below

_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Axis:
    kind: str
    ids: set[str]
    resolve: Callable[[Cell], str | None]

    @classmethod
    def of(cls, kind: str, draft: Draft) -> "Axis":
        ids = draft.ids[kind]
        return cls(kind, ids.exact, lambda cell: ids.find(read_text(cell)))

    def find(self, cell: Cell) -> str | None:
        try:
            return None if cell.blank else self.resolve(cell)
        except CellError:
            return None

    def doubt(self, cell: Cell) -> str:
        """Why a cell that should hold an id does not."""
        if cell.blank:
            return f"names no {self.kind}, but has figures"
        try:
            self.resolve(cell)
            text = read_text(cell)
        except CellError as error:
            return str(error)
        near = nearest(text, self.ids)
        return f"there is no {self.kind} {shown(text)}" + (f"; did you mean {shown(near)}?" if near else "")


@dataclass
class Matrix:
    grid: Grid
    down: Axis
    across: Axis
    header_row: int
    label_column: int
    columns: dict[int, str]
    rows: dict[int, Row]
    matches: int  # How many of its labels are ids, to choose between ways of reading it.

    @property
    def corner(self) -> Cell:
        return self.grid.cell(self.header_row, self.label_column)

    @property
    def caption(self) -> str:
        """The sheet's name and the words above the figures, which may give a unit."""
        above = [row for number, row in self.grid.rows.items() if number < self.header_row]
        units = [row for row in islice(self.rows.values(), 1) if all(map(is_unit, row.values()))]
        cells = [self.corner, *(cell for row in above + units for cell in row.values())]
        return " ".join([self.grid.title, *map(label, cells)]).replace("_", " ").casefold()

    def figures(self) -> Iterator[Cell]:
        labelled = (row for number, row in self.rows.items() if self.down.find(self._label(number)))
        return (row[position] for row in labelled for position in self.columns if position in row)

    def entries(self, draft: Draft, repeats: bool = False) -> Iterator[tuple[str, str, Cell]]:
        """Row id, column id and cell, blank ones too. With `repeats`, an id may stand more than once."""
        ids = {number: self.down.find(self._label(number)) for number in self.rows}
        self._check_rows(ids, draft)
        self._check_columns([self.rows[number] for number, id_ in ids.items() if id_], draft)
        columns = {self.grid.cell(self.header_row, position): id_ for position, id_ in self.columns.items()}
        rows = {self._label(number): id_ for number, id_ in ids.items() if id_}
        if not repeats:
            rows, columns = _once(rows, draft), _once(columns, draft)
        for side, row_id in rows.items():
            for top, column_id in columns.items():
                yield row_id, column_id, self.grid.cell(side.row, top.column)

    def _label(self, number: int) -> Cell:
        return self.grid.cell(number, self.label_column)

    def _check_rows(self, ids: dict[int, str | None], draft: Draft) -> None:
        first = next((number for number, id_ in ids.items() if id_), 0)
        # In a square matrix where every column has its row, no row above them can be a mistyped one.
        whole = self.down.kind == self.across.kind and set(self.columns.values()) <= set(ids.values())
        for number, id_ in ids.items():
            figures = [
                cell for at, cell in self.rows[number].items() if at in self.columns and not cell.merged
            ]
            if id_ or not figures or is_total(next(iter(self.rows[number].values())), lambda _: False):
                continue
            if number < first and (whole or not any(map(looks_like_number, figures))):
                continue
            draft.fault(self._label(number), self.down.doubt(self._label(number)))

    def _check_columns(self, rows: list[Row], draft: Draft) -> None:
        others = {position for row in rows for position in row} - {self.label_column, *self.columns}
        for position in sorted(others):
            header = self.grid.cell(self.header_row, position)
            cells = [row[position] for row in rows if position in row and not row[position].merged]
            if not cells or is_total(header, lambda _: False):
                continue
            # Before the first id, a plain word heads a description, a price or the like.
            name = label(header)
            beside = position < min(self.columns) and name.replace(" ", "").isalpha()
            if any(map(looks_like_number, cells)) and not (beside and not nearest(name, self.across.ids)):
                draft.fault(header, self.across.doubt(header))
            else:
                log.warning("%s: this column is not read.", header.place)


def _once(labels: dict[Cell, str], draft: Draft) -> dict[Cell, str]:
    firsts: dict[str, Cell] = {}
    for cell, id_ in labels.items():
        if firsts.setdefault(id_, cell) is not cell:
            draft.fault(cell, f"{shown(id_)} is also in {firsts[id_].place}")
    return {cell: id_ for id_, cell in firsts.items()}


def find_matrix(grid: Grid, down: Axis, across: Axis) -> Matrix | None:
    header_row, columns = 0, dict[int, str]()
    for number, row in islice(grid.rows.items(), HEADER_ROWS):
        found = {position: id_ for position, cell in row.items() if (id_ := across.find(cell))}
        if len(set(found.values())) > len(set(columns.values())):
            header_row, columns = number, found
        # Figures can look like ids, so the search ends where they begin.
        elif columns and down.find(next(iter(row.values()))):
            break
    if not columns:
        return None
    rows = rows_below(grid, header_row)
    votes = Counter(
        position
        for row in islice(rows.values(), _SAMPLE_ROWS)
        for position, cell in row.items()
        if position not in columns and down.find(cell)
    )
    label_column = min(votes, key=lambda position: (-votes[position], position), default=min(columns) - 1)
    if label_column < 1:
        return None
    return Matrix(
        grid, down, across, header_row, label_column, columns, rows, len(columns) + votes[label_column]
    )


def best_matrix(grid: Grid, *axes: tuple[Axis, Axis]) -> Matrix | None:
    """Of several ways to read a sheet as a matrix, the first that knows the most labels."""
    found = [matrix for down, across in axes if (matrix := find_matrix(grid, down, across))]
    return max(found, key=lambda matrix: matrix.matches, default=None)
