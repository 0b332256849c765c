"""The true optimum of a tiny plant, by exhaustive search. It shares no code with Lotwise.

For each outline (which lots, on which line and tank, in which order) the rules are linear in sizes and times
but for a finite number of choices: where to clean, in which stretch of working time, who has the shared
equipment first. Every choice is tried, and an LP settles the rest, so sizes and times are continuous.
Nothing is lost:

- There is no limit on lots but what the plant's own least lots, caps and period lengths imply.
- One periodic cleaning between two lots is enough. Of several, only the last resets the clock and starts the
  clean hold, so the others can be left out. It is tried both before and after the startup or changeover.
- An outline or a choice is skipped only when a lower bound on its cost reaches that of the best plan found.

It covers all rules but calendars, sized-only periods, and a steady draw with orders or several lines.
"""

import itertools
from collections import defaultdict
from math import inf
from typing import NamedTuple

from tests.planning.either_or import Program, Sum, equal
from tests.planning.outlines import Slot, TinyPlant, outlines

ZERO = Sum()
MOST_LPS = 10_000


class Lot(NamedTuple):
    slot: Slot
    size: Sum
    units: Sum
    prep: Sum
    fill: Sum
    end: Sum
    release: Sum


class Task(NamedTuple):
    """A prep or a cleaning. `unless` holds the option of leaving it out, where there is one."""

    resource: str
    kind: str
    start: Sum
    end: Sum
    unless: tuple = ()


def optimum(fields):
    """The cheapest schedule, as the fields of a schedule file; None if there is no valid one.

    A few plants in a hundred raise TooManyChoicesError.
    """
    plant = TinyPlant(fields)
    steady = any(period.get("steady_draw") for period in plant.periods)
    assert not (steady and (fields.get("orders") or len(plant.lines) > 1))
    assert "calendar" not in fields and not any(period.get("sized_only") for period in plant.periods)
    ranked = sorted(
        ((cost + _least_stock_cost(plant, outline), outline) for outline, cost in outlines(plant)),
        key=lambda pair: (pair[0], len(pair[1])),
    )
    best, schedule, allowance = inf, None, iter(range(MOST_LPS))
    for bound, outline in ranked:
        if bound >= best:
            break
        rules = Rules(plant, outline)
        if found := rules.program.cheapest(best, allowance):
            best, schedule = found[0], rules.schedule(*found)
    return schedule


def _least_stock_cost(plant, outline):
    """Holding if all lots are least, and backlog if all are full."""
    cost = 0.0
    for product, row in plant.products.items():
        low = high = row.get("initial_stock", 0)
        for period, due in enumerate(plant.demand[product]):
            limits = [plant.size_limits(s) for s in outline if (s.product, s.period) == (product, period)]
            low += sum(least for least, _ in limits) / plant.unit(product) - due
            high += sum(most for _, most in limits) / plant.unit(product) - due
            cost += max(low, 0) * plant.stock_figure(product, period, "holding_cost")
            if high < -1e-9:
                cost -= high * row.get("backlog_cost", inf)
    return cost


