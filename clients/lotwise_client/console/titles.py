"""The titles of plants and plans."""

from __future__ import annotations

from lotwise.domain.errors import Fault
from lotwise_service import errors

_MAX_CHARACTERS = 200


def title_of(given: str, default: str = "") -> str:
    """The title that was given, or else `default` made to fit. Refuses one that cannot be a title."""
    if not (title := " ".join(given.split())):
        title = " ".join("".join(c if c.isprintable() else " " for c in default).split())[:_MAX_CHARACTERS]
    if not 0 < len(title) <= _MAX_CHARACTERS or any(c < " " or c == "\x7f" for c in title):
        raise errors.invalid([Fault("title", f"must be from 1 to {_MAX_CHARACTERS} printable characters")])
    return title


def example_title(stem: str) -> str:
    """Such as "Juice plant" or "Factory A"."""
    return " ".join(
        word.capitalize() if place == 0 or len(word) == 1 else word
        for place, word in enumerate(stem.split("-"))
    )
