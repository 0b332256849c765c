"""The means by which a window's rules are written down: moments in ticks, flags, and real amounts.

A tick is a hundredth of what the checker takes for rounding. Moments go to the nearest tick and lengths are
rounded down. So a plan fits its own window however tight it is, and every solution is valid.
"""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntVar

from lotwise.cpsat.scale import LARGEST, LARGEST_TERM, OffScale, power_of_ten

TICKS_PER_MINUTE = 100_000
_FINEST = 1e-5

Flag = IntVar | bool
Condition = cp_model.LiteralT
Number = IntVar | int
Expression = cp_model.LinearExpr | int


def tick(minute: float) -> int:
    """The tick of a moment."""
    return math.floor(minute * TICKS_PER_MINUTE + 0.5)


def length(minutes: float) -> int:
    """The ticks that an activity takes."""
    return math.floor(minutes * TICKS_PER_MINUTE + 1e-3)


def limit(minutes: float) -> int:
    """The most ticks that a limit allows."""
    return math.ceil(minutes * TICKS_PER_MINUTE - 1e-3)


def no(flag: Flag) -> Condition:
    """The opposite of a flag."""
    return not flag if isinstance(flag, bool) else ~flag


class Amount(NamedTuple):
    """A real quantity: a constant, and variables from zero up, each with its weight and its largest value."""

    constant: float = 0.0
    terms: tuple[tuple[IntVar, float, int], ...] = ()

    def plus(self, other: Amount | float) -> Amount:
        """The sum. Terms of the same variable are not merged."""
        if isinstance(other, Amount):
            return Amount(self.constant + other.constant, self.terms + other.terms)
        return Amount(self.constant + other, self.terms)

    def minus(self, other: Amount) -> Amount:
        """The difference. Terms of the same variable do not cancel."""
        return self.plus(other.times(-1))

    def times(self, factor: float) -> Amount:
        """With the constant and every weight scaled. The factor may be negative."""
        return Amount(self.constant * factor, tuple((x, w * factor, most) for x, w, most in self.terms))

    @property
    def low(self) -> float:
        """A value that it cannot fall below, going by each term's own range."""
        return self.constant + sum(weight * most for _, weight, most in self.terms if weight < 0)

    @property
    def high(self) -> float:
        """A value that it cannot exceed, going by each term's own range."""
        return self.constant + sum(weight * most for _, weight, most in self.terms if weight > 0)


def total(amounts: Iterable[Amount]) -> Amount:
    """The sum of the amounts."""
    parts = list(amounts)
    return Amount(sum(x.constant for x in parts), tuple(term for x in parts for term in x.terms))


def worth(flag: Flag, value: float) -> Amount:
    """The value if the flag is set, and else nothing."""
    return Amount(value * flag) if isinstance(flag, bool) else Amount(0.0, ((flag, value, 1),))


