"""Settles sizes and times exactly. Lots, their order, tanks, cleanings and shifts stay as they are."""

from __future__ import annotations

from collections.abc import Collection

from lotwise.domain.indexed import IndexedProblem
from lotwise.plan.plan import Plan
from lotwise.plan.price import breach_penalty
from lotwise.timing.polish.finish import finish
from lotwise.timing.polish.model import PolishModel

__all__ = ["polish"]


def polish(
    indexed: IndexedProblem,
    plan: Plan,
    *,
    cells: Collection[tuple[int, int]] | None = None,
    seconds: float = 10.0,
    penalty: float | None = None,
    even: bool = False,
) -> Plan | None:
    """The plan with its cheapest sizes and times. A valid plan stays valid, and gets no dearer.

    Only the (line, period) `cells` change, if given. `penalty` is the price of a unit by which a hard rule on
    stock is missed. None if no sizes and times fit, or none were found in time.

    `even` is for a plan that is about to leave, and takes several times as long. It works on the whole plan,
    drops needless lots, and chooses among plans of equal cost as `finish` says.
    """
    penalty = penalty or breach_penalty(indexed)
    if even:
        return finish(indexed, plan, seconds, penalty)
    return PolishModel(indexed, plan, cells, penalty).cheapest(seconds)
