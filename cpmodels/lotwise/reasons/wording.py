"""Figures and lists as a planner reads them."""

from __future__ import annotations

import math
from collections.abc import Sequence

from lotwise.domain.indexed import IndexedProblem


def number(value: float, decimals: int = 2) -> str:
    """With thousands separators and without trailing zeros: 1,250.5."""
    text = f"{value:,.{decimals}f}"
    if "." in text:
        text = text.rstrip("0").rstrip(".")
    return "0" if text == "-0" else text


def percent(share: float) -> str:
    """Never rounded to 100% or 0%, which a reader takes for all or nothing."""
    value = round(100 * share, 2 if share < 0.01 else 1)
    if 0 < 100 * (1 - share) < 0.1 and not math.isclose(share, 1):
        value = 99.9
    return "<0.01%" if share > 1e-9 and not value else f"{number(value)}%"


def count(amount: float, noun: str) -> str:
    """An amount with its noun: 1 lot, 2 lots."""
    text = number(amount) if round(amount, 2) or not amount else f"{amount:.1g}"
    return f"{text} {noun}{'' if text == '1' else 's'}"


def duration(minutes: float) -> str:
    """In minutes, as problems give them, and in hours too where that is easier to picture."""
    text = count(round(minutes, 1), "minute")
    return f"{text} ({count(round(minutes / 60, 1), 'hour')})" if minutes >= 120 else text


def moment(indexed: IndexedProblem, minute: float) -> str:
    """By the plant's clock, or in minutes where there is no calendar."""
    clock = indexed.timeline.datetime_at(minute)
    return f"{clock:%Y-%m-%d %H:%M}" if clock else f"minute {minute:,.0f}"


def listing(names: Sequence[str], most: int = 5) -> str:
    """ "A, B and C", or "A, B and 7 more"."""
    shown = [*names[: most - 1], f"{len(names) - most + 1} more"] if len(names) > most else list(names)
    return " and ".join([", ".join(shown[:-1]), shown[-1]]) if len(shown) > 1 else "".join(shown)
