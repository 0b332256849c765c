"""Rows that every whole solution meets and that tighten the LP of a sizing model."""

from __future__ import annotations

import itertools
import math
import time
from collections import defaultdict
from collections.abc import Callable, Container
from typing import NamedTuple

from lotwise.milp.linear import Outcome, Solver, Terms, Values, scaled, value_of
from lotwise.sizing.model import SizingModel
from lotwise.sizing.sequence import RunSequence

_VIOLATION = 0.02
_DUE_PERIODS_AHEAD = 8


class Need(NamedTuple):
    """A product's demand net of what is settled, with the stock that settled production alone would leave."""

    due: list[float]
    spare: list[float]


class Cuts:
    """Adds the cuts that are few at once, and the others as an LP solution breaks them."""

    def __init__(self, sizing: SizingModel) -> None:
        self.sizing, self.model, self.indexed = sizing, sizing.model, sizing.indexed
        self.needs = {product: self._need(product) for product in sizing.levels}
        self.lines: dict[int, dict[int, set[int]]] = defaultdict(lambda: defaultdict(set))
        """The lines that may make a product, by product and period."""
        for line, period, product in sizing.sizes:
            self.lines[product][period].add(line)
        for product, periods in self.lines.items():
            for period, lines in periods.items():
                self._round_to_what_is_due(product, period, sorted(lines))

    def tighten(
        self, solver: Solver, seconds: float, rounds: int, on_bound: Callable[[float], None] | None = None
    ) -> Outcome:
        """Solves the LP, adding the cuts that it breaks, and returns the last one that was solved."""
        deadline = time.monotonic() + seconds
        best = solver.relaxed(seconds)
        for _ in range(rounds):
            if on_bound:
                on_bound(best.bound)
            if best.values is None or time.monotonic() > deadline or not self.separate(best.values):
                break
            outcome = solver.relaxed(deadline - time.monotonic())
            if not outcome.finished:
                break
            best = outcome
        return best

    def separate(self, values: Values) -> int:
        """Adds cuts that these values break, and returns how many."""
        before = len(self.model.row_lower)
        self.connect(values, self.sizing.integers)
        for product in self.lines:
            self._cover_demand_until_a_run(product, values)
        return len(self.model.row_lower) - before

    def connect(self, values: Values, periods: Container[int]) -> None:
        """Adds cuts where runs of these periods lie apart from their line's path."""
        for (_, period), (sequence, _) in self.sizing.cells.items():
            if period in periods:
                self._reach_each_product(sequence, values)

    def _need(self, index: int) -> Need:
        """Settled production in a later period cannot serve an earlier one, so it is netted forward only."""
        product, due, spare = self.indexed.products[index], [], []
        left = product.initial_stock
        for period, demand in enumerate(product.demand):
            left += self.sizing.settled.get((index, period), 0.0) / product.unit - demand
            due.append(max(0.0, -left))
            left = max(0.0, left)
            spare.append(left)
        return Need(due, spare)

    def _round_to_what_is_due(self, product: int, period: int, lines: list[int]) -> None:
        """What a period makes beyond its own demand shows as stock, or makes up backlog. Up to that demand, a
        last lot or block that is only partly needed still counts whole."""
        counted = {
            line: self.sizing.cells[line, period] for line in lines if (line, period) in self.sizing.cells
        }
        need, unit = self.needs[product], self.indexed.products[product].unit
        if not any(counts[product].blocks for _, counts in counted.values()):
            return
        # Settled production may have made up a backlog that net demand still counts.
        due = need.due[period] + (min(need.spare[period - 1], sum(need.due[:period])) if period else 0.0)
        taken = 0.0 if any(need.due[: period + 1]) else need.spare[period]
        levels = self.sizing.levels[product]
        owed = [(levels[period - 1].backlog, -1.0)] if period and levels[period - 1].carries else []
        beyond = [(levels[period].stock, -1.0), *owed]
        surplus: Terms = []
        for line, (sequence, counts) in counted.items():
            pace, filling, present = counts[product].pace, counts[product].filling, sequence.present[product]
            minutes, extra = due * unit / pace.speed, self.model.number()
            surplus.append((extra, pace.speed / unit))
            self.model.row([(filling, 1.0), (extra, -1.0), (present, -minutes)], upper=0)
            if self.sizing.view.cells[line, period].fresh and pace.least_run > due * unit:
                self.model.row([*beyond, (present, pace.least_run / unit - due)], upper=-taken)
            for blocks, most in counts[product].blocks:
                full = math.ceil(minutes / most - 1e-9) - 1 if most else 0
                last = minutes - full * most
                if full > 0 and 1e-4 * most < last < 0.98 * most:
                    terms = [
                        (filling, 1.0),
                        (extra, -1.0),
                        *scaled(blocks, -last),
                        (present, -full * (most - last)),
                    ]
                    self.model.row(terms, upper=0)
        self.model.row([*surplus, *beyond], upper=-taken)

    def _cover_demand_until_a_run(self, product: int, values: Values) -> None:
        """Demand that falls due before any line is set up for the product comes from stock, or is late."""
        need, levels = self.needs[product], self.sizing.levels[product]
        if self._may_lose_beside_settled(product):
            return
        dues = [period for period, due in enumerate(need.due) if due > 1e-6]
        periods = sorted(self.lines[product])
        for first in range(periods[0], periods[-1] + 1):
            ahead = [period for period in dues if period >= first][:_DUE_PERIODS_AHEAD]
            if not ahead:
                break
            terms: Terms = [(levels[first - 1].stock, 1.0)] if first else []
            wanted, reach = 0.0, _Reach(self.sizing, self.lines[product], product, first, values)
            for period in ahead:
                setups, chance = reach.until(period)
                if chance > 1 - 1e-6:
                    break
                if need.due[period] * (1 - chance) > values[levels[period].backlog] + 1e-9:
                    terms += [*scaled(setups, need.due[period]), (levels[period].backlog, 1.0)]
                    wanted += need.due[period]
            taken = need.spare[first - 1] if first and not any(need.due[:first]) else 0.0
            least = _VIOLATION * min(need.due[period] for period in ahead)
            if wanted and wanted + taken - value_of(terms, values) > least:
                self.model.row(scaled(terms, 1 / wanted), lower=1 + taken / wanted)

    def _may_lose_beside_settled(self, index: int) -> bool:
        """Demand that is lost before a settled lot is ready leaves more of that lot than netting does."""
        product = self.indexed.products[index]
        inside = product.loses_sales and (product.dues or product.drawn)
        return bool(inside) and any(self.sizing.settled.get((index, t)) for t in range(len(product.demand)))

    def _reach_each_product(self, sequence: RunSequence, values: Values) -> None:
        """A set of products of which one is present is entered from outside, or holds the start."""
        capacity: dict[int | None, dict[int | None, float]] = defaultdict(dict)
        for product, state in sequence.opening.state.items():
            capacity[None][product] = values[state]
        for (before, after), variable in sequence.moves.items():
            if values[variable] > 1e-6:
                capacity[before][after] = values[variable]
        seen: set[int] = set()
        for product, present in sorted(sequence.present.items(), key=lambda item: -values[item[1]]):
            if sequence.unordered or product in seen or values[present] < 2 * _VIOLATION:
                continue
            if apart := _cut_off(capacity, product, values[present] - _VIOLATION):
                seen |= apart
                terms = [(state, 1.0) for other, state in sequence.opening.state.items() if other in apart]
                terms += [
                    (v, 1.0)
                    for (before, after), v in sequence.moves.items()
                    if after in apart and before not in apart
                ]
                self.model.row([*terms, (present, -1.0)], lower=0)


