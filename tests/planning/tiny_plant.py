"""A tiny plant for the exhaustive search. It reads a problem's fields, not Lotwise's models."""

import itertools
from math import inf
from typing import NamedTuple


class Slot(NamedTuple):
    """A lot without its size and times."""

    period: int
    line: str
    tank: str | None
    product: str
    prep_period: int = 0
    """The period in which its prep starts, where that matters to the tank; else its own."""
    batch: int = 0
    """Counts the tank's batches from 1; 0 is its opening batch. Without a tank, counts the line's lots."""

    @property
    def opening(self):
        return self.batch == 0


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
        self.continuous, self.under_way = fields.get("continuous", False), fields.get("under_way", [])
        self.equipment = plant.get("equipment", [])
        self.mixers = {row["id"]: row for row in self.equipment if "changeover_table" in row}
        for lot in self.under_way:
            line = self.lines[lot["line"]]
            self.lines[lot["line"]] = line | {"initial_product": lot["product"], "busy_until": lot["end"]}
        for tank, row in self.tanks.items():
            if held := self.opening_batch(tank):
                product = next(p for p in self.products if self.recipe(p)["id"] == held["recipe"])
                self.tanks[tank] = row | {"initial_product": product}
        self.resources = self.lines | self.tanks | self.mixers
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
        self.horizon = self.spans[-1][1]
        self.opening_stock = {product: self._usable_stock(product) for product in self.products}

    def due_period(self, order):
        return self.period_of_end(order["due_minute"])

    def period_of_end(self, minute):
        return next(period for period, (_, end) in enumerate(self.spans) if minute <= end)

    def orders(self, product):
        """In the order in which they are served."""
        own = [order for order in self.fields.get("orders", []) if order["product"] == product]
        return sorted(own, key=lambda order: order["due_minute"])

    def plain_demand(self, product, period):
        ordered = sum(order["quantity"] for order in self.orders(product) if self.due_period(order) == period)
        return self.demand[product][period] - ordered

    def arriving(self, product, period):
        """The (end, units) of the lots under way that end in a period."""
        lots = [lot for lot in self.under_way if lot["product"] == product]
        return [(lot["end"], lot["quantity"]) for lot in lots if self.period_of_end(lot["end"]) == period]

    def _usable_stock(self, product):
        """By each expiry, all that has expired is either taken or lost. The worst such moment counts."""
        parts = [row for row in self.fields.get("expiries", []) if row["product"] == product]
        lost = [0]
        for minute in (row["minute"] for row in parts if row["minute"] < self.horizon):
            due = sum(o["quantity"] for o in self.orders(product) if max(o["due_minute"], 0) <= minute)
            for period, (start, end) in enumerate(self.spans):
                steady = self.periods[period].get("steady_draw") and start < minute < end
                due += self.plain_demand(product, period) * (
                    (minute - start) / (end - start) if steady else end <= minute
                )
            lost.append(sum(row["quantity"] for row in parts if row["minute"] <= minute) - due)
        return self.products[product].get("initial_stock", 0) - max(lost)

    def opening_batch(self, tank):
        return self.tanks[tank].get("opening", {}).get("batch")

    def keeps_over_periods(self, tank):
        return self.continuous or self.tanks[tank].get("holds_over", False)

    def dates_its_preps(self, tank):
        """Whether it matters to the tank in which period a prep starts, where that is not the lot's."""
        row = self.tanks[tank]
        return self.keeps_over_periods(tank) and ("startup" in row or "max_lots_per_period" in row)

    def may_hold(self, tank, product):
        recipe = self.recipe(product)
        has_prep = recipe.get("prep_minutes") or "prep_speed" in recipe
        return has_prep and recipe["id"] in self.tanks[tank].get("recipes", [recipe["id"]])

    def prep_minutes(self, product, size):
        recipe = self.recipe(product)
        return size * (1 / recipe.get("prep_speed", inf)) + recipe.get("prep_minutes", 0)

    def speed(self, slot):
        rows, period = self.lines[slot.line].get("speed_factors", []), self.periods[slot.period]["id"]
        factor = next((row["factor"] for row in rows if row["period"] == period), 1)
        return self.rate(slot.line, slot.product)["speed"] * factor

    def period_on(self, resource, slot):
        return slot.period if resource == slot.line else slot.prep_period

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

    def batch_limits(self, slot):
        if slot.opening:
            return (self.opening_batch(slot.tank)["size"],) * 2
        recipe, tank = self.recipe(slot.product), self.tanks.get(slot.tank, {})
        least = max(recipe.get("min_lot_size", 0), tank.get("min_lot_size", 0))
        return least, min(recipe.get("max_lot_size", inf), tank.get("capacity", inf))

    def size_limits(self, slot):
        (least, most), (start, end) = self.batch_limits(slot), self.spans[slot.period]
        least = 0 if "outlets" in self.tanks.get(slot.tank, {}) else least
        minutes = end if self.continuous else end - start
        return max(least, 0.01 * self.unit(slot.product)), min(most, minutes * self.speed(slot))

    def windows(self, resource, period=None, *, under_way=True):
        """The stretches of a period, or of the horizon, in which a tank or line can work."""
        row, (start, end) = (
            self.resources[resource],
            (0, self.horizon) if period is None else self.spans[period],
        )
        start = max(start, row.get("opening", {}).get("free_from", 0), row.get("busy_until", 0) * under_way)
        found = []
        for down_start, down_end in sorted((down["start"], down["end"]) for down in row.get("downtimes", [])):
            found.append((start, min(down_start, end)))
            start = max(start, down_end)
        return [(a, b) for a, b in [*found, (start, end)] if a < b]

    def setup(self, resource, before, slot):
        """The startup or changeover between two slots on a resource, or None. `before` may be None."""
        row = self.resources[resource]
        started = 0 if row.get("opening", {}).get("started") else None
        working_in = self.period_on(resource, before) if before else started
        if "startup" in row and working_in != self.period_on(resource, slot):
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
