"""What an import took from an export, and what it left out."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from lotwise.domain.errors import figure, printable, quoted

_ROWS_NAMED = 5
_COLUMNS_NAMED = 12


class LeftOutRow(NamedTuple):
    """A row of the export, or a part of one, that the import did not take."""

    row: int
    """Its number in the file, from 1."""
    product: str
    units: float
    """In the plant's units where a factor is known, and otherwise as the file has them."""
    detail: str
    part_of_row: bool = False
    """The row counts as a line elsewhere, as when only some of its stock is blocked."""


class LeftOut(NamedTuple):
    reason: str
    lines: int
    units: float
    rows: tuple[LeftOutRow, ...]


class ColumnTaken(NamedTuple):
    """A column that the import read, and what it took it to mean."""

    meaning: str
    header: str


@dataclass(frozen=True)
class Report:
    """`lines` and `units` are those taken and those left out together."""

    export: str
    """"orders" or "stock"."""
    file: str
    columns: tuple[ColumnTaken, ...]
    unread_columns: tuple[str, ...]
    lines: int
    units: float
    taken_lines: int
    taken_units: float
    left_out: tuple[LeftOut, ...]
    notes: tuple[str, ...]

    def text(self, rows: bool = False) -> list[str]:
        """For people, as lines. With `rows`, every row that was left out has a line of its own."""
        taken = ", ".join(
            f"{quoted(each.header)} as {each.meaning.replace('_', ' ')}" for each in self.columns
        )
        lines = [f"{self.export.capitalize()} from {self.file}: {_tally(self.lines, self.units)}"]
        lines.append(f"  Columns: {taken}")
        if self.unread_columns:
            most = len(self.unread_columns) if rows else _COLUMNS_NAMED
            lines.append(f"  Not read: {listed(map(quoted, self.unread_columns), most)}")
        lines.append(f"  Taken: {_tally(self.taken_lines, self.taken_units)}")
        for each in self.left_out:
            numbers = listed((str(row.row) for row in each.rows), _ROWS_NAMED)
            where = "" if rows else f" (row{'s' * (len(each.rows) > 1)} {numbers})"
            lines.append(f"  Left out, {each.reason}: {_tally(each.lines, each.units)}{where}")
            lines += map(_row_text, each.rows if rows else ())
        return [printable(line) for line in (*lines, *(f"  {note}" for note in self.notes))]


def listed(items: Iterable[str], most: int = 8) -> str:
    """The first few, and how many more there are."""
    items = list(items)
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def counted(count: float, noun: str) -> str:
    """Such as "1 line" or "1,200 units"."""
    return f"{figure(count)} {noun}{'s' * (count != 1)}"


def _tally(lines: int, units: float) -> str:
    return f"{counted(lines, 'line')}, {counted(units, 'unit')}"


def _row_text(row: LeftOutRow) -> str:
    parts = (row.product, counted(row.units, "unit"), row.detail, "part of the row" * row.part_of_row)
    return f"    row {row.row}: {', '.join(filter(None, parts))}"


@dataclass
class Tally:
    """The makings of a report, as the rows are read."""

    taken: list[float] = field(default_factory=list)
    left_out: dict[str, list[LeftOutRow]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def leave_out(self, reason: str, row: LeftOutRow) -> None:
        """Reasons are reported in the order in which they first come."""
        self.left_out.setdefault(reason, []).append(row)

    def note(self, text: str) -> None:
        """Each is reported once."""
        if text not in self.notes:
            self.notes.append(text)

    def report(
        self, export: str, file: str, lines: int, columns: Iterable[ColumnTaken], unread: Iterable[str]
    ) -> Report:
        """`lines` is how many rows stand below the header."""
        left_out = tuple(
            LeftOut(
                reason,
                sum(not row.part_of_row for row in rows),
                math.fsum(row.units for row in rows),
                tuple(sorted(rows)),
            )
            for reason, rows in self.left_out.items()
        )
        taken = math.fsum(self.taken)
        units = taken + math.fsum(each.units for each in left_out)
        tallies = lines, units, len(self.taken), taken
        return Report(export, file, tuple(columns), tuple(unread), *tallies, left_out, tuple(self.notes))
