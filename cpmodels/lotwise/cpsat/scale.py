"""How large the integers of a CP-SAT model may be."""

from __future__ import annotations

import math

LARGEST = 10**12
"""No variable goes far beyond this, which leaves room in 64 bits for coefficients and sums."""

LARGEST_TERM = 10**17
"""The most for a variable times its coefficient."""


class OffScale(Exception):
    """The problem's figures span more digits than the solver's integers hold."""


def power_of_ten(value: float) -> float:
    """The largest that is not above the value."""
    return float(10.0 ** math.floor(math.log10(value)))
