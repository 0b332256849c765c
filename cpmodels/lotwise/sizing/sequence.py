"""The order of a cell's runs: a sequence over products that may visit one several times."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from lotwise.domain.indexed import NONE
from lotwise.milp.linear import Linear, Terms, Values, scaled, value_of
from lotwise.sizing.runs import CellRecord
from lotwise.sizing.view import Cell, Move, SizingView

_MOST_REPEATS_OF_A_MOVE = 4


@dataclass(slots=True)
class Choice:
    """What a model may decide in one cell."""

    products: list[int]
    moves: set[tuple[int, int]] | None = None
    """The changeovers to consider. None: all."""
    entries: set[int] | None = None
    """The products that may open it, whatever came before. None: all."""
    fixed_order: bool = False
    fixed_counts: bool = False
    unordered: bool = False
    """Choose products only, each at an estimated changeover."""
    estimates: dict[int, Move] = field(default_factory=dict)
    """Those changeovers, by product, where something better than a typical one is known."""
    first_pays: bool = False
    """Whether each estimate is what its run adds to a known order, so that the first run pays too."""


class Handover(NamedTuple):
    """What a line is set up for at a period's edge, and which of those changeovers still await their run."""

    state: dict[int, int]
    owed: dict[int, int]


@dataclass(slots=True)
class RunSequence:
    """The variables that say which runs a cell has, and in which order."""

    opening: Handover
    closing: Handover = field(default_factory=lambda: Handover({}, {}))
    moves: dict[tuple[int, int], int] = field(default_factory=dict)
    entries: dict[int, Terms] = field(default_factory=lambda: defaultdict(list))
    present: dict[int, int] = field(default_factory=dict)
    """Whether the line is set up for the product at some time in the cell."""
    runs: dict[int, int] = field(default_factory=dict)
    continued: dict[int, int] = field(default_factory=dict)
    minutes: Terms = field(default_factory=list)
    waits: Terms = field(default_factory=list)
    line_resets: Terms = field(default_factory=list)
    tank_resets: Terms = field(default_factory=list)
    all_reset_line: bool = True
    all_reset_tank: bool = True
    most_runs: float = 0
    unordered: bool = False

    def count(self, variable: int, move: Move) -> None:
        """Adds what the move takes and resets, as often as the variable says."""
        self.minutes.append((variable, move.minutes))
        if move.wait:
            self.waits.append((variable, move.wait))
        self.line_resets += [(variable, 1.0)] * move.resets_line
        self.tank_resets += [(variable, 1.0)] * move.resets_tank
        self.all_reset_line &= move.resets_line
        self.all_reset_tank &= move.resets_tank


