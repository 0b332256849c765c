"""The MILP: which runs each line makes on each day, and which share of each need they serve.

Shares of needs, rather than levels of stock, make a relaxation that is nearly whole.
"""

from __future__ import annotations

import bisect
import itertools
import math
import time
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from lotwise.domain.indexed import IndexedProblem
from lotwise.milp.linear import Linear, Solver, Terms, Values, scaled, value_of
from lotwise.plan.price import breach_penalty
from lotwise.sizing.days.capacity import Capacity, Server
from lotwise.sizing.days.needs import Day, Need, days_of
from lotwise.sizing.days.terms import changeover_cost_per_minute, line_terms

_DAYS_EARLY = 12
_DAYS_LATE = 4
_EARLY_COST = 0.01
"""For each day that a need is met early, as a share of a changeover. It keeps time for what is urgent."""
_EASY_LOAD = 0.7
_CROWDING_COST = 1.0
"""Of each minute beyond the easy share of a day, in minutes of changeover. It spreads the work."""
_URGENT_LOAD = 0.8
"""The share of a line's time before a due time that can be counted on."""
_LEAST_SECONDS_TO_BRANCH = 0.3


class RunKey(NamedTuple):
    """A product on a line on a day."""

    line: int
    day: int
    product: int


class DayPlant:
    """What all models of one plant share, and what the earlier ones have decided."""

    def __init__(self, indexed: IndexedProblem, needs: list[Need]) -> None:
        self.indexed, self.days, self.penalty = indexed, days_of(indexed, needs), breach_penalty(indexed)
        wanted = {need.product for need in needs}
        self.terms = [line_terms(indexed, line, wanted) for line in indexed.lines]
        self.minute_cost = changeover_cost_per_minute(indexed)
        self.capacity = Capacity(indexed, self.terms)
        self.runs: dict[RunKey, list[tuple[float, float]]] = defaultdict(list)
        """The (due minute, size) of what each run serves."""
        self.used: dict[tuple[Server, int], float] = defaultdict(float)
        """Minutes by (server, day)."""
        self.taken: dict[tuple[int, int], float] = defaultdict(float)
        """Amounts by (material, day)."""
        self.stored: dict[int, float] = defaultdict(float)
        """Units by period."""

    def day_of(self, minute: float) -> int:
        """The last day that starts before the minute, or the first."""
        return max(0, bisect.bisect_left(self.days, minute, key=lambda day: day.start) - 1)


@dataclass(slots=True)
class _Run:
    made: int
    shares: list[tuple[float, int, float]] = field(default_factory=list)
    """The (due minute, variable, size) of each need that it may serve."""

    def size(self, due_by: float = math.inf) -> Terms:
        return [(share, size) for due, share, size in self.shares if due <= due_by]


