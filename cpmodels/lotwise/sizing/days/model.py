"""The MILP: which runs each line makes on each day, and which share of each need they serve.

Shares of needs, rather than levels of stock, make a relaxation that is nearly whole.
"""

from __future__ import annotations

import bisect
import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from lotwise.domain.indexed import NONE, IndexedProblem, IndexedResource
from lotwise.milp.linear import Linear, Terms, Values, scaled, value_of
from lotwise.plan.price import breach_penalty
from lotwise.sizing.days.capacity import Capacity, Server
from lotwise.sizing.days.needs import Day, Need, days_of
from lotwise.sizing.days.terms import changeover_cost_per_minute, line_terms

DAYS_LATE = 2
_RISK_COST = 0.3
"""Of meeting a need on the day of its due time, as a share of a changeover. A day earlier it is a third."""
_EASY_LOAD = 0.75
_CROWDING_COST = 0.1
"""Of each minute beyond the easy share of a day, in minutes of changeover. It spreads the work."""
_URGENT_LOAD = 0.8
"""The share of a line's time before a due time that can be counted on."""


class RunKey(NamedTuple):
    """A product on a line on a day."""

    line: int
    day: int
    product: int


class Detail(NamedTuple):
    """How much a model sees."""

    days_early: int
    """How long before it is due a need may be met."""
    carries_over: bool
    """Whether a run may go on into the next day without a changeover. It takes several times as long."""
    share: float
    """Of all needs, those of this model and the earlier ones. It leaves time to the later ones."""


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
class RunVars:
    """The variables of a product on a line on a day."""

    started: int
    """Whether the line changes over to the product on that day."""
    carried: int
    """Whether the line has it from the day before."""
    shares: list[tuple[float, int, float]] = field(default_factory=list)
    """The (due minute, variable, size) of each need that it may serve."""

    @property
    def decisions(self) -> tuple[int, int]:
        return self.started, self.carried

    def is_fraction(self, values: Values) -> bool:
        return sum(values[x] for x in self.decisions) < 1 - 1e-6

    def size(self, due_by: float = math.inf) -> Terms:
        return [(share, size) for due, share, size in self.shares if due <= due_by]


