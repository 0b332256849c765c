"""Some tanks taken together: their changeovers, the batches that they prepare, and what lines draw from them.

A batch counts in the slot in which its prep ends. What a lot draws counts as it is filled, until the lot
leaves its tank; all the rest of it counts then. Where the tanks differ, each figure is that of the most able.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from lotwise.domain.indexed import NONE, IndexedProblem, IndexedProduct, IndexedResource
from lotwise.milp.linear import Linear, Terms, scaled
from lotwise.sizing.flows.capacity import limit_minutes
from lotwise.sizing.flows.paths import Changes, Path, Step, changes_of
from lotwise.sizing.flows.slots import Slots


class Recipe(NamedTuple):
    """A state of the tanks."""

    products: list[IndexedProduct]
    wanted: float
    """The size of all that counts of them."""
    speeds: dict[int, float]
    """By line: the highest at which it fills any of them."""


def first_state(indexed: IndexedProblem, resource: IndexedResource, recipes: list[Recipe]) -> int:
    """That of a tank or mixer at minute 0. One beyond the last, if it is in none."""
    held = NONE if resource.initial_product == NONE else indexed.products[resource.initial_product].recipe
    return next((state for state, own in enumerate(recipes) if own.products[0].recipe == held), len(recipes))


class Pool:
    """`add_rows` comes once all that lines `draw` is known."""

    def __init__(
        self,
        model: Linear,
        slots: Slots,
        tanks: list[IndexedResource],
        recipes: list[Recipe],
        path: type[Path],
    ) -> None:
        self.model, self.slots, self.tanks, self.recipes = model, slots, tanks, recipes
        self.largest = [self._largest(recipe) for recipe in recipes]
        """By state: the size of the largest batch, as far as it counts. 0 if there can be none."""
        changes = self._changes()
        self.longest_setup, changes = changes.longest, changes.by_any_way()
        steps = [Step(changes, None if slot else self._opening()) for slot in range(slots.timed)]
        self.path = path(model, steps, len(tanks))
        self.minutes = [
            [tank.working_minutes(start, end) for tank in tanks] for start, end, _ in slots[: slots.timed]
        ]
        self.preps: list[dict[int, Terms]] = [{} for _ in steps]
        self.work: list[dict[int, Terms]] = [defaultdict(list) for _ in steps]
        """By slot and state: the minutes of preps, and all minutes but changeovers."""
        self.held = np.full((slots.timed + 1, len(recipes)), -1, dtype=np.int64)
        """By slot and state: the size that is prepared and not yet drawn as it starts, or -1."""
        self._drawn: list[dict[int, Terms]] = [defaultdict(list) for _ in steps]
        self.longest_prep = max(
            r.products[0].prep_minutes(size) for r, size in zip(recipes, self.largest, strict=True)
        )
        self._lines = [slots.indexed.lines[line] for line in sorted({x for t in tanks for x in t.partners})]
        self._outlets = max(1, *(min(tank.outlets, len(tank.partners)) for tank in tanks))
        self._sooner = [self._freed_sooner(recipe) for recipe in recipes]

    def _largest(self, recipe: Recipe) -> float:
        product = recipe.products[0]
        sizes = [min(tank.capacity, product.max_lot) for tank in self.tanks if tank.may_hold(product)]
        return min(recipe.wanted, max([0.0, *sizes, *self._opening_sizes(recipe)]))

    def _opening_sizes(self, recipe: Recipe) -> list[float]:
        batches = (tank.opening_batch for tank in self.tanks)
        return [batch.size for batch in batches if batch and batch.recipe == recipe.products[0].recipe]

    def _opening(self) -> list[float]:
        firsts = [first_state(self.slots.indexed, tank, self.recipes) for tank in self.tanks]
        return [float(firsts.count(state)) for state in range(len(self.recipes) + 1)]

    def _changes(self) -> Changes:
        """A startup may take the place of any changeover."""
        products, count = [recipe.products[0] for recipe in self.recipes], len(self.recipes)
        cost, minutes = np.full((2, count + 1, count), math.inf)
        for tank in self.tanks:
            own = changes_of(self.slots.indexed, tank, [product.index for product in products])
            if tank.startup:
                own = Changes(
                    np.minimum(own.cost, tank.startup.cost), np.minimum(own.minutes, tank.startup.minutes)
                )
            holds = np.array([tank.may_hold(product) for product in products])
            leaves = np.append(holds, False)
            leaves[first_state(self.slots.indexed, tank, self.recipes)] = True
            possible = np.outer(leaves, holds) & (own.cost < math.inf)
            cost[possible] = np.minimum(cost, own.cost)[possible]
            minutes[possible] = np.minimum(minutes, own.minutes)[possible]
        return Changes(cost, minutes)

    def _freed_sooner(self, recipe: Recipe) -> float | None:
        """The most minutes of filling that a batch leaves to a buffer. None: its filling takes no tank's
        time."""
        minutes = max(
            (line.buffer / recipe.speeds[line.index] for line in self._lines if line.index in recipe.speeds),
            default=0.0,
        )
        if minutes and (any(tank.outlets for tank in self.tanks) or self._opening_sizes(recipe)):
            return None
        return minutes if minutes <= recipe.products[0].prep else None

    def draw(self, line: IndexedResource, slot: int, state: int, most: float) -> Terms:
        """The size of a recipe that a line draws in a slot."""
        recipe = self.recipes[state]
        if not any(line.index in tank.partners for tank in self.tanks) or not self.largest[state]:
            return []
        size = self.model.number(upper=min(most, recipe.wanted))
        self._drawn[slot][state].append((size, 1.0))
        if self._sooner[state] is not None:
            self.work[slot][state].append((size, 1 / recipe.speeds[line.index] / self._outlets))
        return [(size, 1.0)]

    def holds(self, slot: int) -> bool:
        """Whether a tank can have a batch, or be preparing one, as the slot starts."""
        start = self.slots[slot].start
        return any(
            (tank.holds_over and slot > 0)
            or self.slots.works_across(tank, slot)
            or (tank.opening_batch and not tank.working_minutes(0.0, start))
            for tank in self.tanks
        )

    def add_rows(self) -> list[Terms]:
        """Returns, by slot, the minutes that are done ahead of it.

        Those are parts of preps and changeovers, and what a buffer is yet to save: that is booked with the
        prep."""
        holding = [self.holds(slot) for slot in range(self.slots.timed)]
        for state, largest in enumerate(self.largest):
            if largest:
                self._add_batches(state, holding)
        sooner = max(minutes or 0.0 for minutes in self._sooner)
        unbroken = max(self.longest_prep, self.longest_setup)
        booked, most_ahead = [], []
        for slot, work in enumerate(self.work):
            booked.append([*(term for terms in work.values() for term in terms), *self.path.minutes(slot)])
            crossing = sum(self.slots.works_across(tank, slot) for tank in self.tanks)
            most_ahead.append(crossing * unbroken + (slot > 0) * holding[slot] * len(self.tanks) * sooner)
        return limit_minutes(self.model, booked, [sum(minutes) for minutes in self.minutes], most_ahead)

    def _add_batches(self, state: int, holding: list[bool]) -> None:
        """What is drawn has been prepared, and what waits for a later slot keeps a tank in its recipe."""
        model, recipe, largest = self.model, self.recipes[state], self.largest[state]
        product, held = recipe.products[0], Terms()
        if opening := sum(self._opening_sizes(recipe)):
            held = [(model.number(upper=opening), 1.0)]
        # More batches than these would only take time.
        enough = recipe.wanted / largest
        for slot, drawn in enumerate(self._drawn):
            self.held[slot, state] = held[0][0] if held else -1
            fitting = sum(m / product.prep + 1 for m in self.minutes[slot] if m) if product.prep else math.inf
            batches = model.number(upper=min(enough, fitting))
            prepared, preps = [(batches, largest)], [(batches, product.prep)]
            if product.prep_speed < math.inf:
                size = model.number(upper=min(recipe.wanted, largest * fitting))
                model.row([(size, 1.0), (batches, -largest)], upper=0)
                prepared, preps = [(size, 1.0)], [*preps, (size, 1 / product.prep_speed)]
            self.preps[slot][state] = preps
            self.work[slot][state] += [*preps, (batches, -(self._sooner[state] or 0.0))]
            kept: Terms = []
            if slot + 1 < len(holding) and holding[slot + 1]:
                kept = [(model.number(upper=largest * len(self.tanks)), 1.0)]
                model.row([*kept, (int(self.path.starts[slot + 1, state]), -largest)], upper=0)
            model.row([*drawn[state], *kept, *scaled([*held, *prepared], -1)], upper=0)
            held = kept
