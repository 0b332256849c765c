"""Text for a terminal. All of it is escaped, so that an id or a file name cannot steer one."""

import logging
import os
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

_ESCAPE_CODE_MODES = 0x1 | 0x4
"""Of a Windows console: ENABLE_PROCESSED_OUTPUT and ENABLE_VIRTUAL_TERMINAL_PROCESSING."""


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


def takes_escape_codes(stream: TextIO | None, platform: str = sys.platform) -> bool:
    """Whether it is a terminal that can redraw a line. A Windows console is asked to, and may decline."""
    if not (stream and stream.isatty()) or os.environ.get("TERM") == "dumb":
        return False
    return platform != "win32" or _turn_on_escape_codes(stream)


def _turn_on_escape_codes(stream: TextIO) -> bool:
    """Python leaves them off (CPython issue 74261)."""
    import ctypes
    import importlib

    windows: Any = ctypes
    console = windows.WinDLL("kernel32")
    handle = ctypes.c_void_p(importlib.import_module("msvcrt").get_osfhandle(stream.fileno()))
    mode = ctypes.c_uint32()
    return bool(
        console.GetConsoleMode(handle, ctypes.pointer(mode))
        and console.SetConsoleMode(handle, mode.value | _ESCAPE_CODE_MODES)
    )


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