class SequenceBuilder:
    """Adds a cell's `RunSequence` to a model. `record` is the plan to start from."""

    def __init__(
        self,
        model: Linear,
        view: SizingView,
        cell: Cell,
        choice: Choice,
        opening: Handover,
        record: CellRecord | None,
    ) -> None:
        self.model, self.view, self.cell, self.choice, self.record = model, view, cell, choice, record
        self.paces = {p: view.paced(cell.line.index, p, cell.period.index) for p in choice.products}
        self.sequence = RunSequence(opening, most_runs=self._most_runs(), unordered=choice.unordered)
        self.found: dict[tuple[int, int], Move] = {}

    def ordered(self, may_owe: bool, connect: bool) -> RunSequence:
        """Each changeover is a variable. With `may_owe`, the last one may serve a later period's run."""
        self._add_moves()
        self._keep_the_line_on_one_path(may_owe)
        self._count_runs()
        self._credit_waits_that_lie_elsewhere()
        if (
            connect
            and self.sequence.most_runs + bool(self.sequence.closing.owed) > 1
            and self._may_have_cycles()
        ):
            self._reach_every_run_from_the_start()
        return self.sequence

    def _most_runs(self) -> float:
        """No sequence has more runs: each but a continued one fills at least its least run."""
        if not self.paces:
            return 0
        shortest_lot = min(pace.shortest for pace in self.paces.values())
        shortest_run = min(pace.least_run / pace.speed for pace in self.paces.values())
        by_time = 1 + math.floor((self.cell.fill_minutes - shortest_lot) / shortest_run + 1e-7)
        return max(0, min(self.cell.max_runs, self.cell.max_lots, by_time))

    def _most_runs_of(self, product: int) -> float:
        pace = self.paces.get(product)
        if pace is None or pace.shortest > self.cell.fill_minutes + 1e-7:
            return 0
        most = math.ceil(self.sequence.most_runs / 2)
        if self.view.relaxed:
            return most
        had = sum(run.product == product for run in self.record.runs) if self.record else 0
        return min(most, max(had, 2 * _MOST_REPEATS_OF_A_MOVE))

    def _add_moves(self) -> None:
        choice, sequence, record = self.choice, self.sequence, self.record
        had = record.moves if record else Counter()
        entries = self.paces if choice.entries is None else choice.entries
        pairs = {(before, after) for before in sequence.opening.state for after in entries} | set(had)
        if sequence.most_runs > 1 or not self.cell.line.no_early_changeover:
            every = ((before, after) for before in self.paces for after in self.paces)
            pairs |= set(every) if choice.moves is None else choice.moves
        inner = (
            Counter(
                (before.product, after.product)
                for before, after in zip(record.runs, record.runs[1:], strict=False)
            )
            if record and choice.fixed_order
            else Counter()
        )
        clocks = any(pace.line_clock.cleaning or pace.tank_clock.cleaning for pace in self.paces.values())
        for before, after in sorted(pairs):
            if before == after or not (before in self.paces or before in sequence.opening.state):
                continue
            if (move := self.view.move(self.cell, before, after)) is None:
                continue
            if choice.fixed_order:
                most: float = max(
                    had[before, after], inner[before, after] + (before in sequence.opening.state)
                )
            elif before not in self.paces:
                most = 1
            elif self.view.relaxed:
                most = math.ceil((sequence.most_runs + 1) / 2)
            else:
                most = max(had[before, after], _MOST_REPEATS_OF_A_MOVE if clocks else 1)
            variable = self.model.count(
                move.cost, inner[before, after], most, had[before, after] if record else None
            )
            sequence.moves[before, after] = variable
            sequence.entries[after].append((variable, 1.0))
            sequence.count(variable, move)
            self.found[before, after] = move

    def _keep_the_line_on_one_path(self, may_owe: bool) -> None:
        model, sequence, record = self.model, self.sequence, self.record
        exits: dict[int, Terms] = defaultdict(list)
        for (before, _), variable in sequence.moves.items():
            exits[before].append((variable, -1.0))
        slow = {after for (_, after), move in self.found.items() if move.minutes} | set(sequence.opening.owed)
        for product in sorted({*sequence.opening.state, *sequence.entries}):
            opens = [(sequence.opening.state[product], 1.0)] if product in sequence.opening.state else []
            closes = sequence.closing.state[product] = model.count(
                upper=1, hint=record.closes == product if record else None
            )
            model.row([*opens, *sequence.entries[product], *exits[product], (closes, -1.0)], 0, 0)
            if may_owe and product in slow:
                hint = record.owing and record.closes == product if record else None
                owed = sequence.closing.owed[product] = model.count(upper=1, hint=hint)
                model.row([(owed, 1.0), (closes, -1.0)], upper=0)

    def _count_runs(self) -> None:
        model, sequence, record = self.model, self.sequence, self.record
        single = sequence.most_runs <= 1 and not sequence.closing.owed and not sequence.opening.owed
        exits: dict[int, Terms] = defaultdict(list)
        for (before, _), variable in sequence.moves.items() if single else ():
            exits[before].append((variable, 1.0))
        for product in sequence.closing.state:
            if product == NONE:
                continue
            opens = [(sequence.opening.state[product], 1.0)] if product in sequence.opening.state else []
            owed_in = [(sequence.opening.owed[product], 1.0)] if product in sequence.opening.owed else []
            owed_out = [(sequence.closing.owed[product], -1.0)] if product in sequence.closing.owed else []
            new = [*sequence.entries[product], *owed_in, *owed_out]
            most = self._most_runs_of(product)
            if not most:
                if new:
                    model.row(new, 0, 0)
                if single and opens:
                    model.row([*exits[product], *scaled(opens, -1)], upper=0)
                continue
            had = sum(run.product == product for run in record.runs) if record else None
            runs = sequence.runs[product] = model.count(upper=most, hint=had)
            continued: Terms = []
            if opens and self.paces[product].may_repeat:
                hint = record.continues and record.opens == product if record else None
                sequence.continued[product] = model.count(self.paces[product].repeat_cost, upper=1, hint=hint)
                continued = [(sequence.continued[product], 1.0)]
            if opens:
                model.row([*continued, *owed_in, *exits[product], *scaled(opens, -1)], upper=0)
            if owed_out:
                model.row(new, lower=0)
            model.row([*new, *continued, (runs, -1.0)], 0, 0)
            self._note_presence(product, opens, most + len(owed_out))
        if (
            sequence.most_runs <= len(sequence.runs) * _MOST_REPEATS_OF_A_MOVE * 2
            or self.cell.max_runs < math.inf
        ):
            model.row([(runs, 1.0) for runs in sequence.runs.values()], upper=sequence.most_runs)

    def _note_presence(self, product: int, opens: Terms, most_entries: float) -> None:
        model, sequence, record = self.model, self.sequence, self.record
        hint = record and (
            product in (record.opens, record.closes) or any(r.product == product for r in record.runs)
        )
        present = sequence.present[product] = model.count(upper=1, hint=None if hint is None else bool(hint))
        model.row([*opens, *sequence.entries[product], (present, -1.0)], lower=0)
        model.row([*sequence.entries[product], (present, -most_entries)], upper=0)
        if opens:
            model.row([*opens, (present, -1.0)], upper=0)

    def _credit_waits_that_lie_elsewhere(self) -> None:
        """A move's wait assumes that it lies between two fills, which at the cell's edges it does not."""
        sequence, cell = self.sequence, self.cell
        if cell.fresh or not cell.line.partners:
            return
        carried_in = [*sequence.continued.items(), *sequence.opening.owed.items()]
        if cell.resumes is None:
            sequence.waits += [(variable, self._first_prep(product)) for product, variable in carried_in]
        for product, owed in sequence.closing.owed.items():
            waits = [move.wait for (_, after), move in self.found.items() if after == product]
            sequence.waits.append((owed, -max(waits, default=0.0)))
            if product in sequence.opening.owed and cell.resumes is None:
                # A changeover that passes through an idle cell has no prep there.
                sequence.waits.append((owed, -self._first_prep(product) if self.view.relaxed else 0.0))
        if self.view.relaxed:
            # The tank may have changed over in an earlier period, or prepared behind a frozen lot.
            ahead = [
                m.wait if cell.resumes is not None else min(m.wait, m.tank_minutes)
                for m in self.found.values()
            ]
            if credit := max(ahead, default=0.0):
                first_is_a_move = self.model.number(upper=1)
                self.model.row(
                    [(first_is_a_move, 1.0), *((variable, 1.0) for _, variable in carried_in)], upper=1
                )
                sequence.waits.append((first_is_a_move, -credit))

    def _first_prep(self, product: int) -> float:
        return self.view.first_prep(self.cell.line.index, self.cell.period, product)

    def _may_have_cycles(self) -> bool:
        """Whether some of the moves form a cycle, which could then lie apart from the line's path."""
        inner = [
            pair
            for pair in self.sequence.moves
            if pair[0] in self.sequence.present and pair[1] in self.sequence.present
        ]
        while True:
            entered = {after for _, after in inner}
            left = [pair for pair in inner if pair[0] in entered]
            if len(left) == len(inner):
                return bool(inner)
            inner = left

    def _reach_every_run_from_the_start(self) -> None:
        model, sequence = self.model, self.sequence
        most = min(len(sequence.present), sequence.most_runs + 2)
        inflow = {product: [(present, -1.0)] for product, present in sequence.present.items()}
        for product, variable in sequence.opening.state.items():
            if product in inflow:
                inflow[product].append((variable, most))
        for (before, after), variable in sequence.moves.items():
            if after not in inflow:
                continue
            if before not in inflow:
                inflow[after].append((variable, most))
                continue
            flow = model.number()
            model.row([(flow, 1.0), (variable, 1 - most)], upper=0)
            inflow[after].append((flow, 1.0))
            inflow[before].append((flow, -1.0))
        for terms in inflow.values():
            model.row(terms, lower=0)


def order_of(sequence: RunSequence, values: Values) -> tuple[list[int], list[int], bool]:
    """The runs' products in order, those that lie off the path, and whether the first was owed."""
    runs = Counter({product: round(values[variable]) for product, variable in sequence.runs.items()})
    if sequence.unordered:
        return [], sorted(runs.elements()), False
    ahead: dict[int, list[int]] = defaultdict(list)
    for (before, after), variable in sequence.moves.items():
        ahead[before] += [after] * round(values[variable])
    start = max(sequence.opening.state, key=lambda product: values[sequence.opening.state[product]])
    stack, path = [start], []
    while stack:
        if ahead[stack[-1]]:
            stack.append(ahead[stack[-1]].pop())
        else:
            path.append(stack.pop())
    path.reverse()
    owed = value_of([(variable, 1.0) for variable in sequence.opening.owed.values()], values) > 0.5
    if value_of([(variable, 1.0) for variable in sequence.closing.owed.values()], values) > 0.5:
        path.pop()
    if not owed and not (start in sequence.continued and values[sequence.continued[start]] > 0.5):
        path = path[1:]
    return path, sorted((runs - Counter(path)).elements()), owed
