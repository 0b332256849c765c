"""Reads an export's figures and dates, in the notation that the whole file shows."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import date, datetime
from functools import cached_property

from lotwise.domain.limits import MAX_AMOUNT
from lotwise.imports.questions import Questions
from lotwise.imports.report import Tally
from lotwise.imports.table import Column, Row, Table
from lotwise.imports.values import as_cell, is_no_date, split_figure
from lotwise.tables.cells import CellError, Notation, read_number
from lotwise.tables.dates import OrderInDoubt, read_local_time
from lotwise.tables.grid import Value, shown

_PLAIN = re.compile(r"[0-9]{1,11}(\.[0-9]{1,2})?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_MIDNIGHT = re.compile(r"T00:00(:00(\.0+)?)?(Z|[+-]\d\d:\d\d)?$")
_DASHES = ("-", "\u2013", "\u2014")
_SAMPLE_VALUES = 2_000


class Unsettled(Exception):
    """A cell cannot be read. `record` puts the question or the fault, where its line turns out to matter."""

    def __init__(self, place: str, text: str, about: str = "") -> None:
        super().__init__(place, text, about)
        self.place, self.text, self.about = place, text, about

    def record(self, questions: Questions) -> None:
        """As a question if it is `about` something that an answer can settle, and else as a fault."""
        if self.about:
            questions.ask(self.about, "", self.place, self.text)
        else:
            questions.fault(self.place, self.text)


class Figures:
    """`quantities` are the columns that will be read; the file's other figures help to tell its notation."""

    def __init__(
        self, table: Table, quantities: Iterable[Column], questions: Questions, tally: Tally
    ) -> None:
        self._table = table
        self._quantities = list(quantities)
        self._questions = questions
        self._tally = tally
        self._read: dict[Value, tuple[float | None, str]] = {None: (None, "")}
        self._read |= dict.fromkeys(_DASHES, (0.0, ""))

    def read(self, row: Row, column: Column | None) -> tuple[float | None, str]:
        """The figure, None for a blank, and the unit if one stands beside it. Raises `Unsettled`."""
        if column is None:
            return None, ""
        value = row.cells[column.index]
        if (found := self._read.get(value)) is None:
            if isinstance(value, str) and _PLAIN.fullmatch(value):
                found = self._read[value] = float(value), ""
            else:
                found = self._read[value] = self._parse(value, self._table.place(row.number, column))
        return found

    def _parse(self, value: Value, place: str) -> tuple[float, str]:
        figure, unit = split_figure(value) if isinstance(value, str) else (value, "")
        notation = Notation()
        if isinstance(figure, str) and _EITHER.fullmatch(figure):
            if self._mark is None:
                whole = re.sub("[.,]", "", figure)
                text = f"{shown(value)} may be {whole} or a decimal. How does the file write its numbers?"
                raise Unsettled(place, text, "numbers")
            notation = Notation(self._mark)
        try:
            number = read_number(as_cell(figure), notation)
        except CellError as error:
            raise Unsettled(place, f"{shown(value)} is not a number" if unit else str(error)) from None
        if abs(number) > MAX_AMOUNT:
            raise Unsettled(place, f"{shown(value)} is over the limit of {MAX_AMOUNT:,.0f}")
        return number, unit

    @cached_property
    def _mark(self) -> str | None:
        own = _texts(self._quantities)
        if mark := Notation.of(map(as_cell, own)).decimal_mark:
            return mark
        if answer := self._questions.answer("numbers"):
            return "." if answer == "decimal point" else ","
        others = [
            each for each in self._table.columns if each.terms & {"money", "measure", "quantity", "total"}
        ]
        if mark := Notation.of(map(as_cell, own + _texts(others))).decimal_mark:
            return mark
        doubtful = {text: found[1] for text in own if (found := _EITHER.fullmatch(text))}
        if len(signs := set(doubtful.values())) > 1:
            return None
        sign, plain = signs.pop() if signs else "", [text.lstrip("-") for text in own if text not in doubtful]
        # Decimals would stand on 960 as well, or else 1.200 would have lost its zeros.
        grouped = any(text.endswith("0") for text in doubtful) and any(text.strip("0") for text in plain)
        if (grouped or sign == self._table.separator == ",") and all(len(text) < 4 for text in plain):
            example = next(iter(doubtful))
            self._tally.note(f"Figures such as {example} are read as {example.replace(sign, '')}.")
            return "," if sign == "." else "."
        return None


def _texts(columns: Iterable[Column]) -> list[str]:
    values = (
        value for column in columns for value in column.values[:_SAMPLE_VALUES] if isinstance(value, str)
    )
    return [figure for value in values if (figure := split_figure(value)[0])[-1:].isdigit()]


class Dates:
    """The order of day and month is that which any of the file's dates proves, or else the mapping's."""

    def __init__(self, table: Table, questions: Questions, tally: Tally) -> None:
        self._table = table
        self._questions = questions
        self._tally = tally
        self._read: dict[Value, str] = {}
        self.keeps_midnight = False
        """Otherwise it stands for a date alone."""

    def read(self, row: Row, column: Column) -> str:
        """A local time, or "" for none. Raises `Unsettled`."""
        value = row.cells[column.index]
        if (found := self._read.get(value)) is None:
            place = self._table.place(row.number, column)
            try:
                found = self._read[value] = "" if is_no_date(value) else self._parse(value)
            except OrderInDoubt as error:
                text = f"{str(error).partition(';')[0]}. Does the day or the month come first in this file?"
                raise Unsettled(place, text, "dates") from None
            except CellError as error:
                raise Unsettled(place, str(error)) from None
        return found

    def _parse(self, value: Value) -> str:
        try:
            text = read_local_time(as_cell(value), Notation())
        except OrderInDoubt:
            text = read_local_time(as_cell(value), Notation(day_first=self._day_first))
        try:
            if not isinstance(value, date):
                datetime.fromisoformat(text)
        except ValueError:
            raise CellError(f"{shown(value)} is not a date") from None
        return text if self.keeps_midnight else _MIDNIGHT.sub("", text)

    @cached_property
    def _day_first(self) -> bool | None:
        dated = (each for each in self._table.columns if "DATES" in each.kinds)
        proven = Notation.of(dates=(as_cell(value) for each in dated for value in each.values)).day_first
        answer = self._questions.answer("dates")
        if proven is None:
            return None if answer is None else answer == "day first"
        self._tally.note(f"Dates have the {'day' if proven else 'month'} first, as some of them show.")
        return proven
