"""The last polish of a plan. The checker judges each step, so none can do harm."""

from __future__ import annotations

import math
import time

from lotwise.domain.indexed import IndexedProblem
from lotwise.plan.assemble import to_schedule
from lotwise.plan.plan import Plan, Step
from lotwise.rules.checker import check_indexed
from lotwise.timing.polish.model import PolishModel
from lotwise.timing.polish.needless import needless_lots, without
from lotwise.timing.polish.ties import best_of_the_cheapest

_MOST_ROUNDS = 8
_NOISE = 1e-6


def finish(indexed: IndexedProblem, plan: Plan, seconds: float, penalty: float) -> Plan | None:
    """Polishes while that gains, drops needless lots, takes the best of the cheapest plans, and rounds.

    None only if the plan is invalid and no polish makes it valid.
    """
    started = time.monotonic()
    best = _Best(indexed, plan, penalty)
    best.polish_while_it_gains(started + 0.4 * seconds)
    if best.cost == math.inf:
        return None
    best.drop_needless_lots(started + 0.6 * seconds)
    if (left := started + seconds - time.monotonic()) > 0:
        best.take(best_of_the_cheapest(PolishModel(indexed, best.plan, None, penalty), left))
    if (rounded := _without_noise(indexed, best.plan)) != best.plan:
        best.take(rounded, slack=1e-4)
    return best.plan


class _Best:
    def __init__(self, indexed: IndexedProblem, plan: Plan, penalty: float) -> None:
        self.indexed, self.plan, self.penalty, self.cost = indexed, plan, penalty, math.inf
        self.take(plan)

    def take(self, plan: Plan | None, slack: float = 1e-6) -> bool:
        """Makes it the best if it is valid and, but for rounding, no dearer."""
        if plan is None:
            return False
        result = check_indexed(self.indexed, to_schedule(self.indexed, plan))
        if not result.valid or result.cost.total > self.cost * (1 + 1e-10) + slack:
            return False
        self.plan, self.cost = plan, result.cost.total
        return True

    def polish_while_it_gains(self, deadline: float) -> None:
        """A polish changes which lots end before which due times and pauses, so that another may gain."""
        timed = any(p.dues for p in self.indexed.products) or self.indexed.uses_floor_rules
        fruitless = 0
        for number in range(_MOST_ROUNDS if timed else 1):
            before = self.cost
            self.take(self._polished(self.plan, deadline, only_needed=number % 2 == 1))
            fruitless = 0 if self.cost < before * (1 - 1e-6) else fruitless + 1
            if fruitless == 2 or time.monotonic() > deadline:
                return

    def drop_needless_lots(self, deadline: float) -> None:
        skipped = 0
        while time.monotonic() < deadline and len(places := needless_lots(self.indexed, self.plan)) > skipped:
            fewer = without(self.indexed, self.plan, places[skipped])
            skipped += not (self.take(fewer) or self.take(self._polished(fewer, deadline)))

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
