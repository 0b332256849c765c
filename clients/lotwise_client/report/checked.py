"""A schedule as every report and export sees it: checked, priced and explained afresh."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from lotwise.domain.indexed import IndexedProblem, IndexedResource
from lotwise.domain.problem import Order, Problem
from lotwise.domain.schedule import Cost, Lot, Schedule, ScheduleStatus
from lotwise.reasons import has_plan, review
from lotwise.reasons.gap_meaning import gap_meaning
from lotwise.reasons.totals import gap
from lotwise.reasons.wording import count, listing
from lotwise.rules.checker import Violation
from lotwise_client.report.activities import Activity, Task, activities_of, stage_of
from lotwise_client.report.batches import Batch, pauses_of, recipe_of, tank_free_at
from lotwise_client.report.clock import Clock, clock_of, time_label

_OPTIMAL_GAP = 1e-4


@dataclass(frozen=True, kw_only=True)
class CheckedPlan:
    indexed: IndexedProblem
    schedule: Schedule
    """Each lot has an id of its own."""
    violations: tuple[Violation, ...]
    clock: Clock | None
    lower_bound: float | None = None
    """The bound that the solve stated, unless the plan or the problem has visibly changed since."""

    @property
    def name(self) -> str:
        return self.indexed.problem.name or "Production plan"

    @property
    def has_plan(self) -> bool:
        return has_plan(self.schedule)

    @property
    def valid(self) -> bool:
        return self.has_plan and not self.violations

    @property
    def cost(self) -> Cost:
        return self.schedule.cost or Cost()

    @property
    def horizon(self) -> float:
        return self.indexed.periods[-1].end if self.indexed.periods else 0.0

    @property
    def gap(self) -> float | None:
        if self.lower_bound is None:
            return None
        return gap(self.cost.total, self.lower_bound)

    @property
    def gap_meaning(self) -> str:
        if self.lower_bound is None:
            return ""
        return gap_meaning(self.cost.total, self.lower_bound, self.schedule.search)

    @property
    def optimal(self) -> bool:
        return self.gap is not None and self.gap <= _OPTIMAL_GAP

    @property
    def verdict(self) -> str:
        if not self.has_plan:
            proven = self.schedule.status is ScheduleStatus.INFEASIBLE
            return "No plan can meet all the rules" if proven else "No plan was found within the time limit"
        if self.violations:
            return f"Do not run: breaks the rules in {count(len(self.violations), 'place')}"
        return "Keeps every rule"

    @cached_property
    def activities(self) -> dict[str, list[Activity]]:
        return activities_of(self.indexed, self.schedule)

    @cached_property
    def faults_by_lot(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for violation in self.violations:
            if violation.lot is not None:
                found.setdefault(self.schedule.lots[violation.lot].id, []).append(violation.message)
        return found

    @cached_property
    def orders_by_lot(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for delivery in self.schedule.deliveries:
            for allocation in delivery.allocations:
                found.setdefault(allocation.lot, []).append(delivery.order)
        return found

    @cached_property
    def clocks_change(self) -> bool:
        return self.clock is not None and len(self.clock.offsets(self.horizon)) > 1

    @cached_property
    def orders(self) -> dict[str, Order]:
        """By id."""
        return {order.id: order for order in self.indexed.problem.orders}

    @cached_property
    def names_batches(self) -> bool:
        """Whether its lists need a column for batches."""
        shares = any(tank.outlets or tank.opening_batch for tank in self.indexed.tanks)
        return shares or any(lot.batch for lot in self.schedule.lots)

    def order_label(self, id_: str) -> str:
        """An order's id, with its customer if it names one."""
        customer = self.orders[id_].customer
        return f"{id_} ({customer})" if customer else id_

    def faults_of(self, activity: Activity) -> list[str]:
        """The rules broken by its lot, or by the lots of its batch."""
        lots = [activity.lot] if activity.lot else activity.batch.lots if activity.batch else []
        return [fault for lot in lots for fault in self.faults_by_lot.get(lot.id, [])]

    def note_on(self, resource: IndexedResource, activity: Activity) -> str:
        """What a cleaning lies between, which orders a lot serves, and when it pauses or is held."""
        if activity.lot is None and activity.batch is None:
            return self._cleaning_note(resource, activity)
        lot, batch, notes = activity.lot, activity.batch, []
        if lot and lot.id and (orders := self.orders_by_lot.get(lot.id)) and activity.task is not Task.MIX:
            notes.append(f"For {listing([self.order_label(id_) for id_ in orders])}")
        if lot and activity.task in (Task.FILL, Task.FEED):
            pauses = [pause for pause in pauses_of(self.indexed, lot) if pause[0] < activity.end]
            spans = [" to ".join(time_label(self.clock, minute) for minute in pause) for pause in pauses]
            notes += [f"Pauses {listing(spans, 3)}"] if spans else []
        if batch and batch.lots and activity.task in (Task.PREP, Task.OPENING):
            notes += self._batch_notes(resource, activity, batch)
        return ". ".join(notes)

    def _cleaning_note(self, resource: IndexedResource, activity: Activity) -> str:
        before, after = activity.before, activity.after
        if resource.outlets or stage_of(self.indexed, resource) == "equipment":
            before, after = (recipe_of(self.indexed, product) or product for product in (before, after))
        if activity.task is Task.CHANGEOVER and before and after:
            return f"From {before} to {after}"
        return f"Before {after}" if after else ""

    def _batch_notes(self, tank: IndexedResource, activity: Activity, batch: Batch) -> Iterator[str]:
        product = self.indexed.product_index.get(batch.lots[0].product)
        if len(batch.lots) > 1:
            yield f"For {len(batch.lots)} lots"
        ready = tank.opening_batch.prep_end if tank.opening_batch and not batch.prep else activity.end
        rest = 0.0 if product is None else self.indexed.products[product].rest
        if rest and ready + rest > 0:
            yield f"Rests until {time_label(self.clock, ready + rest)}"
        last = batch.lots[-1].fill.start
        if tank.holds_over and tank.working_minutes(activity.end, last) < last - activity.end - 0.5:
            emptied = max(tank_free_at(self.indexed, lot) for lot in batch.lots)
            yield f"Held over; empty at {time_label(self.clock, emptied)}"