class _Reach:
    """An expression that is at least 1 if the product is made between `first` and a later period."""

    def __init__(
        self, sizing: SizingModel, lines: dict[int, set[int]], product: int, first: int, values: Values
    ):
        self.sizing, self.lines, self.product, self.values = sizing, lines, product, values
        self.next = first
        self.by_setups: dict[int, Terms] = defaultdict(list)
        self.by_runs: dict[int, Terms] = defaultdict(list)

    def until(self, last: int) -> tuple[Terms, float]:
        product = self.product
        for period in range(self.next, last + 1):
            for line in self.lines.get(period, ()):
                if (line, period) not in self.sizing.cells:
                    made = self.sizing.volumes[line, period, product], 1.0
                    self.by_setups[line].append(made)
                    self.by_runs[line].append(made)
                    continue
                sequence, _ = self.sizing.cells[line, period]
                before = self.sizing.cells.get((line, period - 1))
                follows = (
                    self.by_setups[line]
                    and before
                    and sequence.opening is before[0].closing
                    and product in before[0].present
                )
                self.by_setups[line] += (
                    sequence.entries[product] if follows else [(sequence.present[product], 1.0)]
                )
                self.by_runs[line].append(
                    (min(sequence.present[product], sequence.runs[product], key=self.values.__getitem__), 1.0)
                )
        self.next = last + 1
        options = [
            min(
                ((value_of(terms, self.values), terms) for terms in (setups, self.by_runs[line])),
                key=lambda o: o[0],
            )
            for line, setups in self.by_setups.items()
        ]
        return list(itertools.chain.from_iterable(terms for _, terms in options)), sum(
            chance for chance, _ in options
        )


def _cut_off(
    capacity: dict[int | None, dict[int | None, float]], target: int, needed: float
) -> set[int] | None:
    """The products on the target's side of a cut that lets less than `needed` through from the start."""
    left: dict[int | None, dict[int | None, float]] = defaultdict(dict)
    """Residual capacity, by the node that an arc enters."""
    for before, arcs in capacity.items():
        for after, room in arcs.items():
            left[after][before] = room
    while needed > 0:
        onward: dict[int | None, int | None] = {target: None}
        queue: list[int | None] = [target]
        for node in queue:
            for before, room in left[node].items():
                if room > 1e-9 and before not in onward:
                    onward[before] = node
                    queue.append(before)
        if None not in onward:
            return {node for node in onward if node is not None}
        path: list[tuple[int | None, int | None]] = []
        step: int | None = None
        while step != target:
            path.append((step, onward[step]))
            step = onward[step]
        pushed = min(left[after][before] for before, after in path)
        for before, after in path:
            left[after][before] -= pushed
            left[before][after] = left[before].get(after, 0.0) + pushed
        needed -= pushed
    return None
