"""A line's part of the LP: its changeovers, and the minutes that they and its fills take."""

from __future__ import annotations

import math
from collections import defaultdict

from lotwise.domain.indexed import NONE, IndexedPeriod, IndexedResource
from lotwise.milp.linear import Linear, Terms, scaled
from lotwise.sizing.flows.capacity import limit_minutes
from lotwise.sizing.flows.needs import Need
from lotwise.sizing.flows.paths import Changes, Path, Step, changes_of
from lotwise.sizing.flows.slots import FillTimes, Slots
from lotwise.sizing.flows.visits import VisitCuts, visits_of
from lotwise.sizing.flows.workloads import WorkloadCuts

_MOST_DUE_TIMES = 12
"""Of those inside one slot, so many get a row."""


class LineFlow:
    """`add_time` comes once all that it may make is in `made`."""

    def __init__(self, model: Linear, slots: Slots, line: IndexedResource, path: type[Path]) -> None:
        self.model, self.slots, self.line, self.times = model, slots, line, FillTimes(slots, line)
        self.products = self.times.products
        self.state_of = {product: state for state, product in enumerate(self.products)}
        self.changes = changes_of(slots.indexed, line, self.products)
        self.longest_setup = max(self.changes.longest, line.startup.minutes if line.startup else 0.0)
        self.path = path(model, self._steps(), 1)
        self.made: list[dict[int, Terms]] = [defaultdict(list) for _ in slots]
        """By slot and product: the size that it fills."""
        self.filled: list[int] = []
        """By timed slot: the minutes that it fills."""

    def _steps(self) -> list[Step]:
        """A period with a startup begins in no state, and the startup leads into any."""
        line, slots = self.line, self.slots
        running = starting = self.changes.by_any_way()
        if line.startup:
            starting = Changes(running.cost.copy(), running.minutes.copy())
            starting.cost[-1], starting.minutes[-1] = line.startup.cost, line.startup.minutes
        steps = []
        for index, slot in enumerate(slots[: slots.timed]):
            fresh, opening = line.starts_up(slot.period), None
            if index == 0 or (fresh and slots.opens_period(index)):
                first = NONE if fresh else line.initial_product
                opening = [*(float(p == first) for p in self.products), float(first not in self.state_of)]
            steps.append(Step(starting if fresh else running, opening))
        return steps

    def most(self, product: int, slot: int, until: float = math.inf) -> float:
        """The size of a product that it can fill in a slot, by that minute."""
        start, end, period = self.slots[slot]
        timed = slot < self.slots.timed
        minutes = self.times.minutes(slot, product, until) if timed else self.line.working_minutes(start, end)
        return minutes * self.line.speed(product, period)

    def filling(self, slot: int) -> dict[int, Terms]:
        """By state: the minutes that it fills in a slot."""
        period = self.slots[slot].period
        return {
            self.state_of[p]: scaled(sizes, 1 / self.line.speed(p, period))
            for p, sizes in self.made[slot].items()
        }

    def add_time(self, needs: list[Need]) -> None:
        """Fills fit the time in which the line can be filling, and with the changeovers its working time."""
        model, slots, line = self.model, self.slots, self.line
        booked, most_ahead = [], []
        for index, slot in enumerate(slots):
            filling = [term for terms in self.filling(index).values() for term in terms]
            if index >= slots.timed:
                model.row(filling, upper=line.working_minutes(slot.start, slot.end))
                continue
            self.filled.append(model.number(upper=self.times.minutes(index)))
            model.row([*filling, (self.filled[-1], -1.0)], 0, 0)
            booked.append([(self.filled[-1], 1.0), *self.path.minutes(index)])
            most_ahead.append(
                self.longest_setup * slots.works_across(line, index) + self.times.uncounted(index)
            )
        minutes = [line.working_minutes(start, end) for start, end, _ in slots[: slots.timed]]
        limit_minutes(model, booked, minutes, most_ahead)
        self._fill_before_due_times(needs)
        for period in slots.indexed.timed_periods:
            own = range(slots.first[period.index], slots.first[period.index + 1])
            self._pay_overtime(period, [term for slot in own for term in booked[slot]])
            self._cap_lots(own)

    def _pay_overtime(self, period: IndexedPeriod, booked: Terms) -> None:
        """Work that does not fit the regular time ends so much later, at least."""
        if period.overtime_minutes and period.overtime_cost:
            regular = self.line.working_minutes(period.start, self.line.overtime_start(period))
            overtime = self.model.number(period.overtime_cost, upper=period.overtime_minutes)
            self.model.row([*booked, (overtime, -1.0)], upper=regular)

    def _cap_lots(self, slots: range) -> None:
        if self.line.max_lots < math.inf:
            sizes = [(terms, self.times.largest[p]) for slot in slots for p, terms in self.made[slot].items()]
            lots = [term for terms, largest in sizes for term in scaled(terms, 1 / largest)]
            self.model.row(lots, upper=self.line.max_lots)

    def cuts(self, needs: list[Need]) -> list[VisitCuts | WorkloadCuts]:
        """Needs ask for their product on the line, and fills take only the time for which it is set up."""
        if not self.products:
            return []
        visits, timed = (
            visits_of(needs, self.state_of, {self.line.index}, self.slots.timed),
            range(self.slots.timed),
        )
        recipes = [self.slots.indexed.products[product].recipe for product in self.products]
        return [
            VisitCuts([self.path], recipes, visits),
            WorkloadCuts(self.path, [self.filling(t) for t in timed], [self.times.minutes(t) for t in timed]),
        ]

    def _fill_before_due_times(self, needs: list[Need]) -> None:
        """What is in time for needs that are due inside a slot is filled in the slot's first part."""
        due_in: dict[int, list[tuple[float, int, float]]] = defaultdict(list)
        for need in needs:
            for variable, line, index, in_time in need.shares if need.product.index in self.state_of else ():
                slot = self.slots[index]
                if line == self.line.index and in_time and need.period == slot.period and need.due < slot.end:
                    due_in[index].append(
                        (need.due, variable, need.size / self.line.speed(need.product.index, slot.period))
                    )
        for index, shares in due_in.items():
            dues = sorted({due for due, _, _ in shares})
            for due in dues[:: 1 + len(dues) // _MOST_DUE_TIMES]:
                terms = [(variable, minutes) for at, variable, minutes in shares if at <= due]
                self.model.row(terms, upper=self.times.minutes(index, None, due))
