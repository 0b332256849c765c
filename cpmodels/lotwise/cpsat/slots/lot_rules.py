"""The rules that concern one lot."""

from __future__ import annotations

import math

from ortools.sat.python.cp_model import IntVar

from lotwise.cpsat.slots.variables import LotVars, Variables, most, total
from lotwise.domain.indexed import IndexedResource, Interval


class LotRules:
    """Adds the rules of the lot in one slot, whichever product and tank it takes."""

    def __init__(self, variables: Variables, lot: LotVars) -> None:
        self._vars, self._lot = variables, lot
        self._model, self._grid, self._indexed = variables.model, variables.grid, variables.indexed
        self._slot = lot.slot
        self._line = self._indexed.lines[lot.slot.line]

    def add_rules(self) -> None:
        """A lot that can take no tank gets only the rules of its slot, size and fill."""
        self._use_slots_in_turn()
        self._keep_to_lot_sizes()
        self._fill_at_line_speed()
        self._stay_out_of_frozen_zone()
        if self._lot.tanks:
            self._fit_the_tank()
            self._fill_after_prep()
            self._fill_before_lot_spoils()
            self._hold_tank_until_lot_fits_buffer()
            self._prep_on_shared_equipment()

    def _use_slots_in_turn(self) -> None:
        self._vars.when(~self._lot.used, self._lot.fill == most(self._lot.fill))
        if self._slot.needs:
            self._model.add_implication(self._lot.used, self._vars.lots[self._slot.needs].used)

    def _keep_to_lot_sizes(self) -> None:
        for product, size in self._lot.sizes.items():
            limits = self._grid.sizes(product, self._slot.products[product])
            self._vars.keep_size_within(size, self._lot.makes[product], *limits)

    def _fill_at_line_speed(self) -> None:
        """No rule gains from a longer fill, so the ticks need only be enough."""
        lot = self._lot
        self._model.add(lot.end == lot.fill + lot.fill_ticks)
        self._vars.when(~lot.used, lot.fill_ticks == 0)
        if fixed := self._slot.fixed:
            speed = self._line.rates[next(iter(lot.makes))].speed
            self._model.add(lot.fill_ticks == self._grid.length(fixed.size / speed))
            return
        if len(lot.sizes) == 1:
            shares = dict.fromkeys(lot.sizes, lot.fill_ticks)
        else:
            shares = {product: self._vars.number(0, most(lot.fill_ticks)) for product in lot.sizes}
            self._model.add(lot.fill_ticks == total(shares.values()))
        for product, size in lot.sizes.items():
            self._vars.cover(shares[product], size, self._pace(product), most(size))
            longest = math.ceil(most(size) * self._pace(product)) + 1
            self._model.add(shares[product] <= longest * lot.makes[product])

    def _stay_out_of_frozen_zone(self) -> None:
        if self._indexed.frozen_until and not self._slot.fixed:
            self._vars.when(self._lot.used, self._lot.prep >= self._grid.tick(self._indexed.frozen_until))

    def _fit_the_tank(self) -> None:
        for tank, chosen in self._lot.tanks.items():
            least, capacity = self._indexed.resources[tank].min_lot, self._indexed.resources[tank].capacity
            for product, size in self._lot.sizes.items():
                lots = self._slot.products[product]
                if least > lots.low:
                    quanta = self._grid.quanta_under(product, lots.ceil(least))
                    self._vars.when([chosen, self._lot.makes[product]], size >= quanta)
                if capacity < lots.low - 1e-9:
                    self._model.add_implication(chosen, ~self._lot.makes[product])
                elif capacity < lots.high:
                    self._vars.when(chosen, size <= self._grid.quanta_under(product, capacity))

    def _fill_after_prep(self) -> None:
        lot = self._lot
        prep_ticks = total(self._prep_ticks(product) * made for product, made in lot.makes.items())
        self._model.add(lot.fill >= lot.prep + prep_ticks)
        self._vars.when(~lot.used, lot.prep == lot.fill)

    def _fill_before_lot_spoils(self) -> None:
        for product, made in self._lot.makes.items():
            if (wait := self._indexed.products[product].max_wait) < math.inf:
                latest = self._lot.prep + self._prep_ticks(product) + self._grid.limit(wait)
                self._vars.when(made, self._lot.fill <= latest)

    def _hold_tank_until_lot_fits_buffer(self) -> None:
        lot, buffer = self._lot, self._line.buffer
        self._model.add(total(lot.holds.values()) == lot.release - lot.prep)
        for tank, ticks in lot.holds.items():
            self._model.add(ticks <= most(ticks) * lot.tanks[tank])
            self._model.add(ticks >= min(map(self._prep_ticks, lot.makes)) * lot.tanks[tank])
        if fixed := self._slot.fixed:
            drain = self._line.drain_minutes(next(iter(lot.makes)), fixed.size)
            self._model.add(lot.release == lot.fill + self._grid.length(drain))
        elif not buffer:
            self._model.add(lot.release == lot.end)
        elif all(lots.high <= buffer for lots in self._slot.products.values()):
            self._model.add(lot.release == lot.fill)
        else:
            self._model.add(lot.release >= lot.fill)
            self._model.add(lot.release <= lot.end)
            for product, size in lot.sizes.items():
                if self._slot.products[product].high > buffer:
                    beyond = size - self._grid.quanta_over(product, buffer) * lot.makes[product]
                    self._vars.cover(lot.release - lot.fill, beyond, self._pace(product), most(size))

    def _prep_on_shared_equipment(self) -> None:
        lot = self._lot
        for index, uses in enumerate(self._vars.equipment_use):
            tanks = [
                on for tank, on in lot.tanks.items() if index in self._indexed.resources[tank].prep_equipment
            ]
            if not tanks:
                continue
            needed = self._vars.one_of(tanks)
            by_length: dict[int, list[IntVar]] = {}
            for product, made in lot.makes.items():
                by_length.setdefault(self._prep_ticks(product), []).append(made)
            shares = self._vars.choice(by_length, needed)
            for ticks, present in shares.items():
                self._model.add_bool_or([~present, *by_length[ticks]])
                uses.append(self._model.new_optional_fixed_size_interval_var(lot.prep, ticks, present, ""))

    def _pace(self, product: int) -> float:
        return self._grid.pace(product, 1 / self._line.rates[product].speed)

    def _prep_ticks(self, product: int) -> int:
        return self._grid.length(self._indexed.products[product].prep)


def keep_inside_one_window(
    variables: Variables,
    resource: IndexedResource,
    span: Interval,
    present: IntVar,
    start: IntVar,
    end: IntVar,
) -> None:
    """A flag for each stretch between downtimes lets the solver branch on those, and not on ticks."""
    windows = variables.grid.windows(resource, span)
    for index, inside in variables.choice(range(len(windows)), present).items():
        variables.when(inside, start >= windows[index][0])
        variables.when(inside, end <= windows[index][1])
