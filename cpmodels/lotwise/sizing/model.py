"""The lot-sizing MILP: which runs each line makes in each period, in which order and how large.

One builder serves the whole search. Over a relaxed view and all cells it is the lower bound. Over a few
cells, with the rest of a plan held as it is, it is a neighbourhood.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Mapping

from lotwise.domain.indexed import NONE
from lotwise.milp.linear import Linear, Terms, scaled
from lotwise.milp.stock import add_stock
from lotwise.sizing.counts import CountBuilder, Counts
from lotwise.sizing.due_times import add_due_times, price_late_units
from lotwise.sizing.equipment import add_equipment
from lotwise.sizing.materials import add_materials
from lotwise.sizing.runs import CellRecord, Records
from lotwise.sizing.sequence import Choice, Handover, RunSequence, SequenceBuilder
from lotwise.sizing.tanks import add_tanks
from lotwise.sizing.unordered import UnorderedBuilder
from lotwise.sizing.view import Cell, CellKey, SizingView

Scope = dict[CellKey, Choice]

_MOST_GRAINS_IN_A_VOLUME = 10**6


def whole_scope(view: SizingView, *, unordered: bool = False) -> Scope:
    """Leaves everything in every cell to the model."""
    return {key: Choice(view.products(key), unordered=unordered) for key in view.cells}


class SizingModel:
    """The `Linear` model, and where its variables stand for runs, sizes and stock."""

    def __init__(
        self,
        view: SizingView,
        scope: Scope,
        *,
        records: Records | None = None,
        margins: Mapping[CellKey, float] | None = None,
        penalty: float | None = None,
        products: Collection[int] | None = None,
        connect: bool = True,
    ) -> None:
        """`records` is the plan to start from, and what the cells outside `scope` hold. `margins` are minutes
        to leave free. With `products`, the model holds the stock of just those, and `records` are only a
        start. Without `connect`, runs may lie apart from their line's path until cuts forbid it."""
        self.view, self.indexed, self.scope, self.records = view, view.indexed, scope, records or {}
        self.margins, self.penalty = margins or {}, penalty
        self.model = Linear()
        self.cells: dict[CellKey, tuple[RunSequence, dict[int, Counts]]] = {}
        self.sizes: dict[tuple[int, int, int], Terms] = {}
        """By (line, period, product)."""
        self.volumes: dict[tuple[int, int, int], int] = {}
        """Whether a volume is made."""
        self.integers: dict[int, list[int]] = defaultdict(list)
        """By period."""
        self.variables: dict[int, list[int]] = defaultdict(list)
        """Those of each period's cells, whole or not."""
        self.time_rows: dict[CellKey, int] = {}
        self._borrowed = {
            key: self.model.number(upper=view.cells[key].borrowed)
            for key in scope
            if view.cells[key].borrowed
        }
        for key in sorted(scope):
            first, first_integer = len(self.model.cost), len(self.model.integers)
            if view.cells[key].period.sized_only:
                self._add_volumes(key)
            else:
                self._add_cell(key, connect)
            self.integers[key[1]] += self.model.integers[first_integer:]
            self.variables[key[1]] += range(first, len(self.model.cost))
        add_equipment(self.model, view, self.cells, add_tanks(self.model, view, self.cells))
        self._add_stock(products)
        add_materials(self.model, view, self.made, self.settled, penalty)
        if view.relaxed:
            add_due_times(self.model, view, self.levels, on_shared_lines=True)
        else:
            price_late_units(self.model, self.indexed, self.levels)
        self._pay_for_moving_what_was_announced()

    @property
    def counts_lots(self) -> bool:
        """Whether the number of lots matters anywhere."""
        return any(counts.lots for _, counted in self.cells.values() for counts in counted.values())

    def _add_cell(self, key: CellKey, connect: bool) -> None:
        cell, choice, record = self.view.cells[key], self.scope[key], self.records.get(key)
        line, period = key
        following = self.view.cells.get((line, period + 1))
        carries = following is not None and not following.fresh and not following.period.sized_only
        onward = self.scope.get((line, period + 1))
        cheapest = choice.unordered and self.view.relaxed
        opening = Handover({}, {}) if cheapest else self._opening(cell, record)
        if choice.unordered:
            unordered = UnorderedBuilder(self.model, self.view, cell, choice, opening, record)
            sequence = unordered.cheapest() if cheapest else unordered.estimated()
        else:
            builder = SequenceBuilder(self.model, self.view, cell, choice, opening, record)
            may_owe = bool(record and record.owing) if onward is None else not onward.unordered
            sequence = builder.ordered(carries and may_owe and not cell.line.no_early_changeover, connect)
        if carries and onward is None and record:
            self._hand_over_to_the_plan(cell, sequence, record)
        if choice.unordered and record and len({run.product for run in record.runs}) < len(record.runs):
            record = None  # Its counts are those of repeated runs, which this cell cannot have.
        counted = {
            product: CountBuilder(
                self.model, self.view, cell, product, runs, record, choice.fixed_counts
            ).build(sequence.present[product], sequence.continued.get(product))
            for product, runs in sequence.runs.items()
        }
        for product, counts in counted.items():
            self.sizes[line, period, product] = [(counts.filling, counts.pace.speed)]
        self.cells[key] = sequence, counted
        self._fit_the_period(cell, sequence, counted, self._clean_across_runs(cell, sequence, counted))

    def _opening(self, cell: Cell, record: CellRecord | None) -> Handover:
        before = self.cells.get((cell.line.index, cell.period.index - 1))
        if before and not cell.fresh:
            return before[0].closing
        known = cell.line.initial_product if cell.resumes is None else cell.resumes
        product = NONE if cell.fresh else record.opens if record else known
        one = self.model.number(lower=1, upper=1)
        return Handover({product: one}, {product: one} if record and record.owed else {})

    def _hand_over_to_the_plan(self, cell: Cell, sequence: RunSequence, record: CellRecord) -> None:
        """The cell's last product sets the changeover into the line's next run, outside the scope."""
        if record.owing and record.closes in sequence.closing.owed:
            self.model.lower[sequence.closing.owed[record.closes]] = 1
            return
        for period in self.indexed.timed_periods[cell.period.index + 1 :]:
            key = cell.line.index, period.index
            if self.view.cells[key].fresh or key in self.scope:
                return
            if runs := self.records[key].runs:
                for product, state in sequence.closing.state.items():
                    if product != runs[0].product:
                        move = self.view.move(self.view.cells[key], product, runs[0].product)
                        self.model.cost[state] += move.cost if move else 0.0
                        self.model.upper[state] = 1 if move else 0
                return

    def _clean_across_runs(self, cell: Cell, sequence: RunSequence, counted: dict[int, Counts]) -> Terms:
        """Where a changeover may leave a clock running, its blocks are also counted for the cell as a whole.
        Returns the minutes of the further cleanings of the line."""
        minutes: Terms = []
        tank = self.view.tank_of.get(cell.line.index)
        for resource, resets, all_reset in (
            (cell.line, sequence.line_resets, sequence.all_reset_line),
            (tank, sequence.tank_resets, sequence.all_reset_tank),
        ):
            if resource is None or resource.cleaning is None or all_reset or not counted:
                continue
            further = self.model.count(resource.cleaning.cost)
            inside = [
                t
                for c in counted.values()
                for t in (c.line_cleanings if resource.is_line else c.tank_cleanings)
            ]
            blocks, carried = [*resets, *inside, (further, 1.0)], 0 if cell.fresh else 1
            lots = [term for counts in counted.values() for term in counts.lots]
            if resource.is_line:
                minutes.append((further, resource.cleaning.minutes))
                stays = [(counts.filling, 1.0) for counts in counted.values()]
            else:
                stays = [term for c in counted.values() for term in scaled(c.lots, c.pace.prep)]
            for load, most in ((stays, resource.clock_minutes), (lots, resource.clock_lots)):
                if most < math.inf:
                    self.model.row([*load, *scaled(blocks, -most)], upper=carried * most)
        return minutes

    def _fit_the_period(
        self, cell: Cell, sequence: RunSequence, counted: dict[int, Counts], further: Terms
    ) -> None:
        model, margin = self.model, self.margins.get((cell.line.index, cell.period.index), 0.0)
        work = [
            *sequence.minutes,
            *further,
            *(term for counts in counted.values() for term in counts.minutes),
        ]
        waits = [*sequence.waits, *(term for counts in counted.values() for term in counts.waits)]
        overtime = (
            [(model.number(cell.period.overtime_cost, upper=cell.overtime), -1.0)] if cell.overtime else []
        )
        line, period = cell.line.index, cell.period.index
        for key, sign in (((line, period), -1.0), ((line, period + 1), 1.0)):
            work += [(self._borrowed[key], sign)] if key in self._borrowed else []
        not_regular = cell.overtime + cell.borrowed
        self.time_rows[line, period] = len(model.row_lower)
        model.row([*work, *waits, *overtime], upper=max(0.0, cell.minutes - margin) - not_regular)
        if cell.minutes > cell.line_minutes:
            model.row([*work, *overtime], upper=cell.line_minutes - not_regular)
        if cell.fill_minutes < cell.line_minutes:
            model.row([(counts.filling, 1.0) for counts in counted.values()], upper=cell.fill_minutes)
        model.row([term for counts in counted.values() for term in counts.lots], upper=cell.max_lots)

    def _add_volumes(self, key: CellKey) -> None:
        model, cell, record = self.model, self.view.cells[key], self.records.get(key)
        minutes: Terms = []
        for product in self.scope[key].products:
            terms = self.view.volume(key[0], product, key[1])
            assert terms is not None
            most = cell.line_minutes / terms.pace
            had = any(run.product == product for run in record.runs) if record else None
            made = self.volumes[*key, product] = model.count(terms.setup_cost, upper=1, hint=had)
            size = model.number(
                cell.line.rates[product].unit_cost / self.indexed.products[product].unit, upper=most
            )
            model.row([(size, 1.0), (made, -terms.least)], lower=0)
            model.row([(size, 1.0), (made, -most)], upper=0)
            low, high, grain = terms.lots
            if grain and most / grain <= _MOST_GRAINS_IN_A_VOLUME:
                model.row([(size, 1.0), (model.count(), -grain)], 0, 0)
            if 2 * low > high + grain:
                lots = model.count()
                model.row([(size, 1.0), (lots, -low)], lower=0)
                model.row([(size, 1.0), (lots, -high)], upper=0)
            minutes += [(size, terms.pace), (made, terms.setup_minutes)]
            self.sizes[*key, product] = [(size, 1.0)]
        overtime = model.number(cell.period.overtime_cost, upper=cell.overtime)
        model.row([*minutes, (overtime, -1.0)], upper=cell.line_minutes - cell.overtime)

    def _add_stock(self, only: Collection[int] | None) -> None:
        self.made: dict[tuple[int, int], Terms] = defaultdict(list)
        for (_, period, product), terms in self.sizes.items():
            self.made[product, period] += terms
        self.settled = defaultdict(float, self.view.frozen)
        products = {product for product, _ in self.made}
        for key, record in self.records.items() if only is None else ():
            for run in record.runs:
                if key in self.scope:
                    products.add(run.product)
                else:
                    self.settled[run.product, key[1]] += run.size
        if only is not None or not self.records:
            products = set(range(len(self.indexed.products)) if only is None else only)
        self.levels = add_stock(self.model, self.indexed, products, self.made, self.settled, self.penalty)

    def _pay_for_moving_what_was_announced(self) -> None:
        for (line, period, product), units in self.indexed.announced.items():
            if (line, period) in self.scope:
                unit = self.indexed.products[product].unit
                kept = scaled(self.sizes.get((line, period, product), ()), 1 / unit)
                frozen = self.view.frozen_sizes.get((line, period, product), 0.0) / unit
                self.model.row(
                    [*kept, (self.model.number(self.indexed.move_cost), 1.0)], lower=units - frozen
                )
