"""Time and cost rows for what several lines share: pooled tanks, and equipment."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping

from lotwise.domain.facts import NONE, ResourceFacts, merged
from lotwise.sizing.counts import Counts
from lotwise.sizing.linear import Linear, Terms, scaled
from lotwise.sizing.shop import CellKey, Shop
from lotwise.sizing.walk import Walk

Sized = Mapping[CellKey, tuple[Walk, dict[int, Counts]]]


def add_pooled_tanks(model: Linear, shop: Shop, cells: Sized) -> None:
    """Tanks without a line of their own share one row of time a period. Each lot pays the least setup that
    can come before it, and each recipe the least change into it, unless a tank carries it in."""
    facts = shop.facts
    for group in shop.groups:
        tanks = [facts.resources[index] for index in group if not facts.resources[index].is_line]
        lines = [index for index in group if facts.resources[index].is_line and index not in shop.tank_of]
        if not (tanks and any(line in lines for line, _ in cells)):
            continue
        pool = _Pool(shop, tanks, lines)
        for period in facts.timed_periods:
            if here := [
                (line, *cells[line, period.index]) for line in lines if (line, period.index) in cells
            ]:
                pool.add_period(model, period.index, here)
        if shop.relaxed:
            # A tank that starts empty has no setup before its first lot.
            empty = sum(tank.initial_product == NONE and not tank.starts_up(0) for tank in tanks)
            model.offset -= empty * pool.dearest_repeat


class _Pool:
    def __init__(self, shop: Shop, tanks: list[ResourceFacts], lines: list[int]) -> None:
        self.shop, self.tanks = shop, tanks
        made = {product for line in lines for product in shop.products((line, 0))}
        self.before = sorted((made | {tank.initial_product for tank in tanks}) - {NONE})
        self.dearest_repeat = 0.0
        self._setups: dict[int, tuple[float, float, float, float]] = {}

    def setups(self, product: int) -> tuple[float, float, float, float]:
        """The least minutes and cost before any lot of the product, and before a change of recipe."""
        if product not in self._setups:
            facts = self.shop.facts
            repeats: list[tuple[float, float]] = []
            changes: list[tuple[float, float]] = []
            for tank in self.tanks:
                changes += [tank.startup[:2]] if tank.startup else []
                for other in self.before:
                    setup = facts.changeover(tank, other, product)
                    if not (setup and setup.forbidden):
                        same = facts.products[other].recipe == facts.products[product].recipe
                        (repeats if same else changes).append(setup[:2] if setup else (0.0, 0.0))
            any_minutes, any_cost = (min((s[i] for s in repeats + changes), default=0.0) for i in (0, 1))
            minutes, cost = (min((s[i] for s in changes or repeats), default=0.0) for i in (0, 1))
            self._setups[product] = any_minutes, any_cost, minutes, cost
            self.dearest_repeat = max(self.dearest_repeat, any_cost)
        return self._setups[product]

    def add_period(self, model: Linear, index: int, cells: list[tuple[int, Walk, dict[int, Counts]]]) -> None:
        facts, period = self.shop.facts, self.shop.facts.periods[index]
        minutes: Terms = []
        lots: Terms = []
        changed: dict[int, tuple[int, int]] = {}
        longest_setup = 0.0
        for _, walk, counted in cells:
            for product, counts in counted.items():
                any_minutes, any_cost, change_minutes, change_cost = self.setups(product)
                longest_setup = max(longest_setup, any_minutes)
                lots += counts.lots
                minutes += scaled(counts.lots, facts.products[product].prep + any_minutes)
                model.charge(counts.lots, any_cost)
                if counts.pace.buffer < counts.pace.longest:
                    drain = model.number()
                    model.row(
                        [(drain, 1.0), (counts.filling, -1.0), *scaled(counts.lots, counts.pace.buffer)],
                        lower=0,
                    )
                    minutes.append((drain, 1.0))
                recipe = facts.products[product].recipe
                if recipe not in changed:
                    changed[recipe] = model.number(change_cost - any_cost), model.number(upper=1)
                    minutes.append((changed[recipe][0], change_minutes - any_minutes))
                used = [(walk.present[product], -1.0)]
                idle = [
                    (v, 1.0)
                    for v in (walk.opening.state.get(product), walk.closing.owed.get(product))
                    if v is not None
                ]
                model.row([(changed[recipe][0], 1.0), (changed[recipe][1], 1.0), *used, *idle], lower=0)
        resumed = (
            any(self.shop.cells[line, index].resumes is not None for line, _, _ in cells)
            or facts.frozen_until > period.start
        )
        carrying = sum(resumed or not tank.starts_up(index) for tank in self.tanks)
        model.row([(carried, 1.0) for _, carried in changed.values()], upper=carrying)
        working = sum(tank.working_minutes(period.start, period.end) for tank in self.tanks)
        model.row(minutes, upper=working + carrying * longest_setup)
        model.row(lots, upper=sum(tank.max_lots for tank in self.tanks))


def add_equipment(model: Linear, shop: Shop, cells: Sized) -> None:
    """Equipment serves no more minutes than its users have, times its count."""
    facts = shop.facts
    needs: dict[tuple[int, int], Terms] = defaultdict(list)
    users: dict[int, set[int]] = defaultdict(set)
    for (index, period), (walk, counted) in cells.items() if facts.equipment else ():
        line = facts.lines[index]
        tanks = [shop.tank_of[index].index] if index in shop.tank_of else line.partners
        for equipment in range(len(facts.equipment)):
            need = needs[equipment, period]
            if tanks and all(equipment in facts.resources[tank].prep_equipment for tank in tanks):
                users[equipment].update(tanks)
                need += [term for p, c in counted.items() for term in scaled(c.lots, facts.products[p].prep)]
            if equipment in line.changeover_equipment:
                users[equipment].add(index)
                startups = {variable for (before, _), variable in walk.moves.items() if before == NONE}
                need += [term for term in walk.minutes if term[0] not in startups and not walk.unordered]
            if equipment in line.cleaning_equipment and line.cleaning:
                users[equipment].add(index)
                need += [
                    term for c in counted.values() for term in scaled(c.line_cleanings, line.cleaning.minutes)
                ]
    for (equipment, index), need in needs.items():
        span = facts.periods[index]
        windows = (
            w for user in users[equipment] for w in facts.resources[user].windows(span.start, span.end)
        )
        minutes = math.fsum(end - start for start, end in merged(windows))
        if need:
            model.row(need, upper=minutes * facts.equipment[equipment].units)
