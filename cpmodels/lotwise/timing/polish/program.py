"""The linear program of a polish, and the expressions that its rules are written in."""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterable
from dataclasses import dataclass
from operator import itemgetter

from lotwise.domain.indexed import NONE, IndexedProblem, IndexedResource, Interval
from lotwise.milp.linear import Linear, Terms, Values, scaled
from lotwise.plan.plan import PlannedLot, Step
from lotwise.rules.lot_limits import LotRange, any_lot_range, lot_range

CLEARANCE = 0.01
"""The minutes by which a time keeps off an edge that it may not reach."""

_STEP_PULL = -0.01
_MOST_TERMS = 40


@dataclass(slots=True, eq=False)
class Amount:
    """Variables and a constant. What a plan holds fixed has no variables."""

    terms: Terms
    constant: float = 0.0

    def plus(self, other: Amount | float, factor: float = 1.0) -> Amount:
        """This, and the other so many times."""
        if isinstance(other, Amount):
            terms = other.terms if factor == 1 else scaled(other.terms, factor)
            return Amount(self.terms + terms, self.constant + factor * other.constant)
        return Amount(self.terms, self.constant + factor * other)

    def value(self, values: Values) -> float:
        """In a solution."""
        value = self.constant
        for variable, weight in self.terms:
            value += values[variable] * weight
        return value


ZERO = Amount([])


def fixed(value: float) -> Amount:
    """A figure that the polish does not change."""
    return Amount([], value)


def total(amounts: Iterable[tuple[Amount, float]]) -> Amount:
    """The sum of amounts, each times its factor."""
    terms, constant = Terms(), 0.0
    for amount, factor in amounts:
        terms += scaled(amount.terms, factor)
        constant += amount.constant * factor
    return Amount(terms, constant)


class Program:
    """A `Linear` model with a second objective, which times follow where the cost leaves them free."""

    def __init__(self, indexed: IndexedProblem, penalty: float) -> None:
        self.indexed, self.penalty, self.model = indexed, penalty, Linear()
        self.material_penalty = penalty * (4 + 2 * len(indexed.periods))
        """More than a unit can mend of all rules on stock: the search can weigh those, but not a material."""
        self.pulls: dict[int, float] = {}
        """By the variable of each time: above 0 if it should be early, under 0 if late."""
        self._limits: dict[tuple[int, int, int, bool], LotRange | None] = {}

    def at_most(self, small: Amount, large: Amount | float) -> None:
        """Adds nothing where both are fixed."""
        if not isinstance(large, Amount):
            if small.terms:
                self.model.row(small.terms, upper=large - small.constant)
        elif small.terms or large.terms:
            self.model.row(small.terms + scaled(large.terms, -1.0), upper=large.constant - small.constant)

    def number(self, cost: float = 0.0, lower: float = 0.0, upper: float = math.inf) -> Amount:
        """A new variable."""
        return Amount([(self.model.number(cost, lower, upper), 1.0)])

    def shortened(self, amount: Amount) -> Amount:
        """The same with few terms, for a running total that goes into many rows."""
        if len(amount.terms) <= _MOST_TERMS:
            return amount
        variable = self.model.number(lower=-math.inf)
        self.model.row([*amount.terms, (variable, -1.0)], 0, 0)
        return Amount([(variable, 1.0)], amount.constant)

    def time(self, earliest: float, latest: float, pull: float) -> Amount:
        """The start of something."""
        variable = self.model.number(lower=earliest, upper=max(earliest, latest))
        self.pulls[variable] = pull
        return Amount([(variable, 1.0)])

    def lot_limits(self, lot: PlannedLot, is_part: bool) -> LotRange | None:
        """The sizes that the lot may have, as a part of a batch or as a whole one."""
        key, indexed = (lot.line, lot.product, lot.tank, is_part), self.indexed
        if key not in self._limits:
            tank = indexed.resources[lot.tank] if lot.tank != NONE else None
            limits = any_lot_range if is_part else lot_range
            self._limits[key] = limits(indexed, indexed.lines[lot.line], indexed.products[lot.product], tank)
        return self._limits[key]

    def size(self, limits: LotRange, now: float, cost: float, speed: float = 1.0) -> Amount:
        """A size within these limits, at a cost for each unit of size, divided by the speed."""
        low, high, grain = limits
        if not grain:
            return self.number(cost * speed, low / speed, high / speed)
        most = round(high / grain) if high < math.inf else math.inf
        grains = self.model.count(cost * grain, round(low / grain), most, round(now / grain))
        return Amount([(grains, grain / speed)])

    def step(self, resource: IndexedResource, step: Step, moves: bool, earliest: float = 0.0) -> Amount:
        """The start of a cleaning, which stays in its stretch of working time and in its period."""
        if not moves:
            return fixed(step.start)
        opens, closes = self.window(resource, step.start, step.start + step.minutes)
        if not self.indexed.continuous:
            period = self.indexed.periods[self.indexed.period_of_start(step.start + step.minutes / 2)]
            opens, closes = max(opens, period.start), min(closes, period.end)
        return self.time(max(opens, earliest), closes - step.minutes, _STEP_PULL)

    def window(self, resource: IndexedResource, start: float, end: float) -> Interval:
        """The stretch between two of the resource's downtimes that best holds this span."""
        downtimes, horizon = resource.downtimes, self.indexed.periods[-1].end
        if not downtimes:
            return 0.0, horizon
        place = bisect.bisect_right(downtimes, (start + end) / 2, key=itemgetter(1))
        near = [
            (
                downtimes[i - 1][1] if i else 0.0,
                min(downtimes[i][0], horizon) if i < len(downtimes) else horizon,
            )
            for i in range(place, min(place + 1, len(downtimes)) + 1)
        ]
        return min(near, key=lambda span: max(span[0] - start, end - span[1]))
