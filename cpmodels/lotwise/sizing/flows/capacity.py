"""Rows that hold the minutes booked in each slot to the minutes that there are."""

from __future__ import annotations

from collections.abc import Sequence

from lotwise.milp.linear import Linear, Terms, scaled


def limit_minutes(
    model: Linear, booked: Sequence[Terms], minutes: Sequence[float], most_ahead: Sequence[float]
) -> list[Terms]:
    """Work is booked in the slot in which it ends. As a slot starts, at most `most_ahead` minutes of what is
    booked in it or later have been done. Returns, by slot, those minutes."""
    ahead: list[Terms] = [[(model.number(upper=most), 1.0)] if most > 0 else [] for most in most_ahead]
    for terms, most, before, after in zip(booked, minutes, ahead, [*ahead[1:], []], strict=True):
        model.row([*terms, *scaled(before, -1), *after], upper=most)
    return ahead
