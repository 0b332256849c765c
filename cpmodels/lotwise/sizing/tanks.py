"""Time and cost rows for what several lines share: pooled tanks, and equipment."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping

from lotwise.domain.indexed import NONE, IndexedResource, merged
from lotwise.milp.linear import Linear, Terms, scaled
from lotwise.sizing.counts import Counts
from lotwise.sizing.sequence import RunSequence
from lotwise.sizing.view import CellKey, SizingView

Sized = Mapping[CellKey, tuple[RunSequence, dict[int, Counts]]]


def add_pooled_tanks(model: Linear, view: SizingView, cells: Sized) -> None:
    """Tanks without a line of their own share one row of time a period. Each lot pays the least setup that
    can come before it, and each recipe the least change into it, unless a tank carries it in."""
    indexed = view.indexed
    for group in view.groups:
        tanks = [indexed.resources[index] for index in group if not indexed.resources[index].is_line]
        lines = [index for index in group if indexed.resources[index].is_line and index not in view.tank_of]
        if not (tanks and any(line in lines for line, _ in cells)):
            continue
        pool = _Pool(view, tanks, lines)
        for period in indexed.timed_periods:
            if here := [
                (line, *cells[line, period.index]) for line in lines if (line, period.index) in cells
            ]:
                pool.add_period(model, period.index, here)
        if view.relaxed:
            # A tank that starts empty has no setup before its first lot.
            empty = sum(tank.initial_product == NONE and not tank.starts_up(0) for tank in tanks)
            model.offset -= empty * pool.dearest_repeat


class _Pool:
    def __init__(self, view: SizingView, tanks: list[IndexedResource], lines: list[int]) -> None:
        self.view, self.tanks = view, tanks
        made = {product for line in lines for product in view.products((line, 0))}
        self.before = sorted((made | {tank.initial_product for tank in tanks}) - {NONE})
        self.dearest_repeat = 0.0
        self._setups: dict[int, tuple[float, float, float, float]] = {}

    def setups(self, product: int) -> tuple[float, float, float, float]:
        """The least minutes and cost before any lot of the product, and before a change of recipe."""
        if product not in self._setups:
            indexed = self.view.indexed
            repeats: list[tuple[float, float]] = []
            changes: list[tuple[float, float]] = []
            for tank in self.tanks:
                changes += [tank.startup[:2]] if tank.startup else []
                for other in self.before:
                    setup = indexed.changeover(tank, other, product)
                    if not (setup and setup.forbidden):
                        same = indexed.products[other].recipe == indexed.products[product].recipe
                        (repeats if same else changes).append(setup[:2] if setup else (0.0, 0.0))
            any_minutes, any_cost = (min((s[i] for s in repeats + changes), default=0.0) for i in (0, 1))
            minutes, cost = (min((s[i] for s in changes or repeats), default=0.0) for i in (0, 1))
            self._setups[product] = any_minutes, any_cost, minutes, cost
            self.dearest_repeat = max(self.dearest_repeat, any_cost)
        return self._setups[product]

    def add_period(
        self, model: Linear, index: int, cells: list[tuple[int, RunSequence, dict[int, Counts]]]
    ) -> None:
        indexed, period = self.view.indexed, self.view.indexed.periods[index]
        minutes: Terms = []
        lots: Terms = []
        changed: dict[int, tuple[int, int]] = {}
        longest_setup = 0.0
        for _, sequence, counted in cells:
            for product, counts in counted.items():
                any_minutes, any_cost, change_minutes, change_cost = self.setups(product)
                longest_setup = max(longest_setup, any_minutes)
                lots += counts.lots
                minutes += scaled(counts.lots, indexed.products[product].prep + any_minutes)
                model.charge(counts.lots, any_cost)
                if counts.pace.buffer < counts.pace.longest:
                    drain = model.number()
                    model.row(
                        [(drain, 1.0), (counts.filling, -1.0), *scaled(counts.lots, counts.pace.buffer)],
                        lower=0,
                    )
                    minutes.append((drain, 1.0))
                recipe = indexed.products[product].recipe
                if recipe not in changed:
                    changed[recipe] = model.number(change_cost - any_cost), model.number(upper=1)
                    minutes.append((changed[recipe][0], change_minutes - any_minutes))
                used = [(sequence.present[product], -1.0)]
                idle = [
                    (v, 1.0)
                    for v in (sequence.opening.state.get(product), sequence.closing.owed.get(product))
                    if v is not None
                ]
                model.row([(changed[recipe][0], 1.0), (changed[recipe][1], 1.0), *used, *idle], lower=0)
        resumed = (
            any(self.view.cells[line, index].resumes is not None for line, _, _ in cells)
            or indexed.frozen_until > period.start
        )
        carrying = sum(resumed or not tank.starts_up(index) for tank in self.tanks)
        model.row([(carried, 1.0) for _, carried in changed.values()], upper=carrying)
        working = sum(tank.working_minutes(period.start, period.end) for tank in self.tanks)
        model.row(minutes, upper=working + carrying * longest_setup)
        model.row(lots, upper=sum(tank.max_lots for tank in self.tanks))


def add_equipment(model: Linear, view: SizingView, cells: Sized) -> None:
    """Equipment serves no more minutes than its users have, times its count."""
    indexed = view.indexed
    needs: dict[tuple[int, int], Terms] = defaultdict(list)
    users: dict[int, set[int]] = defaultdict(set)
    for (index, period), (sequence, counted) in cells.items() if indexed.equipment else ():
        line = indexed.lines[index]
        tanks = [view.tank_of[index].index] if index in view.tank_of else line.partners
        for equipment in range(len(indexed.equipment)):
            need = needs[equipment, period]
            if tanks and all(equipment in indexed.resources[tank].prep_equipment for tank in tanks):
                users[equipment].update(tanks)
                need += [
                    term for p, c in counted.items() for term in scaled(c.lots, indexed.products[p].prep)
                ]
            if equipment in line.changeover_equipment:
                users[equipment].add(index)
                startups = {variable for (before, _), variable in sequence.moves.items() if before == NONE}
                need += [
                    term for term in sequence.minutes if term[0] not in startups and not sequence.unordered
                ]
            if equipment in line.cleaning_equipment and line.cleaning:
                users[equipment].add(index)
                need += [
                    term for c in counted.values() for term in scaled(c.line_cleanings, line.cleaning.minutes)
                ]
    for (equipment, index), need in needs.items():
        span = indexed.periods[index]
        windows = (
            w for user in users[equipment] for w in indexed.resources[user].windows(span.start, span.end)
        )
        minutes = math.fsum(end - start for start, end in merged(windows))
        if need:
            model.row(need, upper=minutes * indexed.equipment[equipment].units)
