"""Branch and bound on given variables, lowest bound first. HiGHS solves the LPs.

HiGHS's own search cannot be told what to branch on, and its presolve takes out a variable that is only the
sum of others. Such totals are often by far the best to branch on.
"""

from __future__ import annotations

import heapq
import itertools
import math
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from lotwise.milp.linear import Linear, Solver, Values

_WHOLE = 1e-5
_TRIALS_TO_TRUST = 2
"""A variable's branches are solved on trial until each has been seen so often."""
_MOST_TRIALS = 6
_LEAST_GAIN = 1e-3
"""Of the gap. A branch that gains less counts as this, so that the other branch still matters."""
_PLUNGE = 0.03
"""Of the gap. Nodes this close to the lowest are solved depth first, as each then starts from its parent."""
_MOST_SECONDS_A_NODE = 5.0

_Array = NDArray[np.float64]


class _Branch(NamedTuple):
    """A limit on one candidate, on top of those `before`."""

    candidate: int
    up: bool
    limit: float
    before: _Branch | None


class _Node(NamedTuple):
    bound: float
    number: int
    branch: _Branch | None
    distance: float
    """From the parent's value to the branch's limit, or 0 if the bound is the node's own already."""
    basis: Any
    """The parent's, with the number of rows that it had."""


class Tree(Solver):
    """The nodes, open and closed, always cover every solution in which the candidates are whole. So the least
    of their bounds holds for all those solutions, whenever the search stops."""

    def __init__(self, model: Linear, candidates: Sequence[int], cutoff: float) -> None:
        super().__init__(model)
        self.set(
            presolve="off",
            simplex_dual_edge_weight_strategy=2,
            rebuild_refactor_solution_error_tolerance=-1.0,
        )
        self._candidates = np.array(sorted(set(candidates)), dtype=np.int32)
        self._root = np.array([self._lower[self._candidates], self._upper[self._candidates]])
        self._limits = self._root.copy()
        self._gains, self._seen = np.zeros_like(self._root), np.zeros_like(self._root)
        """By direction and candidate: the sum and count of the bound's rises for a unit of distance."""
        self._numbers = itertools.count(1)
        self._open = [_Node(-math.inf, 0, None, 0.0, None)]
        self._closed = cutoff
        """The least bound of the nodes that are not branched on. No node above it is of interest."""
        self._deadline = 0.0
        self._plunge: list[_Node] = []
        """The open nodes that come next, last first."""
        self._near = -math.inf
        self.nodes = 0
        self.is_exact = True
        """False once a node has been closed only because HiGHS could not solve it."""

    @property
    def least(self) -> float:
        """The bound so far, which is never above the cutoff."""
        return min([self._closed, *(node.bound for node in (*self._open[:1], *self._plunge))])

    @property
    def finished(self) -> bool:
        """Whether more branching cannot raise the bound."""
        return self.least >= self._closed

    def cut_off(self, cutoff: float) -> None:
        """No bound above this is needed."""
        self._closed = min(self._closed, cutoff)

    def grow(self, seconds: float, visit: Callable[[Values, bool], None]) -> None:
        """Branches for about so long. `visit` gets each node's solution and whether it is whole, and may add
        rows that all whole solutions meet."""
        until = time.monotonic() + seconds
        self._deadline = until + _MOST_SECONDS_A_NODE
        while not self.finished:
            if not self._plunge:
                self._begin_a_plunge()
            for child in self._branch(self._plunge.pop(), visit):
                if child.bound < self._near:
                    self._plunge.append(child)
                elif child.bound < self._closed:
                    heapq.heappush(self._open, child)
            if time.monotonic() > until:
                return

    def _begin_a_plunge(self) -> None:
        node = heapq.heappop(self._open)
        self._plunge, self._near = [node], node.bound + _PLUNGE * (self._closed - node.bound)
        if node.basis and node.basis[1] == self._rows:
            self._highs.setBasis(node.basis[0])

    def _branch(self, node: _Node, visit: Callable[[Values, bool], None]) -> list[_Node]:
        self.nodes += 1
        if node.bound >= self._closed:
            return []
        limits = self._limits_of(node.branch)
        bound = self._solve(limits)
        if bound is None:
            self.cut_off(node.bound)
            self.is_exact = False
            return []
        if node.branch and node.distance:
            self._learn(node.branch, bound - node.bound, node.distance)
        if bound >= self._closed:
            return []
        values, basis, rows = self._highs.getSolution().col_value, self._highs.getBasis(), self._rows
        levels = np.array(values)[self._candidates]
        broken = np.flatnonzero(np.abs(levels - np.round(levels)) > _WHOLE)
        visit(values, not len(broken))
        if len(broken):
            return self._children(node, bound, limits, levels, broken, (basis, rows))
        if len(self.model.row_lower) > rows:
            return [node._replace(bound=bound, distance=0.0)]
        self.cut_off(bound)
        return []

    def _children(
        self, node: _Node, bound: float, limits: _Array, levels: _Array, broken: NDArray[np.intp], basis: Any
    ) -> list[_Node]:
        """Of the candidate whose two branches promise the largest product of gains; the cheaper last."""
        part, seen = levels[broken] % 1, self._seen[:, broken]
        distances, least = np.array([part, 1 - part]), _LEAST_GAIN * (self._closed - bound)
        mean = self._gains.sum() / max(self._seen.sum(), 1.0)
        gains = distances * np.where(seen > 0, self._gains[:, broken] / np.maximum(seen, 1), mean)

        def branch(place: int, up: bool) -> _Branch:
            return _Branch(int(broken[place]), up, math.floor(levels[broken[place]]) + up, node.branch)

        tried: dict[tuple[int, bool], float] = {}
        for place in np.argsort(-np.maximum(gains, least).prod(axis=0))[:_MOST_TRIALS].tolist():
            for up in (False, True) if seen[:, place].min() < _TRIALS_TO_TRUST else ():
                if (found := self._solve(_narrowed(limits.copy(), branch(place, up)))) is not None:
                    tried[place, up], gains[int(up), place] = found, found - bound
                    self._learn(branch(place, up), found - bound, distances[int(up), place])
        best = int(np.argmax(np.maximum(gains, least).prod(axis=0)))
        return [
            _Node(
                tried.get((best, up), bound),
                -next(self._numbers),
                branch(best, up),
                0.0 if (best, up) in tried else distances[int(up), best],
                basis,
            )
            for up in sorted((False, True), key=lambda up: -gains[int(up), best])
        ]

    def _learn(self, branch: _Branch, gain: float, distance: float) -> None:
        self._gains[int(branch.up), branch.candidate] += max(gain, 0.0) / distance
        self._seen[int(branch.up), branch.candidate] += 1

    def _limits_of(self, branch: _Branch | None) -> _Array:
        limits = self._root.copy()
        while branch:
            limits, branch = _narrowed(limits, branch), branch.before
        return limits

    def _solve(self, limits: _Array) -> float | None:
        """The LP's value within the limits, at most the cutoff. None if HiGHS cannot tell."""
        changed = np.flatnonzero((limits != self._limits).any(axis=0))
        self._highs.changeColsBounds(len(changed), self._candidates[changed], *limits[:, changed])
        self._limits = limits
        self.set(objective_bound=self._closed)
        status = self._run(self._highs.getRunTime() + self._deadline - time.monotonic())
        if status == highspy.HighsModelStatus.kOptimal:
            return min(float(self._highs.getObjectiveValue()), self._closed)
        beyond = highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kObjectiveBound
        return self._closed if status in beyond else None


def _narrowed(limits: _Array, branch: _Branch) -> _Array:
    side, tighter = (0, max) if branch.up else (1, min)
    limits[side, branch.candidate] = tighter(limits[side, branch.candidate], branch.limit)
    return limits
