"""The bound for a plant that is short of time: branching on totals, in the periods where time has a price."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence

from lotwise.milp.excerpt import Excerpt
from lotwise.milp.linear import Solver, Values
from lotwise.milp.tree import Tree
from lotwise.search.context import SearchContext
from lotwise.sizing.cuts import Cuts
from lotwise.sizing.model import SizingModel
from lotwise.sizing.reading import read_runs
from lotwise.sizing.totals import add_totals

_CUT_ROUNDS = 40
_NODES_WITH_CUTS = 1000
_NODES_BETWEEN_CUTS = 5
_SECONDS_A_STEP = 0.2


def tight_periods(sizing: SizingModel, prices: Values, bound: float) -> list[int]:
    """Those whose minutes, at the LP's prices, are worth a tenth of the dearest period's. None unless that is
    worth more than the bound itself: a few minutes then decide much of the cost."""
    if len(prices) <= max(sizing.time_rows.values(), default=0):
        return []
    worth = defaultdict[int, float](float)
    for key, row in sizing.time_rows.items():
        worth[key[1]] -= prices[row] * sizing.view.cells[key].minutes
    most = max(worth.values(), default=0.0)
    return [period for period, value in worth.items() if value > most / 10] if most > bound else []


class TightPeriods:
    """Every schedule is a solution of the relaxed sizing model that costs no more there. Totals and cuts rule
    out no whole solution, an `Excerpt` only relaxes, and a `Tree` covers all that is left. So the bound holds
    under whatever rules the sizing model's own does: nothing here reads a rule."""

    def __init__(self, context: SearchContext, sizing: SizingModel, periods: Collection[int]) -> None:
        """`sizing` is over the relaxed view, and gains variables and rows."""
        add_totals(sizing)
        self.context, self.sizing, self.periods, self.cuts = context, sizing, periods, Cuts(sizing)
        self.others = [period for period in sizing.integers if period not in periods]

    def branch(
        self, seconds: float, cutoff: Callable[[], float], keep_going: Callable[[float], bool]
    ) -> bool:
        """The seconds are for the first LP. It then branches for as long as `keep_going`, which gets each
        bound, agrees. No bound is above `cutoff`. Returns whether it has solved the whole model."""
        solver = Solver(self.sizing.model, self.context.seed())
        root = self.cuts.tighten(solver, seconds, _CUT_ROUNDS)
        if root.values is None:
            return False
        excerpt = self._excerpt(solver.row_prices())
        if not math.isfinite(excerpt.model.offset):
            return False
        loose = {variable for period in self.others for variable in self.sizing.integers[period]}
        whole = [
            excerpt.places[v] for v in self.sizing.model.integers if v in excerpt.places and v not in loose
        ]
        tree = Tree(excerpt.model, whole, cutoff())

        def visit(values: Values, is_whole: bool) -> None:
            if is_whole or (tree.nodes < _NODES_WITH_CUTS and tree.nodes % _NODES_BETWEEN_CUTS == 0):
                values = excerpt.in_whole(values)
                self.cuts.connect(values, self.periods)
                excerpt.follow()
                if is_whole and not self.others:
                    self.context.offer(
                        self.context.time_runs(read_runs(self.sizing, values), self.context.best)
                    )

        while keep_going(max(root.bound, tree.least)):
            if tree.finished:
                return not self.others and tree.is_exact
            tree.grow(_SECONDS_A_STEP, visit)
            tree.cut_off(cutoff())
        return False

    def _excerpt(self, prices: Values) -> Excerpt:
        """The rows of the tight periods, the stock balance, and the cuts on stock that have a price."""
        sizing, model = self.sizing, self.sizing.model
        tight = {variable for period in self.periods for variable in sizing.variables[period]}
        stock = {v for levels in sizing.levels.values() for x in levels for v in (x.stock, x.backlog)}

        def keeps(row: int, variables: Sequence[int]) -> bool:
            if not self.others or not tight.isdisjoint(variables):
                return True
            binds = prices[row] != 0 or model.row_lower[row] == model.row_upper[row]
            return binds and not stock.isdisjoint(variables)

        return Excerpt(model, prices, keeps)
