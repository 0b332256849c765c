"""What is wrong with an input, and where."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

_FAULTS_IN_TEXT = 50
_QUOTED_CHARACTERS = 60


class Fault(NamedTuple):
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


def quoted(value: object) -> str:
    """A user's value for a message: short, and with control characters escaped."""
    if isinstance(value, str):
        return repr(value[:_QUOTED_CHARACTERS]) + ("..." if len(value) > _QUOTED_CHARACTERS else "")
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, int | float):
        return "a huge number" if isinstance(value, int) and abs(value) > 1e300 else f"{value:.12g}"
    return "a list" if isinstance(value, list | tuple) else "an object"


def figure(value: float) -> str:
    """A number for a message, fine enough to show any difference beyond the checker's tolerances."""
    return f"{round(value, 4) + 0.0:,.4f}".rstrip("0").rstrip(".")


def printable(text: str) -> str:
    """The text with control characters escaped, so that an id in it cannot steer a terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