class Builder:
    """A CP-SAT model in the making. What is known beforehand is a plain `int` or `bool`, and adds nothing."""

    def __init__(self, deadline: float) -> None:
        self.model = cp_model.CpModel()
        self.hints: dict[int, int] = {}
        """The plan's own decisions, by variable index."""
        self.costs: list[Amount] = []
        self.moments: set[int] = set()
        """The indexes of the hinted variables that are times."""
        self._deadline = deadline
        self._bounds: dict[int, tuple[int, int]] = {}
        self._reached: dict[tuple[int, int], IntVar] = {}

    def flag(self, hint: bool | None = None) -> IntVar:
        """Every rule asks for flags, so this is where building gives up at the deadline."""
        if time.monotonic() > self._deadline:
            raise TimeoutError
        return self.number(0, 1, hint)

    def number(self, low: int, high: int, hint: int | None = None) -> IntVar:
        """A whole number. If the range is empty, a rule must rule out that it is used."""
        if max(-low, high) > 100 * LARGEST:
            raise OffScale
        high = max(low, high)
        variable = self.model.new_int_var(low, high, "")
        self._bounds[variable.index] = low, high
        if hint is not None:
            self.hints[variable.index] = min(max(int(hint), low), high)
        return variable

    def moment(self, low: int, high: int, planned: float | None) -> IntVar:
        """The tick at which something starts, with the minute that the plan has for it."""
        variable = self.number(low, high, low if planned is None else tick(planned))
        self.moments.add(variable.index)
        return variable

    def least(self, number: Number) -> int:
        """The lower bound that it was made with, whatever rules have been added since."""
        return number if isinstance(number, int) else self._bounds[number.index][0]

    def most(self, number: Number) -> int:
        """The upper bound that it was made with, whatever rules have been added since."""
        return number if isinstance(number, int) else self._bounds[number.index][1]

    def when(self, conditions: Sequence[Condition], rule: cp_model.BoundedLinearExpression | bool) -> None:
        """The rule holds if all the conditions do."""
        if rule is True or any(condition is False for condition in conditions):
            return
        self.model.add(rule).only_enforce_if([x for x in conditions if x is not True])

    def either(self, conditions: Sequence[Condition]) -> None:
        """At least one of the conditions holds."""
        if not any(condition is True for condition in conditions):
            self.model.add_bool_or([x for x in conditions if x is not False])

    def one_of(self, flags: Iterable[Flag]) -> Flag:
        """Whether one of these flags is set. At most one of them can be."""
        flags = [flag for flag in flags if flag is not False]
        if any(flag is True for flag in flags):
            return True
        if len(flags) < 2:
            return flags[0] if flags else False
        some = self.flag()
        self.model.add_exactly_one([*flags, ~some])
        return some

    def choice(self, options: Sequence[int], taken: Flag, hint: int | None) -> dict[int, Flag]:
        """A flag for each option, of which one is set if `taken` and none if not."""
        if len(options) == 1:
            return {options[0]: taken}
        flags: dict[int, Flag] = {x: self.flag(None if hint is None else x == hint) for x in options}
        self.model.add_exactly_one([*flags.values(), no(taken)])
        return flags

    def reaches(self, number: Number, value: int) -> Flag:
        """Whether the number is at least the value."""
        if isinstance(number, int) or not self.least(number) < value <= self.most(number):
            return self.least(number) >= value
        if (key := (number.index, value)) not in self._reached:
            self._reached[key] = flag = self.flag()
            self.model.add(number >= value).only_enforce_if(flag)
            self.model.add(number < value).only_enforce_if(~flag)
        return self._reached[key]

    def but_not(self, flag: Flag, other: Flag) -> Flag:
        """Whether the first flag is set and the other is not."""
        if flag is False or other is True:
            return False
        if other is False:
            return flag
        result = self.flag()
        self.either([~result, flag])
        self.either([~result, no(other)])
        self.either([result, no(flag), other])
        return result

    def keep_clear(
        self, conditions: Sequence[Condition], start: Number, end: Number, stop: tuple[int, int]
    ) -> None:
        """The time from start to end lies wholly before the stop, or wholly after it."""
        if self.least(start) < stop[1] and self.most(end) > stop[0]:
            self.when([*conditions, no(self.reaches(start, stop[1]))], end <= stop[0])

    def interval(self, start: Number, ticks: Number, end: Expression, present: Flag) -> cp_model.IntervalVar:
        """Only where it is present must `start + ticks` equal `end`."""
        return self.model.new_optional_interval_var(start, ticks, end, present, "")

    def amount(self, number: Number, weight: float) -> Amount:
        """A number that is never negative, times a weight."""
        if isinstance(number, int):
            return Amount(number * weight)
        return Amount(0.0, ((number, weight, self.most(number)),))

    def not_positive(self, conditions: Sequence[Condition], amount: Amount, precision: float) -> None:
        """The amount may be zero or less, and stays under twice the precision."""
        if amount.high > precision:
            scaled, scale = self._whole(amount, precision)
            self.when(conditions, scaled <= math.ceil(precision * scale))

    def excess(self, amounts: Sequence[Amount], step: float | None = None) -> Amount:
        """At least zero, and at least each of the amounts but for a step. To be charged, or capped."""
        floor = max(0.0, *(amount.low for amount in amounts))
        amounts = [amount for amount in amounts if amount.high > floor + _FINEST]
        if not amounts:
            return Amount(floor)
        if len(amounts) == 1 and amounts[0].low >= floor - _FINEST:
            return amounts[0]
        if len(amounts) == 1 and len(amounts[0].terms) == 1 and amounts[0].terms[0][2] == 1:
            (flag, weight, _), constant = amounts[0].terms[0], amounts[0].constant
            return worth(flag, max(constant + weight, floor) - max(constant, floor)).plus(
                max(constant, floor)
            )
        reach = max(amount.high for amount in amounts) - floor
        step = step or power_of_ten(max(reach / 1e5, 2 * _FINEST))
        excess = self.amount(self.number(0, math.ceil(reach / step)), step).plus(floor)
        for amount in amounts:
            self.not_positive([], amount.minus(excess), step / 2)
        return excess

    def ticks(self, minutes: Amount) -> Number:
        """The length of an activity that depends on sizes."""
        if not minutes.terms:
            return length(minutes.constant)
        scaled, scale = self._whole(minutes.times(TICKS_PER_MINUTE).plus(0.2), 0.2)
        ticks = self.number(max(0, length(minutes.low) - 1), length(minutes.high) + 1)
        self.model.add_linear_constraint(scaled - round(scale) * ticks, 0, round(scale) - 1)
        return ticks

    def charge(self, amount: Amount, price: float) -> None:
        """Adds to the cost."""
        if price and amount.terms:
            self.costs.append(amount.times(price))

    def _whole(self, amount: Amount, precision: float) -> tuple[Expression, float]:
        """The amount times a scale, rounded down by less than the precision, and that scale."""
        scale, largest = 10 * power_of_ten(1 / precision), abs(amount.constant) + amount.high - amount.low
        while sum((w * scale + 1e-6) % 1 * most for _, w, most in amount.terms) + 1 > precision * scale:
            scale *= 10
        if largest * scale > LARGEST_TERM:
            raise OffScale
        constant = math.floor(amount.constant * scale + 1e-6)
        if not amount.terms:
            return constant, scale
        weights = [math.floor(weight * scale + 1e-6) for _, weight, _ in amount.terms]
        return cp_model.LinearExpr.weighted_sum([x for x, _, _ in amount.terms], weights) + constant, scale
