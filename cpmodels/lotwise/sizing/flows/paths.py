"""The setups of a line, or of some tanks together, as a flow of changeovers through the timed slots.

A *state* is a product on a line and a recipe in a tank. A changeover or startup counts in the slot in which
it ends, and one of no minutes in that of the work after it. So whatever a resource does in a slot, it was in
that state as the slot began, or entered it during the slot.

A resource's changeovers in a slot are cut short so that they enter each state once at most, and still visit
the same states and end in the same one. Each is priced by the cheapest and the quickest way through any other
states. So no triangle inequality is assumed, and each variable has a tight limit.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lotwise.domain.indexed import IndexedProblem, IndexedResource
from lotwise.milp.linear import Linear, Terms
from lotwise.sizing.flows.sparse import Flags, Numbers


class Changes(NamedTuple):
    """By state before and state after: the cost, infinite where it is forbidden, and the minutes.

    There is one row more than there are states, for a resource that is in none of them."""

    cost: Numbers
    minutes: Numbers

    @property
    def longest(self) -> float:
        """The minutes of the longest."""
        return float(self.minutes[self.cost < math.inf].max(initial=0.0))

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


class Path:
    """The variables of one flow, by step."""

    def __init__(self, model: Linear, steps: list[Step], units: int) -> None:
        self.model, self.steps, self.units = model, steps, units
        self.count = count = steps[0].changes.cost.shape[1]
        self.starts = np.zeros((len(steps), count + 1), dtype=np.int64)
        """By step and state: the resources that begin in it."""
        self.moves = np.full((len(steps), count + 1, count), -1, dtype=np.int64)
        """By step, state before and state after: the changeovers, or -1."""
        self.entering: list[list[int]] = []
        """By step and state: the changeovers into it."""
        self._entries: dict[tuple[int, bytes], int] = {}
        ends: list[int] = []
        stateless = False
        for index, step in enumerate(steps):
            if step.opening is not None:
                ends = [model.number(lower=held, upper=held) for held in step.opening]
                stateless = step.opening[count] > 0
            self.starts[index] = ends
            ends = self._add_step(index, stateless)

    def _add_step(self, index: int, stateless: bool) -> list[int]:
        model, cost, count = self.model, self.steps[index].changes.cost, self.count
        possible = cost < math.inf
        np.fill_diagonal(possible, False)
        possible[count] &= stateless
        moves, first = self.moves[index], len(model.cost)
        moves[possible] = first + np.arange(possible.sum())
        model.cost += cost[possible].tolist()
        model.lower += [0.0] * (len(model.cost) - first)
        model.upper += [float(self.units)] * (len(model.cost) - first)
        ends = [model.number(upper=self.units) for _ in range(count + 1)]
        self.entering.append([self.entries(index, alone) for alone in np.eye(count, dtype=bool)])
        for state in range(count + 1):
            terms = [(int(self.starts[index, state]), 1.0), (ends[state], -1.0)]
            terms += [(move, -1.0) for move in moves[state].tolist() if move >= 0]
            if state < count:
                terms.append((self.entering[index][state], 1.0))
            model.row(terms, 0, 0)
        return ends

    def entries(self, step: int, inside: Flags) -> int:
        """The variable for the changeovers of a step into these states from any other."""
        key = step, inside.tobytes()
        if key not in self._entries:
            self._entries[key] = variable = self.model.number(
                upper=self.units * float(min(inside.sum(), (~inside).sum() + 1))
            )
            moves = self.moves[step][np.append(~inside, True)][:, inside]
            self.model.row([(variable, -1.0), *((move, 1.0) for move in moves[moves >= 0].tolist())], 0, 0)
        return self._entries[key]

    def minutes(self, step: int) -> Terms:
        """What the step's changeovers take."""
        moves, minutes = self.moves[step], self.steps[step].changes.minutes
        timed = (moves >= 0) & (minutes > 0)
        return list(zip(moves[timed].tolist(), minutes[timed].tolist(), strict=True))

    def flows(self, values: Numbers) -> Numbers:
        """The values of `moves`."""
        return np.where(self.moves >= 0, values[self.moves], 0.0)
