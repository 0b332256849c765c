"""A cell's runs without their order: which products it has, and which it takes over and hands on."""

from __future__ import annotations

from collections.abc import Collection

from lotwise.domain.indexed import NONE
from lotwise.milp.linear import Terms, scaled
from lotwise.sizing.sequence import RunSequence, SequenceBuilder
from lotwise.sizing.view import Cell, Move, SizingView

_NO_MOVE = Move(0.0, 0.0, 0.0, True, True)


def estimated_move(view: SizingView, cell: Cell, product: int, neighbours: Collection[int]) -> Move | None:
    """What a run of the product adds among these others: the mean of its cheapest ways in and out. Without
    such ways, the mean of the cheaper half of all its ways in. None if nothing may come before it."""
    others = [other for other in neighbours if other not in (product, NONE)]
    ins = [move for other in others if (move := view.move(cell, other, product))]
    outs = [move for other in others if (move := view.move(cell, product, other))]
    if ins and outs:
        moves = [min(ways, key=lambda move: (move.cost, move.minutes)) for ways in (ins, outs)]
    else:
        moves = sorted(_ways_in(view, cell, product), key=lambda move: (move.cost, move.minutes))
        moves = moves[: (len(moves) + 1) // 2]
    if not moves:
        return None
    minutes, wait, cost = (sum(move[part] for move in moves) / len(moves) for part in (0, 1, 2))
    return Move(minutes, wait, cost, all(m.resets_line for m in moves), all(m.resets_tank for m in moves))


def _ways_in(view: SizingView, cell: Cell, product: int) -> list[Move]:
    others = {*view.made_on(cell.line.index), cell.line.initial_product} - {product, NONE}
    return [move for other in sorted(others) if (move := view.move(cell, other, product))]


class UnorderedBuilder(SequenceBuilder):
    """Adds a `RunSequence` that has no variable for a changeover."""

    def cheapest(self) -> RunSequence:
        """For a bound: the first run follows at no cost, unless a startup is due, and each other one pays the
        least minutes and the least cost of any changeover into it."""
        model, sequence, firsts = self.model, self.sequence, []
        for product in self.paces:
            most = self._most_runs_of(product)
            present = sequence.present[product] = model.count(upper=1)
            runs = sequence.runs[product] = model.count(upper=most)
            opening = self._from_nothing(product) if self.cell.fresh else _NO_MOVE
            first = model.number(opening.cost, upper=1)
            firsts.append((first, 1.0))
            sequence.count(first, opening)
            if not self.cell.fresh:
                sequence.continued[product] = first
            ways = _ways_in(self.view, self.cell, product)
            minutes, wait, cost = (min((move[part] for move in ways), default=0.0) for part in (0, 1, 2))
            later = model.number(cost, upper=most if ways else 0)
            sequence.count(later, Move(minutes, wait, cost, True, True))
            model.row([(first, 1.0), (later, 1.0), (runs, -1.0)], 0, 0)
            model.row([(runs, 1.0), (present, -1.0)], lower=0)
            model.row([(runs, 1.0), (present, -most)], upper=0)
            model.row([(first, 1.0), (present, -1.0)], upper=0)
        used = model.number(upper=1)
        model.row([*firsts, (used, -1.0)], 0, 0)
        for present in sequence.present.values():
            model.row([(used, 1.0), (present, -1.0)], lower=0)
        model.row([(runs, 1.0) for runs in sequence.runs.values()], upper=sequence.most_runs)
        return sequence

    def estimated(self) -> RunSequence:
        """For a plan: a product has one run at most. That continues what the line was left set up for, or
        pays an estimated changeover."""
        model, sequence = self.model, self.sequence
        firsts = [term for product in self.paces for term in self._add_run(product)]
        if NONE in sequence.opening.state:
            self._start_with_one_of(firsts, sequence.opening.state[NONE])
        self._hand_on_the_last_product()
        model.row([(runs, 1.0) for runs in sequence.runs.values()], upper=sequence.most_runs)
        return sequence

    def _from_nothing(self, product: int) -> Move:
        return self.view.move(self.cell, NONE, product) or _NO_MOVE

    def _add_run(self, product: int) -> Terms:
        """Returns the variable that says whether it is the first after a startup, where there may be one."""
        model, sequence, record, pace = self.model, self.sequence, self.record, self.paces[product]
        had = any(run.product == product for run in record.runs) if record else None
        most = min(1, self._most_runs_of(product))
        runs = sequence.runs[product] = model.count(upper=most, hint=had)
        move = self.choice.estimates.get(product) or estimated_move(self.view, self.cell, product, ())
        changed = model.number(move.cost if move else 0.0, upper=1 if move else 0)
        sequence.count(changed, move or _NO_MOVE)
        firsts: Terms = []
        if NONE in sequence.opening.state:
            cost = self._from_nothing(product).cost + self.choice.first_pays * model.cost[changed]
            firsts = [(model.number(cost, upper=1), 1.0)]
            sequence.count(firsts[0][0], self._from_nothing(product))
        new = sequence.entries[product] = [(changed, 1.0), *firsts]
        opens = [(sequence.opening.state[product], 1.0)] if product in sequence.opening.state else []
        continued: Terms = []
        if opens and pace.may_repeat:
            sequence.continued[product] = model.number(pace.repeat_cost, upper=1)
            continued = [(sequence.continued[product], 1.0)]
            model.row([*continued, *scaled(opens, -1)], upper=0)
            if self.cell.resumes is None:
                sequence.waits += scaled(continued, self._first_prep(product))
        present = sequence.present[product] = model.count(upper=1)
        model.row([*new, *continued, (runs, -1.0)], 0, 0)
        model.row([*new, *opens, (present, -1.0)], 0, 0)
        return firsts

    def _start_with_one_of(self, firsts: Terms, blank: int) -> None:
        """A line that is set up for nothing has one first run, if it has any."""
        started = self.model.number()
        self.model.row([*firsts, (started, -1.0)], 0, 0)
        self.model.row([(started, 1.0), (blank, -1.0)], upper=0)
        for new in self.sequence.entries.values():
            self.model.row([(started, 1.0), (blank, -1.0), *scaled(new, -1)], lower=-1)

    def _hand_on_the_last_product(self) -> None:
        """The line closes with a product that it has changed to. Only without any does it stay as it was."""
        model, sequence = self.model, self.sequence
        stays = {product: model.number() for product in sequence.opening.state}
        unchanged = model.number()
        model.row([*((stay, 1.0) for stay in stays.values()), (unchanged, -1.0)], 0, 0)
        for product in sorted({*stays, *self.paces}):
            closes = sequence.closing.state[product] = model.count(upper=1)
            ways = list(sequence.entries.get(product, ()))
            if ways:
                model.row([*ways, (unchanged, 1.0)], upper=1)
            if product in stays:
                ways.append((stays[product], 1.0))
                model.row([(stays[product], 1.0), (sequence.opening.state[product], -1.0)], upper=0)
                model.row([(stays[product], 1.0), (closes, -1.0)], upper=0)
            model.row([*ways, (closes, -1.0)], lower=0)
        model.row([(closes, 1.0) for closes in sequence.closing.state.values()], 1, 1)
