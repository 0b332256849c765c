"""A small set of demands and rules that cannot all be met."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable

from lotwise.domain.errors import InputError
from lotwise.domain.indexed import IndexedProblem, IndexedProduct
from lotwise.domain.problem import Problem
from lotwise.domain.schedule import Conflict, ConflictItem
from lotwise.reasons.conflict_items import all_demand_item, opening_batch_item, time_item, write_off_items
from lotwise.reasons.proofs import evident_conflict
from lotwise.reasons.requirements import Requirement, demands_of, rules_of, without

__all__ = ["evident_conflict", "find_conflict"]

_MOST_ROWS = 20
_MOST_NAMED = 8
# A proof that gives up must leave time for the others.
_SHARE_OF_TIME_LEFT = 0.2
_LEAST_PROOF_SECONDS = 0.5

Prover = Callable[[Problem, float], bool]
"""Whether a problem was proven infeasible in so many seconds. False where it has a plan, or they ran out."""


def find_conflict(
    problem: Problem, proves_infeasible: Prover, deadline: float, stop: threading.Event | None = None
) -> Conflict:
    """Name what conflicts in a problem that the caller has proven infeasible.

    No proof starts after `stop` or may last past `deadline`, a `time.monotonic` value. A requirement is left
    out only when the rest is proven infeasible without it, so the answer is true whenever the time runs out,
    if less small.
    """
    indexed = IndexedProblem(problem)
    if conflict := evident_conflict(indexed):
        return conflict
    sieve = _Sieve(problem, proves_infeasible, deadline, stop or threading.Event())
    rules = sieve.needed(rules_of(indexed))
    obliged = [
        indexed.products[index] for index in sorted({r.product for r in rules if r.product is not None})
    ]
    if sieve.cut_short:
        demands = [all_demand_item(product) for product in obliged if any(product.demand)]
    else:
        # Less demand may mean more stock, more of it written off, or less that may be late.
        sift = not (problem.expiries or any(rule.caps_stock for rule in rules))
        sift = sift and not any(product.on_time_share for product in obliged)
        demands = _demand_items(indexed, obliged, sieve, sift=sift)
    items = [*demands, *(item for product in obliged for item in write_off_items(product))]
    items += [opening_batch_item(indexed, tank) for tank in indexed.tanks if tank.opening_batch]
    items += [rule.item() for rule in reversed(rules)]

    lines = [line for line in indexed.lines if not obliged or any(p.index in line.rates for p in obliged)]
    tanks = [indexed.resources[index] for index in sorted({tank for line in lines for tank in line.partners})]
    more = [f"and {len(items) - _MOST_NAMED} more"] if len(items) > _MOST_NAMED else []
    named = "; ".join([*(item.message for item in items[:_MOST_NAMED]), *more])
    message = f"No schedule meets all of these in the time that the {'tanks and ' if tanks else ''}lines have"
    for resources, work in ((lines, "filling"), (tanks, "prep")):
        if resources:
            items.append(
                time_item(indexed, resources, indexed.timeline.end, f"for {work}, changeovers and cleanings")
            )
    message = f"{message}: {named}." if named else "No schedule keeps the plant's rules."
    if sieve.cut_short:
        message += " The search for a smaller set was cut short."
    return Conflict(message=message, items=tuple(items))


def _demand_items(
    indexed: IndexedProblem, products: list[IndexedProduct], sieve: _Sieve, *, sift: bool
) -> list[ConflictItem]:
    rows = [row for product in products for row in demands_of(indexed, product)]
    if sift:
        # Late rows are tried first: a conflict that ends early is the easier to grasp.
        rows = sieve.needed(rows[::-1])[::-1]
    if len(rows) > _MOST_ROWS:
        return [all_demand_item(product) for product in products if any(product.demand)]
    return [row.item() for row in rows]


class _Sieve:
    """Lifts requirements for as long as the problem stays proven infeasible."""

    def __init__(
        self, problem: Problem, proves_infeasible: Prover, deadline: float, stop: threading.Event
    ) -> None:
        self._problem, self._proves_infeasible, self._deadline = problem, proves_infeasible, deadline
        self._stop = stop
        self._lifted: list[Requirement] = []
        self.cut_short = False

    def needed(self, requirements: list[Requirement]) -> list[Requirement]:
        """Halves as QuickXplain does, so k of n take about k log n proofs, but all large parts come first.

        The order matters when time runs out: what is left then is as small as that many proofs can make it.
        """
        kept = set(range(len(requirements)))
        parts = deque(_halves(range(len(requirements))))
        while parts:
            if not self._seconds_left():
                self.cut_short = True
                break
            part = parts.popleft()
            trial = [*self._lifted, *(requirements[index] for index in part)]
            if self._still_infeasible(trial):
                self._lifted = trial
                kept.difference_update(part)
            elif len(part) > 1:
                parts.extend(_halves(part))
        return [requirements[index] for index in sorted(kept)]

    def _still_infeasible(self, lifted: list[Requirement]) -> bool:
        try:
            problem = without(self._problem, lifted)
        except InputError:
            # Some rules lean on each other, as an opening clock does on a periodic cleaning.
            return False
        left = self._seconds_left()
        seconds = min(left, max(_LEAST_PROOF_SECONDS, _SHARE_OF_TIME_LEFT * left))
        if seconds and self._proves_infeasible(problem, seconds):
            return True
        self.cut_short |= not self._seconds_left()
        return False

    def _seconds_left(self) -> float:
        return 0.0 if self._stop.is_set() else max(0.0, self._deadline - time.monotonic())


def _halves(part: range) -> list[range]:
    middle = (len(part) + 1) // 2
    return [half for half in (part[:middle], part[middle:]) if half]
