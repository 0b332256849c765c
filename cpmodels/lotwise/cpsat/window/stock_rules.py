"""The rules on stock: holding, backlog, service, orders, a steady draw, shelf life, storage and moves."""

from __future__ import annotations

import math

from lotwise.cpsat.window.builder import TICKS_PER_MINUTE, Amount, Flag, Number, no, tick, total, worth
from lotwise.cpsat.window.supply import ROUNDING, Supply
from lotwise.cpsat.window.variables import LotVars, Variables
from lotwise.domain.indexed import IndexedPeriod


def add_stock_rules(v: Variables, supplies: list[Supply], penalty: float) -> None:
    """`penalty` is the price of a unit beyond a limit, where the window's stock is soft."""
    stocks = [_StockRules(v, supply, penalty).add_rules() for supply in supplies]
    if v.indexed.storage < math.inf:
        for held in zip(*stocks, strict=True):
            _forbid(v, [total(held).plus(-v.indexed.storage)], penalty)


def _forbid(v: Variables, excesses: list[Amount], penalty: float) -> None:
    if v.window.soft_stock:
        v.charge(v.excess(excesses), penalty)
        return
    for excess in excesses:
        if excess.terms:
            v.not_positive([], excess, 2 * ROUNDING)


class _StockRules:
    def __init__(self, variables: Variables, supply: Supply, penalty: float) -> None:
        self._vars, self._supply, self._product, self._penalty = variables, supply, supply.product, penalty
        self._lost = Amount()
        """The units that the periods so far have lost."""
        self._late: list[Amount] = []

    def add_rules(self) -> list[Amount]:
        """Returns the units in stock at each period's end."""
        v, product = self._vars, self._product
        needed, stocks, opening = 0.0, [], Amount(product.initial_stock)
        for period, cap in zip(v.indexed.periods, product.stock_caps(), strict=True):
            orders, drawn = (
                self._gaps_at_due_times(period, needed),
                self._gaps_in_steady_draw(period, opening),
            )
            needed += product.demand[period.index]
            opening = self._supply.through(period).plus(-needed)
            at_end = [*drawn, opening.times(-1)]
            self._meet_demand([*(gap for gap, _ in orders), *at_end])
            if product.on_time_share and not product.loses_sales:
                self._late += [self._late_part([gap], units) for gap, units in orders]
                self._late.append(self._late_part(at_end, product.due_at_end(period.index)))
            net = opening.plus(self._lost)
            self._keep_safety_stock(period, net)
            if cap < math.inf:
                _forbid(v, [net.plus(-cap)], self._penalty)
            stocks.append(v.excess([net], ROUNDING / 10 if v.indexed.storage < math.inf else None))
            v.charge(stocks[-1], product.holding[period.index])
        self._keep_service(opening)
        self._pay_for_moves()
        return stocks

    def _meet_demand(self, gaps: list[Amount]) -> None:
        """The gaps take no account of what is lost, so all that is lost so far is the widest of them."""
        if self._product.loses_sales:
            self._lost = self._vars.excess([*gaps, self._lost], self._step_of_late_units())
        elif self._product.backlog_cost is None:
            _forbid(self._vars, gaps, self._penalty)
        else:
            self._vars.charge(self._vars.excess(gaps), self._product.backlog_cost)

    def _step_of_late_units(self) -> float | None:
        """Fine where a hard rule goes by them."""
        product = self._product
        capped = product.shelf_life is not None or self._vars.indexed.storage < math.inf
        return ROUNDING / 10 if product.on_time_share or capped else None

    def _late_part(self, gaps: list[Amount], units: float) -> Amount:
        """The widest gap, or all the units if that is less."""
        v, widest = self._vars, max(gap.high for gap in gaps)
        if not units or max(gap.low for gap in gaps) >= units:
            return Amount(units)
        wholly = widest > units and v.flag()
        rest = v.excess([gap.minus(worth(wholly, widest)) for gap in gaps], self._step_of_late_units())
        return rest.plus(worth(wholly, units))

    def _keep_service(self, closing: Amount) -> None:
        v, product = self._vars, self._product
        v.charge(self._lost, product.lost_cost or 0.0)
        if product.on_time_share:
            _forbid(v, [total([self._lost, *self._late]).plus(-product.most_late)], self._penalty)
        if product.no_backlog_at_end:
            _forbid(v, [closing.times(-1)], self._penalty)

    def _keep_safety_stock(self, period: IndexedPeriod, net: Amount) -> None:
        if safety := self._product.safety[period.index]:
            gap = Amount(safety).minus(net)
            if self._product.safety_cost is None:
                _forbid(self._vars, [gap], self._penalty)
            else:
                self._vars.charge(self._vars.excess([gap]), self._product.safety_cost)

    def _gaps_at_due_times(self, period: IndexedPeriod, needed: float) -> list[tuple[Amount, float]]:
        """Each with its order's units."""
        gaps = []
        for minute, units in self._product.dues.get(period.index, ()):
            needed += units
            if self._supply.settled_by(minute) < needed - 1e-7:
                gaps.append((Amount(needed).minus(self._supply.by(minute)), units))
        return gaps

    def _gaps_in_steady_draw(self, period: IndexedPeriod, opening: Amount) -> list[Amount]:
        """The shortfalls just before fills start. The window keeps periods."""
        if not (period.steady_draw and self._supply.lots) or period.sized_only or period.end <= period.start:
            return []
        v, product, gaps = self._vars, self._product, []
        lots = [lot for lot in self._supply.lots if lot.choice.lot.period == period.index]
        settled = [part for part in self._supply.settled if part.period == period.index]
        fills: list[tuple[Number, Flag, LotVars | None]] = [(lot.fill, lot.present, lot) for lot in lots]
        fills += [(tick(part.start), True, None) for part in settled if part.start >= 0]
        for fill, present, own in fills:
            sizes = total(v.size_if(lot, self._starts_before(lot, fill)) for lot in lots if lot is not own)
            started = total(worth(v.reaches(fill, tick(part.start) + 1), part.units) for part in settled)
            dues = product.dues.get(period.index, ())
            taken = total(worth(v.reaches(fill, tick(minute + ROUNDING)), units) for minute, units in dues)
            gap = taken.plus(self._drawn_by(fill, period)).minus(opening).minus(started)
            gap = gap.minus(sizes.times(1 / product.unit))
            gaps.append(gap.plus(worth(present, max(gap.high, 0.0))).plus(-max(gap.high, 0.0)))
        return gaps

    def _starts_before(self, lot: LotVars, moment: Number) -> Flag:
        v = self._vars
        if v.most(lot.fill) < v.least(moment):
            return lot.present
        if v.least(lot.fill) >= v.most(moment):
            return False
        earlier = v.flag()
        v.either([no(earlier), lot.present])
        v.when([earlier], lot.fill < moment)
        return earlier

    def _drawn_by(self, moment: Number, period: IndexedPeriod) -> Amount:
        v, opens = self._vars, tick(period.start)
        per_tick = self._product.drawn.get(period.index, 0.0) / (period.end - period.start) / TICKS_PER_MINUTE
        if isinstance(moment, int) or not per_tick:
            return Amount(per_tick * max(0, v.most(moment) - opens))
        passed = v.number(0, v.most(moment) - opens)
        v.when([], passed >= moment - opens - 1)
        return v.amount(passed, per_tick)

    def _pay_for_moves(self) -> None:
        v, product = self._vars, self._product
        keys = {(line, lot.choice.lot.period) for lot in self._supply.lots for line in lot.lines}
        for line, period in sorted(keys) if v.indexed.announced else ():
            if units := v.indexed.announced.get((line, period, product.index)):
                units -= sum(x.units for x in self._supply.settled if (x.line, x.period) == (line, period))
                lots = [x for x in self._supply.lots if line in x.lines and x.choice.lot.period == period]
                kept = total(v.size_if(lot, lot.lines[line]) for lot in lots).times(1 / product.unit)
                v.charge(v.excess([Amount(units).minus(kept)]), v.indexed.move_cost)
