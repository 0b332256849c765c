"""Why a schedule is as it is: what is late and why, where the time went, and how two schedules differ."""

from lotwise.reasons.changes import LotChange, NewlyLate
from lotwise.reasons.comparison import Comparison, Difference, Figure, Side, compare
from lotwise.reasons.explanation import explain, review
from lotwise.reasons.totals import has_plan, share_of_demand_met

__all__ = [
    "Comparison",
    "Difference",
    "Figure",
    "LotChange",
    "NewlyLate",
    "Side",
    "compare",
    "explain",
    "has_plan",
    "review",
    "share_of_demand_met",
]
