"""Contradictions among the fields for batches, mixers, continuous plants, expiries and work in progress."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

from lotwise.domain.errors import Faults, figure, quoted
from lotwise.domain.tolerances import SIZE_TOLERANCE

if TYPE_CHECKING:
    from lotwise.domain.plant import OpeningBatch, Plant, Tank
    from lotwise.domain.problem import Problem


def check_floor(problem: Problem, faults: Faults) -> None:
    """Add the faults that need no timeline."""
    plant = problem.plant
    for path, recipe in faults.sound_rows("plant.recipes", plant.recipes):
        if recipe.max_wait_minutes is not None and recipe.rest_minutes > recipe.max_wait_minutes:
            rest, wait = figure(recipe.rest_minutes), figure(recipe.max_wait_minutes)
            longer = f"a rest of {rest} minutes is longer than the longest wait, {wait}"
            faults.add(f"{path}.rest_minutes", f"{longer}, which includes it")
    for index, line in enumerate(plant.lines):
        for path, row in faults.sound_rows(f"plant.lines[{index}].speed_factors", line.speed_factors):
            if not row.factor:
                faults.add(f"{path}.factor", "must be above zero; to stop the line, give it a downtime")
        if line.opening and line.opening.batch:
            under_way = "a lot that a line is filling belongs in under_way"
            faults.add(f"plant.lines[{index}].opening.batch", f"only a tank holds a batch; {under_way}")
    for path, tank in faults.sound_rows("plant.tanks", plant.tanks):
        if tank.opening and tank.opening.batch:
            _check_opening_batch(plant, faults, f"{path}.opening.batch", tank, tank.opening.batch)
    _check_mixers(plant, faults)
    _check_expiries(problem, faults)
    _check_under_way(problem, faults)
    if problem.continuous:
        _check_continuous(problem, faults)


def _check_opening_batch(plant: Plant, faults: Faults, path: str, tank: Tank, batch: OpeningBatch) -> None:
    if not batch.size:
        faults.add(f"{path}.size", "must be above zero; an empty tank has no batch")
    elif tank.capacity and batch.size > tank.capacity + SIZE_TOLERANCE:
        holds = f"the {figure(tank.capacity)} that {quoted(tank.id)} holds"
        faults.add(f"{path}.size", f"{figure(batch.size)} is more than {holds}")
    if faults.within("plant.recipes") or faults.within("plant.products"):
        return
    recipe, name = next((r for r in plant.recipes if r.id == batch.recipe), None), quoted(batch.recipe)
    if tank.recipes and batch.recipe not in tank.recipes:
        faults.add(f"{path}.recipe", f"{name} is not among the recipes that {quoted(tank.id)} may hold")
    elif recipe and not (recipe.prep_minutes or recipe.prep_speed):
        faults.add(f"{path}.recipe", f"{name} has no prep time, so no lot of it can come from a tank")
    elif all(product.recipe != batch.recipe for product in plant.products):
        faults.add(f"{path}.recipe", f"no product has recipe {name}, so the batch could not be filled")


def _check_mixers(plant: Plant, faults: Faults) -> None:
    taken = {line.id for line in plant.lines} | {tank.id for tank in plant.tanks}
    for path, equipment in faults.sound_rows("plant.equipment", plant.equipment):
        if not equipment.changeover_table:
            if equipment.initial_product:
                faults.add(f"{path}.initial_product", "means nothing without a changeover_table")
            continue
        if equipment.count not in (None, 1):
            each = "give each mixer a row of its own"
            faults.add(f"{path}.count", f"must be 1 for equipment with a changeover table; {each}")
        if equipment.id in taken:
            named = "equipment with a changeover table needs its own, as its cleanings name it"
            faults.add(f"{path}.id", f"{quoted(equipment.id)} is the id of a tank or line; {named}")


def _check_expiries(problem: Problem, faults: Faults) -> None:
    if not problem.expiries:
        return
    stock = {p.id: p.initial_stock for _, p in faults.sound_rows("plant.products", problem.plant.products)}
    totals: dict[str, float] = defaultdict(float)
    for path, expiry in faults.sound_rows("expiries", problem.expiries):
        totals[expiry.product] += expiry.quantity
        if (
            expiry.product in stock
            and totals[expiry.product] > max(stock[expiry.product], 0) + SIZE_TOLERANCE
        ):
            total = (
                f"takes the expiries of {quoted(expiry.product)} to {figure(totals[expiry.product])} units"
            )
            more = f"more than its opening stock of {figure(stock.pop(expiry.product))}"
            faults.add(f"{path}.quantity", f"{total}, {more}")


def _check_under_way(problem: Problem, faults: Faults) -> None:
    lines = {line.id: line for _, line in faults.sound_rows("plant.lines", problem.plant.lines)}
    first: dict[str, str] = {}
    for path, lot in faults.sound_rows("under_way", problem.under_way):
        if first.setdefault(lot.line, path) != path:
            already = f"{quoted(lot.line)} is already filling {first[lot.line]}"
            faults.add(f"{path}.line", f"{already}; pin a lot that is to follow it")
        elif line := lines.get(lot.line):
            own = next((rate.speed for rate in line.rates if rate.product == lot.product), None)
            if not (line.speed if own is None else own):
                faults.add(f"{path}.line", f"{quoted(line.id)} cannot make {quoted(lot.product)}")


def _check_continuous(problem: Problem, faults: Faults) -> None:
    plant, paths = problem.plant, []
    paths += [f"plant.tanks[{i}].startup" for i, tank in enumerate(plant.tanks) if tank.startup]
    for index, line in enumerate(plant.lines):
        paths += [
            f"plant.lines[{index}].{name}" for name in ("startup", "speed_factors") if getattr(line, name)
        ]
    for index, period in enumerate(problem.periods):
        names = [name for name in ("overtime_minutes", "overtime_cost") if getattr(period, name)]
        paths += [f"periods[{index}].{name}" for name in names[:1] + ["sized_only"] * period.sized_only]
    for path in paths:
        faults.add(path, "cannot be used with continuous, where a period's end only counts stock")
