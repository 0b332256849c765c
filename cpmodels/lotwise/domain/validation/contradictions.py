"""Limits that no schedule could keep whatever the demand, and fields that exclude each other."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import TYPE_CHECKING

from lotwise.domain.errors import Faults, figure, quoted
from lotwise.domain.records import LEAST_QUANTITY

if TYPE_CHECKING:
    from lotwise.domain.plant import Line, Product, Recipe, Tank
    from lotwise.domain.problem import Problem

_ROUNDING = 1e-7


def check_contradictions(problem: Problem, faults: Faults) -> None:
    """Add the faults of recipes, products, tanks, lines and periods, each taken alone."""
    plant = problem.plant
    for path, rows in (
        ("plant.products", plant.products),
        ("plant.lines", plant.lines),
        ("periods", problem.periods),
    ):
        if not rows:
            faults.add(path, "needs at least one row")
    for path, recipe in faults.sound_rows("plant.recipes", plant.recipes):
        _check_recipe(faults, path, recipe)
    recipes = {recipe.id: recipe for _, recipe in faults.sound_rows("plant.recipes", plant.recipes)}
    shared = [tank for tank in plant.tanks if tank.outlets]
    any_shared = any(not tank.recipes for tank in shared)
    shared_recipes = {id_ for tank in shared for id_ in tank.recipes}
    for path, product in faults.sound_rows("plant.products", plant.products):
        if product.recipe in recipes:
            _check_product(
                faults, path, product, recipes[product.recipe], any_shared or product.recipe in shared_recipes
            )
    for name in ("tanks", "lines"):
        for index, resource in enumerate(getattr(plant, name)):
            _check_resource(faults, f"plant.{name}[{index}]", resource)
    _check_sized_periods_come_last(problem, faults)


def _check_recipe(faults: Faults, path: str, recipe: Recipe) -> None:
    low, high = recipe.min_lot_size, recipe.max_lot_size
    if high is None:
        return
    if low > high:
        faults.add(
            f"{path}.min_lot_size", f"the least lot, {figure(low)}, is over the largest, {figure(high)}"
        )
    elif recipe.lot_step and not _has_multiple(recipe.lot_step, low, high):
        between = f"between the least lot, {figure(low)}, and the largest, {figure(high)}"
        faults.add(f"{path}.lot_step", f"no multiple of {figure(recipe.lot_step)} lies {between}")


def _check_product(faults: Faults, path: str, product: Product, recipe: Recipe, shared: bool) -> None:
    """With `shared`, a lot may be a part of a batch, and other products may make up the rest."""
    if recipe.max_lot_size is None:
        return
    unit, step = product.unit_size or 1.0, recipe.lot_step
    no_lot = f"no lot of recipe {quoted(recipe.id)}"
    if LEAST_QUANTITY * unit > recipe.max_lot_size + _ROUNDING:
        faults.add(
            f"{path}.unit_size", f"{no_lot} holds even {LEAST_QUANTITY} of a unit of size {figure(unit)}"
        )
    elif product.whole_units and not shared:
        units_in_a_grain = Fraction(step / unit).limit_denominator(10**6).numerator if step else 1
        if not _has_multiple(max(units_in_a_grain, 1) * unit, recipe.min_lot_size, recipe.max_lot_size):
            faults.add(f"{path}.whole_units", f"{no_lot} is a whole number of units of size {figure(unit)}")


def _has_multiple(step: float, low: float, high: float) -> bool:
    return max(1, math.ceil(low / step - _ROUNDING)) <= high / step + _ROUNDING


def _check_resource(faults: Faults, path: str, resource: Tank | Line) -> None:
    rule, place = resource.periodic_cleaning, f"{path}.periodic_cleaning"
    if rule and rule.max_run_minutes is None and rule.max_lots is None and not faults.within(place):
        faults.add(f"{place}.max_run_minutes", "is missing; a periodic cleaning needs it, or max_lots")
    for place, span in faults.sound_rows(f"{path}.downtimes", resource.downtimes):
        if span.end < span.start:
            faults.add(
                f"{place}.end", f"minute {figure(span.end)} is before the start, minute {figure(span.start)}"
            )


def _check_sized_periods_come_last(problem: Problem, faults: Faults) -> None:
    sized = None
    for path, period in faults.sound_rows("periods", problem.periods):
        if period.sized_only:
            sized = sized or period
        elif sized:
            faults.add(
                f"{path}.sized_only", f"must be true, as the earlier period {quoted(sized.id)} is sized only"
            )
