"""What is wrong with an input, and where."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeVar

from lotwise.domain.limits import MAX_FAULTS

_T = TypeVar("_T")

_STEP = re.compile(r"[.\[]|$")
_FAULTS_IN_TEXT = 50
_QUOTED_CHARACTERS = 60


class Fault(NamedTuple):
    """One thing that is wrong with an input."""

    path: str
    """Such as `plant.lines[0].speed`. Empty where the input as a whole is at fault."""
    message: str

    def __str__(self) -> str:
        return f"{self.path}: {self.message}" if self.path else self.message


class InputError(ValueError):
    """A problem or schedule that cannot be used. `faults` holds everything that was found wrong with it."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[:_FAULTS_IN_TEXT]]
        if len(self.faults) > len(lines):
            lines.append(f"and {len(self.faults) - len(lines):,} more faults")
        return "\n".join(lines)


class Faults:
    """The faults of an input as they are found, and which of its parts they touch."""

    def __init__(self) -> None:
        self._found: list[Fault] = []
        self._paths: set[str] = set()
        self._parts: set[str] = set()

    def __iter__(self) -> Iterator[Fault]:
        return iter(self._found)

    def add(self, path: str, message: str) -> None:
        """Record a fault. Raises `InputError` once there are too many."""
        if len(self._found) == MAX_FAULTS:
            raise InputError([*self._found, Fault("", f"reading stopped after {MAX_FAULTS:,} faults")])
        self._found.append(Fault(path, printable(message)))
        self._paths.add(path)
        self._parts.update(path[: step.start()] for step in _STEP.finditer(path))

    def at(self, path: str) -> bool:
        """Whether this very field is at fault."""
        return path in self._paths

    def within(self, path: str) -> bool:
        """Whether this field, or any part of it, is at fault."""
        return path in self._parts

    def sound_rows(self, path: str, rows: Iterable[_T]) -> Iterator[tuple[str, _T]]:
        """The rows of a list in which no fault is known, each with its path."""
        for index, row in enumerate(rows):
            if not self.within(place := f"{path}[{index}]"):
                yield place, row

    def raise_any(self) -> None:
        """Raise an `InputError` with all faults, if there are any."""
        if self._found:
            raise InputError(self._found)


def quoted(value: object) -> str:
    """A user's value for a message: short, and with control characters escaped."""
    if isinstance(value, str):
        return repr(value[:_QUOTED_CHARACTERS]) + ("..." if len(value) > _QUOTED_CHARACTERS else "")
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, int | float):
        if value != value:
            return "NaN"
        return "a huge number" if isinstance(value, int) and abs(value) > 1e300 else f"{value:.12g}"
    if isinstance(value, list | tuple):
        return "a list"
    return "an object" if isinstance(value, dict) else f"a value of type {type(value).__name__}"


def figure(value: float) -> str:
    """A number for a message, fine enough to show any difference beyond the checker's tolerances."""
    return f"{round(value, 4) + 0.0:,.4f}".rstrip("0").rstrip(".")


def printable(text: str) -> str:
    """The text with control characters escaped, so that an id in it cannot steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