class Rules:
    """The rulebook for one outline."""

    def __init__(self, plant, outline):
        self.plant, self.program, self.tasks = plant, Program(), []
        self.overtime = {
            (line, period): self.program.number(cost=row.get("overtime_cost", 0))
            for line in plant.lines
            for period, row in enumerate(plant.periods)
            if row.get("overtime_minutes")
        }
        self.lots = [self._lot(slot) for slot in outline]
        for resource in plant.resources:
            self._one_thing_at_a_time(resource)
        self._least_runs()
        self._shared_equipment()
        self._stock()
        self._pins()
        self._moves()

    def _lot(self, slot):
        plant, program = self.plant, self.program
        recipe, rate = plant.recipe(slot.product), plant.rate(slot.line, slot.product)
        size, fill = program.number(*plant.size_limits(slot)), program.number()
        units, end = size / plant.unit(slot.product), fill + size / rate["speed"]
        program.cost += units * rate["unit_cost"]
        if "lot_step" in recipe:
            program.require(*equal(size, program.number(whole=True) * recipe["lot_step"]))
        if plant.products[slot.product].get("whole_units"):
            program.require(*equal(units, program.number(whole=True)))
        self._in_working_time(Task(slot.line, "FILL", fill, end), [slot.period])
        if not slot.tank:
            return Lot(slot, size, units, fill, fill, end, end)
        prep, release = program.number(), program.number()
        ready = prep + recipe["prep_minutes"]
        program.require(ready <= fill, fill - ready <= recipe.get("max_wait_minutes", inf))
        drained = end - plant.lines[slot.line].get("buffer_size", 0) / rate["speed"]
        program.require(release >= fill, release >= drained)
        self._in_working_time(Task(slot.tank, "HOLD", prep, release), [slot.period])
        self.tasks.append(Task(slot.tank, "PREP", prep, ready))
        return Lot(slot, size, units, prep, fill, end, release)

    def _in_working_time(self, task, periods):
        options = list(task.unless)
        for period in periods:
            windows = self.plant.windows(task.resource, period)
            working = sum(end - start for start, end in windows)
            regular = max(0, working - self.plant.periods[period].get("overtime_minutes", 0))
            worked = 0
            for start, end in windows:
                options.append([task.start >= start, task.end <= end])
                if (task.resource, period) in self.overtime:
                    options[-1].append(
                        self.overtime[task.resource, period] >= task.end - start + worked - regular
                    )
                worked += end - start
        self.program.either(options)
        self.program.require(task.end <= self.plant.spans[periods[-1]][1])

    def _one_thing_at_a_time(self, resource):
        """Each lot follows the last one and its cleanings, and ends before the clock runs out."""
        plant, program, row = self.plant, self.program, self.plant.resources[resource]
        rule, opening, hold = (
            row.get("periodic_cleaning"),
            row.get("opening", {}),
            row.get("clean_hold_minutes", inf),
        )
        before, free, reset, count = None, ZERO, None, opening.get("lots", 0)
        if "clock_minutes" in opening:
            reset = -opening["clock_minutes"]
        for lot in self.lots:
            if resource not in (lot.slot.line, lot.slot.tank):
                continue
            start, end = (lot.fill, lot.end) if resource in plant.lines else (lot.prep, lot.release)
            setup = plant.setup(resource, before, lot.slot)
            task = self._setup_task(resource, setup, lot.slot.period)
            program.require(*([free <= task.start, task.end <= start] if task else [free <= start]))
            held = [start - task.end <= hold] if task else []
            if not rule:
                program.require(*held)
                before, free = lot.slot, end
                continue

            setup_resets = bool(setup and setup.resets)
            if setup_resets:
                reset, count = task.end if task else start, 0
            elif reset is None:
                reset = start
            since, lots = program.number(-inf), program.number(1, rule.get("max_lots", inf))
            program.require(end - since <= rule.get("max_run_minutes", inf))
            done, begin = program.number(0, 1, cost=rule.get("cost", 0)), program.number()
            cleaning = Task(resource, "PERIODIC", begin, begin + rule["minutes"], ([done <= 0],))
            options = [
                [done <= 0, since <= reset, lots >= count + 1, *held],
                [
                    done >= 1,
                    begin >= (task.end if task else free),
                    cleaning.end <= start,
                    start - cleaning.end <= hold,
                    since <= (start if setup_resets and not task else cleaning.end),
                ],
            ]
            if task:
                clock = since <= (task.end if setup_resets else cleaning.end)
                options.append([done >= 1, begin >= free, cleaning.end <= task.start, clock, *held])
            program.either(options)
            self._in_working_time(cleaning, range(lot.slot.period + 1))
            self.tasks.append(cleaning)
            before, free, reset, count = lot.slot, end, since, lots

    def _setup_task(self, resource, setup, period):
        if setup:
            self.program.cost += setup.cost
        if not (setup and setup.minutes):
            return None
        start = self.program.number()
        task = Task(resource, setup.kind, start, start + setup.minutes)
        own_period = setup.kind == "STARTUP" or self.plant.resources[resource].get("no_early_changeover")
        self._in_working_time(task, [period] if own_period else range(period + 1))
        self.tasks.append(task)
        return task

    def _least_runs(self):
        for line, row in self.plant.lines.items():
            before = None
            lots = [lot for lot in self.lots if lot.slot.line == line]
            for (_, product), group in itertools.groupby(
                lots, lambda lot: (lot.slot.period, lot.slot.product)
            ):
                run = list(group)
                setup = self.plant.setup(line, before, run[0].slot)
                last = before.product if before else row.get("initial_product")
                if last != product or (setup and setup.kind == "STARTUP"):
                    least = self.plant.rate(line, product)["min_run_size"]
                    self.program.require(sum(lot.size for lot in run) >= least)
                before = run[-1].slot

    def _shared_equipment(self):
        """Intervals that overlap in pairs share a moment, so of any count + 1 tasks two must be apart."""
        uses = {
            "PREP": "prep_on",
            "CHANGEOVER": "changeovers_on",
            "STARTUP": "cleanings_on",
            "PERIODIC": "cleanings_on",
        }
        for equipment in self.plant.fields["plant"].get("equipment", []):
            tasks = [task for task in self.tasks if task.resource in equipment.get(uses[task.kind], [])]
            for group in itertools.combinations(tasks, equipment.get("count", 1) + 1):
                if len({task.resource for task in group}) == len(group):
                    apart = [
                        [first.end <= second.start] for first, second in itertools.permutations(group, 2)
                    ]
                    self.program.either([option for task in group for option in task.unless] + apart)

    def _stock(self):
        plant, program, stored = self.plant, self.program, defaultdict(Sum)
        for product, row in plant.products.items():
            stock, demand = ZERO + row.get("initial_stock", 0), plant.demand[product]
            for period, due in enumerate(demand):
                lots = [lot for lot in self.lots if (lot.slot.product, lot.slot.period) == (product, period)]
                held = program.number(cost=plant.stock_figure(product, period, "holding_cost"))
                short = program.number(
                    0, inf if "backlog_cost" in row else 0, cost=row.get("backlog_cost", 0)
                )
                self._orders(product, period, lots, stock + short)
                self._steady_draw(product, period, lots, stock + short)
                stock += sum(lot.units for lot in lots) - due
                program.require(held >= stock, stock + short >= 0)
                stored[period] += held
                if safety := plant.stock_figure(product, period, "safety_stock"):
                    price = row.get("safety_stock_cost")
                    program.require(stock + (0 if price is None else program.number(cost=price)) >= safety)
                life = row.get("shelf_life_periods", inf)
                if period + life < len(demand):
                    fresh = sum(demand[period + 1 : period + 1 + life]) + safety
                    program.require(
                        stock <= max(fresh, row.get("initial_stock", 0) - sum(demand[: period + 1]))
                    )
        program.require(
            *(units <= plant.fields["plant"].get("storage_capacity", inf) for units in stored.values())
        )

    def _orders(self, product, period, lots, cover):
        orders = self.plant.fields.get("orders", [])
        orders = [o for o in orders if o["product"] == product and self.plant.due_period(o) == period]
        for minute in {order["due_minute"] for order in orders}:
            ready = [self.program.number() for _ in lots]
            for units, lot in zip(ready, lots, strict=True):
                self.program.require(units <= lot.units)
                self.program.either([[lot.end <= minute], [units <= 0]])
            self.program.require(
                cover + sum(ready) >= sum(o["quantity"] for o in orders if o["due_minute"] <= minute)
            )

    def _steady_draw(self, product, period, lots, cover):
        start, end = self.plant.spans[period]
        if self.plant.periods[period].get("steady_draw"):
            for lot in lots:
                self.program.require(
                    cover >= (lot.fill - start) * self.plant.demand[product][period] / (end - start)
                )
                cover += lot.units

    def _pins(self):
        replan = self.plant.fields.get("replan", {})
        frozen_until, pins = replan.get("frozen_until", 0), list(self.plant.fields.get("pins", []))
        for old in replan.get("earlier", {}).get("lots", []):
            if old.get("prep", old["fill"])["start"] < frozen_until:
                prep = {"prep_start": old["prep"]["start"]} if "prep" in old else {}
                pins.append(old | prep | {"fill_start": old["fill"]["start"]})

        def is_pin(lot, pin):
            slot = lot.slot
            if (slot.product, slot.line, slot.tank) != (
                pin["product"],
                pin["line"],
                pin.get("tank", slot.tank),
            ):
                return []
            prep = equal(lot.prep, pin["prep_start"]) if "prep_start" in pin else []
            return [[*equal(lot.units, pin["quantity"]), *equal(lot.fill, pin["fill_start"]), *prep]]

        for pin in pins:
            self.program.either([option for lot in self.lots for option in is_pin(lot, pin)])
        for lot in self.lots if frozen_until else ():
            self.program.either(
                [[lot.prep >= frozen_until]] + [option for pin in pins for option in is_pin(lot, pin)]
            )

    def _moves(self):
        replan, missing = self.plant.fields.get("replan", {}), defaultdict(Sum)
        for old in replan.get("earlier", {}).get("lots", []):
            missing[old["line"], old["period"], old["product"]] += old["quantity"]
        for lot in self.lots:
            missing[lot.slot.line, self.plant.periods[lot.slot.period]["id"], lot.slot.product] -= lot.units
        for units in missing.values() if replan.get("move_cost") else ():
            self.program.require(self.program.number(cost=replan["move_cost"]) >= units)

    def schedule(self, cost, values):
        def span(start, end):
            return {"start": max(0.0, start.at(values)), "end": end.at(values)}

        lots = []
        for lot in self.lots:
            slot = lot.slot
            row = {
                "product": slot.product,
                "period": self.plant.periods[slot.period]["id"],
                "line": slot.line,
            }
            row |= {"quantity": lot.units.at(values), "fill": span(lot.fill, lot.end)}
            if slot.tank:
                ready = lot.prep + self.plant.recipe(slot.product)["prep_minutes"]
                row |= {"tank": slot.tank, "prep": span(lot.prep, ready)}
            lots.append(row)
        cleanings = [
            {
                "resource": task.resource,
                "kind": f"CLEANING_KIND_{task.kind}",
                "span": span(task.start, task.end),
            }
            for task in self.tasks
            if task.kind != "PREP" and not any(option[0].at(values) < 0.5 for option in task.unless)
        ]
        return {
            "status": "SCHEDULE_STATUS_FEASIBLE",
            "lots": lots,
            "cleanings": cleanings,
            "cost": {"total": cost},
        }
