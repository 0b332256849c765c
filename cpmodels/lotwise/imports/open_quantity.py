"""What is still to be delivered of an order line."""

from __future__ import annotations

import re
from typing import NamedTuple

from lotwise.imports.amounts import Conversion, is_in_base_unit
from lotwise.imports.notation import Figures, Unsettled
from lotwise.imports.reading import Reading
from lotwise.imports.table import Column, Row
from lotwise.imports.vocabulary import UNKNOWN
from lotwise.tables.grid import shown

_CENTS = re.compile(r"[.,]([1-9]\d?|0[1-9])$|[$€£]")
_WHAT = {
    "open": "the open quantity",
    "ordered": "the quantity ordered",
    "delivered": "the quantity delivered",
    "cancelled": "the quantity cancelled",
}


class Open(NamedTuple):
    amount: float | None
    """In the unit of `column`. None: the cell is blank."""
    column: Column
    is_return: bool = False
    ratio: float | None = None
    """Base units in one of the column's, where the line has a quantity in both."""


class OpenQuantity:
    """The open quantity if the export has it, and otherwise what was ordered less what has left."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._own: dict[str, Column] = {}  # In the line's own unit, by meaning.
        self._base: dict[str, Column] = {}
        self._choose()
        reading.questions.raise_any()
        self.main = next(filter(None, (each.get(key) for key in _WHAT for each in (self._own, self._base))))
        self.nets_deliveries = self._has("open") or self._has("delivered")
        self.figures = Figures(
            reading.table, [*self._own.values(), *self._base.values()], reading.questions, reading.tally
        )
        self.conversion = Conversion(reading, self.figures)

    def read(self, row: Row, product: str) -> Open:
        """Raises `Unsettled`."""
        own = self._net(row, self._own)
        if not self._base:
            return own or Open(None, self.main)
        base = self._net(row, self._base)
        if own is None or own.amount is None:
            return base or Open(None, self.main)
        whole = "open" in self._base or "delivered" in self._base or not self.nets_deliveries
        if base and base.amount is not None and whole and not self._prefers_own_unit(row, own, base, product):
            return base
        for meaning in self._own.keys() & self._base.keys():
            one, other = (self.figures.read(row, each[meaning])[0] for each in (self._own, self._base))
            if one and other:
                return own._replace(ratio=other / one)
        return own

    def _prefers_own_unit(self, row: Row, own: Open, base: Open, product: str) -> bool:
        answered = self._reading.units.answered(self.conversion.unit_of(row, own.column), product)
        return bool(answered) or self.conversion.factor(row, base.column, product) is None

    def _net(self, row: Row, columns: dict[str, Column]) -> Open | None:
        read = self.figures.read
        if column := columns.get("open"):
            amount = read(row, column)[0]
            if amount is not None or "delivered" not in columns or "ordered" not in columns:
                ordered = read(row, columns.get("ordered"))[0] if amount and amount < 0 else None
                return Open(amount, column, is_return=(amount or 0) < 0 and (ordered or 0) <= 0)
        if (column := columns.get("ordered")) is None:
            return None
        if (amount := read(row, column)[0]) is None or amount < 0:
            return Open(amount, column, is_return=amount is not None)
        for meaning in ("delivered", "cancelled"):
            if meaning in columns and (gone := read(row, columns[meaning])[0]):
                if gone < 0:
                    place = self._reading.table.place(row.number, columns[meaning])
                    raise Unsettled(place, "is negative, so what is left of the line is in doubt")
                amount -= gone
        return Open(amount, column)

    def _has(self, meaning: str) -> bool:
        return meaning in self._own or meaning in self._base

    def _choose(self) -> None:
        columns = self._reading.columns
        # The mapping's word for what was ordered and delivered stands above a header's for what is open.
        netted = columns.answered.get("ordered") and columns.answered.get("delivered")
        for meaning in _WHAT:
            if meaning != "open" or not netted or "open" in columns.answered:
                self._take(meaning, columns.candidates(meaning))
        if not self._has("open") and not (self._has("ordered") and self._has("delivered")):
            self._choose_from_less_sure()
        if not self._has("open") and not self._has("ordered"):
            cause = "no header says which column has the quantity that is still to be delivered."
            columns.ask("open", cause, columns.of_kind("FIGURES"))
        if not self._has("open") and "ordered" not in self._own and self._own:
            # What was ordered is only there in base units, and what was delivered only in the line's.
            cause = f"{shown(next(iter(self._own.values())).header)} may be in another unit than the order."
            columns.ask("open", cause, columns.of_kind("FIGURES"))

    def _choose_from_less_sure(self) -> None:
        columns = self._reading.columns
        settled = columns.answered.keys() & {"open", "delivered"}
        if "open" not in columns.answered and self._take("open", columns.candidates("to_deliver")):
            return
        doubtful = [each for key in ("open", "delivered") for each in columns.candidates(key, doubtful=True)]
        doubtful += columns.candidates("backordered") + columns.candidates("ordered", doubtful=True)
        doubtful += columns.candidates("factor", doubtful=True)
        doubtful += [each for each in columns.without_meaning() if self._may_be_part_of_order(each)]
        doubtful = [each for each in doubtful if each.values and "FIGURES" in each.kinds]
        if not self._has("ordered"):
            sure = doubtful == columns.candidates("ordered", doubtful=True)[:1]
            if sure and not self._has("delivered"):
                self._take("ordered", doubtful)
        elif not settled and self._take("delivered", columns.candidates("invoiced")):
            self._reading.tally.note(
                "What is invoiced counts as delivered, since no column says what has left."
            )
        elif doubtful and not settled:
            ordered = self._own.get("ordered") or self._base["ordered"]
            cause = (
                f"{shown(ordered.header)} is what was ordered, and {shown(doubtful[0].header)} may be "
                "what is open. If it is what is delivered, answer about the column 'delivered' instead."
            )
            columns.ask("open", cause, [ordered, *doubtful])

    def _may_be_part_of_order(self, column: Column) -> bool:
        """Under a header that says too little: figures that are a line's whole quantity, but not always."""
        if column.terms & {"money", "measure", "share", "other", "date"} or "FIGURES" not in column.kinds:
            return False
        if column.terms & {"open", "delivered"} or column.terms == {"quantity", UNKNOWN}:
            return not _has_cents(column)
        if self._reading.columns.candidates("period"):  # A forecast has no deliveries.
            return False
        if UNKNOWN not in column.terms or (ordered := self._own.get("ordered")) is None:
            return False
        pairs = {(row.cells[column.index], row.cells[ordered.index]) for row in self._reading.table.rows}
        return any(part == whole for part, whole in pairs if whole) and any(
            part != whole for part, whole in pairs
        )

    def _take(self, meaning: str, candidates: list[Column]) -> bool:
        columns = self._reading.columns
        ordered = columns.candidates("ordered")[:1]
        if (
            meaning != "ordered"
            and meaning not in columns.answered
            and ordered
            and not _has_cents(ordered[0])
        ):
            # A bare "Balance" or "Invoiced" may be money.
            candidates = [each for each in candidates if "quantity" in each.terms or not _has_cents(each)]
        filled = [each for each in candidates if each.values or meaning == "delivered"] or candidates[:1]
        for chosen, in_base in ((self._own, False), (self._base, True)):
            among = [each for each in filled if is_in_base_unit(each) == in_base]
            if column := columns.only(meaning, among, _WHAT[meaning]):
                chosen[meaning] = columns.take(f"{meaning} in base units" if in_base else meaning, column)
        return self._has(meaning)


def _has_cents(column: Column) -> bool:
    return any(
        not value.is_integer() if isinstance(value, float) else _CENTS.search(str(value))
        for value in column.values[:2_000]
    )
