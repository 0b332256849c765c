"""The rules of a problem that a conflict can name, and the problem without some of them.

Lifting a rule only ever allows more schedules. So where a problem is infeasible without some rules, the
rules that are left conflict in the real problem too.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, NamedTuple

from lotwise.domain.codec import problem_from_dict, problem_to_dict
from lotwise.domain.indexed import IndexedProblem, IndexedProduct, IndexedResource
from lotwise.domain.plant import Tank
from lotwise.domain.problem import Pin, Problem
from lotwise.domain.schedule import ConflictItem
from lotwise.reasons.conflict_items import demand_items, service_items
from lotwise.reasons.wording import count, duration, listing, number

Data = dict[str, Any]
Lift = Callable[[Data], None]


class Requirement(NamedTuple):
    """A rule or demand that a conflict can name."""

    path: str
    message: str
    lift: Lift
    """Takes it out of the problem's plain data. No row that another path counts changes its place."""
    product: int | None = None
    """The product that it obliges the plant to make."""
    caps_stock: bool = False

    def item(self) -> ConflictItem:
        """As a conflict lists it."""
        return ConflictItem(path=self.path, message=self.message)


def without(problem: Problem, lifted: Iterable[Requirement]) -> Problem:
    """The problem with these requirements lifted. Raises `InputError` if the rest leans on one."""
    data = problem_to_dict(problem)
    for requirement in lifted:
        requirement.lift(data)
    data["pins"] = [pin for pin in data.get("pins", ()) if pin]
    return problem_from_dict(data)


def rules_of(indexed: IndexedProblem) -> list[Requirement]:
    """The plant's rules first and what obliges it to make something last: the order in which to try them."""
    rules = [*_plant_rules(indexed), *_materials(indexed), *_lot_rules(indexed)]
    rules += [*_calendar_rules(indexed), *_pins(indexed)]
    for resource in indexed.resources:
        rules += _resource_rules(indexed, resource)
    for product in indexed.products:
        rules += _stock_rules(indexed, product)
    return rules


def demands_of(indexed: IndexedProblem, product: IndexedProduct) -> list[Requirement]:
    """Less demand means more stock, and less that may be late. So lifting these allows more schedules only
    where nothing caps stock and no share is to be on time."""
    return [
        Requirement(
            item.path, item.message, _drop(item.path if "." in item.path else f"{item.path}.quantity")
        )
        for item in demand_items(indexed, product)
    ]


def _at(data: Data, path: str) -> tuple[Any, str]:
    *steps, field = path.replace("]", "").replace("[", ".").split(".")
    holder: Any = data
    for step in steps:
        holder = holder[int(step) if step.isdigit() else step]
    return holder, field


def _drop(*paths: str) -> Lift:
    def lift(data: Data) -> None:
        for path in paths:
            holder, field = _at(data, path)
            holder.pop(field, None)

    return lift


def _set(value: float, *paths: str) -> Lift:
    def lift(data: Data) -> None:
        for path in paths:
            holder, field = _at(data, path)
            holder[field] = value

    return lift


def _field(path: str, message: str, *also: str) -> Requirement:
    return Requirement(path, message, _drop(path, *also))


def _plant_rules(indexed: IndexedProblem) -> Iterator[Requirement]:
    plant = indexed.problem.plant
    if plant.storage_capacity is not None:
        rule = _field("plant.storage_capacity", f"storage holds {count(plant.storage_capacity, 'unit')}")
        yield rule._replace(caps_stock=True)
    for index, table in enumerate(plant.changeover_tables):
        path = f"plant.changeover_tables[{index}]"
        forbidden = {
            f"{path}.{field}[{place}]": f"{entry.from_id} to {entry.to_id}"
            for field in ("product_entries", "recipe_entries")
            for place, entry in enumerate(getattr(table, field))
            if entry.forbidden
        }
        if table.fallback and table.fallback.forbidden:
            forbidden[f"{path}.fallback"] = "any pair without an entry"
        # One by one while they are few. A solve for each of hundreds would never end.
        for group in [[entry] for entry in forbidden] if len(forbidden) <= 12 else [list(forbidden)]:
            message = f"table {table.id} forbids the changeover from {listing([forbidden[e] for e in group])}"
            fields = [f"{entry}.{field}" for entry in group for field in ("forbidden", "minutes")]
            yield Requirement(group[0] if len(group) == 1 else path, message, _drop(*fields))
    for index, equipment in enumerate(indexed.equipment):
        path = f"plant.equipment[{index}]"
        uses = [f"{path}.{use}" for use in ("prep_on", "changeovers_on", "cleanings_on", "fills_on")]
        washed = ", and is washed between recipes" if equipment.washing else ""
        yield Requirement(path, f"{equipment.id} serves {equipment.units} at a time{washed}", _drop(*uses))
    # A period's cap takes the place of the lines' caps, so lifting it alone could tighten the problem.
    if capped := [period for period in indexed.periods if period.max_runs is not None]:
        paths = [f"periods[{period.index}].max_runs" for period in capped]
        paths += [f"plant.lines[{line.index}].max_runs_per_period" for line in indexed.lines]
        caps = listing([f"{period.max_runs} in {period.id}" for period in capped])
        yield _field(paths[0], f"the runs of each line are capped: {caps}", *paths)
    # Without a steady draw more of the opening stock may expire.
    for period in () if indexed.problem.expiries else indexed.periods:
        if period.steady_draw:
            yield _field(
                f"periods[{period.index}].steady_draw", f"stock is drawn steadily through {period.id}"
            )