class DayModel:
    """The runs for some needs, beside those that the plant has already."""

    def __init__(self, plant: DayPlant, needs: list[Need]) -> None:
        self._plant, self._indexed, self._model = plant, plant.indexed, Linear()
        self._runs: dict[RunKey, _Run] = {}
        self._loads: dict[tuple[Server, int], Terms] = defaultdict(list)
        self._takes: dict[tuple[int, int], Terms] = defaultdict(list)
        self._stores: dict[int, Terms] = defaultdict(list)
        for need in needs:
            self._serve(need)
        for key, run in self._runs.items():
            self._make_in_lots(key, run)
        self._change_families()
        self._fit_the_day()
        self._finish_by_due_times()
        self._cap_runs()
        self._have_materials()
        self._fit_storage()

    def settle(self, seconds: float, seed: int) -> bool:
        """Solves, and adds the runs to the plant's. Returns whether there was time for that."""
        deadline, solver = time.monotonic() + seconds, Solver(self._model, seed)
        values = solver.relaxed(seconds).values
        if values is None:
            return False
        values = self._dive(solver, values, deadline)
        if (left := deadline - time.monotonic()) > _LEAST_SECONDS_TO_BRANCH:
            solver.set(mip_rel_gap=0.005)
            hints = {x: float(values[x] > 1e-6) for x in self._model.integers}
            values = solver.whole(left, hints=hints).values or values
        self._keep(values)
        return True

    def _dive(self, solver: Solver, values: Values, deadline: float) -> Values:
        """Rounds up the largest fractions of runs, a few at a time, as long as there is time."""
        fixed: list[int] = []
        while time.monotonic() < deadline:
            parts = sorted((values[x], x) for x in self._model.integers if 1e-6 < values[x] < 1 - 1e-6)
            chosen = [x for _, x in parts[-1 - len(parts) // 8 :]]
            if not chosen:
                break
            fixed += chosen
            solver.bound(chosen, [1.0] * len(chosen), [1.0] * len(chosen))
            if (rounded := solver.relaxed(deadline - time.monotonic()).values) is None:
                break
            values = rounded
        solver.bound(fixed, [0.0] * len(fixed), [1.0] * len(fixed))
        return values

    def _keep(self, values: Values) -> None:
        plant = self._plant
        for key, run in self._runs.items():
            if served := [(due, values[x] * size) for due, x, size in run.shares if values[x] > 1e-6]:
                plant.runs[key] += served
        for place, terms in self._loads.items():
            plant.used[place] += value_of(terms, values)
        for material, terms in self._takes.items():
            plant.taken[material] += value_of(terms, values)
        for period, terms in self._stores.items():
            plant.stored[period] += value_of(terms, values)

    def _serve(self, need: Need) -> None:
        plant, model, product = self._plant, self._model, self._indexed.products[need.product]
        backlog = plant.penalty if product.backlog_cost is None else product.backlog_cost
        never = need.units * backlog * (len(self._indexed.periods) - need.period + 0.1)
        shares = [model.number(never + need.late_cost * (self._indexed.periods[-1].end - need.due))]
        last = plant.day_of(need.due)
        for day in plant.days[max(0, last - _DAYS_EARLY) : last + _DAYS_LATE + 1]:
            if product.shelf_life is not None and need.period - day.period > product.shelf_life:
                continue
            cost = need.units * sum(product.holding[day.period : need.period])
            late = need.units * backlog * max(1, day.period - need.period)
            late += need.late_cost * (day.end - need.due)
            if day.start < need.due:
                shares += self._shares(need, day, need.due, cost)
            if day.end > need.due:
                shares += self._shares(need, day, math.inf, late)
        model.row([(share, 1.0) for share in shares], 1.0, 1.0)

    def _shares(self, need: Need, day: Day, due: float, cost: float) -> list[int]:
        plant, model, shares = self._plant, self._model, []
        size = need.units * self._indexed.products[need.product].unit
        for line, terms in zip(self._indexed.lines, plant.terms, strict=True):
            if need.product not in terms.runs or not plant.capacity.minutes(
                ("line", line.index), day, day.end
            ):
                continue
            key, run_terms = RunKey(line.index, day.index, need.product), terms.runs[need.product]
            changes = run_terms.on_line.cost + run_terms.in_tank.cost
            if key not in self._runs:
                self._runs[key] = _Run(
                    model.number(0, 1, 1) if key in plant.runs else model.count(changes, 0, 1)
                )
            early = _EARLY_COST * changes * max(0, plant.day_of(need.due) - day.index)
            share = model.number(cost + early + need.units * line.rates[need.product].unit_cost, upper=1)
            model.row([(share, 1.0), (self._runs[key].made, -1.0)], upper=0)
            self._runs[key].shares.append((due, share, size))
            shares.append(share)
            for period in range(day.period, need.period) if self._indexed.storage < math.inf else ():
                self._stores[period].append((share, need.units))
        return shares

    def _make_in_lots(self, key: RunKey, run: _Run) -> None:
        """A run below the least size is filled up, and the rest is stored."""
        plant, model, product = self._plant, self._model, self._indexed.products[key.product]
        line, period = self._indexed.lines[key.line], plant.days[key.day].period
        lots, size, is_new = plant.terms[key.line].runs[key.product].lots, run.size(), key not in plant.runs
        least = max(lots.low, line.rates[key.product].min_run)
        if is_new and least > min(weight for _, weight in size):
            size.append((model.number(sum(product.holding[period:]) / product.unit), 1.0))
            model.row([*size, (run.made, -least)], lower=0)
        made = [(run.made, 1.0)] if is_new else []
        # The last lot of a run is half full on average.
        count = [*scaled(size, 1 / lots.high), *scaled(made, 0.5)]
        for server, load in plant.capacity.loads(line, key.product, period).items():
            minutes = [*scaled(made, load.run), *scaled(count, load.lot), *scaled(size, load.size)]
            self._loads[server, key.day] += minutes
        for material, amount in (*product.recipe_uses, *((m, x / product.unit) for m, x in product.uses)):
            self._takes[material, key.day] += scaled(size, amount)

    def _change_families(self) -> None:
        """A line pays for each family that it works on in a day."""
        plant, model = self._plant, self._model
        settled = {(x.line, x.day, plant.terms[x.line].runs[x.product].family) for x in plant.runs}
        worked: dict[tuple[int, int, int], int] = {}
        for key, run in self._runs.items():
            line, terms = self._indexed.lines[key.line], plant.terms[key.line]
            place = key.line, key.day, terms.runs[key.product].family
            if not any(terms.new_family) or place in settled:
                continue
            if place not in worked:
                worked[place] = model.count(terms.new_family.cost, upper=1)
                for server in (("line", key.line), *(("equipment", x) for x in line.changeover_equipment)):
                    self._loads[server, key.day].append((worked[place], terms.new_family.minutes))
            model.row([(run.made, 1.0), (worked[place], -1.0)], upper=0)

    def _fit_the_day(self) -> None:
        plant = self._plant
        for (server, index), terms in self._loads.items():
            day = plant.days[index]
            minutes, used = plant.capacity.minutes(server, day, day.end), plant.used[server, index]
            easy = _EASY_LOAD * minutes
            crowded = self._model.number(
                _CROWDING_COST * plant.minute_cost, upper=max(0.0, minutes - max(easy, used))
            )
            self._model.row([*terms, (crowded, -1.0)], upper=max(easy - used, 0.0))

    def _finish_by_due_times(self) -> None:
        """What is due within a day fits the line's time until then, with a changeover for each need."""
        plant, runs = self._plant, defaultdict(list)
        for key in {**plant.runs, **self._runs}:
            runs[key.line, key.day].append(key)
        for (index, number), keys in runs.items():
            line, day, urgent = self._indexed.lines[index], plant.days[number], defaultdict(list)
            settled: dict[float, float] = defaultdict(float)
            for key in keys:
                pace = 1 / line.speed(key.product, day.period)
                change = plant.terms[index].runs[key.product].on_line.minutes
                change += plant.terms[index].new_family.minutes / 2
                for due, share, size in self._runs[key].shares if key in self._runs else ():
                    if due < day.end:
                        urgent[due].append((share, size * pace + change))
                for due, size in plant.runs.get(key, ()):
                    settled[due] += size * pace + change
            terms: Terms = []
            for due in sorted(urgent):
                terms += urgent[due]
                left = plant.capacity.minutes(("line", index), day, due) * _URGENT_LOAD
                self._model.row(
                    terms, upper=max(0.0, left - sum(x for at, x in settled.items() if at <= due))
                )

    def _cap_runs(self) -> None:
        plant, counts = self._plant, defaultdict(list)
        for key, run in self._runs.items():
            if key not in plant.runs:
                counts[key.line, plant.days[key.day].period].append((run.made, 1.0))
        for (line, period), terms in counts.items():
            if (cap := self._indexed.lines[line].run_cap(self._indexed.periods[period])) < len(terms):
                cap -= sum((x.line, plant.days[x.day].period) == (line, period) for x in plant.runs)
                self._model.row(terms, upper=max(cap, 0))

    def _have_materials(self) -> None:
        """A receipt counts for a day if it comes in the day's first half."""
        plant = self._plant
        for index in sorted({material for material, _ in self._takes}):
            material, terms = self._indexed.materials[index], []
            taken = itertools.accumulate(plant.taken[index, day.index] for day in plant.days)
            for day, settled in zip(plant.days, taken, strict=True):
                terms += self._takes.get((index, day.index), [])
                received = sum(units for at, units in material.receipts if at <= (day.start + day.end) / 2)
                self._model.row(terms, upper=max(0.0, material.initial_stock + received - settled))

    def _fit_storage(self) -> None:
        for period, terms in self._stores.items():
            self._model.row(terms, upper=max(0.0, self._indexed.storage - self._plant.stored[period]))
