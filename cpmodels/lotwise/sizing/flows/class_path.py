"""A path that knows only roughly where a changeover comes from. It grows with the states, not with their
square.

A *class* is what cheap changeovers connect, such as the products of one pack size. Its states are ranked so
that the cheap ones lead upwards, as from light to dark. A changeover comes from below in its class, from
above in it, from another class, or from no state. Any classes and ranks give a true bound.
"""

from __future__ import annotations

import math

import numpy as np

from lotwise.milp.linear import Linear, Terms, scaled
from lotwise.sizing.flows.paths import Changes, Path, Step, reaching, timed_moves
from lotwise.sizing.flows.sparse import Flags, Indexes, Numbers

_MOST_PRICES = 6
_BELOW, _ABOVE, _ANOTHER_CLASS, _NO_STATE = range(4)


class ClassPath(Path):
    """A changeover costs and takes the least of those from its origin into its state."""

    def __init__(self, model: Linear, steps: list[Step], units: int) -> None:
        self._alike, below = _classes(steps[0].changes.between_states)
        itself = np.eye(len(below), dtype=bool)
        self._up_to = below.T | itself
        self._origins = np.zeros((4, len(below) + 1, len(below)), dtype=bool)
        """By origin, state before and state after."""
        self._origins[:_NO_STATE, :-1] = below, self._alike & ~below & ~itself, ~self._alike
        self._origins[_NO_STATE, -1] = True
        self._classes: list[list[int]] = [
            sorted(np.flatnonzero(inside).tolist(), key=below.sum(axis=0).item)
            for inside in np.unique(self._alike, axis=0)
        ]
        """The states of each, lowest first."""
        self._moves = np.zeros((len(steps), 4, len(below)), dtype=np.int64)
        self._minutes = np.zeros(self._moves.shape)
        """Both by slot, origin and the state that is entered."""
        self._opening: dict[bytes, Flags] = {}
        super().__init__(model, steps, units)

    def minutes(self, slot: int) -> Terms:
        """What the slot's changeovers take."""
        return timed_moves(self._moves[slot], self._minutes[slot])

    def entered(self, values: Numbers, sets: Flags) -> Numbers:
        """By slot and set of states: the value of its `entries`."""
        flows = np.where(self._moves >= 0, values[self._moves], 0.0).reshape(len(self._moves), -1)
        return np.asarray(flows @ np.array([self._may_enter(inside).ravel() for inside in sets], float).T)

    def groupings(self) -> list[Flags]:
        """A state's class, and the part of it up to that state."""
        return [self._alike, self._up_to]

    def _may_enter(self, inside: Flags) -> Flags:
        """By origin and state: whether the state is in the set, and the origin has one that is not."""
        if (key := inside.tobytes()) not in self._opening:
            self._opening[key] = self._origins[:, np.append(~inside, True)].any(axis=1) & inside
        return self._opening[key]

    def _add_changeovers(self, slot: int, stateless: bool) -> None:
        changes = self.steps[slot].changes
        possible = self._origins & (changes.cost < math.inf)
        possible[_NO_STATE] &= stateless
        least = Changes(*(np.where(possible, table, math.inf).min(axis=1) for table in changes))
        self._moves[slot], self._minutes[slot] = self._new_moves(least.cost), least.minutes

    def _conserve(self, slot: int, ends: list[int]) -> None:
        """Each changeover leaves a state of its origin."""
        model, starts, moves = self.model, self.starts[slot].tolist(), self._moves[slot].tolist()
        leaving: list[Terms] = [[] for _ in starts]
        leaving[-1] = _existing(moves[_NO_STATE])
        for states in self._classes:
            self._pass_along(states, moves[_BELOW], leaving)
            self._pass_along(states[::-1], moves[_ABOVE], leaving)
        if len(self._classes) > 1:
            self._pass_between_classes(moves[_ANOTHER_CLASS], leaving)
        entering = [*([(entries, 1.0)] for entries in self.entering[slot].tolist()), []]
        for start, end, coming, going in zip(starts, ends, entering, leaving, strict=True):
            model.row([(start, 1.0), *coming, *scaled(going, -1), (end, -1.0)], 0, 0)

    def _pass_along(self, states: list[int], moves: list[int], leaving: list[Terms]) -> None:
        """Resources leave states for later ones in the list, and are under way past those between."""
        model, passing = self.model, Terms()
        for place, state in enumerate(states[:-1], 1):
            leaving[state].append((model.number(upper=self.units), 1.0))
            most = self.units * min(place, len(states) - place - 1)
            further = [(model.number(upper=most), 1.0)] if most else []
            arriving = _existing([moves[states[place]]])
            model.row([*passing, leaving[state][-1], *scaled([*arriving, *further], -1)], 0, 0)
            passing = further

    def _pass_between_classes(self, moves: list[int], leaving: list[Terms]) -> None:
        """As many leave a class as enter one, and no changeover leaves and enters the same."""
        model, total = self.model, (self.model.number(upper=self.units * self.count), -1.0)
        going = [(model.number(upper=self.units), 1.0) for _ in moves]
        for own, term in zip(leaving, going, strict=False):
            own.append(term)
        model.row([*going, total], 0, 0)
        model.row([*_existing(moves), total], 0, 0)
        for states in self._classes:
            model.row([*(going[s] for s in states), *_existing([moves[s] for s in states]), total], upper=0)

    def _moves_into(self, slot: int, inside: Flags) -> Indexes:
        return np.asarray(self._moves[slot][self._may_enter(inside)])


def _existing(moves: list[int]) -> Terms:
    return [(move, 1.0) for move in moves if move >= 0]


def _classes(between: Numbers) -> tuple[Flags, Flags]:
    """By pair of states: whether they are of one class, and whether the first is also below the second.

    Of a few prices that count as cheap, it takes the one at which the classes cost most to enter."""
    ranked, count = np.sort(between[between < math.inf]), len(between)
    places = [place for power in range(_MOST_PRICES) if (place := count * 2**power // 2) < len(ranked)]
    best, most = np.zeros(between.shape, dtype=bool), -1.0
    for price in np.unique(ranked[places]):
        cheap = between <= price
        alike = reaching(cheap | cheap.T)
        dearer = between.min(axis=0, where=~alike, initial=math.inf)
        known = dearer < math.inf
        if (gain := ((dearer[known] - between.min(axis=0)[known]) / alike.sum(axis=0)[known]).sum()) > most:
            best, most = cheap, gain
    alike = reaching(best | best.T)
    rank = np.argsort(np.argsort(reaching(best).sum(axis=1), kind="stable"))
    return alike, alike & (rank[:, None] < rank)
