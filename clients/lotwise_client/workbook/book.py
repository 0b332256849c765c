"""The sheets of one workbook or folder, sorted by what they hold."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from lotwise.domain.errors import Fault, InputError
from lotwise.tables.cells import CellError, Notation
from lotwise.tables.dates import order_in_doubt, read_local_time
from lotwise.tables.grid import Cell, Grid, nearest, shown, squash
from lotwise_client.workbook import layout
from lotwise_client.workbook.columns import NUMERIC, Kind, Sheet
from lotwise_client.workbook.csv_reader import CSV_SUFFIXES, csv_files, open_csv_files
from lotwise_client.workbook.draft import Draft
from lotwise_client.workbook.rows import read_value
from lotwise_client.workbook.tables import Table, find_header, find_table, log

CHANGEOVER_TITLE = re.compile(r"\s*(?:change[ -]?overs?|set[ -]?ups?)(?![a-z])[ _-]*", re.IGNORECASE)
_FOR_PEOPLE = {"readme", "notes", "note", "help", "about", "instructions"}


def open_grids(path: Path, prefix: str = "", known_words: Collection[str] = ()) -> list[Grid]:
    if path.is_dir():
        if not (files := csv_files(path)):
            raise InputError([Fault(str(path), "is a folder without CSV files")])
        return open_csv_files(files, known_words)
    if path.suffix.lower() in (*CSV_SUFFIXES, ".txt"):
        return open_csv_files([path], known_words)
    from lotwise_client.workbook.xlsx_reader import open_workbook

    return open_workbook(path, prefix)


def sheet_titled(title: str) -> Sheet | None:
    name = squash(title)
    found = next((sheet for sheet in layout.SHEETS if name in sheet.names), None)
    return found or (layout.CHANGEOVERS if CHANGEOVER_TITLE.match(title) else None)


class Book:
    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.format = 1
        """As Settings states it. What came with a later format is read too, unless it is the user's own."""
        self._slips: list[tuple[Grid, Sheet]] = []
        self.grids: dict[Sheet, list[Grid]] = defaultdict(list)
        self._figures: dict[str, list[Cell]] = defaultdict(list)  # Those written as text, by separator.

    def sort(self, grids: Iterable[Grid]) -> None:
        others = []
        for grid in grids:
            sheet = sheet_titled(grid.title)
            if sheet is None:
                others.append(grid)
            elif len(grid.rows) > 1 and sheet is not layout.CHANGEOVERS and self.has_rows(sheet):
                self._fault(grid, f"holds the same table as {self.grids[sheet][0].name}; keep one of them")
            elif grid.rows:
                self.grids[sheet].append(grid)
            elif grid.separator:
                self._fault(grid, "is empty, without even a header row; export it again, or delete it")
        for grid in others:
            if grid.rows and squash(grid.title) not in _FOR_PEOPLE:
                self._unknown(grid)

    def set_aside_own_sheets(self) -> None:
        """Call it once the format is known: an older workbook's own sheet may bear a newer one's name."""
        for grid, sheet in self._slips:
            if sheet.since > self.format:
                log.warning("%s is not read; did you mean %r?", shown(grid.name), sheet.title)
            else:
                self._misnamed(grid, sheet)
        for sheet in (each for each in layout.SHEETS if each.since > self.format):
            for grid in list(self.grids[sheet]):
                found = {column for column, _ in find_header(sheet, grid)[1].values()}
                if lacks := [each.title for each in sheet.columns if each.required and each not in found]:
                    log.warning("%s is not read: it has no column %r.", shown(grid.name), lacks[0])
                    self.grids[sheet].remove(grid)

    def has_rows(self, sheet: Sheet) -> bool:
        return any(len(grid.rows) > 1 for grid in self.grids[sheet])

    def _unknown(self, grid: Grid) -> None:
        unused = {sheet.title: sheet for sheet in layout.SHEETS if not self.has_rows(sheet)}
        near = nearest(grid.title, unused)
        for title, sheet in unused.items():
            if squash(grid.title).startswith(squash(title)) and find_header(sheet, grid)[1]:
                near = near or title
        if near and unused[near].since > 1:
            self._slips.append((grid, unused[near]))
        elif near:
            self._misnamed(grid, unused[near])
        else:
            log.warning("%s is not read: a problem has no sheet of that name.", shown(grid.name))

    def _misnamed(self, grid: Grid, meant: Sheet) -> None:
        self._fault(grid, f"is not read under this name; did you mean {meant.title!r}?")
        self.draft.complete = self.draft.complete and not meant.defines

    def _fault(self, grid: Grid, message: str) -> None:
        self.draft.faults.append(Fault(grid.name, message))

    def table(self, sheet: Sheet, grid: Grid) -> Table:
        ids = self.draft.ids
        table = find_table(
            sheet,
            grid,
            self.draft.faults,
            lambda text: any(each.find(text) for each in ids.values()),
            self.format,
        )
        dates = list(table.cells({Kind.LOCAL_TIME, Kind.MOMENT}))
        if position := table.positions.get("period"):
            dates += [grid.cell(number, position) for number in table.rows]
        table.notation = self.notation(grid, table.cells(NUMERIC), dates)
        if sheet in (layout.DEMAND, layout.ORDERS):
            table.notation = fit_to_horizon(table.notation, dates, self.draft)
        if sheet.defines not in ("", "order") and not table.sound:
            self.draft.complete = False
        self._set_aside_own_columns(table)
        return table

    def _set_aside_own_columns(self, table: Table) -> None:
        """In an older workbook, a newer column of which no cell can be read is the user's own.

        So is one of priorities on any other scale than 1, 2, 3: planning does not need it.
        """
        for column in (each for each in table.sheet.columns if each.since > self.format):
            position, ranks = table.positions.get(column.path, 0), column.path == "priority"
            cells = [row[position] for row in table.rows.values() if position in row]
            errors = []
            for cell in cells:
                try:
                    value = read_value(column, cell, self.draft, table.notation)
                except CellError as error:
                    errors.append(f"{cell.place}: {error}")
                    continue
                if ranks and not 1 <= value < 2**31:
                    errors.append(f"{cell.place}: {value} is not a rank from 1 up")
            if errors and (ranks or len(errors) == len(cells)):
                log.warning("%s, so the column %r is not read.", errors[0], column.title)
                del table.positions[column.path]

    def notation(self, grid: Grid, numbers: Iterable[Cell], dates: Iterable[Cell] = ()) -> Notation:
        """By the table's own cells; where they do not tell, with those of the tables before it."""
        texts = [cell for cell in numbers if isinstance(cell.value, str) and not cell.value.isdigit()]
        dates = list(dates)
        self._figures[grid.separator] += texts
        own = Notation.of(texts, dates, grid.separator)
        if own.decimal_mark is None and texts:
            return Notation.of(self._figures[grid.separator], dates, grid.separator)
        return own


def fit_to_horizon(notation: Notation, cells: Iterable[Cell], draft: Draft) -> Notation:
    """Settle dates such as 03/04/2027 where only one order of day and month puts them all in the horizon."""
    doubtful = {cell.value: cell for cell in cells if order_in_doubt(cell)}
    if notation.day_first is not None or not doubtful:
        return notation
    fitting = []
    for day_first in (True, False):
        with suppress(CellError):
            trial = replace(notation, day_first=day_first)
            for cell in doubtful.values():
                draft.period_holding(read_local_time(cell, trial))
            fitting.append(trial)
    if len(fitting) != 1:
        return notation
    first = next(iter(doubtful.values()))
    if first not in draft.settled:
        draft.settled.add(first)
        message = "%s: %s is read as %s, since the other order of day and month does not fit the periods."
        log.warning(message, first.place, shown(first.value), read_local_time(first, fitting[0]))
    return fitting[0]


def is_matrix(sheet: Sheet, grid: Grid, matrix_row: int) -> bool:
    """Whether a sheet is a matrix, given the row that would be its header as one."""
    header_row, found = find_header(sheet, grid)
    named = len({column.path for column, _ in found.values()})
    return named < 2 or (named < 3 and header_row == matrix_row)
