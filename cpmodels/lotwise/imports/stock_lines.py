"""The usable stock on each line of an export."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from lotwise.domain.calendar import Timeline
from lotwise.domain.limits import FIRST_YEAR, LAST_YEAR
from lotwise.imports.amounts import Conversion, is_in_base_unit
from lotwise.imports.blanks import carry_product_down
from lotwise.imports.notation import Figures, Unsettled
from lotwise.imports.reading import NO_PRODUCT, OTHER_PRODUCT, TOTAL, Filter, Reading, when_set
from lotwise.imports.report import LeftOutRow, listed
from lotwise.imports.statuses import TAKE, flag_of
from lotwise.imports.stock_statuses import (
    BLOCKED,
    EXPIRED,
    IN_INSPECTION,
    IN_TRANSIT,
    RETURNED,
    stock_location,
    stock_status,
)
from lotwise.imports.table import Column, Row
from lotwise.imports.totals import total_rows
from lotwise.imports.values import text_of
from lotwise.imports.vocabulary import UNKNOWN
from lotwise.tables.grid import shown

_APART = {
    "blocked": BLOCKED,
    "inspection": IN_INSPECTION,
    "in_transit": IN_TRANSIT,
    "returns": RETURNED,
}
_QUANTITIES = ("unrestricted", "on_hand", "available")
_PART_OF_ON_HAND = (BLOCKED, IN_INSPECTION)


class StockLine(NamedTuple):
    """A usable quantity of one product, with one expiry."""

    product: str
    quantity: float
    expiry: str
    """A local time, or empty."""
    minute: float
    """Of the expiry; infinite without one."""


class StockLines:
    """What is reserved counts, since the orders that it is for count in full."""

    def __init__(self, reading: Reading, timeline: Timeline) -> None:
        self._reading = reading
        self._timeline = timeline
        self._minutes: dict[str, float] = {"": float("inf")}
        columns = reading.columns
        self._meaning, self._main = self._choose_quantity()
        self._reserved = columns.first("reserved") if self._meaning == "available" else None
        if self._meaning == "available" and self._reserved is None:
            reading.tally.note(
                f"{shown(self._main.header)} may leave out stock that is reserved for open orders."
            )
        self._apart = {
            columns.take(meaning, column): reason
            for meaning, reason in _APART.items()
            for column in [*columns.candidates(meaning), *columns.candidates(meaning, doubtful=True)]
            if "FIGURES" in column.kinds
        }
        self._counted = {
            each for each in self._apart if reading.questions.answer("status", each.header) == "take"
        }
        read = [self._main, *self._apart, *filter(None, [self._reserved])]
        self._figures = Figures(reading.table, read, reading.questions, reading.tally)
        self._conversion = Conversion(reading, self._figures)
        dated = columns.candidates("expiry") or columns.candidates("expiry", doubtful=True)
        self._expiry = columns.only("expiry", dated, "the date of expiry")
        if self._expiry:
            columns.take("expiry", self._expiry)
        elif "expiry" not in columns.answered and (unknown := self._unexplained_dates()):
            cause = f"{shown(unknown[0].header)} has dates that lie ahead, as those of expiry do."
            columns.ask("expiry", cause, unknown, or_none=True)
        self._batch = columns.first("batch")
        self._filters = self._choose_filters()
        self.named: set[str] = set()
        """The products and materials that have a line, whether or not it counts."""
        reading.questions.raise_any()

    def read(self) -> list[StockLine]:
        """Those that count. The others go to the tally, and what is unclear to the questions."""
        reading, lines, taken = self._reading, [], []
        product, rows = reading.columns.product, reading.table.rows
        details = [each for each in (self._batch, self._expiry, *(f.column for f in self._filters)) if each]
        totals = total_rows(rows, product, details, self._main, reading.products, self._figures)
        others = [row for row in rows if row.number not in totals]
        headings = carry_product_down(reading, others, self._main, details, sure=self._has_batches(others))
        for row in rows:
            try:
                if row.number in totals or row.number in headings:
                    self._leave_out(row, TOTAL if row.number in totals else "a heading", 0.0)
                elif row.cells[product.index] is None:
                    self._leave_out(row, NO_PRODUCT, 0.0)
                elif line := self._read(row):
                    lines.append(line)
                    reading.tally.taken.append(line.quantity)
                    taken.append(row)
            except Unsettled as unsettled:
                unsettled.record(reading.questions)
        for column in reading.columns.candidates("location"):
            if len(places := {reading.text(row, column) for row in taken} - {""}) > 1:
                reading.tally.note(
                    f"Stock is added up over {column.header} {listed(map(shown, sorted(places)))}."
                )
        return lines

    def _has_batches(self, rows: list[Row]) -> bool:
        """Whether the rows without a product are batches, and not the sums of locations."""
        own = [each.index for each in (self._batch, self._expiry) if each]
        blank = [row.cells for row in rows if row.cells[self._reading.columns.product.index] is None]
        dated = [cells for cells in blank if any(cells[at] is not None for at in own)]
        placed = [cells for cells in blank if any(cells[f.column.index] is not None for f in self._filters)]
        return bool(dated) and all(cells in dated for cells in placed[:100])

    def _read(self, row: Row) -> StockLine | None:
        reading = self._reading
        reading.require_fit(row)
        product = reading.product(row)
        self.named.add(product or "")
        verdicts = [each.verdict(row) for each in self._filters]
        for each, verdict in zip(self._filters, verdicts, strict=True):
            if verdict:
                self._leave_out(row, verdict, detail=each.detail(row))
                return None
        if product is None:
            reading.meet_stranger(row)
            self._leave_out(row, OTHER_PRODUCT)
            return None
        usable, apart = self._amounts(row)
        if not usable and not apart:
            blank = row.cells[self._main.index] is None
            self._leave_out(row, "no stock", detail=f"{self._main.header} is empty" * blank)
            return None
        expiry, minute = self._expires(row)
        if minute <= 0:
            self._leave_out(row, EXPIRED, detail=f"on {expiry}")
            return None
        factor = self._conversion.factor(row, self._main, product)
        for position, (column, amount) in enumerate(apart.items()):
            part = LeftOutRow(
                row.number, product, amount * (factor or 1.0), column.header, bool(usable or position)
            )
            reading.tally.leave_out(self._apart[column], part)
        if not usable:
            return None
        for each, verdict in zip(self._filters, verdicts, strict=True):
            if verdict is None:
                each.ask(row, "leaves in doubt whether the stock can be shipped")
        if factor is None:
            self._conversion.ask(row, self._main, product)
            return None
        return StockLine(product, round(usable * factor, 9), expiry if minute < float("inf") else "", minute)

    def _amounts(self, row: Row) -> tuple[float, dict[Column, float]]:
        """What is usable, and what stands apart by its column. Raises `Unsettled`."""
        read = self._figures.read
        usable = (read(row, self._main)[0] or 0.0) + (read(row, self._reserved)[0] or 0.0)
        apart = {}
        for column, reason in self._apart.items():
            amount = read(row, column)[0] or 0.0
            if self._meaning == "on_hand" and reason in _PART_OF_ON_HAND:
                if amount > max(usable, 0) + 1e-9:
                    text = (
                        f"is more than {shown(self._main.header)}, so it is no part of that; the answer "
                        f"stock.column:unrestricted={self._main.header} says so"
                    )
                    raise Unsettled(self._reading.table.place(row.number, column), text)
                usable -= amount
            if column in self._counted:
                usable += amount
            elif amount:
                apart[column] = amount
        return usable, apart

    def _expires(self, row: Row) -> tuple[str, float]:
        when = self._reading.dates.read(row, self._expiry) if self._expiry else ""
        if when not in self._minutes and self._expiry:
            try:
                if int(when[:4]) > LAST_YEAR or int(when[:4]) < FIRST_YEAR:
                    self._minutes[when] = float("inf") if int(when[:4]) > LAST_YEAR else 0.0
                else:
                    self._minutes[when] = self._timeline.minute_of(when, closes=True)
            except ValueError as error:
                raise Unsettled(self._reading.table.place(row.number, self._expiry), str(error)) from None
        return when, self._minutes[when]

    def _leave_out(self, row: Row, reason: str, units: float | None = None, detail: str = "") -> None:
        reading = self._reading
        product = reading.product(row) or reading.text(row, reading.columns.product)
        if units is None:
            with suppress(Unsettled):
                usable, apart = self._amounts(row)
                units = (usable + sum(apart.values())) * (
                    self._conversion.factor(row, self._main, product) or 1.0
                )
        reading.tally.leave_out(reason, LeftOutRow(row.number, product, units or 0.0, detail))

    def _unexplained_dates(self) -> list[Column]:
        """Columns whose header is not understood, and that have dates after the start."""
        reading, found = self._reading, []
        for column in reading.columns.without_meaning():
            dated = "DATES" in column.kinds and "FIGURES" not in column.kinds
            for row in (
                reading.table.rows[:200]
                if dated and column.terms <= {UNKNOWN, "date", "batch", "term"}
                else ()
            ):
                with suppress(Unsettled, ValueError):
                    if self._timeline.minute_of(reading.dates.read(row, column)) > 0:
                        found.append(column)
                        break
        return found

    def _choose_quantity(self) -> tuple[str, Column]:
        columns = self._reading.columns
        meanings = sorted(_QUANTITIES, key=lambda each: not columns.answered.get(each))
        choices = [(meaning, columns.candidates(meaning)) for meaning in meanings]
        less_sure = [(meaning, columns.candidates(meaning, doubtful=True)) for meaning in meanings]
        if sum(len(found) for _, found in less_sure) == 1:
            choices += less_sure
        for meaning, found in choices:
            best = [each for each in found if each.values and columns.rank(each) == columns.rank(found[0])]
            if column := columns.only(meaning, [*filter(is_in_base_unit, best)] or best, "the stock"):
                return meaning, columns.take(meaning, column)
        columns.insist("on_hand", "no header says which column has the stock.", columns.of_kind("FIGURES"))

    def _choose_filters(self) -> list[Filter]:
        reading, columns = self._reading, self._reading.columns
        judges: dict[Column, tuple[str, Callable[[str], str | None]]] = {}
        for column in [*columns.candidates("location"), *columns.candidates("location", doubtful=True)]:
            judges[column] = "location", stock_location
        for column in columns.candidates("status"):
            judges[column] = "status", lambda text: stock_status(text) if text.strip("-") else TAKE
        for column in columns.candidates("blocked_flag"):
            judges[column] = "status", when_set(BLOCKED)
        for column in columns.candidates("usable_flag"):
            judges[column] = "status", lambda text: TAKE if flag_of(text) else BLOCKED
        # Under a header that is not known, a word such as "Quarantine" still has to be asked about.
        unknown = [each for each in columns.without_meaning() if each.terms <= {UNKNOWN, "type", "number"}]
        for column in (*unknown, *columns.candidates("status", doubtful=True)):
            if len(column.values) <= 50 and any(stock_location(text_of(value)) for value in column.values):
                judges[column] = "status", lambda text: TAKE if stock_location(text) == TAKE else None
        return [Filter(reading, column, *judge) for column, judge in judges.items() if column.values]
