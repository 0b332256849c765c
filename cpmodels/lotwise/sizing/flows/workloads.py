"""Cuts that keep work in some states from taking the time of a resource that is never in them.

A resource works in a set of states during a slot only if it began the slot in one, or entered the set. Each
that did has the slot's minutes at most for that work.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from lotwise.milp.linear import Terms, scaled
from lotwise.sizing.flows.pair_path import PairPath
from lotwise.sizing.flows.paths import Path
from lotwise.sizing.flows.sparse import Flags, Numbers

_LEAST_VIOLATION = 0.015
_MOST_STATES = 5


class WorkloadCuts:
    """By timed slot: the minutes of `work` by state, and the `minutes` of one resource.

    `ahead` is what has been done of a slot's work before it, as `limit_minutes` returns it."""

    def __init__(
        self, path: Path, work: list[dict[int, Terms]], minutes: Sequence[float], ahead: Sequence[Terms] = ()
    ) -> None:
        self._ahead = ahead or [[]] * len(minutes)
        self._path, self._work, self._minutes = path, work, np.array(minutes)
        self._pairs = (
            path.moves[:, :-1]
            if isinstance(path, PairPath)
            else np.full((len(minutes), path.count, path.count), -1)
        )
        """The changeovers inside a set do not enter it. Without them, only single states give cuts."""
        terms = [
            (slot * path.count + state, variable, weight)
            for slot, by_state in enumerate(work)
            for state, own in by_state.items()
            for variable, weight in own
        ]
        places, variables, self._weights = np.array(terms).reshape(-1, 3).T
        self._places, self._variables = places.astype(np.int64), variables.astype(np.int64)

    def add(self, values: Numbers) -> int:
        """Grows a set from each state, by the state that breaks the cut most. Returns how many it adds."""
        path, shape = self._path, (len(self._minutes), self._path.count)
        work = np.bincount(self._places, self._weights * values[self._variables], shape[0] * shape[1])
        work = work.reshape(shape)
        minutes = np.where(self._minutes > 0, self._minutes, np.inf)
        ahead = np.array([sum(values[v] * w for v, w in terms) for terms in self._ahead])
        alone = work / minutes[:, None] - values[path.starts[:, :-1]] - values[path.entering]
        slots, seeds = np.nonzero(work > _LEAST_VIOLATION * minutes[:, None])
        flows = np.where(self._pairs >= 0, values[self._pairs], 0.0)
        between, each = flows + flows.transpose(0, 2, 1), np.arange(len(slots))
        inside = np.zeros((len(slots), path.count), dtype=bool)
        gains, broken = alone[slots], -(ahead / minutes)[slots]
        best, most, joins = inside.copy(), np.full(len(slots), _LEAST_VIOLATION), seeds
        for _ in range(min(_MOST_STATES, path.count) if isinstance(path, PairPath) else 1):
            inside[each, joins] = True
            broken = broken + gains[each, joins]
            gains = gains + between[slots, joins]
            # A larger set makes a longer row, so it must be clearly better.
            better = broken > most
            best[better], most[better] = inside[better], 1.5 * broken[better]
            gains[inside | (work[slots] <= 0)] = -np.inf
            joins = gains.argmax(axis=1)
        found = {(int(slots[n]), best[n].tobytes()): best[n] for n in np.flatnonzero(best.any(axis=1))}
        for (slot, _), states in found.items():
            self._add_row(slot, states)
        return len(found)

    def _add_row(self, slot: int, inside: Flags) -> None:
        path, states = self._path, np.flatnonzero(inside).tolist()
        work = [term for state in states for term in self._work[slot].get(state, ())]
        work += scaled(self._ahead[slot], -1)
        moves = self._pairs[slot][states][:, states]
        there = [
            (v, 1.0)
            for state in states
            for v in (int(path.starts[slot, state]), int(path.entering[slot, state]))
        ]
        there += [(move, -1.0) for move in moves[moves >= 0].tolist()]
        path.model.row([*scaled(work, 1 / self._minutes[slot]), *scaled(there, -1)], upper=0)