def _materials(indexed: IndexedProblem) -> Iterator[Requirement]:
    def unused(id_: str) -> Lift:
        def lift(data: Data) -> None:
            for row in (*data["plant"].get("recipes", ()), *data["plant"]["products"]):
                row["uses"] = [use for use in row.get("uses", ()) if use["material"] != id_]

        return lift

    for index, material in enumerate(indexed.materials):
        receipts = [f"{number(units)} at minute {number(minute)}" for minute, units in material.receipts]
        comes = f"receipts of {listing(receipts, 3)}" if receipts else "no receipts"
        message = f"{material.id} has an opening stock of {number(material.initial_stock)}, and {comes}"
        yield Requirement(f"plant.materials[{index}]", message, unused(material.id))


def _lot_rules(indexed: IndexedProblem) -> Iterator[Requirement]:
    plant = indexed.problem.plant
    for index, recipe in enumerate(plant.recipes):
        path = f"plant.recipes[{index}]"
        if recipe.min_lot_size:
            yield _field(
                f"{path}.min_lot_size", f"a lot of {recipe.id} is at least {number(recipe.min_lot_size)}"
            )
        if recipe.lot_step:
            yield _field(
                f"{path}.lot_step", f"lots of {recipe.id} are multiples of {number(recipe.lot_step)}"
            )
        if recipe.rest_minutes:
            yield _field(f"{path}.rest_minutes", f"{recipe.id} rests for {duration(recipe.rest_minutes)}")
        if recipe.max_wait_minutes is not None:
            message = f"{recipe.id} waits in its tank for at most {duration(recipe.max_wait_minutes)}"
            yield _field(f"{path}.max_wait_minutes", message)
    for index, product in enumerate(plant.products):
        if product.whole_units:
            yield _field(f"plant.products[{index}].whole_units", f"lots of {product.id} are whole units")
    for index, line in enumerate(plant.lines):
        for place, rate in enumerate(line.rates):
            if rate.min_run_size:
                path = f"plant.lines[{index}].rates[{place}].min_run_size"
                message = f"a run of {rate.product} on {line.id} is at least {number(rate.min_run_size)}"
                yield Requirement(path, message, _set(0, path))


def _calendar_rules(indexed: IndexedProblem) -> Iterator[Requirement]:
    # Lifting a stop would move the working minutes of the fills that pause for it.
    calendar = None if any(line.pauses for line in indexed.lines) else indexed.problem.calendar
    if calendar and calendar.shifts:
        yield _field("calendar.shifts", "tanks and lines work only in their shifts")
    if calendar and calendar.closures:
        names = listing([closure.name or closure.start for closure in calendar.closures])
        yield _field("calendar.closures", f"work stops for {names}")


def _pins(indexed: IndexedProblem) -> Iterator[Requirement]:
    def clear(*places: int) -> Lift:
        def lift(data: Data) -> None:
            for place in places:
                data["pins"][place].clear()

        return lift

    # The pins of a batch go together, and so do those that may draw an opening batch.
    pins, groups = indexed.problem.pins, defaultdict[Hashable, list[int]](list)
    full_tanks = {tank.id for tank in indexed.tanks if tank.opening_batch}
    opening = {
        pin.batch or i for i, pin in enumerate(pins) if pin.tank in full_tanks and pin.prep_start is None
    }
    for index, pin in enumerate(pins):
        groups[None if (pin.batch or index) in opening else pin.batch or index].append(index)
    # A pin lets its lot into the frozen zone, so it may go only together with the zone.
    inside = []
    for key, places in groups.items():
        pin = pins[places[0]]
        if indexed.frozen_until and (
            key != places[0] or _earliest_start(indexed, pin) < indexed.frozen_until
        ):
            inside += places
        else:
            message = (
                f"{f'pin {pin.id}' if pin.id else 'a pin'} fills {count(pin.quantity, 'unit')} "
                f"of {pin.product} on {pin.line} from minute {number(pin.fill_start)}"
            )
            mates = f", with {count(len(places) - 1, 'other pin')}" if len(places) > 1 else ""
            yield Requirement(f"pins[{places[0]}]", message + mates, clear(*places))
    if indexed.frozen_until:

        def thaw(data: Data) -> None:
            del data["replan"]
            clear(*inside)(data)

        names = listing([pins[index].id or f"pins[{index}]" for index in inside])
        message = f"the plan is frozen until minute {number(indexed.frozen_until)}"
        yield Requirement(
            "replan.frozen_until", f"{message}, with {names} pinned" if names else message, thaw
        )


