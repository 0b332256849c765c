"""Text for a terminal. All of it is escaped, so that an id or a file name cannot steer one."""

import logging
import os
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from typing import TextIO


def say(*lines: str) -> None:
    """Write results to standard output, a line for each argument."""
    write(sys.stdout, "".join(f"{escaped(line)}\n" for line in lines))


def tell(*lines: str) -> None:
    """Write progress, warnings and errors to standard error."""
    write(sys.stderr, "".join(f"{escaped(line)}\n" for line in lines))


def write(stream: TextIO | None, text: str) -> None:
    """A reader that has gone, as `head` does or a closed terminal, must not cost the user a plan."""
    if stream is None:
        return
    try:
        stream.write(text)
        stream.flush()
    except OSError:
        # Otherwise Python fails again on what is left in the buffer as it exits.
        null = os.open(os.devnull, os.O_WRONLY)
        os.dup2(null, stream.fileno())
        os.close(null)


def escaped(text: str) -> str:
    # As `lotwise.domain.errors.printable`, whose import would load pydantic for `--help`.
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def table(rows: Iterable[Sequence[str]], align: str, indent: str = "  ") -> list[str]:
    """Rows as lines in columns. `align` has a < or > for each column."""
    cells = [[escaped(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

    def padded(cell: str, width: int, side: str) -> str:
        gap = " " * (width - _width(cell))
        return cell + gap if side == "<" else gap + cell

    return [(indent + "  ".join(map(padded, row, widths, align))).rstrip() for row in cells]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text if not unicodedata.combining(c))


class WarningHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(f"lotwise: warning: {record.getMessage()}")
