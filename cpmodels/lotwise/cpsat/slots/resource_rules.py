"""The rules of a tank or line: one thing at a time, startups, changeovers and periodic cleanings.

Each slot finds the resource in a `State` and leaves it in another, so each rule is written once, for one
visit. Where the order of slots is known the states form a chain. On a tank that lines share, a circuit
decides who hands over to whom.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import IntVar

from lotwise.cpsat.slots.lot_rules import keep_inside_one_window
from lotwise.cpsat.slots.scope import Slot, Track
from lotwise.cpsat.slots.variables import Expression, Variables, least, most, total
from lotwise.cpsat.slots.visits import NOT_STARTED, CleaningVars, State, Visit, Way, kind_of
from lotwise.domain.indexed import NONE, IndexedPeriod
from lotwise.plan.plan import Kind


class ResourceRules:
    """Adds the rules of one tank or line."""

    def __init__(self, variables: Variables, track: Track) -> None:
        self._vars, self._track = variables, track
        self._model, self._grid, self._indexed = variables.model, variables.grid, variables.indexed
        self.resource = track.resource
        self.visits: list[Visit] = []
        self._of_recipe: dict[int, int] = {}

    def add_rules(self) -> None:
        """Also fills `visits`, with one for each slot of the track."""
        state = self._opening_state()
        for index, slots in itertools.groupby(self._track.slots, lambda slot: slot.period):
            period = self._indexed.periods[index]
            visits = [self._visit(slot) for slot in slots]
            self.visits += visits
            if self.resource.starts_up(index):
                state = state._replace(holds={NOT_STARTED: self._vars.yes})
            if self._track.ordered:
                for visit in visits:
                    state = self._serve(visit, state)
            else:
                state = self._serve_in_any_order(visits, state, period)
            self._cap_lots(visits)
            self._fit_working_time(visits, period)

    def _serve(self, visit: Visit, before: State) -> State:
        visit.holds = self._start_up_or_change_over(visit, before)
        self._clean_periodically(visit)
        free_at = self._one_thing_at_a_time(visit, before)
        self._stay_out_of_downtime(visit)
        self._start_while_still_clean(visit, self._order_cleanings(visit))
        self._clean_on_shared_equipment(visit)
        reset_at = self._clean_before_clock_runs_out(visit, before)
        lots = self._clean_after_so_many_lots(visit, before)
        return State(visit.holds, free_at, reset_at, lots)

    def _start_up_or_change_over(self, visit: Visit, before: State) -> dict[int, IntVar]:
        """What the resource holds flows through the visit, which keeps the linear relaxation tight."""
        v, resource = self._vars, self.resource
        makers = defaultdict(list)
        for product, made in visit.lot.makes.items():
            makers[self._held_as(product)].append(made)
        wanted = {product: v.one_of(flags) for product, flags in makers.items()}
        if visit.present is not visit.lot.used:
            anywhere, wanted = wanted, v.choice(wanted, visit.present)
            for product, here in wanted.items():
                self._model.add_implication(here, anywhere[product])

        holds = defaultdict(list, {product: [flag] for product, flag in wanted.items()})
        for held, flag in before.holds.items():
            ways = []
            for product in wanted:
                setup = (
                    resource.startup
                    if held == NOT_STARTED
                    else self._indexed.changeover(resource, held, product)
                )
                if not (setup and setup.forbidden):
                    ways.append(Way(held, product, setup, v.flag()))
                    v.charge(ways[-1].taken, setup.cost if setup else 0.0)
            kept = [] if visit.present is v.yes else [v.flag()]
            self._model.add_exactly_one([*(way.taken for way in ways), *kept, ~flag])
            if kept:
                holds[held] += kept
            visit.ways += ways
        for product, flag in wanted.items():
            self._model.add_exactly_one([*(way.taken for way in visit.ways if way.after == product), ~flag])

        timed = [(way, way.setup.minutes) for way in visit.ways if way.setup and way.setup.minutes]
        if timed:
            ticks = total(self._grid.length(minutes) * way.taken for way, minutes in timed)
            visit.setup = self._cleaning(visit, v.one_of(way.taken for way, _ in timed), ticks)
        return {product: v.one_of(flags) for product, flags in holds.items()}

    def _clean_periodically(self, visit: Visit) -> None:
        """Only the last cleaning ahead of a lot counts for its clock, so one is enough."""
        if rule := self.resource.cleaning:
            present = self._vars.flag()
            self._model.add_implication(present, visit.present)
            self._vars.charge(present, rule.cost)
            visit.periodic = self._cleaning(visit, present, self._grid.length(rule.minutes) * present)
            if not rule.minutes:
                self._model.add(visit.periodic.start == visit.start)

    def _one_thing_at_a_time(self, visit: Visit, before: State) -> IntVar:
        for cleaning in visit.cleanings:
            self._vars.when(cleaning.present, cleaning.start >= before.free_at)
            self._model.add(cleaning.end <= visit.start)
        self._vars.when(visit.present, visit.start >= before.free_at + visit.cleaning_ticks)
        free_at = self._vars.number(least(before.free_at), max(most(before.free_at), most(visit.end)))
        self._model.add(free_at >= before.free_at + visit.cleaning_ticks + visit.ticks)
        self._vars.when(visit.present, free_at == visit.end)
        self._vars.when(~visit.present, free_at == before.free_at)
        return free_at

    def _stay_out_of_downtime(self, visit: Visit) -> None:
        slot, rule = visit.lot.slot, self.resource.cleaning
        period = self._indexed.periods[slot.period]
        span = slot.span if self.resource.is_line else (period.start, slot.span[1])
        keep_inside_one_window(self._vars, self.resource, span, visit.present, visit.start, visit.end)
        alike = defaultdict(list)
        for way in visit.ways:
            if way.setup and way.setup.minutes:
                early = kind_of(way) is Kind.CHANGEOVER and not self.resource.no_early_changeover
                alike[way.setup.minutes, early].append(way.taken)
        for (minutes, early), flags in alike.items():
            assert visit.setup
            self._start_where_it_fits(visit.setup.start, minutes, self._vars.one_of(flags), period, early)
        if visit.periodic and rule and rule.minutes:
            self._start_where_it_fits(
                visit.periodic.start, rule.minutes, visit.periodic.present, period, True
            )

    def _order_cleanings(self, visit: Visit) -> IntVar:
        """Returns whether the periodic cleaning comes first. Ahead of a reset it would be wasted."""
        v, setup, periodic, rule = self._vars, visit.setup, visit.periodic, self.resource.cleaning
        if not (setup and periodic and rule and rule.minutes):
            return v.no
        first = v.no
        if plain := [
            way.taken for way in visit.ways if way.setup and way.setup.minutes and not way.setup.resets
        ]:
            first = v.flag()
            self._model.add_bool_or([~first, *plain])
            self._model.add_implication(first, periodic.present)
            v.when(first, setup.start >= periodic.end)
        v.when([~first, setup.present, periodic.present], periodic.start >= setup.end)
        return first

    def _start_while_still_clean(self, visit: Visit, periodic_first: IntVar) -> None:
        if self.resource.clean_hold == math.inf:
            return
        earliest = visit.start - self._grid.limit(self.resource.clean_hold)
        setup, periodic, rule = visit.setup, visit.periodic, self.resource.cleaning
        cleaned = periodic.present if periodic and rule and rule.minutes else self._vars.no
        if periodic:
            self._vars.when([cleaned, ~periodic_first], periodic.end >= earliest)
        if setup:
            self._vars.when([setup.present, ~cleaned], setup.end >= earliest)
            self._vars.when(periodic_first, setup.end >= earliest)

    def _clean_on_shared_equipment(self, visit: Visit) -> None:
        resource, rule = self.resource, self.resource.cleaning
        needs = {Kind.STARTUP: resource.cleaning_equipment, Kind.CHANGEOVER: resource.changeover_equipment}
        alike = defaultdict(list)
        for way in visit.ways:
            for equipment in needs[kind_of(way)]:
                if way.setup and way.setup.minutes:
                    alike[equipment, way.setup.minutes].append(way.taken)
        for (equipment, minutes), flags in alike.items():
            assert visit.setup
            self._book(equipment, visit.setup.start, minutes, self._vars.one_of(flags))
        if visit.periodic and rule and rule.minutes:
            for equipment in resource.cleaning_equipment:
                self._book(equipment, visit.periodic.start, rule.minutes, visit.periodic.present)

    def _clean_before_clock_runs_out(self, visit: Visit, before: State) -> IntVar:
        """No reset is later than the lot's start, which also starts a clock that is not yet running."""
        v = self._vars
        if self.resource.clock_minutes == math.inf or not visit.periodic:
            return before.reset_at
        reset_at = v.number(min(0, least(before.reset_at)), self._grid.horizon)
        cleaned, resets = visit.periodic.present, self._resets(visit)
        v.when(visit.present, reset_at <= visit.start)
        v.when(cleaned, reset_at <= visit.periodic.end)
        if visit.setup:
            v.when([resets, ~cleaned], reset_at <= visit.setup.end)
        v.when([~resets, ~cleaned], reset_at <= before.reset_at)
        v.when(visit.present, visit.end <= reset_at + self._grid.limit(self.resource.clock_minutes))
        return reset_at

    def _clean_after_so_many_lots(self, visit: Visit, before: State) -> IntVar:
        if self.resource.clock_lots == math.inf or not visit.periodic:
            return before.lots
        limit = int(self.resource.clock_lots)
        lots = self._vars.number(0, max(limit, most(before.lots)))
        self._model.add(lots >= visit.present)
        self._vars.when([~self._resets(visit), ~visit.periodic.present], lots >= before.lots + visit.present)
        self._vars.when(visit.present, lots <= limit)
        return lots

    def _cap_lots(self, visits: list[Visit]) -> None:
        if self.resource.max_lots < len(visits):
            self._model.add(total(visit.present for visit in visits) <= int(self.resource.max_lots))

    def _fit_working_time(self, visits: list[Visit], period: IndexedPeriod) -> None:
        """Implied by the other rules, but the linear relaxation would not see it."""
        if all(visit.lot.slot.fixed for visit in visits):
            return
        work: list[Expression] = [visit.ticks for visit in visits]
        for earlier, visit in zip([None, *visits], visits, strict=False):
            # The cleanings of a period's first lot may lie in an earlier period.
            follows = (
                earlier and earlier.lot.slot is visit.lot.slot.needs and earlier.present is earlier.lot.used
            )
            if earlier and follows and self._track.ordered and visit.present is visit.lot.used:
                self._model.add(visit.start >= earlier.end + visit.cleaning_ticks)
            if follows or (earlier and self._track.ordered and earlier.present is self._vars.yes):
                work.append(visit.cleaning_ticks)
            elif visit.setup and (self.resource.startup or self.resource.no_early_changeover):
                work.append(visit.setup.ticks)
        windows = self._grid.windows(self.resource, (period.start, period.end))
        self._model.add(total(work) <= sum(end - start for start, end in windows))

    def _serve_in_any_order(self, visits: list[Visit], first: State, period: IndexedPeriod) -> State:
        """Node 0 of the circuit stands for the time before and after the period."""
        v = self._vars
        held = [*first.holds, *(self._held_as(product) for visit in visits for product in visit.lot.makes)]
        last, *found = (self._any_state(dict.fromkeys(held), first, period) for _ in range(len(visits) + 1))
        left = [self._serve(visit, state) for visit, state in zip(visits, found, strict=True)]
        arcs: list[tuple[int, int, cp_model.LiteralT]] = []
        for (i, giver), (j, taker) in itertools.product(enumerate([first, *left]), enumerate([last, *found])):
            if i == j != 0:
                arcs.append((i, i, ~visits[i - 1].present))
                v.when(~visits[i - 1].present, taker.holds[held[0]] == 1)
                v.when(~visits[i - 1].present, taker.free_at == least(taker.free_at))
            elif not (i and j) or _may_precede(visits[i - 1], visits[j - 1], i < j):
                arcs.append((i, j, v.flag()))
                self._hand_over(giver, taker, arcs[-1][2])
        for visit in visits:
            self._model.add_implication(visit.present, ~arcs[0][2])
        self._model.add_circuit(arcs)
        stays = [
            self._model.new_optional_interval_var(x.start, x.ticks, x.end, x.present, "") for x in visits
        ]
        self._model.add_no_overlap(stays)
        return last

    def _hand_over(self, giver: State, taker: State, arc: cp_model.LiteralT) -> None:
        for product, flag in giver.holds.items():
            self._model.add_bool_or([~arc, ~flag, taker.holds[product]])
        self._vars.when(arc, taker.free_at == giver.free_at)
        if self.resource.clock_minutes < math.inf:
            self._vars.when(arc, taker.reset_at <= giver.reset_at)
        if self.resource.clock_lots < math.inf:
            self._vars.when(arc, taker.lots >= giver.lots)

    def _any_state(self, held: dict[int, None], first: State, period: IndexedPeriod) -> State:
        v, reset_at, lots = self._vars, first.reset_at, first.lots
        if self.resource.clock_minutes < math.inf:
            reset_at = v.number(min(0, least(reset_at)), self._grid.horizon)
        if self.resource.clock_lots < math.inf:
            lots = v.number(0, max(int(self.resource.clock_lots), most(lots)))
        return State(
            v.choice(held, v.yes), v.number(least(first.free_at), self._grid.tick(period.end)), reset_at, lots
        )

    def _opening_state(self) -> State:
        resource, grid, constant = self.resource, self._grid, self._model.new_constant
        reset_at = grid.horizon if resource.opening_clock is None else grid.tick(-resource.opening_clock)
        holds = {self._held_as(resource.initial_product): self._vars.yes}
        return State(holds, constant(0), constant(reset_at), constant(resource.opening_lots))

    def _visit(self, slot: Slot) -> Visit:
        lot = self._vars.lots[slot]
        if self.resource.is_line:
            return Visit(lot, lot.used, lot.fill, lot.end, lot.fill_ticks)
        present, ticks = lot.tanks[self.resource.index], lot.holds[self.resource.index]
        return Visit(lot, present, lot.prep, lot.release, ticks)

    def _held_as(self, product: int) -> int:
        if self.resource.is_line or product == NONE:
            return product
        if self.resource.table is None:
            return NONE
        return self._of_recipe.setdefault(self._indexed.products[product].recipe, product)

    def _resets(self, visit: Visit) -> IntVar:
        return self._vars.one_of(way.taken for way in visit.ways if way.setup and way.setup.resets)

    def _cleaning(self, visit: Visit, present: IntVar, ticks: Expression) -> CleaningVars:
        """An absent one sits at its lot's start, where a startup of zero minutes resets the clock."""
        start = self._vars.number(min(least(visit.start), 0), most(visit.start))
        self._vars.when(~present, start == visit.start)
        return CleaningVars(present, start, ticks)

    def _start_where_it_fits(
        self, start: IntVar, minutes: float, present: IntVar, period: IndexedPeriod, early: bool
    ) -> None:
        """A cleaning lies between downtimes and inside one period: its lot's, or if `early` one before."""
        ticks = self._grid.length(minutes)
        starts = [
            [opens, closes - ticks]
            for p in self._indexed.periods[0 if early else period.index : period.index + 1]
            for opens, closes in self._grid.windows(self.resource, (p.start, p.end))
            if opens <= closes - ticks
        ]
        self._model.add_linear_expression_in_domain(
            start, cp_model.Domain.from_intervals(starts)
        ).only_enforce_if(present)

    def _book(self, equipment: int, start: IntVar, minutes: float, present: IntVar) -> None:
        interval = self._model.new_optional_fixed_size_interval_var(
            start, self._grid.length(minutes), present, ""
        )
        self._vars.equipment_use[equipment].append(interval)


def _may_precede(first: Visit, second: Visit, listed_so: bool) -> bool:
    """Lots of one line leave a tank in the order in which the line fills them."""
    if first.lot.slot.line == second.lot.slot.line and not listed_so:
        return False
    return least(first.end) <= most(second.start)