class DayModel:
    """The runs for some needs, beside those that the plant has already."""

    def __init__(self, plant: DayPlant, needs: list[Need], detail: Detail) -> None:
        self._detail = detail
        self._plant, self._indexed, self.linear = plant, plant.indexed, Linear()
        self.runs: dict[RunKey, RunVars] = {}
        self._loads: dict[tuple[Server, int], Terms] = defaultdict(list)
        self._takes: dict[tuple[int, int], Terms] = defaultdict(list)
        self._stores: dict[int, Terms] = defaultdict(list)
        self._shares: list[list[int]] = []
        for need in needs:
            self._serve(need)
        for key, run in self.runs.items():
            self._make_in_lots(key, run)
        if detail.carries_over:
            self._carry_over()
        self._fit_the_day()
        self._finish_by_due_times()
        self._cap_runs()
        self._have_materials()
        self._fit_storage()

    def keep(self, values: Values) -> None:
        """Adds a solution's runs to the plant's. A need's share of a part run goes to its largest share."""
        plant, values = self._plant, list(values)
        unsure = {x for run in self.runs.values() if run.is_fraction(values) for _, x, _ in run.shares}
        for shares in self._shares:
            largest = max(shares, key=lambda x: values[x], default=NONE)
            for x in unsure.intersection(shares) - {largest}:
                values[largest], values[x] = values[largest] + values[x], 0.0
        for key, run in self.runs.items():
            if served := [(due, values[x] * size) for due, x, size in run.shares if values[x] > 1e-6]:
                plant.runs[key] += served
        for place, terms in self._loads.items():
            plant.used[place] += value_of(terms, values)
        for material, terms in self._takes.items():
            plant.taken[material] += value_of(terms, values)
        for period, terms in self._stores.items():
            plant.stored[period] += value_of(terms, values)

    def _serve(self, need: Need) -> None:
        plant, model, product = self._plant, self.linear, self._indexed.products[need.product]
        backlog = plant.penalty if product.short_cost is None or product.on_time_share else product.short_cost
        never = need.units * backlog * (len(self._indexed.periods) - need.period + 0.1)
        if product.loses_sales or product.no_backlog_at_end:
            never = need.units * (backlog if product.loses_sales else plant.penalty)
        shares = [model.number(never + need.late_cost * (self._indexed.periods[-1].end - need.due))]
        last = plant.day_of(need.due)
        days = plant.days[max(0, last - self._detail.days_early) : last + DAYS_LATE + 1]
        days += plant.days[days[-1].index + 1 :][-1:]
        if product.loses_sales:
            days = [day for day in days if day.start < need.due]
        if product.shelf_life is not None:
            days = [day for day in days if need.period - day.period <= product.shelf_life]
        for line, terms in zip(self._indexed.lines, plant.terms, strict=True):
            if need.product in terms:
                shares += self._shares_on(line, need, days, backlog)
        model.row([(share, 1.0) for share in shares], 1.0, 1.0)
        self._shares.append(shares[1:])

    def _shares_on(self, line: IndexedResource, need: Need, days: list[Day], backlog: float) -> list[int]:
        """A run serves the need once at most, however long it lasts. `unused` is what is left of that."""
        plant, model, product = self._plant, self.linear, self._indexed.products[need.product]
        terms, last = plant.terms[line.index][need.product], plant.day_of(need.due)
        making, unused = need.units * line.rates[need.product].unit_cost, None
        shares: list[int] = []
        for day in days:
            run, costs = self._run(RunKey(line.index, day.index, need.product)), {}
            if day.start < need.due:
                costs[need.due] = need.units * sum(product.holding[day.period : need.period])
                if need.due < self._indexed.periods[need.period].end:
                    costs[need.due] += _RISK_COST * terms.on_line.cost / 3 ** (last - day.index)
            if day.end > need.due and not product.loses_sales:
                costs[math.inf] = need.units * backlog * max(1, day.period - need.period)
                costs[math.inf] += need.late_cost * ((max(day.start, need.due) + day.end) / 2 - need.due)
            today = {due: model.number(cost + making) for due, cost in costs.items()}
            run.shares += [(due, share, need.units * product.unit) for due, share in today.items()]
            shares += today.values()
            for period in range(day.period, need.period) if self._indexed.storage < math.inf else ():
                self._stores[period] += [(share, need.units) for share in today.values()]
            if not self._detail.carries_over:
                model.row([*((share, 1.0) for share in today.values()), (run.started, -1.0)], upper=0)
                continue
            if unused is not None:
                model.row([(unused, 1.0), (run.carried, -1.0)], upper=0)
            at_hand, unused = run.carried if unused is None else unused, model.number()
            used = [(share, 1.0) for share in (*today.values(), unused)]
            model.row([*used, (at_hand, -1.0), (run.started, -1.0)], upper=0)
        return shares

    def _run(self, key: RunKey) -> RunVars:
        if key not in self.runs:
            model, terms = self.linear, self._plant.terms[key.line][key.product]
            cost = terms.on_line.cost + terms.in_tank.cost + 1e-3
            started = model.number(0, 1, 1) if key in self._plant.runs else model.count(cost, upper=1)
            self.runs[key] = RunVars(started, model.count(upper=int(self._detail.carries_over)))
        return self.runs[key]

    def _make_in_lots(self, key: RunKey, run: RunVars) -> None:
        """A run below the least size is filled up, and the rest is stored."""
        plant, model, product = self._plant, self.linear, self._indexed.products[key.product]
        line, period = self._indexed.lines[key.line], plant.days[key.day].period
        lots, size, is_new = plant.terms[key.line][key.product].lots, run.size(), key not in plant.runs
        least = max(lots.low, line.rates[key.product].min_run)
        if is_new and 2 * least > min(weight for _, weight in size):
            size.append((model.number(sum(product.holding[period:]) / product.unit), 1.0))
            model.row([*size, (run.started, -least)], lower=0)
            for later in (
                range(period, len(self._indexed.periods)) if self._indexed.storage < math.inf else ()
            ):
                self._stores[later].append((size[-1][0], 1 / product.unit))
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
        plant, model = self._plant, self.linear
        days: dict[tuple[int, int], list[RunKey]] = defaultdict(list)
        for key in self.runs:
            days[key.line, key.day].append(key)
        all_day: dict[tuple[int, int], Terms] = defaultdict(list)
        for (index, day), keys in days.items():
            line, period = self._indexed.lines[index], plant.days[day].period
            starts_up = line.starts_up(period) and (day == 0 or plant.days[day - 1].period != period)
            model.row([(self.runs[key].carried, 1.0) for key in keys], upper=0 if starts_up else 1)
            for key in keys:
                carried, earlier = self.runs[key].carried, key._replace(day=day - 1)
                if before := self.runs.get(earlier):
                    kept = model.number()
                    model.row([(carried, 1.0), (before.started, -1.0), (kept, -1.0)], upper=0)
                    model.row([(kept, 1.0), (before.carried, -1.0)], upper=0)
                    all_day[index, day - 1].append((kept, 1.0))
                elif day or line.initial_product not in (key.product, NONE):
                    model.upper[carried] = 0
        for place, terms in all_day.items():
            unchanged = model.number()
            model.row([*terms, (unchanged, -1.0)], upper=0)
            for key in days[place]:
                model.row([(unchanged, 1.0), (self.runs[key].started, 1.0)], upper=1)

    def _fit_the_day(self) -> None:
        plant = self._plant
        for (server, index), terms in self._loads.items():
            day = plant.days[index]
            minutes, used = plant.capacity.minutes(server, day, day.end), plant.used[server, index]
            easy = _EASY_LOAD * minutes * math.sqrt(self._detail.share)
            crowded = self.linear.number(
                _CROWDING_COST * plant.minute_cost, upper=max(0.0, minutes - max(easy, used))
            )
            self.linear.row([*terms, (crowded, -1.0)], upper=max(easy - used, 0.0))

    def _finish_by_due_times(self) -> None:
        """What is due within a day fits the line's time until then, with a changeover for each need."""
        plant, runs = self._plant, defaultdict(list)
        for key in {**plant.runs, **self.runs}:
            runs[key.line, key.day].append(key)
        for (index, number), keys in runs.items():
            line, day, urgent = self._indexed.lines[index], plant.days[number], defaultdict(list)
            settled: dict[float, float] = defaultdict(float)
            for key in keys:
                pace = 1 / line.speed(key.product, day.period)
                change = plant.terms[index][key.product].on_line.minutes
                for due, share, size in self.runs[key].shares if key in self.runs else ():
                    if due < day.end:
                        urgent[due].append((share, size * pace + change))
                for due, size in plant.runs.get(key, ()):
                    settled[due] += size * pace + change
            terms: Terms = []
            for due in sorted(urgent):
                terms += urgent[due]
                left = plant.capacity.minutes(("line", index), day, due) * _URGENT_LOAD
                self.linear.row(
                    terms, upper=max(0.0, left - sum(x for at, x in settled.items() if at <= due))
                )

    def _cap_runs(self) -> None:
        plant, counts = self._plant, defaultdict(list)
        for key, run in self.runs.items():
            if key not in plant.runs:
                counts[key.line, plant.days[key.day].period].append((run.started, 1.0))
        for (line, period), terms in counts.items():
            if (cap := self._indexed.lines[line].run_cap(self._indexed.periods[period])) < len(terms):
                cap -= sum((x.line, plant.days[x.day].period) == (line, period) for x in plant.runs)
                self.linear.row(terms, upper=max(cap, 0))

    def _have_materials(self) -> None:
        """A receipt counts for a day if it comes in the day's first half."""
        plant = self._plant
        for index in sorted({material for material, _ in self._takes}):
            material, terms = self._indexed.materials[index], []
            taken = itertools.accumulate(plant.taken[index, day.index] for day in plant.days)
            for day, settled in zip(plant.days, taken, strict=True):
                terms += self._takes.get((index, day.index), [])
                received = sum(units for at, units in material.receipts if at <= (day.start + day.end) / 2)
                self.linear.row(terms, upper=max(0.0, material.initial_stock + received - settled))

    def _fit_storage(self) -> None:
        for period, terms in self._stores.items():
            self.linear.row(terms, upper=max(0.0, self._indexed.storage - self._plant.stored[period]))
