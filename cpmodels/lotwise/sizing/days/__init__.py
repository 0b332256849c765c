"""Lot sizing by day: a MILP that sees due times and the time of lines, tanks and equipment."""

from lotwise.sizing.days.planning import rough_plan
from lotwise.sizing.days.terms import changeover_cost_per_minute

__all__ = ["changeover_cost_per_minute", "rough_plan"]
