"""The setups of a line, or of some tanks together, as a flow of changeovers through the timed slots.

A *state* is a product on a line and a recipe in a tank. A changeover or startup counts in the slot in which
it ends. One of no minutes ends as the work after it starts, in that work's period. So whatever a resource
does in a slot, it was in that state as the slot began, or entered it during the slot.

A resource's changeovers in a slot are cut short so that they enter each state once at most, and still visit
the same states and end in the same one. Each is priced by the cheapest and the quickest way through any other
states. So no triangle inequality is assumed, and each variable has a tight limit.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lotwise.domain.indexed import IndexedProblem, IndexedResource
from lotwise.milp.linear import Linear, Terms
from lotwise.sizing.flows.sparse import Flags, Indexes, Numbers


class Changes(NamedTuple):
    """By state before and state after: the cost, infinite where it is forbidden, and the minutes.

    There is one row more than there are states, for a resource that is in none of them."""

    cost: Numbers
    minutes: Numbers

    @property
    def longest(self) -> float:
        """The minutes of the longest."""
        return float(self.minutes[self.cost < math.inf].max(initial=0.0))

    @property
    def between_states(self) -> Numbers:
        """The costs without the last row, and infinite from a state to itself."""
        return np.where(np.eye(self.cost.shape[1], dtype=bool), math.inf, self.cost[:-1])

    def by_any_way(self) -> Changes:
        """The least cost and the least minutes, by way of any other states."""
        cost, minutes = self.cost.copy(), np.where(self.cost < math.inf, self.minutes, math.inf)
        for table in (cost, minutes):
            for state in range(table.shape[1]):
                np.minimum(table, table[:, state, None] + table[state], out=table)
        return Changes(cost, np.where(cost < math.inf, minutes, 0.0))


def changes_of(indexed: IndexedProblem, resource: IndexedResource, products: list[int]) -> Changes:
    """Between these products, and from the resource's first one."""
    count = len(products)
    cost, minutes = np.zeros((count + 1, count)), np.zeros((count + 1, count))
    for row, before in enumerate([*products, resource.initial_product]):
        for column, after in enumerate(products):
            if row != column and (setup := indexed.changeover(resource, before, after)):
                cost[row, column] = math.inf if setup.forbidden else setup.cost
                minutes[row, column] = setup.minutes
    return Changes(cost, minutes)


class Step(NamedTuple):
    """The changes that are possible in a slot, `by_any_way`."""

    changes: Changes
    opening: Sequence[float] | None
    """How many resources it begins with in each state, and in none. None: as the step before ended."""


class Path(ABC):
    """The variables of one flow of so many `units` of resources."""

    def __init__(self, model: Linear, steps: list[Step], units: int) -> None:
        self.model, self.steps, self.units = model, steps, units
        self.count = count = steps[0].changes.cost.shape[1]
        self.starts = np.zeros((len(steps), count + 1), dtype=np.int64)
        """By slot and state: the resources that begin in it."""
        self.entering = np.zeros((len(steps), count), dtype=np.int64)
        """By slot and state: the changeovers into it."""
        self._entries: dict[tuple[int, bytes], int] = {}
        ends, stateless = list[int](), False
        for slot, step in enumerate(steps):
            if step.opening is not None:
                ends = [model.number(lower=held, upper=held) for held in step.opening]
                stateless = step.opening[count] > 0
            self.starts[slot], ends = ends, [model.number(upper=units) for _ in range(count + 1)]
            self._add_changeovers(slot, stateless)
            self.entering[slot] = [self.entries(slot, alone) for alone in np.eye(count, dtype=bool)]
            self._conserve(slot, ends)

    def entries(self, slot: int, inside: Flags) -> int:
        """A variable that is at least the changeovers of a slot into these states from any other."""
        key = slot, inside.tobytes()
        if key not in self._entries:
            self._entries[key] = variable = self.model.number(upper=self.units * self._most_entries(inside))
            moves = self._moves_into(slot, inside)
            self.model.row([(variable, -1.0), *((move, 1.0) for move in moves[moves >= 0].tolist())], 0, 0)
        return self._entries[key]

    def _new_moves(self, cost: Numbers) -> Indexes:
        """A variable for each cost that is finite, and -1 for the others."""
        model, possible, moves = self.model, cost < math.inf, np.full(cost.shape, -1, dtype=np.int64)
        count = int(possible.sum())
        moves[possible] = len(model.cost) + np.arange(count)
        model.cost += cost[possible].tolist()
        model.lower += [0.0] * count
        model.upper += [float(self.units)] * count
        return moves

    @abstractmethod
    def minutes(self, slot: int) -> Terms:
        """What the slot's changeovers take."""

    @abstractmethod
    def entered(self, values: Numbers, sets: Flags) -> Numbers:
        """By slot and set of states: the value of its `entries`."""

    @abstractmethod
    def groupings(self) -> list[Flags]:
        """Ways to give each state a set of states that holds it, and is dear to enter."""

    @abstractmethod
    def _add_changeovers(self, slot: int, stateless: bool) -> None: ...

    @abstractmethod
    def _conserve(self, slot: int, ends: list[int]) -> None: ...

    @abstractmethod
    def _moves_into(self, slot: int, inside: Flags) -> Indexes: ...

    def _most_entries(self, inside: Flags) -> float:
        return float(inside.sum())


def timed_moves(moves: Indexes, minutes: Numbers) -> Terms:
    """The minutes of those that exist."""
    timed = (moves >= 0) & (minutes > 0)
    return list(zip(moves[timed].tolist(), minutes[timed].tolist(), strict=True))


def reaching(changes: Flags) -> Flags:
    """By state: itself, and those from which these changes lead to it."""
    reach = (changes.T | np.eye(len(changes), dtype=bool)).astype(np.float32)
    for _ in range(len(changes).bit_length()):
        reach = np.minimum(reach @ reach, 1)
    return reach > 0
