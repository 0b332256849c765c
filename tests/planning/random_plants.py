"""Seeded random plants, as the fields of a problem file. Every third seed keeps to the core fields."""

import itertools
import random

from tests.planning.outlines import outlines
from tests.planning.tiny_plant import Slot, TinyPlant

MOST_OUTLINES = 400
MOST_LOTS = 6


def is_core(seed):
    """Whether the seed's plants use only fields that the referee knows."""
    return seed % 3 == 0


def small_plant(seed):
    """Up to 5 products, 3 lines, 4 tanks and 3 periods, with any mix of features."""
    return Draw(random.Random(f"small {seed}"), f"small-{seed}", is_core(seed), smallest=False).fields


def smallest_plant(seed):
    """A plant with room for so few lots that all its plans can be tried."""
    rng = random.Random(f"smallest {seed}")
    while True:
        fields = Draw(rng, f"smallest-{seed}", is_core(seed), smallest=True).fields
        lots = [len(slots) for slots, _ in itertools.islice(outlines(TinyPlant(fields)), MOST_OUTLINES + 1)]
        if 6 <= len(lots) <= MOST_OUTLINES and max(lots) <= MOST_LOTS:
            return fields


class Draw:
    """One plant, in `fields`. Each method after `keep_products_makeable` adds a feature to it."""

    def __init__(self, rng, name, core, smallest):
        self.rng, self.pick, self.smallest = rng, rng.choice, smallest
        products, lines, periods = (
            (self.pick([1, 2, 2, 2, 3]), self.pick([1, 1, 2]), self.pick([1, 1, 2, 2, 3]))
            if smallest
            else (rng.randint(2, 5), rng.randint(1, 3), rng.randint(1, 3))
        )
        lengths = [50, 60, 75, 90, 110, 130] if smallest else [120, 180, 240, 300, 420]
        self.periods = [{"id": f"W{n + 1}", "minutes": self.pick(lengths)} for n in range(periods)]
        if periods == 3 and self.chance(0.2):
            self.periods[1]["minutes"] = 0
        self.horizon = sum(period["minutes"] for period in self.periods)
        self.recipes = [self.recipe(f"R{n + 1}") for n in range(rng.randint(max(1, products - 1), products))]
        self.products = [
            self.product("ABCDE"[n], self.recipes[n % len(self.recipes)]) for n in range(products)
        ]
        self.lines = [self.line(f"L{n + 1}") for n in range(lines)]
        self.tanks = [self.tank(f"T{n + 1}", fed) for n, fed in enumerate(self.piping())]
        self.plant = {
            "recipes": self.recipes,
            "products": self.products,
            "lines": self.lines,
            "tanks": self.tanks,
            "changeover_tables": [self.table("lines", self.products), self.table("tanks", [])],
        } | self.maybe(0.15, storage_capacity=self.pick([100, 250, 600]))
        self.fields = {"name": name, "plant": self.plant, "periods": self.periods, "demands": self.demands()}
        self.keep_products_makeable()
        if not core:
            extras = [self.equipment, self.lot_counts, self.clean_holds, self.opening_states, self.overtime]
            extras += [
                self.safety_stock,
                self.shelf_life,
                self.stock_rules,
                self.run_caps,
                self.dues,
                self.dues,
            ]
            extras += [self.pin, self.replan] + ([] if smallest else [self.calendar, self.sized_only])
            for extra in dict.fromkeys(rng.sample(extras, rng.randint(1, 4 if smallest else 6))):
                extra()

    def chance(self, share):
        return self.rng.random() < share

    def maybe(self, share, **fields):
        return fields if self.chance(share) else {}

    def some(self, rows):
        return self.rng.sample(rows, self.rng.randint(1, len(rows)))

    def recipe(self, name):
        least = self.pick([0, 100, 150, 200, 200, 250, 300])
        return (
            {"id": name, "min_lot_size": least, "prep_minutes": self.pick([5, 10, 15, 20, 30])}
            | self.maybe(0.85, max_lot_size=max(least, 200) + self.pick([0, 50, 100, 200]))
            | self.maybe(0.25, lot_step=self.pick([step for step in (25, 50, 100) if least % step == 0]))
            | self.maybe(0.25, max_wait_minutes=self.pick([0, 5, 20]))
        )

    def product(self, name, recipe):
        unit = self.pick([1, 1, 2, 2.5, 5] if "lot_step" in recipe else [1, 1, 2, 2.4, 7])
        roomy = recipe.get("max_lot_size") != recipe["min_lot_size"]
        return (
            {
                "id": name,
                "recipe": recipe["id"],
                "unit_size": unit,
                "holding_cost": self.pick([0, 0.1, 0.5, 1, 2]),
            }
            | self.maybe(0.9, backlog_cost=self.pick([1, 3, 10, 20]))
            | self.maybe(0.3 * roomy, whole_units=True)
            | self.maybe(0.25, initial_stock=self.pick([-40, 20, 60]))
        )

    def resource(self, name, table):
        down = self.rng.randrange(0, self.horizon, 5)
        cleaning = {"max_run_minutes": self.pick([35, 45, 60, 80]), "minutes": self.pick([5, 10, 20])}
        return (
            {"id": name}
            | self.maybe(0.3, startup={"minutes": self.pick([0, 5, 15]), "cost": self.pick([0, 4, 30])})
            | self.maybe(0.45, periodic_cleaning=cleaning | {"cost": self.pick([0, 2, 15])})
            | self.maybe(0.75, changeover_table=table)
            | self.maybe(0.4, initial_product=self.pick(self.products)["id"])
            | self.maybe(0.25, downtimes=[{"start": down, "end": down + self.pick([5, 15, 30])}])
        )

    def line(self, name):
        speeds = [6, 8, 10, 10, 12.5]
        line = self.resource(name, "lines") | self.maybe(0.8, speed=self.pick(speeds))
        line["rates"] = [
            {"product": product["id"]}
            | self.maybe(0.5 if "speed" in line else 1, speed=self.pick(speeds))
            | self.maybe(0.4, unit_cost=self.pick([0.1, 0.5]))
            | self.maybe(0.4, min_run_size=self.pick([50, 250, 400]))
            for product in self.some(self.products)
            if "speed" not in line or self.chance(0.5)
        ]
        return (
            line
            | {"buffer_size": self.pick([0, 0, 100, 500, 500])}
            | self.maybe(0.15, max_runs_per_period=self.pick([1, 2, 3]))
            | self.maybe(0.2, no_early_changeover=True)
        )

    def piping(self):
        """The lines that each tank feeds."""
        ids = [line["id"] for line in self.lines]
        own = [[line] for line in ids]
        return self.pick([[], [], own, own, own, own[:1], [ids], [ids, ids], [*own, ids[:1]]])

    def tank(self, name, lines):
        return (
            self.resource(name, "tanks") | {"lines": lines} | self.maybe(0.25, capacity=self.pick([300, 350]))
        )

    def table(self, name, products):
        def change(forbidden):
            if self.chance(forbidden):
                return {"forbidden": True}
            return {"minutes": self.pick([0, 5, 10, 25]), "cost": self.pick([0, 1, 5, 40])}

        def entries(rows, share):
            return [
                {"from_id": before["id"], "to_id": after["id"]} | change(0.03 if before is after else 0.12)
                for before, after in itertools.product(rows, repeat=2)
                if self.chance(0.12 if before is after else share)
            ]

        table = {
            "id": name,
            "product_entries": entries(products, 0.4),
            "recipe_entries": entries(self.recipes, 0.5),
        }
        return table | self.maybe(0.7, fallback=change(0.05))

    def demands(self):
        """From a third to all of what the lines could fill without a break; less where none may be late."""
        pace = 9 * len(self.lines) * self.rng.uniform(0.3, 1) / len(self.products)
        rows = []
        for product, period in itertools.product(self.products, self.periods):
            size = (
                pace
                * (period["minutes"] or 30)
                * self.rng.uniform(0.3, 1.7 if "backlog_cost" in product else 0.7)
            )
            if self.chance(0.8):
                quantity = round(size / product["unit_size"])
                rows.append({"product": product["id"], "period": period["id"], "quantity": quantity})
        return rows

    def keep_products_makeable(self):
        """A product that no line makes must be allowed to be late, or the problem may be refused."""
        plant = TinyPlant(self.fields)
        for product in self.products:
            if not any(plant.rate(line, product["id"])["speed"] for line in plant.lines):
                product.setdefault("backlog_cost", 3)

    def equipment(self):
        tanks, everything = [t["id"] for t in self.tanks], [r["id"] for r in self.tanks + self.lines]
        mixer = {"id": "mixer", "prep_on": tanks}
        skid = {"id": "skid", "cleanings_on": everything} | self.maybe(0.6, changeovers_on=everything)
        crew = {"id": "crew", "changeovers_on": everything, "prep_on": tanks, "count": self.pick([1, 2])}
        self.plant["equipment"] = self.some([skid, crew] + [mixer] * bool(tanks))

    def lot_counts(self):
        for resource in self.some(self.lines + self.tanks):
            if self.chance(0.5):
                resource["max_lots_per_period"] = self.pick([1, 2, 3])
            else:
                rule = resource.setdefault("periodic_cleaning", {"minutes": 10, "cost": 3})
                rule["max_lots"] = self.pick([1, 2, 2])

    def clean_holds(self):
        for resource in self.some(self.lines + self.tanks):
            resource["clean_hold_minutes"] = self.pick([0, 5, 15])

    def opening_states(self):
        may_be_busy = "pins" not in self.fields and "replan" not in self.fields
        for resource in self.some(self.lines + self.tanks):
            cleaned = "periodic_cleaning" in resource
            resource["opening"] = (
                {"free_from": self.pick([0, 10, 25]) * may_be_busy}
                | self.maybe(0.7 * cleaned, clock_minutes=self.pick([0, 15, 30]))
                | self.maybe(0.5 * cleaned, lots=1)
                | self.maybe(0.6 * ("startup" in resource), started=True)
            )

    def overtime(self):
        for period in self.some(self.periods):
            minutes = min(period["minutes"], self.pick([15, 30, 45]))
            period.update(overtime_minutes=minutes, overtime_cost=self.pick([0.5, 3, 25]))

    def safety_stock(self):
        for product in self.some(self.products):
            product.update(
                {"safety_stock": self.pick([10, 40])} | self.maybe(0.7, safety_stock_cost=self.pick([1, 5]))
            )

    def shelf_life(self):
        for product in self.some(self.products):
            product["shelf_life_periods"] = self.pick([0, 1])

    def stock_rules(self):
        self.fields["stock_rules"] = [
            {"product": product["id"], "period": period["id"], "holding_cost": self.pick([0, 0.3, 4])}
            | self.maybe(0.2, safety_stock=self.pick([0, 20]))
            for product, period in self.some(list(itertools.product(self.products, self.periods)))
        ]

    def run_caps(self):
        self.pick(self.periods)["max_runs"] = self.pick([0, 1, 1, 2])

    def dues(self):
        """Orders, a steady draw, or both where no exhaustive search has to follow."""
        steady = self.chance(0.45) and not (self.smallest and len(self.lines) > 1)
        if steady:
            self.periods[0]["steady_draw"] = True
            for product in self.some(self.products):
                product["initial_stock"] = round(self.pick([60, 150]) / product["unit_size"])
        if not steady or (not self.smallest and self.chance(0.4)):
            self.fields["orders"] = [
                {
                    "id": f"order-{number}",
                    "product": product["id"],
                    "quantity": round(self.pick([80, 150, 250]) / product["unit_size"]),
                    "due_minute": self.rng.randrange(20, self.horizon + 1, 5),
                }
                for number, product in enumerate(self.rng.choices(self.products, k=self.rng.randint(1, 3)), 1)
            ]

    def announced_lot(self):
        """A lot that is valid taken alone, with room for a setup before it; None if the draw gives none."""
        plant, line, product = TinyPlant(self.fields), self.pick(self.lines)["id"], self.pick(self.products)
        recipe, speed = plant.recipe(product["id"]), plant.rate(line, product["id"])["speed"]
        tank = self.pick([t["id"] for t in self.tanks if line in t["lines"]] or [None])
        period = self.rng.randrange(len(self.periods))
        size = recipe["min_lot_size"] or 200
        prep = plant.prep_minutes(product["id"], size)
        lead = prep + recipe.get("rest_minutes", 0) if tank else 0
        units = size / product["unit_size"]
        if not speed or (product.get("whole_units") and units % 1):
            return None
        if tank and (plant.opening_batch(tank) or not plant.may_hold(tank, product["id"])):
            return None
        start = plant.spans[period][0] + self.pick([15, 25, 40])
        speed = plant.speed(Slot(period, line, tank, product["id"]))
        fill = {"start": start + lead, "end": start + lead + size / speed}
        for resource in filter(None, (line, tank)):
            if not any(a <= start and fill["end"] <= b for a, b in plant.windows(resource, period)):
                return None
        lot = {
            "product": product["id"],
            "period": self.periods[period]["id"],
            "line": line,
            "quantity": units,
        }
        return (
            lot
            | {"fill": fill}
            | ({"tank": tank, "prep": {"start": start, "end": start + prep}} if tank else {})
        )

    def only_announced_lot(self):
        """At most one to a plant, so that pins cannot overlap."""
        if "pins" in self.fields or "replan" in self.fields or "calendar" in self.fields:
            return None
        if any(period.get("sized_only") for period in self.periods):
            return None
        return next(filter(None, (self.announced_lot() for _ in range(10))), None)

    def pin(self):
        if lot := self.only_announced_lot():
            pin = {key: lot[key] for key in ("product", "line", "quantity")} | {
                "fill_start": lot["fill"]["start"]
            }
            if "tank" in lot:
                pin |= self.maybe(0.5, tank=lot["tank"]) | self.maybe(0.5, prep_start=lot["prep"]["start"])
            self.fields["pins"] = [pin]

    def replan(self):
        if lot := self.only_announced_lot():
            self.fields["replan"] = (
                {"earlier": {"lots": [lot]}}
                | self.maybe(
                    0.6, frozen_until=min(self.horizon, self.pick([10, 30, lot["fill"]["start"] + 5]))
                )
                | self.maybe(0.7, move_cost=self.pick([0.5, 5]))
            )

    def calendar(self):
        """Two shifts with a break, on the night when the clocks go forward."""
        if "pins" in self.fields or "replan" in self.fields:
            return
        crew = self.maybe(0.5, resources=[row["id"] for row in self.some(self.lines + self.tanks)])
        self.fields["calendar"] = {
            "start": "2027-03-27T23:00",
            "time_zone": "Europe/Berlin",
            "shifts": [{"start": "22:00", "end": "01:00"} | crew, {"start": "01:20", "end": "14:00"} | crew],
        } | self.maybe(
            0.5, closures=[{"name": "repair", "start": "2027-03-28T03:30", "end": "2027-03-28T04:10"}]
        )

    def sized_only(self):
        if "pins" not in self.fields and "replan" not in self.fields:
            for period in self.periods[self.pick([1, 1, 2]) :]:
                period["sized_only"] = True
