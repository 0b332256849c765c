"""What the reading of orders and of stock have in common."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from lotwise.domain.problem import ImportAnswer
from lotwise.imports.columns import Columns
from lotwise.imports.meanings import ORDER_RULES, STOCK_RULES
from lotwise.imports.notation import Dates, Unsettled
from lotwise.imports.products import Products
from lotwise.imports.questions import LEAVE_OUT, TAKE_OR_LEAVE, Questions
from lotwise.imports.report import Report, Tally, listed
from lotwise.imports.sheets import Export, open_sheets
from lotwise.imports.statuses import TAKE, flag_of
from lotwise.imports.table import Column, Row, find_table
from lotwise.imports.units import Units
from lotwise.imports.values import as_cell, text_of
from lotwise.tables.cells import CellError, read_text
from lotwise.tables.grid import Value, shown

TOTAL = "a total"
NO_PRODUCT = "without a product"
OTHER_PRODUCT = "no product of the plant"
BY_MAPPING = "as the mapping says"


class Reading:
    """One export, opened and with its columns known. Raises `InputError` if it holds no table."""

    def __init__(
        self, export: Export, kind: str, ids: Sequence[str], answers: Iterable[ImportAnswer]
    ) -> None:
        self.kind = kind
        self.questions = Questions(kind, answers)
        self.tally = Tally()
        self.products = Products(ids, self.questions)
        self.units = Units(self.questions)
        sheets, note = open_sheets(export, set(ids))
        if note:
            self.tally.note(f"The file is {note}")
        self.table = find_table(export.name, sheets, self.products, self.questions)
        self.sheet_titles = [sheet.title for sheet in sheets]
        if len(sheets) > 1:
            self.tally.note(f"Only one sheet is read, of {listed(map(shown, self.sheet_titles))}.")
        rules = ORDER_RULES if kind == "orders" else STOCK_RULES
        self.columns = Columns(self.table, kind, rules, self.products, self.questions, self.tally)
        self.dates = Dates(self.table, self.questions, self.tally)
        self._texts: dict[Value, str] = {}
        self._strangers: dict[str, None] = {}

    def text(self, row: Row, column: Column | None) -> str:
        """A cell as text; "" without the column."""
        if column is None:
            return ""
        value = row.cells[column.index]
        if (found := self._texts.get(value)) is None:
            found = self._texts[value] = text_of(value)
        return found

    def product(self, row: Row) -> str | None:
        """The plant's id for the row's product, if it has one."""
        return self.products.find(self.text(row, self.columns.product))

    def meet_stranger(self, row: Row) -> None:
        """For a line that counts but for its product. A damaged code is a fault, and a slip a question."""
        column = self.columns.product
        if (text := self.text(row, column)) in self._strangers:
            return
        self._strangers[text] = None
        place = self.table.place(row.number, column)
        try:
            read_text(as_cell(row.cells[column.index]))
        except CellError as error:
            self.questions.fault(place, error)
        if near := self.products.slip_for(text):
            question = f"there is no product {shown(text)}; did you mean {shown(near)}?"
            self.questions.ask("product", text, place, question, (near, LEAVE_OUT))

    def require_fit(self, row: Row) -> None:
        """Raises `Unsettled` for a row whose cells may stand under the wrong headers."""
        if cause := self.table.misfits.get(row.number):
            raise Unsettled(self.table.place(row.number, self.table.columns[0]), f"this row {cause}")

    def report(self) -> Report:
        """Raises `InputError` if questions or faults remain."""
        self.questions.raise_any()
        if self._strangers:
            self.tally.note(f"The plant has no product {listed(map(shown, self._strangers))}.")
        return self.tally.report(self.kind, self.table.name, len(self.table.rows), *self.columns.for_report())


class Filter:
    """A column whose values say whether a line counts: a status, a type, a flag or a location.

    `judge` gives `TAKE`, a reason to leave the line out, or None for a value that it does not know.
    """

    def __init__(
        self, reading: Reading, column: Column, about: str, judge: Callable[[str], str | None]
    ) -> None:
        self.column = reading.columns.take(about, column)
        self._reading = reading
        self._about = about
        self._judge = judge
        self._verdicts: dict[Value, str | None] = {}

    def verdict(self, row: Row) -> str | None:
        """The mapping's, or else that of `judge`."""
        value = row.cells[self.column.index]
        if value not in self._verdicts:
            text, questions = text_of(value), self._reading.questions
            answer = questions.answer(self._about, f"{self.column.header}: {text}")
            answer = answer or (questions.answer(self._about, text) if text else None)
            self._verdicts[value] = (
                self._judge(text) if answer is None else BY_MAPPING * (answer == LEAVE_OUT)
            )
        return self._verdicts[value]

    def detail(self, row: Row) -> str:
        """The header and the value, for a report."""
        return f"{self.column.header}: {self._reading.text(row, self.column)}"

    def ask(self, row: Row, doubt: str = "is not known") -> None:
        """Ask whether lines with this row's value count."""
        text = self._reading.text(row, self.column)
        # A code or a "yes" means one thing in this column, and another in the next.
        value = self.detail(row) if len(text) < 3 or flag_of(text) is not None else text
        question = f"{shown(text)} under {shown(self.column.header)} {doubt}. Do such lines count?"
        place = self._reading.table.place(row.number, self.column)
        self._reading.questions.ask(self._about, value[:200], place, question, TAKE_OR_LEAVE)


def when_set(reason: str | None) -> Callable[[str], str | None]:
    """A judge for a column in which anything but a blank or a "no" gives this verdict."""
    return lambda text: TAKE if flag_of(text) is False else reason
