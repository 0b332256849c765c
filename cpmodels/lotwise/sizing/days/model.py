"""The MILP: which runs each line makes on each day, and which share of each need they serve.

Shares of needs, rather than levels of stock, make a relaxation that is nearly whole.
"""

from __future__ import annotations

import bisect
import itertools
import math
import random
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from lotwise.domain.indexed import NONE, IndexedProblem, IndexedResource
from lotwise.milp.linear import Linear, Solver, Terms, Values, scaled, value_of
from lotwise.plan.price import breach_penalty
from lotwise.sizing.days.capacity import Capacity, Server
from lotwise.sizing.days.needs import Day, Need, days_of
from lotwise.sizing.days.terms import changeover_cost_per_minute, line_terms

_DAYS_EARLY = 12
_DAYS_LATE = 2
_DIVE_STEPS = 8
_STARTS_FIRST = True
_RISK_COST = 0.3
"""Of meeting a need on the day of its due time, as a share of a changeover. A day earlier it is a third."""
_EASY_LOAD = 0.75
_CROWDING_COST = 0.1
"""Of each minute beyond the easy share of a day, in minutes of changeover. It spreads the work."""
_URGENT_LOAD = 0.8
"""The share of a line's time before a due time that can be counted on."""
_LEAST_SECONDS_TO_BRANCH = 0.2
_SECONDS_TO_BRANCH = 0.7
_PATIENCE = 15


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
    started: int
    """Whether the line changes over to the product on that day."""
    carried: int
    """Whether the line has it from the day before."""
    shares: list[tuple[float, int, float]] = field(default_factory=list)
    """The (due minute, variable, size) of each need that it may serve."""

    @property
    def decisions(self) -> tuple[int, int]:
        return self.started, self.carried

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
        self._carry_over()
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
        self._keep(self._improve(solver, values, deadline, random.Random(seed)))
        return True

    def _improve(self, solver: Solver, values: Values, deadline: float, rng: random.Random) -> Values:
        """Branches on the runs of a few days or products at a time, with the others as they are."""
        model, cost, share, failures = self._model, math.inf, 0.25, 0
        solver.set(mip_rel_gap=0.002, mip_allow_restart=False, mip_heuristic_run_feasibility_jump=False)
        while (left := deadline - time.monotonic()) > _LEAST_SECONDS_TO_BRANCH and failures < _PATIENCE:
            free = {x for key in self._some_runs(share, rng) for x in self._runs[key].decisions}
            free |= {x for x in model.integers if 1e-6 < values[x] < 1 - 1e-6}
            whole = {x: float(round(values[x])) for x in model.integers}
            solver.bound(
                model.integers,
                [0.0 if x in free else whole[x] for x in model.integers],
                [model.upper[x] if x in free else whole[x] for x in model.integers],
            )
            found = solver.whole(min(left, _SECONDS_TO_BRANCH), hints=whole)
            failures = 0 if found.objective < cost * (1 - 1e-4) else failures + 1
            if found.values and found.objective <= cost:
                values, cost = found.values, found.objective
            if found.finished and share >= 1:
                break
            share = min(1.0, share * (1.1 if found.finished else 0.75))
        return values

    def _some_runs(self, share: float, rng: random.Random) -> list[RunKey]:
        """About that share of all: those of neighbouring days, of some lines, or of some products."""
        keys, day = list(self._runs), rng.uniform(0, len(self._plant.days) - 1)
        lines, products = defaultdict(rng.random), defaultdict(rng.random)
        orders: list[Callable[[RunKey], tuple[float, float]]] = [
            lambda key: (abs(key.day - day), 0.0),
            lambda key: (lines[key.line], abs(key.day - day)),
            lambda key: (products[key.product], 0.0),
        ]
        return sorted(keys, key=rng.choice(orders))[: math.ceil(share * len(keys))]

    def _dive(self, solver: Solver, values: Values, deadline: float) -> Values:
        """Rounds up the largest fractions, a few at a time, as long as there is time."""
        model, fixed = self._model, []
        while (left := deadline - time.monotonic()) > 0:
            parts = sorted((values[x], x) for x in model.integers if 1e-6 < values[x] < 1 - 1e-6)
            parts = (_STARTS_FIRST and [part for part in parts if model.cost[part[1]]]) or parts
            if not parts:
                break
            chosen = [x for value, x in parts[-len(parts) // _DIVE_STEPS :] if value > 0.5] or [parts[-1][1]]
            fixed += chosen
            for whole in (1.0, 0.0):
                solver.bound(chosen, [whole] * len(chosen), [whole] * len(chosen))
                if rounded := solver.relaxed(left).values:
                    break
            if not rounded:
                break
            values = rounded
        solver.bound(fixed, [0.0] * len(fixed), [model.upper[x] for x in fixed])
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
        days = plant.days[max(0, last - _DAYS_EARLY) : last + _DAYS_LATE + 1]
        if product.shelf_life is not None:
            days = [day for day in days if need.period - day.period <= product.shelf_life]
        for line, terms in zip(self._indexed.lines, plant.terms, strict=True):
            if need.product in terms:
                shares += self._shares_on(line, need, days, backlog)
        model.row([(share, 1.0) for share in shares], 1.0, 1.0)

    def _shares_on(self, line: IndexedResource, need: Need, days: list[Day], backlog: float) -> list[int]:
        """A run serves the need once at most, however long it lasts. `unused` is what is left of that."""
        plant, model, product = self._plant, self._model, self._indexed.products[need.product]
        terms, last = plant.terms[line.index][need.product], plant.day_of(need.due)
        making, shares, unused = need.units * line.rates[need.product].unit_cost, [], None
        for day in days:
            run, costs = self._run(RunKey(line.index, day.index, need.product)), {}
            if day.start < need.due:
                costs[need.due] = need.units * sum(product.holding[day.period : need.period])
                if need.due < self._indexed.periods[need.period].end:
                    costs[need.due] += _RISK_COST * terms.on_line.cost / 3 ** (last - day.index)
            if day.end > need.due:
                costs[math.inf] = need.units * backlog * max(1, day.period - need.period)
                costs[math.inf] += need.late_cost * (day.end - need.due)
            today = {due: model.number(cost + making) for due, cost in costs.items()}
            run.shares += [(due, share, need.units * product.unit) for due, share in today.items()]
            shares += today.values()
            for period in range(day.period, need.period) if self._indexed.storage < math.inf else ():
                self._stores[period] += [(share, need.units) for share in today.values()]
            if unused is not None:
                model.row([(unused, 1.0), (run.carried, -1.0)], upper=0)
            at_hand, unused = run.carried if unused is None else unused, model.number()
            used = [(share, 1.0) for share in (*today.values(), unused)]
            model.row([*used, (at_hand, -1.0), (run.started, -1.0)], upper=0)
        return shares

    def _run(self, key: RunKey) -> _Run:
        if key not in self._runs:
            model, terms = self._model, self._plant.terms[key.line][key.product]
            cost = terms.on_line.cost + terms.in_tank.cost + 1e-3
            started = model.number(0, 1, 1) if key in self._plant.runs else model.count(cost, upper=1)
            self._runs[key] = _Run(started, model.count(upper=1))
        return self._runs[key]

    def _make_in_lots(self, key: RunKey, run: _Run) -> None:
        """A run below the least size is filled up, and the rest is stored."""
        plant, model, product = self._plant, self._model, self._indexed.products[key.product]
        line, period = self._indexed.lines[key.line], plant.days[key.day].period
        lots, size, is_new = plant.terms[key.line][key.product].lots, run.size(), key not in plant.runs
        least = max(lots.low, line.rates[key.product].min_run)
        if is_new and least > min(weight for _, weight in size):
            size.append((model.number(sum(product.holding[period:]) / product.unit), 1.0))
            model.row([*size, (run.started, -least)], lower=0)
        made = [(run.started, 1.0)] if is_new else []
        # The last lot of a run is half full on average.
        count = [*scaled(size, 1 / lots.high), *scaled(made, 0.5)]
        for server, load in plant.capacity.loads(line, key.product, period).items():
            minutes = [*scaled(made, load.run), *scaled(count, load.lot), *scaled(size, load.size)]
            self._loads[server, key.day] += minutes
        for material, amount in (*product.recipe_uses, *((m, x / product.unit) for m, x in product.uses)):
            self._takes[material, key.day] += scaled(size, amount)

    def _carry_over(self) -> None:
        """A line takes one product into the next day: one that it started, or that it had all day."""
        plant, model = self._plant, self._model
        days: dict[tuple[int, int], list[RunKey]] = defaultdict(list)
        for key in self._runs:
            days[key.line, key.day].append(key)
        all_day: dict[tuple[int, int], Terms] = defaultdict(list)
        for (index, day), keys in days.items():
            line, period = self._indexed.lines[index], plant.days[day].period
            starts_up = line.starts_up(period) and (day == 0 or plant.days[day - 1].period != period)
            model.row([(self._runs[key].carried, 1.0) for key in keys], upper=0 if starts_up else 1)
            for key in keys:
                carried, earlier = self._runs[key].carried, key._replace(day=day - 1)
                if before := self._runs.get(earlier):
                    kept = model.number()
                    model.row([(carried, 1.0), (before.started, -1.0), (kept, -1.0)], upper=0)
                    model.row([(kept, 1.0), (before.carried, -1.0)], upper=0)
                    all_day[index, day - 1].append((kept, 1.0))
                elif not (
                    earlier in plant.runs or (day == 0 and line.initial_product in (key.product, NONE))
                ):
                    model.upper[carried] = 0
        for place, terms in all_day.items():
            unchanged = model.number()
            model.row([*terms, (unchanged, -1.0)], upper=0)
            for key in days[place]:
                model.row([(unchanged, 1.0), (self._runs[key].started, 1.0)], upper=1)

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
                change = plant.terms[index][key.product].on_line.minutes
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
                counts[key.line, plant.days[key.day].period].append((run.started, 1.0))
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
