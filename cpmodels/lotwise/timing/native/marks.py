"""What the core's source uses to be both plain Python and machine code. Nothing here loads a compiler.

A *row* is a dataclass of numbers, and a *table* a list of rows or of numbers. Compiled, a row is a pointer to
eight bytes a field and a table a pointer to its first row. So compiled code cannot allocate, slice, iterate
over a table, take its length or index it from the end, and nothing checks its indexes. Tests run the same
functions as Python for that reason.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

_F = TypeVar("_F", bound=Callable[..., Any])
_Row = TypeVar("_Row")

MARKED: list[Callable[..., Any]] = []


def compiled(function: _F) -> _F:
    """Marks a function that compiled code may call. Called from Python, it stays Python."""
    MARKED.append(function)
    return function


def copy_row(target: _Row, source: _Row) -> None:
    """Gives one row all the values of another."""
    vars(target).update(vars(source))


def same_row(first: _Row, second: _Row) -> bool:
    """Whether two rows hold exactly the same values."""
    return vars(first) == vars(second)
