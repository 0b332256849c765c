"""The open order lines of an export."""

from __future__ import annotations

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

from lotwise.imports.blanks import carry_product_down
from lotwise.imports.due_dates import DueDates, Horizon
from lotwise.imports.notation import Unsettled
from lotwise.imports.open_quantity import OpenQuantity
from lotwise.imports.order_layout import carry_down, order_and_customer, order_filters
from lotwise.imports.questions import AS_ABOVE, LEAVE_OUT
from lotwise.imports.reading import BY_MAPPING, NO_PRODUCT, OTHER_PRODUCT, TOTAL, Reading
from lotwise.imports.report import LeftOutRow, listed
from lotwise.imports.statuses import PARTLY_DELIVERED, RETURN
from lotwise.imports.table import Column, Row
from lotwise.imports.totals import total_rows
from lotwise.tables.dates import month_end, same_month
from lotwise.tables.grid import shown
from lotwise.tables.ids import Ids

AFTER_HORIZON = "due after the horizon"
_NOTHING_OPEN = "nothing left to deliver"
_ID_CHARACTERS = 180  # With room for the numbers that tell an order's lines apart.


@dataclass(slots=True)
class OrderLine:
    """What is still to be delivered of one product by one time, with the row that says so."""

    row: Row
    id: str
    product: str
    quantity: float
    due: str
    """A local time. Empty where only `minute` is known."""
    minute: float


class _LeftOut(Exception):
    """With the reason and a detail."""


