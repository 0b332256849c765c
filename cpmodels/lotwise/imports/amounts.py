"""Turns a line's quantity into the plant's units."""

from __future__ import annotations

from lotwise.imports.notation import Figures
from lotwise.imports.reading import Reading
from lotwise.imports.table import Column, Row
from lotwise.imports.units import PIECE, kind_of


class Conversion:
    """Reads the columns that give a line's unit, and the factor where the export has one."""

    def __init__(self, reading: Reading, figures: Figures) -> None:
        self._reading = reading
        self._figures = figures
        columns = reading.columns
        self._unit = columns.first("unit")
        self._base_unit = None if "unit" in columns.answered else columns.first("base_unit")
        self._factors = columns.candidates("factor")
        self._known: dict[tuple[object, ...], float | None] = {}

    def unit_of(self, row: Row, column: Column) -> str:
        """The unit of a quantity: beside its figure, in its header, or in the line's column of units."""
        reading = self._reading
        if stated := self._figures.read(row, column)[1] or ("pack" in column.terms and column.unit):
            return stated
        if is_in_base_unit(column):
            return reading.text(row, self._base_unit)
        return reading.text(row, self._unit or self._base_unit)

    def factor(self, row: Row, column: Column, product: str, ratio: float | None = None) -> float | None:
        """The plant's units in one of the column's; None if that is not known.

        `ratio` is the base units in one of the line's, where its quantities show that.
        """
        if ratio or self._factors:
            return self._factor(row, column, product, ratio)
        cells = row.cells
        key = (
            column.index,
            product,
            self._figures.read(row, column)[1],
            self._unit and cells[self._unit.index],
            self._base_unit and cells[self._base_unit.index],
        )
        if key not in self._known:
            self._known[key] = self._factor(row, column, product, None)
        return self._known[key]

    def _factor(self, row: Row, column: Column, product: str, ratio: float | None) -> float | None:
        units, unit = self._reading.units, self.unit_of(row, column)
        if is_in_base_unit(column):
            return units.factor(unit, product)
        if answered := units.answered(unit, product):
            return answered
        base = units.factor(self._reading.text(row, self._base_unit), product)
        if base and (ratio := ratio or self._stated_factor(row, unit)):
            return base * ratio
        return units.factor(unit, product)

    def ask(self, row: Row, column: Column, product: str) -> None:
        """For a line whose factor is not known."""
        place = self._reading.table.place(row.number, column)
        self._reading.units.ask(self.unit_of(row, column), product, place)

    def _stated_factor(self, row: Row, unit: str) -> float | None:
        for column in self._factors:
            # "Units per pallet" says nothing of a line in cases, nor "Cases per pallet" of units.
            packs = {kind for word in column.title.split() if (kind := kind_of(word))} - {PIECE}
            if packs == {kind_of(unit)} or (not packs and unit and kind_of(unit) != PIECE):
                self._reading.columns.take("factor", column)
                factor = self._figures.read(row, column)[0]
                return factor if factor and factor > 0 else None
        return None


def is_in_base_unit(column: Column) -> bool:
    """Whether a quantity is in the unit in which stock is kept, whatever the line was sold in."""
    return "base" in column.terms or (
        kind_of(column.unit) == PIECE and "quantity" in column.terms and "sales" not in column.terms
    )