def _earliest_start(indexed: IndexedProblem, pin: Pin) -> float:
    product = indexed.products[indexed.product_index[pin.product]]
    if not indexed.resources[indexed.resource_index[pin.line]].partners:
        return pin.fill_start
    lead = product.prep_minutes(pin.quantity * product.unit) + product.max_wait
    return pin.fill_start - lead if pin.prep_start is None else pin.prep_start


def _resource_rules(indexed: IndexedProblem, resource: IndexedResource) -> Iterator[Requirement]:
    plant, name = indexed.problem.plant, resource.id
    place = resource.index if resource.is_line else resource.index - len(indexed.lines)
    source = plant.lines[place] if resource.is_line else plant.tanks[place]
    path = f"plant.{'lines' if resource.is_line else 'tanks'}[{place}]"
    if isinstance(source, Tank) and source.recipes:
        yield _field(f"{path}.recipes", f"{name} holds only {listing(source.recipes)}")
    if resource.min_lot:
        yield _field(f"{path}.min_lot_size", f"a batch in {name} is at least {number(resource.min_lot)}")
    if 0 < resource.outlets < len(resource.partners):
        outlets = _set(len(resource.partners), f"{path}.outlets")
        yield Requirement(f"{path}.outlets", f"{name} has {count(resource.outlets, 'outlet')}", outlets)
    if source.downtimes and not resource.pauses:
        spans = listing(
            [f"from minute {number(span.start)} to {number(span.end)}" for span in source.downtimes], 3
        )
        yield _field(f"{path}.downtimes", f"{name} is down {spans}")
    if source.opening and source.opening.free_from:
        yield _field(
            f"{path}.opening.free_from", f"{name} is free from minute {number(source.opening.free_from)}"
        )
    if source.max_lots_per_period is not None:
        message = f"{name} takes at most {count(resource.max_lots, 'lot')} in a period"
        yield _field(f"{path}.max_lots_per_period", message)
    # A periodic cleaning is also what renews a lapsed clean hold, so both go together.
    hold = f"{path}.clean_hold_minutes"
    held = "" if source.clean_hold_minutes is None else f"stays clean for {duration(resource.clean_hold)}"
    if rule := source.periodic_cleaning:
        after = [duration(rule.max_run_minutes)] if rule.max_run_minutes else []
        after += [count(rule.max_lots, "lot")] if rule.max_lots else []
        message = f"{name} needs {duration(rule.minutes)} of cleaning after {' or '.join(after)}"
        yield _field(f"{path}.periodic_cleaning", f"{message}, and {held}" if held else message, hold)
    elif held:
        yield _field(hold, f"{name} {held}")
    if resource.no_early_changeover:
        yield _field(f"{path}.no_early_changeover", f"{name} changes over only in the period of the lot")
    if resource.max_runs < float("inf") and all(period.max_runs is None for period in indexed.periods):
        message = f"{name} has at most {count(resource.max_runs, 'run')} in a period"
        yield _field(f"{path}.max_runs_per_period", message)


def _stock_rules(indexed: IndexedProblem, product: IndexedProduct) -> Iterator[Requirement]:
    path = f"plant.products[{product.index}]"
    if product.shelf_life is not None:
        message = f"{product.id} keeps for {count(product.shelf_life, 'period')}"
        yield _field(f"{path}.shelf_life_periods", message)._replace(caps_stock=True)
    if product.safety_cost is None and any(product.safety):
        message = f"{product.id} must keep a safety stock of {count(max(product.safety), 'unit')}"
        yield Requirement(
            f"{path}.safety_stock", message, _set(0, f"{path}.safety_stock_cost"), product.index
        )
    for item in service_items(product):
        yield _field(item.path, item.message)._replace(product=product.index)
    if product.backlog_cost is None and (any(product.demand) or product.initial_stock < 0):
        message = f"{product.id} may not be late, as it has no backlog cost"
        yield Requirement(f"{path}.backlog_cost", message, _set(0, f"{path}.backlog_cost"), product.index)
