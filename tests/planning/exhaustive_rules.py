"""The rules for one outline of a tiny plant, as a linear program with either-or choices."""

import itertools
from collections import defaultdict
from math import inf
from typing import NamedTuple

from tests.planning.either_or import Program, Sum, equal
from tests.planning.exhaustive_stock import JUST, ZERO, StockRules
from tests.planning.tiny_plant import Slot


class Lot(NamedTuple):
    slot: Slot
    size: Sum
    units: Sum
    prep: Sum
    fill: Sum
    end: Sum
    release: Sum


class Batch(NamedTuple):
    """`slot` is that of its first lot. The tank is free from `release`."""

    slot: Slot
    size: Sum
    prep: Sum
    ready: Sum
    release: Sum


class Task(NamedTuple):
    """A stretch of work. `unless` holds the options under which it is left out, where there are any."""

    resource: str
    kind: str
    start: Sum
    end: Sum
    unless: tuple = ()


class Rules:
    """The rulebook for one outline."""

    def __init__(self, plant, outline, mixer_orders):
        self.plant, self.program, self.tasks = plant, Program(), []
        self.overtime = {
            (line, period): self.program.number(cost=row.get("overtime_cost", 0))
            for line in plant.lines
            for period, row in enumerate(plant.periods)
            if row.get("overtime_minutes")
        }
        self.batches = {}
        self.lots = [self._lot(slot) for slot in outline]
        for batch in self.batches.values():
            self._tankful(batch)
        for line in plant.lines:
            stays = [(lot.slot, lot.fill, lot.end) for lot in self.lots if lot.slot.line == line]
            self._one_thing_at_a_time(line, stays)
        for tank in plant.tanks:
            own = [b for b in self.batches.values() if b.slot.tank == tank]
            free = next((b.release for b in own if b.slot.opening), ZERO)
            self._one_thing_at_a_time(
                tank, [(b.slot, b.prep, b.release) for b in own if not b.slot.opening], free
            )
        for mixer, order in mixer_orders.items():
            self._one_thing_at_a_time(
                mixer, [(b.slot, b.prep, b.ready) for b in map(self.batches.get, order)]
            )
        self._least_runs()
        self._shared_equipment()
        StockRules(plant, self.program, self.lots).add()
        self._pins()
        self._moves()

    def _lot(self, slot):
        plant, program = self.plant, self.program
        line, recipe, speed = plant.lines[slot.line], plant.recipe(slot.product), plant.speed(slot)
        size, fill = program.number(*plant.size_limits(slot)), program.number()
        paused = program.number() if line.get("pauses") else 0
        units, end = size / plant.unit(slot.product), fill + size / speed + paused
        program.cost += units * plant.rate(slot.line, slot.product)["unit_cost"]
        if plant.products[slot.product].get("whole_units"):
            program.require(*equal(units, program.number(whole=True)))
        program.require(end >= plant.spans[slot.period][0], end <= plant.spans[slot.period][1])
        lot, may_wait = Lot(slot, size, units, fill, fill, end, end), ZERO + inf
        if slot.tank:
            batch = self._batch(slot)
            lot = lot._replace(prep=batch.prep, release=program.number())
            may_wait = batch.ready - fill + recipe.get("max_wait_minutes", inf)
            program.require(fill - batch.ready >= recipe.get("rest_minutes", 0), may_wait >= 0)
            drained = fill + (size - line.get("buffer_size", 0)) / speed
            program.require(lot.release >= fill, lot.release >= drained, lot.release <= batch.release)
        elif "lot_step" in recipe:
            program.require(*equal(size, program.number(whole=True) * recipe["lot_step"]))
        if line.get("pauses"):
            self._pauses(lot, paused, may_wait)
        else:
            self._in_working_time(task := Task(slot.line, "FILL", fill, end), [slot.period])
            self.tasks.append(task)
        return lot

    def _pauses(self, lot, paused, may_wait):
        """The fill starts in one stretch of working time, leaves its tank in one, and ends in one."""
        plant, program, slot = self.plant, self.program, lot.slot
        windows = plant.windows(slot.line, None if plant.continuous else slot.period)
        stops = [0, *itertools.accumulate(b[0] - a[1] for a, b in itertools.pairwise(windows))]
        drain = (lot.size - plant.lines[slot.line].get("buffer_size", 0)) / plant.speed(slot)
        options = []
        for first, leaves, last in itertools.combinations_with_replacement(range(len(windows)), 3):
            if not slot.tank and leaves != last:
                continue
            rows = [lot.fill >= windows[first][0], *equal(paused, stops[last] - stops[first])]
            rows += self._ends_in(slot.line, slot.period, lot.end, windows[last])
            if first < last:
                rows += [lot.fill <= windows[first][1] - JUST, lot.end >= windows[last][0] + JUST]
            if slot.tank:
                stopped = stops[leaves] - stops[first]
                rows += [lot.release >= lot.fill + drain + stopped, may_wait >= stopped]
                rows += [lot.release >= windows[leaves][0], lot.release <= windows[leaves][1]]
            options.append(rows)
        program.either(options)
        for opens, closes in (
            windows if any(slot.line in e.get("fills_on", []) for e in plant.equipment) else ()
        ):
            start, end = program.number(opens, closes), program.number(opens, closes)
            program.either([[start <= lot.fill], [start <= opens]])
            program.either([[end >= lot.end], [end >= closes]])
            self.tasks.append(Task(slot.line, "FILL", start, end, ([lot.end <= opens], [lot.fill >= closes])))

    def _batch(self, slot):
        plant, program, key = self.plant, self.program, (slot.tank, slot.batch)
        if key not in self.batches:
            size, release = program.number(*plant.batch_limits(slot)), program.number()
            if slot.opening:
                prep, ready = ZERO, ZERO + plant.opening_batch(slot.tank)["prep_end"]
            else:
                prep = program.number()
                ready = prep + plant.prep_minutes(slot.product, size)
            self.batches[key] = Batch(slot, size, prep, ready, release)
        return self.batches[key]

    def _lots_of(self, slot):
        return [
            lot
            for lot in self.lots
            if slot.tank and (lot.slot.tank, lot.slot.batch) == (slot.tank, slot.batch)
        ]

    def _tankful(self, batch):
        plant, program, slot = self.plant, self.program, batch.slot
        tank, recipe, lots = plant.tanks[slot.tank], plant.recipe(slot.product), self._lots_of(slot)
        program.require(*equal(batch.size, sum(lot.size for lot in lots)))
        self.tasks.append(prep := Task(slot.tank, "PREP", batch.prep, batch.ready))
        if "lot_step" in recipe and not slot.opening:
            program.require(*equal(batch.size, program.number(whole=True) * recipe["lot_step"]))
        if plant.dates_its_preps(slot.tank) and not slot.opening:
            opens, closes = plant.spans[slot.prep_period]
            program.require(batch.prep >= opens, batch.prep <= closes - JUST)
        draws = [Task(x.slot.line, "DRAW", x.fill, x.release, ([x.release <= x.fill],)) for x in lots]
        self._at_most(tank.get("outlets", 1), draws)
        windows = plant.windows(slot.tank)
        if tank.get("holds_over"):
            if not slot.opening:
                program.either([[prep.start >= start, prep.end <= end] for start, end in windows])
            for draw in draws:
                self._not_while_down(draw, windows)
        elif slot.opening:
            start, end = windows[0] if windows else (0, -1)
            program.require(batch.release <= end, *(lot.fill >= start for lot in lots))
        else:
            self._in_working_time(Task(slot.tank, "HOLD", batch.prep, batch.release), [slot.period])

    def _not_while_down(self, draw, windows):
        """Nothing is drawn while the tank is down and the line works."""
        edges = [0, *itertools.chain(*windows), self.plant.horizon]
        for down, up in zip(edges[::2], edges[1::2], strict=True):
            for opens, closes in self.plant.windows(draw.resource):
                if (start := max(down, opens)) < (end := min(up, closes)):
                    self.program.either([[draw.end <= start], [draw.start >= end], *draw.unless])

    def _ends_in(self, resource, period, end, window):
        rows = [end <= window[1]]
        if (resource, period) in self.overtime:
            windows = self.plant.windows(resource, period)
            regular = max(0, sum(b - a for a, b in windows) - self.plant.periods[period]["overtime_minutes"])
            worked = sum(b - a for a, b in windows if b <= window[0])
            rows.append(self.overtime[resource, period] >= end - window[0] + worked - regular)
        return rows

    def _in_working_time(self, task, periods):
        options = list(task.unless)
        for period in [None] if self.plant.continuous else periods:
            for window in self.plant.windows(task.resource, period):
                options.append(
                    [task.start >= window[0], *self._ends_in(task.resource, period, task.end, window)]
                )
        self.program.either(options)
        self.program.require(task.end <= self.plant.spans[-1 if self.plant.continuous else periods[-1]][1])

    def _one_thing_at_a_time(self, resource, stays, free=ZERO):
        """Each (slot, start, end) follows the last one and its cleanings, and ends before the clock does."""
        plant, program, row = self.plant, self.program, self.plant.resources[resource]
        rule, opening, hold = (
            row.get("periodic_cleaning"),
            row.get("opening", {}),
            row.get("clean_hold_minutes", inf),
        )
        before, reset, count = None, None, opening.get("lots", 0)
        if "clock_minutes" in opening:
            reset = -opening["clock_minutes"]
        for slot, start, end in stays:
            setup = plant.setup(resource, before, slot)
            task = self._setup_task(resource, setup, plant.period_on(resource, slot), start)
            program.require(*([free <= task.start, task.end <= start] if task else [free <= start]))
            held = [start - task.end <= hold] if task else []
            if not rule:
                program.require(*held)
                before, free = slot, end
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
            self._in_working_time(cleaning, range(slot.period + 1))
            self.tasks.append(cleaning)
            before, free, reset, count = slot, end, since, lots

    def _setup_task(self, resource, setup, period, lot_start):
        if setup and setup.forbidden:
            self.program.either([])
        if setup:
            self.program.cost += setup.cost
        if not (setup and setup.minutes):
            return None
        start = self.program.number()
        task = Task(resource, setup.kind, start, start + setup.minutes)
        own_period = setup.kind == "STARTUP" or self.plant.resources[resource].get("no_early_changeover")
        self._in_working_time(task, [period] if own_period else range(period + 1))
        if own_period and self.plant.continuous:
            spans = [(opens, closes) for opens, closes in self.plant.spans if opens < closes]
            self.program.either([[start >= opens, lot_start <= closes - JUST] for opens, closes in spans])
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
        uses = {"PREP": "prep_on", "CHANGEOVER": "changeovers_on", "FILL": "fills_on"}
        for row in self.plant.equipment:
            tasks = [
                t
                for t in self.tasks
                if t.resource in [row["id"], *row.get(uses.get(t.kind, "cleanings_on"), [])]
            ]
            begun = [(0, end) for end in row.get("busy_until", [])]
            for lot in (lot for lot in self.plant.under_way if lot["line"] in row.get("fills_on", [])):
                windows = self.plant.windows(lot["line"], under_way=False)
                begun += [(start, min(end, lot["end"])) for start, end in windows if start < lot["end"]]
            tasks += [
                Task(number, "BEGUN", ZERO + start, ZERO + end) for number, (start, end) in enumerate(begun)
            ]
            self._at_most(row.get("count", 1), [t for t in tasks if t.end.terms or t.end.constant > 0])

    def _at_most(self, count, tasks):
        """Intervals that overlap in pairs share a moment, so of any count + 1 tasks two must be apart."""
        for group in itertools.combinations(tasks, count + 1):
            if len({task.resource for task in group}) == len(group) and any(task.end.terms for task in group):
                apart = [[first.end <= second.start] for first, second in itertools.permutations(group, 2)]
                self.program.either([option for task in group for option in task.unless] + apart)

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
            if slot.opening or len(self._lots_of(slot)) > 1:
                return []
            prep = equal(lot.prep, pin["prep_start"]) if "prep_start" in pin else []
            return [[*equal(lot.units, pin["quantity"]), *equal(lot.fill, pin["fill_start"]), *prep]]

        for pin in pins:
            self.program.either([option for lot in self.lots for option in is_pin(lot, pin)])
        for lot in self.lots if frozen_until else ():
            self.program.either(
                [[(lot.fill if lot.slot.opening else lot.prep) >= frozen_until]]
                + [option for pin in pins for option in is_pin(lot, pin)]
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
                row["tank"], batch = slot.tank, self.batches[slot.tank, slot.batch]
                row |= {} if slot.opening else {"prep": span(batch.prep, batch.ready)}
                row |= {"batch": f"{slot.tank}-{slot.batch}"} if len(self._lots_of(slot)) > 1 else {}
            lots.append(row)
        cleanings = [
            {
                "resource": task.resource,
                "kind": f"CLEANING_KIND_{task.kind}",
                "span": span(task.start, task.end),
            }
            for task in self.tasks
            if task.kind not in ("PREP", "FILL")
            and not any(option[0].at(values) < 0.5 for option in task.unless)
        ]
        return {
            "status": "SCHEDULE_STATUS_FEASIBLE",
            "lots": lots,
            "cleanings": cleanings,
            "cost": {"total": cost},
        }
