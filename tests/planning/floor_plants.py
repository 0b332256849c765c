"""Seeded random plants that mix the floor's rules with all others, as the fields of a problem file.

Every third seed keeps to the fields that the referee knows.
"""

import itertools
import random

from tests.planning.outlines import outlines
from tests.planning.random_plants import Draw, is_core
from tests.planning.tiny_plant import TinyPlant

MOST_OUTLINES = 150
MOST_LOTS = 4


def floor_plant(seed):
    """A plant with room for so few lots that `exhaustive.optimum` can try all its plans."""
    rng = random.Random(f"floor {seed}")
    draw = None
    while True:
        draw = draw or _FloorDraw(rng, f"floor-{seed}", is_core(seed), smallest=True)
        found = itertools.islice(outlines(TinyPlant(draw.fields), MOST_LOTS + 1), MOST_OUTLINES + 1)
        lots = [len(slots) for slots, _ in found]
        if 4 <= len(lots) <= MOST_OUTLINES and max(lots) <= MOST_LOTS:
            return draw.fields
        if len(lots) < 4 or not draw.allow_fewer_lots():
            draw = None


def larger_floor_plant(seed):
    """Up to 5 products, 3 lines, 4 tanks and 3 periods, with calendars and periods that are sized only."""
    return _FloorDraw(random.Random(f"larger {seed}"), f"larger-{seed}", is_core(seed), smallest=False).fields