def checked_plan(problem: Problem, schedule: Schedule, start: datetime | None = None) -> CheckedPlan:
    indexed = IndexedProblem(problem)
    clock = clock_of(indexed, start)
    if not has_plan(schedule):
        return CheckedPlan(indexed=indexed, schedule=schedule, violations=(), clock=clock)
    schedule, result = review(indexed, with_lot_ids(schedule, [lot.id for lot in problem.under_way]))
    total, bound = result.cost.total, schedule.lower_bound
    known = bound > 0 or (total == 0 and result.valid)
    return CheckedPlan(
        indexed=indexed,
        schedule=schedule,
        violations=result.violations,
        clock=clock,
        lower_bound=min(bound, total) if known else None,
    )


def with_lot_ids(schedule: Schedule, reserved: Collection[str] = ()) -> Schedule:
    """Lots whose id is empty, taken or `reserved` get the next free number, earliest first."""
    taken = {*(lot.id for lot in schedule.lots), *reserved}
    free = (id_ for id_ in map(str, itertools.count(1)) if id_ not in taken)
    lots: list[Lot] = list(schedule.lots)
    seen = {"", *reserved}
    for index in sorted(range(len(lots)), key=lambda i: lots[i].fill.start):
        if lots[index].id in seen:
            lots[index] = lots[index].model_copy(update={"id": next(free)})
        seen.add(lots[index].id)
    return schedule.model_copy(update={"lots": tuple(lots)})