class OrderLines:
    """`by_period` has the periods' ends by id. With it, a period or any date may stand for the due date."""

    def __init__(self, reading: Reading, horizon: Horizon, by_period: dict[str, float] | None = None) -> None:
        self._reading = reading
        self._horizon = horizon
        columns = reading.columns
        self._period_ends = by_period or {}
        self._period_ids = Ids(self._period_ends)
        dated = columns.candidates("due") or (columns.candidates("date") and columns.candidates("order"))
        self.period = columns.first("period") if by_period and not dated else None
        self._minute = columns.first("due_minute")
        needs_date = columns.candidates("due") or not (self.period or self._minute)
        self._due = DueDates(reading, horizon, any_date=bool(by_period)) if needs_date else None
        self._quantity = OpenQuantity(reading)
        self.figures = self._quantity.figures
        self._filters = order_filters(reading, self._quantity.nets_deliveries)
        self.order, self.customer = order_and_customer(reading)
        self.priority = columns.first("priority")
        self._line = columns.first("line") if self.order and not by_period else None
        self._last_due = ""
        self._seen: set[tuple[object, ...]] = set()

    def read(self) -> list[OrderLine]:
        """Those that count. The others go to the tally, and what is unclear to the questions."""
        reading = self._reading
        rows = self._lines_only()
        lines = []
        for row, id_ in zip(rows, self._ids(rows), strict=True):
            try:
                if line := self._read(row, id_):
                    lines.append(line)
                    reading.tally.taken.append(line.quantity)
            except _LeftOut as left:
                self._leave_out(row, *left.args)
            except Unsettled as unsettled:
                unsettled.record(reading.questions)
        if not self._quantity.nets_deliveries and not self._filters:
            reading.tally.note("No column says what is delivered or closed, so every line counts in full.")
        return lines

    def _lines_only(self) -> list[Row]:
        """Without totals and headings, and with what stands only once filled in."""
        reading, main = self._reading, self._quantity.main
        product, rows = reading.columns.product, reading.table.rows
        dates = self._due.columns if self._due else []
        details = [each for each in (self.order, self._line, self.period, self._minute, *dates) if each]
        totals = total_rows(rows, product, details, main, reading.products, self.figures)
        lines = [row for row in rows if row.number not in totals]
        headings = carry_product_down(reading, lines, main, details[bool(self.order) :], sure=False)
        for row in rows:
            if row.number in totals or row.number in headings:
                reason = TOTAL if row.number in totals else "a heading"
                reading.tally.leave_out(reason, LeftOutRow(row.number, reading.text(row, product), 0.0, ""))
        lines = [row for row in lines if row.number not in headings]
        shared = [*dates, *(each.column for each in self._filters), self.customer, self.priority]
        if self.order and (carried := carry_down(lines, self.order, product, [*filter(None, shared)])):
            names = listed(shown(each.header) for each in sorted(carried, key=lambda each: each.index))
            reading.tally.note(f"An order's first row gives {names} for all its lines.")
        return lines

    def _ids(self, rows: list[Row]) -> list[str]:
        """Lines that are left out are numbered too, so that a line keeps its id when another is delivered."""
        text = self._reading.text
        ids = []
        for row in rows:
            order, line = text(row, self.order)[:_ID_CHARACTERS], text(row, self._line)[:10]
            ids.append(f"{order}/{line.lstrip('0') or line}" if order and line else order)
        times, seen = Counter(ids), Counter[str]()
        for at, id_ in enumerate(ids):
            if id_ and times[id_] > 1:
                seen[id_] += 1
                ids[at] = f"{id_}/{seen[id_]}"
        return ids

    def _read(self, row: Row, id_: str) -> OrderLine | None:
        """None if a question stands in the way. Raises `_LeftOut` and `Unsettled`."""
        reading = self._reading
        if row.cells[reading.columns.product.index] is None:
            raise _LeftOut(NO_PRODUCT, "")
        reading.require_fit(row)
        verdicts = [each.verdict(row) for each in self._filters]
        for each, verdict in zip(self._filters, verdicts, strict=True):
            if verdict and verdict != PARTLY_DELIVERED:
                raise _LeftOut(verdict, each.detail(row))
        if (product := reading.product(row)) is None:
            reading.meet_stranger(row)
            raise _LeftOut(OTHER_PRODUCT, "")
        amount, column, is_return, ratio = self._quantity.read(row, product)
        if is_return:
            raise _LeftOut(RETURN, "a negative quantity")
        if amount is not None and amount < 1e-9:
            raise _LeftOut(_NOTHING_OPEN, "delivered in excess" * (amount < -1e-9))
        if amount is None:
            self._blank(row, column, "quantity", (LEAVE_OUT,))
        when = None
        try:
            when = self._when(row)
        except Unsettled as unsettled:  # The line's other questions are put in the same go.
            unsettled.record(reading.questions)
        for each, verdict in zip(self._filters, verdicts, strict=True):
            if verdict is None:
                each.ask(row)
            elif verdict and not self._quantity.nets_deliveries:
                each.ask(row, "says that a part has left, and no column says how much")
        if (factor := self._quantity.conversion.factor(row, column, product, ratio)) is None:
            self._quantity.conversion.ask(row, column, product)
        if when is None or amount is None or factor is None:
            return None
        self._check_repeat(row)
        return OrderLine(row, id_, product, round(amount * factor, 9), *when)

    def _when(self, row: Row) -> tuple[str, float] | None:
        reading, timeline = self._reading, self._horizon.timeline
        due, column = self._due.read(row) if self._due else ("", self.period or self._minute)
        assert column
        place = reading.table.place
        minute = self.figures.read(row, self._minute)[0] if self._minute else None
        if self.period and (name := reading.text(row, self.period)):
            minute = self._period_ends.get(self._period_ids.find(name) or same_month(name, self._period_ends))
            due = "" if minute is not None else month_end(name) or reading.dates.read(row, self.period)
        if not due and minute is None:
            answer = self._blank(row, column, "due", (AS_ABOVE, "start", "end", LEAVE_OUT))
            if answer is None or (answer == AS_ABOVE and not self._last_due):
                if answer:
                    raise Unsettled(place(row.number, column), "is empty, and no line above it has a date")
                return None
            reading.tally.note(
                f"Lines without a date are due {answer if answer == AS_ABOVE else f'at the {answer}'}."
            )
            due, minute = (
                (self._last_due, None) if answer == AS_ABOVE else ("", timeline.end * (answer == "end"))
            )
        if due:
            self._last_due = due
            try:
                minute = self._horizon.minute(due)
            except ValueError as error:
                raise Unsettled(place(row.number, column), str(error)) from None
        assert minute is not None
        if minute > timeline.end:
            raise _LeftOut(AFTER_HORIZON, due)
        if minute == float("-inf"):
            raise Unsettled(place(row.number, column), f"{due} is too long ago to be a due date")
        return due, minute

    def _blank(self, row: Row, column: Column, what: str, choices: tuple[str, ...]) -> str | None:
        questions = self._reading.questions
        answer = questions.answer("blank", what)
        if answer == LEAVE_OUT:
            raise _LeftOut(BY_MAPPING, f"{column.header} is empty")
        if answer in choices:
            return answer
        text = f"{shown(column.header)} is empty on an open line. What holds for such lines?"
        questions.ask("blank", what, self._reading.table.place(row.number, column), text, choices)
        return None

    def _check_repeat(self, row: Row) -> None:
        """A row that stands twice, line number and all, comes of a report that joins in another table."""
        if self._line is None or row.cells[self._line.index] is None:
            return
        if (key := tuple(row.cells)) not in self._seen:
            self._seen.add(key)
            return
        questions = self._reading.questions
        if (answer := questions.answer("repeats")) == LEAVE_OUT:
            raise _LeftOut("a repeat of an earlier row", "")
        if answer is None:
            text = "this row repeats an earlier one, line number and all. Do such repeats count?"
            questions.ask("repeats", "", self._reading.table.place(row.number, self._line), text)

    def _leave_out(self, row: Row, reason: str, detail: str) -> None:
        reading, units = self._reading, 0.0
        product = reading.product(row) or reading.text(row, reading.columns.product)
        with suppress(Unsettled):
            amount, column, is_return, ratio = self._quantity.read(row, product)
            if amount and product and (amount > 0 or is_return):
                units = amount * (self._quantity.conversion.factor(row, column, product, ratio) or 1.0)
        reading.tally.leave_out(reason, LeftOutRow(row.number, product, units, detail))
