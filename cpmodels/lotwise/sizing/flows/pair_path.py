"""A path with a variable for each pair of states. It is the tighter one, and grows with their square."""

from __future__ import annotations

import math

import numpy as np

from lotwise.milp.linear import Linear, Terms
from lotwise.sizing.flows.paths import Path, Step, reaching, timed_moves
from lotwise.sizing.flows.sparse import Flags, Indexes, Numbers

_MOST_PRICES = 4


class PairPath(Path):
    """Each changeover has its own cost and minutes."""

    def __init__(self, model: Linear, steps: list[Step], units: int) -> None:
        self.moves = np.zeros((len(steps), *steps[0].changes.cost.shape), dtype=np.int64)
        """By slot, state before and state after: the changeovers, or -1."""
        super().__init__(model, steps, units)

    def minutes(self, slot: int) -> Terms:
        """What the slot's changeovers take."""
        return timed_moves(self.moves[slot], self.steps[slot].changes.minutes)

    def flows(self, values: Numbers) -> Numbers:
        """The values of `moves`."""
        return np.where(self.moves >= 0, values[self.moves], 0.0)

    def entered(self, values: Numbers, sets: Flags) -> Numbers:
        """By slot and set of states: the value of its `entries`."""
        inside = sets.T.astype(float)
        return np.asarray(
            ((self.flows(values) @ inside) * np.vstack([1 - inside, np.ones(len(sets))])).sum(axis=1)
        )

    def groupings(self) -> list[Flags]:
        """For a few prices, the states from which no dearer changeover is needed, in one direction and in
        any."""
        between = self.steps[0].changes.between_states
        ranked = np.sort(between[between < math.inf])
        if len(prices := np.unique(ranked)) > _MOST_PRICES:
            places = [min(len(ranked) - 1, self.count * 2**n // 2) for n in range(_MOST_PRICES)]
            prices = np.unique(ranked[places])
        cheap = [between <= price for price in prices]
        return [reaching(changes) for own in cheap for changes in (own, own | own.T)]

    def _add_changeovers(self, slot: int, stateless: bool) -> None:
        changes = self.steps[slot].changes
        from_none = changes.cost[-1] if stateless else np.full(self.count, math.inf)
        self.moves[slot] = self._new_moves(np.vstack([changes.between_states, from_none]))

    def _conserve(self, slot: int, ends: list[int]) -> None:
        starts, entering = self.starts[slot].tolist(), self.entering[slot].tolist()
        for state, leaving in enumerate(self.moves[slot].tolist()):
            terms = [
                (starts[state], 1.0),
                (ends[state], -1.0),
                *((move, -1.0) for move in leaving if move >= 0),
            ]
            self.model.row([*terms, *((entries, 1.0) for entries in entering[state : state + 1])], 0, 0)

    def _moves_into(self, slot: int, inside: Flags) -> Indexes:
        return np.asarray(self.moves[slot][np.append(~inside, True)][:, inside])

    def _most_entries(self, inside: Flags) -> float:
        return float(min(inside.sum(), (~inside).sum() + 1))