class _FloorDraw(Draw):
    def __init__(self, rng, name, refereed, smallest):
        super().__init__(rng, name, core=True, smallest=smallest)
        self.refereed = refereed
        old = [self.equipment, self.lot_counts, self.clean_holds, self.opening_states, self.safety_stock]
        old += [self.shelf_life, self.run_caps] + [self.calendar] * (not smallest)
        new = [self.late_orders, self.late_orders, self.pauses, self.slow_periods, self.crews, self.materials]
        new += [self.expiries]
        if self.tanks:
            new += [self.outlets, self.outlets, self.outlets, self.holding_over, self.holding_over]
            new += [self.prep_and_rest, self.dedicated_tanks, self.washed_mixer]
        if not refereed:
            old += [self.overtime, self.stock_rules, self.dues] + [self.sized_only] * (not smallest)
            new += [self.under_way] + [self.opening_batches] * 2 * bool(self.tanks)
        for extra in rng.sample(old, rng.randint(0, 3)):
            extra()
        # In the order of the list, since some look at what others have added.
        chosen = rng.sample(new, rng.randint(2, 5 if smallest else 7))
        for extra in dict.fromkeys(extra for extra in new if extra in chosen):
            extra()
        if self.chance(0.25):
            self.continuous()
        if not refereed and self.chance(0.3):
            self.pick([self.pin, self.replan])()

    def allow_fewer_lots(self):
        """Lower the cap of the line that may take most lots. False if each is down to one."""
        line = max(self.lines, key=lambda line: line.get("max_lots_per_period", 4))
        line["max_lots_per_period"] = line.get("max_lots_per_period", 4) - 1
        return line["max_lots_per_period"] > 0

    def minute(self, first=0):
        return self.rng.randrange(first, self.horizon + 1, 5)

    def units(self, product, *sizes):
        return round(self.pick(sizes) / product["unit_size"])

    def stop(self, resources):
        start = self.rng.randrange(10, self.horizon, 5)
        for resource in resources:
            resource["downtimes"] = [{"start": start, "end": start + self.pick([5, 10, 20])}]

    def late_orders(self):
        if self.smallest and self.periods[0].get("steady_draw"):
            return
        orders = self.fields.setdefault("orders", [])
        for product in self.rng.choices(self.products, k=self.rng.randint(1, 2 if self.smallest else 4)):
            due = (
                self.pick([-30, self.minute(), self.minute(20)])
                if "backlog_cost" in product
                else self.minute(40)
            )
            order = {"id": f"late-{len(orders)}", "product": product["id"], "due_minute": due}
            orders.append(order | {"quantity": self.units(product, 60, 150, 250)})
        for order in self.some(orders):
            order["late_cost"] = self.pick([6, 60, 900])

    def pauses(self):
        for line in self.some(self.lines):
            line["pauses"] = True
            feeding = [tank for tank in self.tanks if line["id"] in tank["lines"]]
            self.stop([line, *(feeding if self.chance(0.4) else [])])

    def slow_periods(self):
        for line in self.some(self.lines):
            line["speed_factors"] = [
                {"period": period["id"], "factor": self.pick([0.5, 0.8, 1.5, 2])}
                for period in self.some(self.periods)
            ]

    def crews(self):
        lines = [line["id"] for line in self.lines]
        crew = {"id": "fillers", "fills_on": lines, "count": self.pick([1, 1, 1, 2])}
        crew |= self.maybe(0.4, changeovers_on=lines) | self.maybe(0.3, prep_on=[t["id"] for t in self.tanks])
        if not self.refereed:
            crew |= self.maybe(0.2, busy_until=[self.pick([10, 25])])
        self.plant.setdefault("equipment", []).append(crew)

    def materials(self):
        self.plant["materials"], self.fields["receipts"] = [], []
        for name, rows in self.some([("sugar", self.recipes), ("caps", self.products)]):
            self.plant["materials"].append({"id": name, "initial_stock": self.pick([0, 120, 300])})
            for row in self.some(rows):
                row["uses"] = [{"material": name, "amount": self.pick([0.5, 1]) * row.get("unit_size", 1)}]
            self.fields["receipts"] += [
                {"material": name, "quantity": self.pick([150, 400]), "minute": self.minute()}
                for _ in range(self.pick([0, 1, 1, 2]))
            ]

    def expiries(self):
        self.fields["expiries"] = []
        for product in self.some(self.products):
            parts = [self.units(product, 30, 80) for _ in range(self.pick([1, 2]))]
            product["initial_stock"] = sum(parts) + self.pick([0, 10])
            ends = list(itertools.accumulate(period["minutes"] for period in self.periods))
            self.fields["expiries"] += [
                {"product": product["id"], "quantity": units, "minute": self.pick([self.minute(-5), *ends])}
                for units in parts
            ]

    def outlets(self):
        for tank in self.some(self.tanks):
            tank["outlets"] = self.pick([1, 2])
            if self.chance(0.5):
                tank["lines"] = [line["id"] for line in self.lines]
        # Tankfuls are worth sharing where products have one recipe. Its lots must suit each of them.
        first = self.products[0]
        for product in self.products[1:] if self.chance(0.6) else ():
            product.update(recipe=first["recipe"], unit_size=first["unit_size"])
            product["whole_units"] = first.get("whole_units", False)

    def holding_over(self):
        for tank in self.some(self.tanks):
            tank["holds_over"] = True
            if "downtimes" not in tank and self.chance(0.4):
                self.stop([tank])

    def prep_and_rest(self):
        for recipe in self.some(self.recipes):
            recipe |= self.maybe(0.7, prep_speed=self.pick([10, 25]), prep_minutes=self.pick([0, 5]))
            recipe |= self.maybe(
                0.6, rest_minutes=min(self.pick([5, 15]), recipe.get("max_wait_minutes", 15))
            )

    def dedicated_tanks(self):
        for tank in self.some(self.tanks):
            tank["recipes"] = [recipe["id"] for recipe in self.some(self.recipes)]

    def washed_mixer(self):
        mixer = {"id": "blender", "prep_on": [tank["id"] for tank in self.tanks], "changeover_table": "tanks"}
        mixer |= self.maybe(0.5, initial_product=self.pick(self.products)["id"])
        self.plant.setdefault("equipment", []).append(mixer)

    def under_way(self):
        plant, lots = TinyPlant(self.fields), []
        for line in self.some(self.lines):
            if made := [p for p in self.products if plant.rate(line["id"], p["id"])["speed"]]:
                product, end = self.pick(made), self.pick([10, 25, self.periods[0]["minutes"]])
                lot = {"product": product["id"], "line": line["id"], "end": end}
                lots.append(lot | {"quantity": self.units(product, 100, 200)})
        self.fields["under_way"] = lots

    def opening_batches(self):
        plant = TinyPlant(self.fields)
        for tank in self.some(self.tanks):
            made = [p for p in self.products if any(plant.rate(x, p["id"])["speed"] for x in tank["lines"])]
            if made := [product for product in made if plant.may_hold(tank["id"], product["id"])]:
                product = self.pick(made)
                size = self.units(product, 70, 150, 250) * product["unit_size"]
                batch = {"recipe": product["recipe"], "size": size, "prep_end": self.pick([-10, 0, 0, 10])}
                tank.setdefault("opening", {})["batch"] = batch
                tank.pop("initial_product", None)

    def continuous(self):
        self.fields["continuous"] = True
        for row in (*self.lines, *self.tanks, *self.periods):
            for name in ("startup", "speed_factors", "overtime_minutes", "overtime_cost", "sized_only"):
                row.pop(name, None)
            row.get("opening", {}).pop("started", None)
