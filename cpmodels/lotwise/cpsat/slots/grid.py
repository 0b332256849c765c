"""How minutes and sizes become the integers that CP-SAT works in.

The grid rounds in the plan's favour. Take any valid schedule, round each moment down to a tick and each size
down to a quantum, and it satisfies the model at no higher cost. So the model's bound holds for the real
rules, and its solutions are right but for a few ticks and quanta, which the polish settles.
"""

from __future__ import annotations

import math
from collections import Counter
from fractions import Fraction

from lotwise.cpsat.scale import LARGEST, LARGEST_TERM, OffScale, power_of_ten
from lotwise.cpsat.slots.scope import Scope, requirement
from lotwise.domain.indexed import IndexedProblem, IndexedResource, Interval
from lotwise.rules.lot_limits import LotRange, grain_of

_NOISE = 1e-6


def down(value: float) -> int:
    """Rounds down, but not for the float error by which 0.1 * 3 misses 0.3."""
    value = min(max(value, -10.0 * LARGEST), 10.0 * LARGEST)
    return math.floor(value + _NOISE + abs(value) * 1e-15)


def up(value: float) -> int:
    return -down(-value)


def ratio(value: float, most: int) -> Fraction:
    """The value or just under, as a fraction that can multiply `most` in 64 bits."""
    most = max(most, 1)
    close = Fraction(value).limit_denominator(10**4)
    if not math.isclose(close, value, rel_tol=1e-14):
        scale = max(1, int(power_of_ten(min(LARGEST_TERM / most / max(value, 1.0), 10 * most))))
        close = Fraction(math.floor(value * scale), scale)
    if close.numerator * most > 10 * LARGEST_TERM:
        raise OffScale
    return close


class Grid:
    """About `steps` ticks to the longest period and as many quanta to a product's largest lot."""

    def __init__(self, indexed: IndexedProblem, scope: Scope, steps: float) -> None:
        longest = max((period.end - period.start for period in indexed.periods), default=0.0)
        end = max((period.end for period in indexed.periods), default=0.0)
        self.ticks_per_minute = 6 * power_of_ten(
            min(steps / 3 / (longest or 1.0), LARGEST / 6 / (end or 1.0))
        )
        self.horizon = self.tick(end)

        largest = dict.fromkeys(range(len(indexed.products)), 0.0)
        roundings: Counter[int] = Counter()
        for slot in scope.slots:
            for index, lots in slot.products.items():
                largest[index] = max(largest.get(index, 0.0), lots.high)
                roundings[index] += 1
        volumes = len(indexed.lines) * (len(indexed.periods) - len(indexed.timed_periods))
        self.quantum: dict[int, float] = {}
        self.blur: dict[int, int] = {}
        """How many quanta of a product rounding its sizes down can lose."""
        for index, size in largest.items():
            product = indexed.products[index]
            stock = (abs(product.initial_stock) + sum(product.demand) + max(product.safety)) * product.unit
            wanted = max((size or requirement(indexed, product) or 1.0) / steps, 100 * stock / LARGEST)
            if grain := grain_of(product):
                self.quantum[index] = grain / max(1.0, power_of_ten(grain / wanted))
            else:
                self.quantum[index] = 1 / power_of_ten(3 / wanted)
            self.blur[index] = 0 if grain else roundings[index] + volumes
            if max(size, stock) / self.quantum[index] > LARGEST:
                raise OffScale

    def tick(self, minute: float) -> int:
        """The tick that holds a moment. The offset keeps a solver's 19.9999999 at 20."""
        return down(minute * self.ticks_per_minute + 0.01)

    def minute(self, tick: int) -> float:
        """The moment at which the tick begins."""
        return tick / self.ticks_per_minute

    def length(self, minutes: float) -> int:
        """The ticks that an activity takes."""
        return down(minutes * self.ticks_per_minute)

    def limit(self, minutes: float) -> int:
        """The most ticks between two moments. One may be the end of an activity whose length was cut."""
        return up(minutes * self.ticks_per_minute) + 1

    def windows(self, resource: IndexedResource, span: Interval) -> list[tuple[int, int]]:
        """The stretches of the span in which the resource can work, in ticks."""
        return [(self.tick(start), self.tick(end)) for start, end in resource.windows(*span)]

    def pace(self, product: int, minutes_per_size: float) -> float:
        """In ticks per quantum."""
        return minutes_per_size * self.quantum[product] * self.ticks_per_minute

    def at_least(self, product: int, size: float) -> int:
        """The quanta that lots must add up to in order to cover this size."""
        return self.quanta_over(product, size) - self.blur[product]

    def short_of(self, product: int, size: float) -> int:
        """As `at_least`, for a shortfall that is priced, and so must not be rounded up."""
        return self.quanta_under(product, size) - self.blur[product]

    def quanta_under(self, product: int, size: float) -> int:
        """The size in the product's quanta, rounded down."""
        return down(size / self.quantum[product])

    def quanta_over(self, product: int, size: float) -> int:
        """The size in the product's quanta, rounded up."""
        return up(size / self.quantum[product])

    def sizes(self, product: int, lots: LotRange) -> tuple[int, int, int]:
        """The least and the largest lot and the step between lots, in quanta."""
        step = max(1, round(lots.grain / self.quantum[product]))
        if lots.grain:
            return round(lots.low / lots.grain) * step, round(lots.high / lots.grain) * step, step
        return self.quanta_under(product, lots.low), self.quanta_under(product, lots.high), step
