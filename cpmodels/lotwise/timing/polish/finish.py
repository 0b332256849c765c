"""The last polish of a plan. The checker judges each step, so none can do harm."""

from __future__ import annotations

import math
import time
from dataclasses import replace

from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.plan.assemble import to_schedule
from lotwise.plan.plan import Plan, Step
from lotwise.rules.checker import check_indexed
from lotwise.rules.lateness import lateness_cost, supplies_of
from lotwise.timing.polish.lateness import all_orders
from lotwise.timing.polish.model import PolishModel
from lotwise.timing.polish.needless import needless_lots, without
from lotwise.timing.polish.ties import best_of_the_cheapest

_MOST_ROUNDS = 8
_MOST_KEPT = 20
"""After so many lots that turn out to be needed, larger ones are not tried."""
_ROUNDS_FOR_TIES = 3
"""About how many plain polishes the choice among equals takes."""
_NOISE = 1e-6


def finish(indexed: IndexedProblem, plan: Plan, seconds: float, penalty: float) -> Plan | None:
    """Polishes while that gains, drops needless lots, takes the best of the cheapest plans, and rounds.

    None only if the plan is invalid and no polish makes it valid.
    """
    deadline = time.monotonic() + seconds
    best = _Best(indexed, plan, penalty)
    round_seconds = best.polish_round(deadline)
    if best.cost == math.inf:
        return None
    # Each further step starts only if it, and the choice among equals after it, seem to fit.
    last_start = deadline - (1 + _ROUNDS_FOR_TIES) * round_seconds
    best.polish_while_it_gains(last_start, deadline)
    best.drop_needless_lots(last_start, deadline)
    if deadline - time.monotonic() > 2 * round_seconds:
        model = PolishModel(indexed, best.plan, None, penalty)
        best.take(best_of_the_cheapest(model, deadline - time.monotonic() - round_seconds / 2))
    if (rounded := _without_noise(indexed, best.plan)) != best.plan:
        best.take(rounded, slack=1e-4)
    return best.plan


class _Best:
    def __init__(self, indexed: IndexedProblem, plan: Plan, penalty: float) -> None:
        self.indexed, self.plan, self.penalty, self.cost = indexed, plan, penalty, math.inf
        self.late_minutes = math.inf
        self._ordered = [replace(p, late_orders=all_orders(p)) for p in indexed.products if p.dues]
        self.take(plan)

    def take(self, plan: Plan | None, slack: float = 1e-6) -> bool:
        """Makes it the best if it is valid and cheaper, or but for rounding no dearer and no later."""
        if plan is None:
            return False
        schedule = to_schedule(self.indexed, plan)
        result, supplies = check_indexed(self.indexed, schedule), supplies_of(self.indexed, schedule)
        late = sum(
            lateness_cost(self.indexed, product, supplies.get(product.id, ())) for product in self._ordered
        )
        cost, slack = result.cost.total, slack + 1e-10 * result.cost.total
        if not result.valid or cost > self.cost + slack:
            return False
        if cost > self.cost - slack and late > self.late_minutes + MINUTE_TOLERANCE:
            return False
        self.plan, self.cost, self.late_minutes = plan, cost, late
        return True

    def polish_round(self, deadline: float, *, only_needed: bool = False) -> float:
        """Returns the seconds that it took."""
        started = time.monotonic()
        self.take(self._polished(self.plan, deadline, only_needed=only_needed))
        return time.monotonic() - started

    def polish_while_it_gains(self, last_start: float, deadline: float) -> None:
        """A polish changes which lots end before which due times and pauses, so that another may gain."""
        fruitless = 0
        for number in range(_MOST_ROUNDS if self._ordered or self.indexed.uses_floor_rules else 0):
            if fruitless == 2 or time.monotonic() > last_start:
                return
            before = self.cost
            self.polish_round(deadline, only_needed=number % 2 == 0)
            fruitless = 0 if self.cost < before * (1 - 1e-6) else fruitless + 1

    def drop_needless_lots(self, last_start: float, deadline: float) -> None:
        places, kept = needless_lots(self.indexed, self.plan), 0
        while kept < min(len(places), _MOST_KEPT) and time.monotonic() < last_start:
            fewer = without(self.indexed, self.plan, places[kept])
            if self.take(self._polished(fewer, deadline)) or self.take(fewer):
                places = needless_lots(self.indexed, self.plan)
            else:
                kept += 1

    def _polished(self, plan: Plan, deadline: float, *, only_needed: bool = False) -> Plan | None:
        model = PolishModel(self.indexed, plan, None, self.penalty, only_needed=only_needed)
        return model.cheapest(deadline - time.monotonic())


def _without_noise(indexed: IndexedProblem, plan: Plan) -> Plan:
    def size(product: int, value: float) -> float:
        unit = indexed.products[product].unit
        return _plain(value) if _plain(value / unit) == value / unit else _plain(value / unit) * unit

    def step(old: Step) -> Step:
        return old._replace(start=_plain(old.start))

    lots = [
        lot._replace(
            size=size(lot.product, lot.size),
            prep=_plain(lot.prep),
            fill=_plain(lot.fill),
            line_steps=tuple(map(step, lot.line_steps)),
            tank_steps=tuple(map(step, lot.tank_steps)),
            mixer_steps=tuple((index, step(old)) for index, old in lot.mixer_steps),
        )
        for lot in plan.lots
    ]
    return Plan(lots, {key: size(key[2], value) for key, value in plan.volumes.items()})


def _plain(figure: float) -> float:
    """With three decimals, if only noise lies between."""
    return round(figure, 3) + 0.0 if abs(figure - round(figure, 3)) < _NOISE else figure
