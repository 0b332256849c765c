"""Changeovers as rows or as matrices."""

import re
from dataclasses import dataclass

from lotwise.tables.cells import MINUTES_IN, CellError
from lotwise.tables.grid import Cell, Grid, nearest, shown
from lotwise.tables.ids import Ids
from lotwise_client.workbook import layout
from lotwise_client.workbook.book import CHANGEOVER_TITLE, Book, is_matrix
from lotwise_client.workbook.demand import NOTHING
from lotwise_client.workbook.draft import Message
from lotwise_client.workbook.matrix import Axis, Matrix, best_matrix
from lotwise_client.workbook.rows import read_field, read_rows
from lotwise_client.workbook.tables import label

_ABOUT = r"matri(?:x|ces)|times?|minutes|min|hours|h|seconds|costs?|products?|recipes?|by|in"
_FORBIDDEN = ("forbidden", "not allowed", "never")


@dataclass
class _Entry:
    message: Message
    cells: dict[str, Cell]


class Changeovers:
    """Reads all sheets of changeovers, once the tanks, lines and changeover tables have been read."""

    def __init__(self, book: Book) -> None:
        self._book, self._draft = book, book.draft
        self._tables = {table.get("id"): table for table in self._draft.rows("plant.changeover_tables")}
        self._users = {
            kind: {each.get("changeover_table") for each in self._draft.rows(f"plant.{kind}s")}
            for kind in ("tank", "line")
        }
        # A mixer changes over by recipe, as a tank does.
        self._users["tank"] |= {each.get("changeover_table") for each in self._draft.rows("plant.equipment")}
        # A table without a fallback need not be listed: it is enough that a tank or line names it.
        self._names = Ids(
            name for name in {*self._tables, *self._users["tank"], *self._users["line"]} if name
        )
        self._cells: dict[tuple[int, str, str], _Entry] = {}

    def read(self, grid: Grid) -> None:
        products, recipes = Axis.of("product", self._draft), Axis.of("recipe", self._draft)
        matrix = best_matrix(grid, (products, products), (recipes, recipes))
        if matrix is not None and is_matrix(layout.CHANGEOVERS, grid, matrix.header_row):
            try:
                self._read_matrix(matrix)
            except CellError as error:
                self._draft.fault(matrix.corner, error)
            return
        for message, cells in read_rows(self._book.table(layout.CHANGEOVERS, grid), self._draft):
            cell = cells.get("@table", cells["from_id"])
            try:
                table = self._table(message.pop("@table", None) or self._name_in(grid.title))
                cell = cells.get("@between", cells["from_id"])
                self._add_row(table, message, cells)
            except CellError as error:
                self._draft.fault(cell, error)

    def _add_row(self, table: Message, message: Message, cells: dict[str, Cell]) -> None:
        between = message.pop("@between", None)
        if "from_id" not in message or "to_id" not in message:
            return
        ends = (message["from_id"], message["to_id"])
        if between is None:
            known = {
                kind: sum(bool(self._draft.ids[kind].find(end)) for end in ends)
                for kind in ("product", "recipe")
            }
            between = (
                self._either(table)
                if known["product"] == known["recipe"] == 2
                else max(known, key=known.__getitem__)
            )
        kind = between.removesuffix("s")
        message["from_id"], message["to_id"] = (self._draft.ids[kind].find(end) or end for end in ends)
        table.setdefault(f"{kind}_entries", []).append(message)

    def _read_matrix(self, matrix: Matrix) -> None:
        draft = self._draft
        name = self._name_in(matrix.grid.title)
        table = self._table(name)
        caption = (
            matrix.caption.replace(name.replace("_", " ").casefold(), "", 1)
            if len(name) > 2
            else matrix.caption
        )
        entries = table.setdefault(f"{self._kind(matrix, table, caption)}_entries", [])
        column = layout.CHANGEOVERS.column("cost" if _holds_costs(matrix, caption) else "minutes")
        unit = re.search(r"\b(hours?|hrs?|seconds|days)\b|(?<=[(\[])[hs](?=[)\]])", caption)
        scale = MINUTES_IN[unit[0]] if unit else 1.0
        notation = self._book.notation(matrix.grid, matrix.figures())
        transposed = re.search(r"^\W*to\b.*\bfrom\b", label(matrix.corner).casefold()) is not None
        for row_id, column_id, cell in matrix.entries(draft):
            word = label(cell).casefold()
            if cell.blank or word in NOTHING or (word == "x" and row_id == column_id):
                continue
            from_id, to_id = (column_id, row_id) if transposed else (row_id, column_id)
            # A matrix of times and one of costs fill in the same entries.
            entry = self._cells.get(key := (id(entries), from_id, to_id))
            if entry is None:
                entry = self._cells[key] = _Entry({"from_id": from_id, "to_id": to_id}, {})
                entries.append(draft.trace(entry.message, entry.cells))
            if (other := entry.cells.setdefault(column.path, cell)) is not cell:
                draft.fault(cell, f"this changeover is also in {other.place}")
            elif word in _FORBIDDEN:
                entry.message["forbidden"] = True
            elif word == "x":
                draft.fault(cell, "'x' may mean free or forbidden; write 0 or forbidden")
            else:
                read_field(entry.message, column, cell, draft, notation, scale)

    def _kind(self, matrix: Matrix, table: Message, caption: str) -> str:
        labels = [matrix.grid.cell(matrix.header_row, position) for position in matrix.columns]
        recipes = Axis.of("recipe", self._draft)
        if matrix.across.kind == "recipe" or [recipes.find(cell) for cell in labels] != [
            *matrix.columns.values()
        ]:
            return matrix.across.kind
        said = [kind for kind in ("product", "recipe") if kind in caption]
        return said[0] if len(said) == 1 else self._either(table)

    def _either(self, table: Message) -> str:
        """For ids that are both products and recipes. Tanks heed only recipes, and lines products first."""
        if table["id"] not in self._users["tank"]:
            return "product"
        if table["id"] not in self._users["line"]:
            return "recipe"
        raise CellError(
            "these ids are both products and recipes; say which, under Between or in a matrix's corner"
        )

    def _name_in(self, title: str) -> str:
        """The table in a sheet's name such as "Changeover costs Line 1"; "" if there is none."""
        rest = CHANGEOVER_TITLE.sub("", title, count=1).strip()
        while rest and not self._names.find(rest):
            shorter = re.sub(
                rf"(?i)^\(?(?:{_ABOUT})\)?(?:[ _-]+|$)|[ _-]+\(?(?:{_ABOUT})\)?$", "", rest, count=1
            )
            if shorter == rest:
                break
            rest = shorter
        return rest

    def _table(self, name: str) -> Message:
        names = self._names.exact
        if not name and not names:
            raise CellError("no tank or line names a Changeover table, so these changeovers would not apply")
        if not name and len(names) > 1:
            raise CellError(
                "there are several changeover tables; say which, under Table or in the sheet's name, "
                f"as in {shown('Changeovers ' + min(names))}"
            )
        id_ = self._names.find(name) if name else next(iter(names))
        if id_ is None:
            near = nearest(name, names)
            hint = f"; did you mean {shown(near)}?" if near else ", and no tank or line names one"
            raise CellError(f"there is no changeover table {shown(name)}{hint}")
        if id_ not in self._tables:
            self._tables[id_] = {"id": id_}
            self._draft.rows("plant.changeover_tables").append(self._tables[id_])
        return self._tables[id_]


def _holds_costs(matrix: Matrix, caption: str) -> bool:
    """By the sheet's name if it tells, else by the words above the figures."""
    for text in (matrix.grid.title.replace("_", " ").casefold(), caption):
        costs = re.search(r"\bcosts?\b", text) is not None
        times = re.search(r"\b(times?|min|minutes|hours)\b", text) is not None
        if costs != times:
            return costs
    if costs:
        raise CellError("the title speaks of both times and costs; a matrix holds one of them")
    return False
