"""Lot sizing and scheduling for plants that prepare in tanks and fill on lines."""

from lotwise.domain.errors import InputError
from lotwise.domain.problem import Problem
from lotwise.domain.schedule import Schedule
from lotwise.options import Method, Options, Progress
from lotwise.reasons import Comparison, compare
from lotwise.rolling import roll
from lotwise.rules.checker import check
from lotwise.solve import solve

__all__ = [
    "Comparison",
    "InputError",
    "Method",
    "Options",
    "Problem",
    "Progress",
    "Schedule",
    "check",
    "compare",
    "roll",
    "solve",
]
