"""Holds a core's tables, as Python objects or packed for the compiled code, behind one interface."""

from __future__ import annotations

import copy
import dataclasses
import functools
import operator
import typing
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, TypeVar

import numpy as np

_Root = TypeVar("_Root")


class Memory(Generic[_Root]):
    """`root` is a row of numbers, rows and tables. Without an `entry`, `python` does the work."""

    def __init__(
        self, root: _Root, python: Callable[[_Root, int], None], entry: Callable[[int, int], None] | None
    ) -> None:
        self._root, self._python, self._entry = root, python, entry
        kind: type = type(root)
        self._hints = _hints(kind)
        self._tables: dict[str, Any] = {}
        if entry:
            self._packed: Any = np.zeros(1, _layout(kind))
            for name, hint in self._hints.items():
                value = getattr(root, name)
                if dataclasses.is_dataclass(hint):
                    self.write_row(name, value)
                elif typing.get_origin(hint) is list:
                    self.write(name, value)
                else:
                    self.set(**{name: value})

    @property
    def is_compiled(self) -> bool:
        """Whether commands run as machine code."""
        return self._entry is not None

    def run(self, command: int) -> None:
        """Compiled, it lets other threads run meanwhile."""
        if self._entry:
            self._entry(self._packed.ctypes.data, command)
        else:
            self._python(self._root, command)

    def get(self, name: str) -> Any:
        """A number of the root."""
        return self._packed[name].item() if self._entry else getattr(self._root, name)

    def set(self, **numbers: float) -> None:
        """Changes numbers of the root."""
        for name, value in numbers.items():
            if self._entry:
                self._packed[name] = value
            else:
                setattr(self._root, name, value)

    def write(self, name: str, rows: Sequence[Any], room: int = 0) -> None:
        """Replaces a table with these rows, and blank ones after them up to `room`."""
        kind = typing.get_args(self._hints[name])[0]
        if self._entry:
            table = np.zeros(max(len(rows), room, 1), _layout(kind))
            table[: len(rows)] = _pack(kind, rows)
            self._point(name, table)
        else:
            setattr(self._root, name, _Growing(kind, rows, room) if room > len(rows) else list(rows))

    def read(self, name: str, count: int) -> list[Any]:
        """The first rows of a table. They hold until the next command."""
        if not self._entry:
            table = getattr(self._root, name)
            return [table[index] for index in range(count)]
        kind, rows = typing.get_args(self._hints[name])[0], self._tables[name][:count].tolist()
        return list(rows) if kind in (int, float) else [kind(*row) for row in rows]

    def write_at(self, name: str, rows: Mapping[int, Any]) -> None:
        """Replaces some rows of a table, by their places, with copies of these."""
        kind = typing.get_args(self._hints[name])[0]
        if self._entry:
            self._tables[name][list(rows)] = _pack(kind, list(rows.values()))
        else:
            for place, row in rows.items():
                getattr(self._root, name)[place] = copy.copy(row)

    def write_column(self, name: str, field: str, values: Sequence[float]) -> None:
        """Replaces one field of the first rows of a table."""
        if self._entry:
            self._tables[name][field][: len(values)] = values
        else:
            for place, value in enumerate(values):
                setattr(getattr(self._root, name)[place], field, value)

    def read_column(self, name: str, field: str, count: int) -> list[Any]:
        """One field of the first rows of a table."""
        if self._entry:
            return list(self._tables[name][field][:count].tolist())
        return [getattr(row, field) for row in self.read(name, count)]

    def write_row(self, name: str, row: Any) -> None:
        """Replaces a single row of the root."""
        if self._entry:
            self._point(name, _pack(self._hints[name], [row]))
        else:
            setattr(self._root, name, row)

    def read_row(self, name: str) -> Any:
        """A single row of the root. It holds until the next command."""
        return self._hints[name](*self._tables[name][0].item()) if self._entry else getattr(self._root, name)

    def _point(self, name: str, table: Any) -> None:
        self._tables[name] = table
        self._packed[name] = table.ctypes.data


class _Growing(dict[int, Any]):
    """A table whose blank rows are made when they are first used, as most never are."""

    def __init__(self, kind: type, rows: Sequence[Any], room: int) -> None:
        super().__init__(enumerate(rows))
        self._kind, self._room = kind, room

    def __missing__(self, index: int) -> Any:
        if not 0 <= index < self._room:
            raise IndexError(f"row {index} of {self._room}")
        row = self[index] = self._kind()
        return row


@functools.cache
def _hints(kind: type) -> dict[str, Any]:
    return typing.get_type_hints(kind)


@functools.cache
def _layout(kind: type) -> Any:
    if kind in (int, float):
        return np.dtype(np.float64 if kind is float else np.int64)
    return np.dtype([(name, "f8" if hint is float else "i8") for name, hint in _hints(kind).items()])


def _pack(kind: Any, rows: Sequence[Any]) -> Any:
    if kind not in (int, float):
        rows = list(map(operator.attrgetter(*_hints(kind)), rows))
    return np.array(rows, _layout(kind))
