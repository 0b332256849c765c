"""Every order in which a tiny plant could make lots. It reads a problem's fields, not Lotwise's models."""

import itertools
from math import inf
from typing import NamedTuple


class Slot(NamedTuple):
    """A lot without its size and times."""

    period: int
    line: str
    tank: str | None
    product: str


class Setup(NamedTuple):
    kind: str
    minutes: float
    cost: float
    resets: bool
    forbidden: bool


class TinyPlant:
    def __init__(self, fields):
        self.fields, plant = fields, fields["plant"]
        self.recipes, self.products, self.tanks, self.lines, self.tables = (
            {row["id"]: row for row in plant.get(key, [])}
            for key in ("recipes", "products", "tanks", "lines", "changeover_tables")
        )
        self.resources = self.lines | self.tanks
        self.periods = fields["periods"]
        self.spans = list(
            itertools.pairwise(itertools.accumulate((p["minutes"] for p in self.periods), initial=0))
        )
        self.demand = {product: [0.0] * len(self.periods) for product in self.products}
        for row in fields.get("demands", []):
            self.demand[row["product"]][[p["id"] for p in self.periods].index(row["period"])] += row[
                "quantity"
            ]
        for order in fields.get("orders", []):
            self.demand[order["product"]][self.due_period(order)] += order["quantity"]

    def due_period(self, order):
        return next(period for period, (_, end) in enumerate(self.spans) if order["due_minute"] <= end)

    def recipe(self, product):
        return self.recipes.get(self.products[product].get("recipe"), {"id": ("own", product)})

    def unit(self, product):
        return self.products[product].get("unit_size", 1)

    def rate(self, line, product):
        own = next((rate for rate in self.lines[line].get("rates", []) if rate["product"] == product), {})
        return {
            "speed": self.lines[line].get("speed"),
            "unit_cost": 0,
            "min_run_size": self.unit(product),
        } | own

    def stock_figure(self, product, period, name):
        rules = self.fields.get("stock_rules", [])
        own = [
            r
            for r in rules
            if (r["product"], r["period"]) == (product, self.periods[period]["id"]) and name in r
        ]
        return (own[0] if own else self.products[product]).get(name, 0)

    def size_limits(self, slot):
        recipe = self.recipe(slot.product)
        start, end = self.spans[slot.period]
        return max(recipe.get("min_lot_size", 0), 0.01 * self.unit(slot.product)), min(
            recipe.get("max_lot_size", inf),
            self.tanks.get(slot.tank, {}).get("capacity", inf),
            (end - start) * self.rate(slot.line, slot.product)["speed"],
        )

    def windows(self, resource, period):
        """The stretches of a period in which a tank or line can work."""
        row, (start, end) = self.resources[resource], self.spans[period]
        start, found = max(start, row.get("opening", {}).get("free_from", 0)), []
        for down_start, down_end in sorted((down["start"], down["end"]) for down in row.get("downtimes", [])):
            found.append((start, min(down_start, end)))
            start = max(start, down_end)
        return [(a, b) for a, b in [*found, (start, end)] if a < b]

    def setup(self, resource, before, slot):
        """The startup or changeover between two slots on a resource, or None. `before` may be None."""
        row = self.resources[resource]
        working_in = before.period if before else 0 if row.get("opening", {}).get("started") else None
        if "startup" in row and working_in != slot.period:
            return Setup(
                "STARTUP", row["startup"].get("minutes", 0), row["startup"].get("cost", 0), True, False
            )
        last, table = before.product if before else row.get("initial_product"), row.get("changeover_table")
        if not last or not table:
            return None
        recipes = self.recipe(last)["id"], self.recipe(slot.product)["id"]
        levels = [("product_entries", (last, slot.product))] * (resource in self.lines) + [
            ("recipe_entries", recipes)
        ]
        unchanged = levels[0][1][0] == levels[0][1][1]
        entries = [
            entry
            for level, pair in (levels[:1] if unchanged else levels)
            for entry in self.tables[table].get(level, [])
            if (entry["from_id"], entry["to_id"]) == pair
        ]
        entry = entries[0] if entries else None if unchanged else self.tables[table].get("fallback")
        if entry is None:
            return None
        minutes = entry.get("minutes", 0)
        resets = minutes > 0 and recipes[0] != recipes[1]
        return Setup("CHANGEOVER", minutes, entry.get("cost", 0), resets, entry.get("forbidden", False))


def outlines(plant):
    """Each list of slots that might fit, by the start of their fills, with the cost of its setups.

    A list grows until it breaks a cap, makes a forbidden change, or overruns a period even with least lots,
    no downtime and no periodic cleaning. A longer list cannot mend these, so nothing valid is left out.
    """
    slots = [
        Slot(period, line, tank, product)
        for period in range(len(plant.periods))
        for line in plant.lines
        for tank in [t for t, row in plant.tanks.items() if line in row["lines"]] or [None]
        for product in plant.products
        if plant.rate(line, product)["speed"] and (not tank or plant.recipe(product).get("prep_minutes"))
    ]

    def grow(outline, cost, last, free):
        yield outline, cost
        for slot in slots:
            if (outline and _out_of_turn(outline[-1], slot)) or _over_a_cap(plant, (*outline, slot)):
                continue
            setups = {r: plant.setup(r, last.get(r), slot) for r in (slot.line, slot.tank) if r}
            if any(setup.forbidden for setup in setups.values() if setup):
                continue
            if ends := _earliest_ends(plant, slot, setups, free):
                added = sum(setup.cost for setup in setups.values() if setup)
                yield from grow(
                    (*outline, slot), cost + added, last | dict.fromkeys(setups, slot), free | ends
                )

    return grow((), 0.0, {}, {})


def _out_of_turn(before, slot):
    """Neighbours that share no line or tank mean the same either way round, so one way is enough."""
    if before.period != slot.period:
        return slot.period < before.period
    return slot.line < before.line and not (slot.tank and slot.tank == before.tank)


def _over_a_cap(plant, outline):
    slot = outline[-1]
    for resource in filter(None, (slot.line, slot.tank)):
        row = plant.resources[resource]
        products = [s.product for s in outline if s.period == slot.period and resource in (s.line, s.tank)]
        most_runs = plant.periods[slot.period].get("max_runs", row.get("max_runs_per_period", inf))
        if len(products) > row.get("max_lots_per_period", inf):
            return True
        if resource == slot.line and len(list(itertools.groupby(products))) > most_runs:
            return True
    return False


def _earliest_ends(plant, slot, setups, free):
    (opens, closes), (least, most) = plant.spans[slot.period], plant.size_limits(slot)
    ready = {r: max(opens, free.get(r, 0) + (setup.minutes if setup else 0)) for r, setup in setups.items()}
    fill, speed = ready[slot.line], plant.rate(slot.line, slot.product)["speed"]
    ends = {}
    if slot.tank:
        fill = max(fill, ready[slot.tank] + plant.recipe(slot.product)["prep_minutes"])
        ends[slot.tank] = fill + max(0, least - plant.lines[slot.line].get("buffer_size", 0)) / speed
    ends[slot.line] = fill + least / speed
    return ends if least <= most + 1e-9 and ends[slot.line] <= closes + 1e-9 else None
