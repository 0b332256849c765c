"""What a wide gap does and does not say of a plan."""

from __future__ import annotations

from lotwise.domain.schedule import SearchReport
from lotwise.reasons.totals import gap
from lotwise.reasons.wording import number, percent

_WIDE_GAP = 0.1
_GAIN_WORTH_MORE_TIME = 0.005


def recent_gain(costs: list[tuple[float, float]], seconds: float) -> float | None:
    """The share by which a search's cost fell in its last quarter, from the (seconds, cost) of its plans."""
    earlier = [cost for at, cost in costs if at <= 0.75 * seconds]
    return gap(earlier[-1], costs[-1][1]) if earlier else None


def gap_meaning(cost: float, lower_bound: float, search: SearchReport | None) -> str:
    """Sentences for a planner, or none where the gap is narrow enough to speak for itself."""
    share = gap(cost, lower_bound)
    if share < _WIDE_GAP:
        return ""
    proven = (
        f"It is proven that no plan costs under {number(lower_bound)}."
        if lower_bound > 0
        else "No lower bound above 0 is proven."
    )
    meaning = (
        f"{proven} The gap of {percent(share)} says how far the proof got, not how poor the plan is: the "
        "best plan may cost much the same as this one."
    )
    if search is None or search.recent_gain is None:
        return meaning
    if search.recent_gain >= _GAIN_WORTH_MORE_TIME:
        gain = f"cut the cost by {percent(search.recent_gain)} in the last quarter of its time"
        return f"{meaning} The search was still gaining: it {gain}, so a longer one may find a cheaper plan."
    gain = percent(search.recent_gain) if search.recent_gain else "nothing"
    return f"{meaning} The search had levelled off: it gained {gain} in the last quarter of its time."
