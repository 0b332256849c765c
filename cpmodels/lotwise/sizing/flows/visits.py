"""Cuts that make a need's shares pay for a way to their product, or to their recipe in a tank.

Choose, for some slots, a set of states that holds the need's own. If any of the need is made in those slots,
then a resource got into the chosen sets: by a changeover from outside, or by being in one as its slot began,
and not in that of the slot before. The shares add up to 1 at most, so they are at most the sum of those ways
in.

The sets come from a few for each state, and the choice that is broken most is found slot by slot.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lotwise.milp.linear import Terms, scaled
from lotwise.sizing.flows.needs import Need
from lotwise.sizing.flows.paths import Path
from lotwise.sizing.flows.sparse import Flags, Indexes, Numbers

_LEAST_VIOLATION = 0.015
_FOR_LONGER = 1e-4
"""Among equal cuts, the one over more slots rules out more."""


class Visit(NamedTuple):
    """What a need asks of some resources."""

    state: int
    size: float
    shares: list[tuple[int, int]]
    """The (timed slot, variable) of each."""


def visits_of(needs: list[Need], state_of: dict[int, int], lines: set[int], timed: int) -> list[Visit]:
    """Of the needs with shares on these lines in the timed slots. `state_of` is by product."""
    visits = []
    for need in needs:
        if need.product.index in state_of:
            shares = [(x.slot, x.variable) for x in need.shares if x.line in lines and x.slot < timed]
            visits += [Visit(state_of[need.product.index], need.size, shares)] if shares else []
    return visits


class VisitCuts:
    """For the needs that these paths serve together. The paths have the same states, of these `kinds`.

    `passed_on` is, by line, slot and state, the variable for a size that has left them and is not yet filled,
    or -1."""

    def __init__(
        self, paths: list[Path], kinds: Sequence[int], visits: list[Visit], passed_on: Indexes | None = None
    ) -> None:
        self._paths, self._visits = paths, visits
        self._sets, self._family = _families(paths[0], kinds)
        self._passed_on = paths[0].starts[None][:0] if passed_on is None else passed_on
        self._states = np.array([visit.state for visit in self._visits], dtype=np.int64)
        self._sizes = np.array([visit.size for visit in self._visits])
        shares = [(n, slot, v) for n, visit in enumerate(self._visits) for slot, v in visit.shares]
        self._shares = np.array(shares, dtype=np.int64).reshape(-1, 3).T
        own = self._sets[self._family]
        self._joining = (own[:, None, :, :] & ~own[:, :, None, :]).astype(np.float32)
        """By state, set before and set after: the states that are new."""

    def add(self, values: Numbers) -> int:
        """Adds the most broken cut of each need. Returns how many."""
        if not self._visits:
            return 0
        steps, family = self._paths[0].steps, self._family[self._states]
        shares = np.zeros((len(self._visits), len(steps)))
        np.add.at(shares, (self._shares[0], self._shares[1]), values[self._shares[2]])
        entries = np.array([path.entered(values, self._sets) for path in self._paths]).sum(axis=0)
        starts = (
            values[np.array([path.starts[:, :-1] for path in self._paths])].sum(axis=0).astype(np.float32)
        )
        passed_on = np.where(self._passed_on >= 0, values[self._passed_on], 0.0).sum(axis=0)
        gain = np.full(family.shape, -math.inf)
        gain[:, 0] = 0.0
        came = np.zeros((len(steps), *family.shape), dtype=np.int64)
        switching = _FOR_LONGER / 10 * (1 - np.eye(family.shape[1]))
        for index, step in enumerate(steps):
            joining = self._joining if step.opening is None else self._joining[:, :1]
            options = gain[:, :, None] - (joining @ starts[index] + switching)[self._states]
            options[:, 0, 1:] -= (passed_on[index, self._states] / self._sizes)[:, None]
            came[index], gain = options.argmax(axis=1), options.max(axis=1)
            gain[:, 1:] += shares[:, index, None] - entries[index][family[:, 1:]] + _FOR_LONGER
        broken = np.flatnonzero(gain.max(axis=1) > _LEAST_VIOLATION + _FOR_LONGER * len(steps))
        last, chosen = gain[broken].argmax(axis=1), np.zeros((len(broken), len(steps)), dtype=np.int64)
        for index in reversed(range(len(steps))):
            chosen[:, index], last = family[broken, last], came[index, broken, last]
        for visit, own in zip(broken.tolist(), chosen.tolist(), strict=True):
            self._add_row(self._visits[visit], own)
        return len(broken)

    def _add_row(self, visit: Visit, chosen: list[int]) -> None:
        shares = [(slot, variable) for slot, variable in visit.shares if chosen[slot]]
        ways: Terms = []
        for slot in range(max((slot + 1 for slot, _ in shares), default=0)):
            if not chosen[slot]:
                continue
            inside, before = self._sets[chosen[slot]], chosen[slot - 1] if slot else 0
            for path in self._paths:
                ways.append((path.entries(slot, inside), 1.0))
                if (fresh := path.steps[slot].opening is not None) or before != chosen[slot]:
                    new = inside if fresh else inside & ~self._sets[before]
                    ways += [(start, 1.0) for start in path.starts[slot, :-1][new].tolist()]
            if not before:
                ways += [
                    (v, 1 / visit.size) for v in self._passed_on[:, slot, visit.state].tolist() if v >= 0
                ]
        self._paths[0].model.row([*((variable, 1.0) for _, variable in shares), *scaled(ways, -1)], upper=0)


def _families(path: Path, kinds: Sequence[int]) -> tuple[Flags, Indexes]:
    """Sets of states, the empty one first, and by state the indexes of its own.

    A state has the empty set, itself, its kind, all states, and those of the path's groupings."""
    count = path.count
    layers = [np.eye(count, dtype=bool), np.equal.outer(kinds, kinds), np.ones((count, count), dtype=bool)]
    layers += path.groupings()
    rows = np.concatenate([np.zeros((1, count), dtype=bool), *layers])
    sets, indexes = np.unique(rows, axis=0, return_inverse=True)
    own = np.unique(indexes.ravel()[1:].reshape(len(layers), count), axis=0).T
    return sets, np.column_stack([np.zeros(count, dtype=np.int64), own])
