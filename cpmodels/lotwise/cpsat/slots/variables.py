"""The decisions about each lot, and the means by which the rules are written down."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import dataclass

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntVar

from lotwise.cpsat.scale import LARGEST, OffScale
from lotwise.cpsat.slots.grid import Grid, ratio
from lotwise.cpsat.slots.scope import Scope, Slot
from lotwise.domain.indexed import IndexedProblem

Expression = cp_model.LinearExpr | int


@dataclass(slots=True)
class LotVars:
    """One slot. An unused one makes nothing and sits, without length, at the end of its span."""

    slot: Slot
    used: IntVar
    makes: dict[int, IntVar]
    sizes: dict[int, IntVar]
    """In quanta, by product. Empty for a fixed lot."""
    tanks: dict[int, IntVar]
    prep: IntVar
    fill: IntVar
    fill_ticks: IntVar
    end: IntVar
    release: IntVar
    """When it frees its tank."""
    holds: dict[int, IntVar]
    """The ticks for which it holds each tank."""


class Variables:
    """A CP-SAT model in the making, with a lot for each slot of the scope and the charges so far."""

    def __init__(self, indexed: IndexedProblem, scope: Scope, grid: Grid, deadline: float) -> None:
        self.indexed, self.scope, self.grid, self._deadline = indexed, scope, grid, deadline
        self.model = cp_model.CpModel()
        self.yes, self.no = self.model.new_constant(1), self.model.new_constant(0)
        self.charges: list[tuple[IntVar, float]] = []
        self.equipment_use: list[list[cp_model.IntervalVar]] = [[] for _ in indexed.equipment]
        self.lots = {slot: self._lot(slot) for slot in scope.slots}
        self.volumes: dict[tuple[int, int, int], IntVar] = {}
        """In quanta, by (line, period, product)."""

    def flag(self) -> IntVar:
        """Every rule asks for flags, so this is where building a model gives up at the deadline."""
        if time.monotonic() > self._deadline:
            raise TimeoutError
        return self.model.new_bool_var("")

    def number(self, low: int, high: int) -> IntVar:
        """A new integer, fixed at `low` if `high` is less. Raises `OffScale` if the range is too large."""
        if max(-low, high) > 10 * LARGEST:
            raise OffScale
        return self.model.new_int_var(low, max(low, high), "")

    def one_of(self, flags: Iterable[IntVar]) -> IntVar:
        """Whether one of these flags is set. At most one of them can be."""
        flags = [flag for flag in flags if flag is not self.no]
        if len(flags) < 2:
            return flags[0] if flags else self.no
        some = self.flag()
        self.model.add_exactly_one([*flags, ~some])
        return some

    def choice(self, options: Iterable[int], taken: IntVar) -> dict[int, IntVar]:
        """A flag for each option, of which one is set if `taken` and none if not."""
        options = list(options)
        if len(options) == 1:
            return {options[0]: taken}
        flags = {option: self.flag() for option in options}
        self.model.add_exactly_one([*flags.values(), ~taken])
        return flags

    def when(
        self,
        condition: cp_model.LiteralT | list[cp_model.LiteralT],
        rule: cp_model.BoundedLinearExpression | bool,
    ) -> None:
        """The rule must hold where the condition does, or all of a list of them."""
        if condition is not self.no:
            self.model.add(rule).only_enforce_if(condition if isinstance(condition, list) else [condition])

    def charge(self, amount: IntVar, price: float) -> None:
        """Adds to the cost. No amount is ever negative."""
        if price and amount is not self.no:
            self.charges.append((amount, price))

    def cover(self, result: Expression, amount: Expression, factor: float, most: int) -> None:
        """`result` is at least `amount * factor`, rounded down. `amount` is at most `most`."""
        times, over = ratio(factor, most).as_integer_ratio()
        self.model.add(over * result + over - 1 >= times * amount)

    def keep_size_within(self, size: IntVar, made: IntVar, low: int, high: int, step: int) -> None:
        """If `made`, the size is a multiple of `step` from `low` to `high`. If not, it is zero."""
        self.model.add(size >= low * made)
        self.model.add(size <= high * made)
        if step > 1:
            self.model.add(size == step * self.number(0, high // step))

    def excess(self, amount: Expression, most: int) -> IntVar:
        """A number that is at least zero and at least `amount`, which is at most `most`."""
        if most <= 0:
            return self.no
        excess = self.number(0, most)
        self.model.add(excess >= amount)
        return excess

    def _lot(self, slot: Slot) -> LotVars:
        grid, period = self.grid, self.indexed.periods[slot.period]
        used = self.yes if slot.fixed else self.flag()
        first, last = grid.tick(slot.span[0]), grid.tick(slot.span[1])
        if slot.fixed:
            fill = self._moment(slot.fixed.fill)
            first, last = min(least(fill), grid.tick(period.start)), grid.tick(period.end)
        else:
            fill = self.number(first, last)
        end = self.number(first, last)
        prep, release = fill, fill
        if slot.tanks:
            given = slot.fixed.prep if slot.fixed else None
            prep = self.number(grid.tick(period.start), last) if given is None else self._moment(given)
            release = self.number(first, last)
        sizes = {}
        for product, lots in () if slot.fixed else slot.products.items():
            sizes[product] = self.number(0, grid.sizes(product, lots)[1])
        tanks = self.choice(slot.tanks, used) if slot.tanks else {}
        makes = self.choice(slot.products, used)
        holds = {tank: self.number(0, last - least(prep)) for tank in tanks}
        fill_ticks = self.number(0, last - first)
        return LotVars(slot, used, makes, sizes, tanks, prep, fill, fill_ticks, end, release, holds)

    def _moment(self, minute: float) -> IntVar:
        leeway = self.scope.leeway
        return self.number(self.grid.tick(minute - leeway), self.grid.tick(minute + leeway))


def total(terms: Iterable[Expression]) -> cp_model.LinearExpr:
    """The sum, as an expression even where there are no terms."""
    return cp_model.LinearExpr.sum(list(terms))


def least(variable: IntVar) -> int:
    """The lower end of its domain, whatever the rules imply."""
    return int(variable.domain.min())


def most(variable: IntVar) -> int:
    """The upper end of its domain, whatever the rules imply."""
    return int(variable.domain.max())
