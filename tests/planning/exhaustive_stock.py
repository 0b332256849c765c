"""The exhaustive search's rules on stock, orders and materials, for the lots of one outline."""

import itertools
from collections import defaultdict
from math import inf

from tests.planning.either_or import Sum

ZERO = Sum()
# Where a rule asks for "before" and not "by": just over the checker's tolerance.
JUST = 0.0011


class StockRules:
    def __init__(self, plant, program, lots):
        self.plant, self.program, self.lots = plant, program, lots

    def add(self):
        self._stock()
        for product in self.plant.products:
            self._lateness(product)
        for material in self.plant.fields["plant"].get("materials", []):
            self._material(material)

    def _stock(self):
        plant, program, stored = self.plant, self.program, defaultdict(Sum)
        for product, row in plant.products.items():
            demand, stock, late = plant.demand[product], ZERO + plant.opening_stock[product], ZERO
            for period, due in enumerate(demand):
                lots = [lot for lot in self.lots if (lot.slot.product, lot.slot.period) == (product, period)]
                orders = self._orders(product, period, lots, stock)
                at_end = self._steady_draw(product, period, lots, stock)
                stock += (
                    sum(lot.units for lot in lots) + sum(u for _, u in plant.arriving(product, period)) - due
                )
                at_end.append(ZERO - stock)
                short = self._deepest(product, [*(gap for gap, _ in orders), *at_end])
                if "lost_sale_cost" in row:
                    stock, late = stock + short, late + short
                elif "min_on_time_share" in row:
                    late += sum(self._late_part([gap], units) for gap, units in orders)
                    late += self._late_part(at_end, plant.plain_demand(product, period))
                stored[period] += self._closing_stock(product, period, stock)
            if "min_on_time_share" in row:
                program.require(late <= (1 - row["min_on_time_share"]) * sum(demand))
            if row.get("no_backlog_at_end"):
                program.require(stock >= 0)
        program.require(
            *(units <= plant.fields["plant"].get("storage_capacity", inf) for units in stored.values())
        )

    def _deepest(self, product, gaps):
        row = self.plant.products[product]
        price = row.get("backlog_cost", row.get("lost_sale_cost"))
        short = self.program.number(0, 0 if price is None else inf, cost=price or 0)
        self.program.require(*(short >= gap for gap in gaps))
        if self._gains_by_losing(product):
            self.program.either([[short <= gap] for gap in (ZERO, *gaps)])
        return short

    def _gains_by_losing(self, product):
        """What is lost leaves more in stock, so it must then be no more than the rules say."""
        return {"lost_sale_cost", "safety_stock_cost"} <= self.plant.products[product].keys()

    def _late_part(self, gaps, units):
        late = self.program.number()
        self.program.either([[late >= gap for gap in gaps], [late >= units]])
        return late

    def _closing_stock(self, product, period, stock):
        """Returns what is held."""
        plant, program, row = self.plant, self.program, self.plant.products[product]
        held, demand = (
            program.number(cost=plant.stock_figure(product, period, "holding_cost")),
            plant.demand[product],
        )
        program.require(held >= stock)
        if safety := plant.stock_figure(product, period, "safety_stock"):
            price = row.get("safety_stock_cost")
            program.require(stock + (0 if price is None else program.number(cost=price)) >= safety)
        life = row.get("shelf_life_periods", inf)
        if period + life < len(demand):
            fresh = sum(demand[period + 1 : period + 1 + life]) + safety
            program.require(stock <= max(fresh, self._stock_without_lots(product, period)))
        return held

    def _stock_without_lots(self, product, last):
        plant, stock = self.plant, self.plant.opening_stock[product]
        floor = 0 if "lost_sale_cost" in plant.products[product] else -inf
        for period in range(last + 1):
            orders = [order for order in plant.orders(product) if plant.due_period(order) == period]
            # At one minute, a lot that ends comes before an order.
            events = [(end, 0, units) for end, units in plant.arriving(product, period)]
            events += [(max(0, order["due_minute"]), 1, -order["quantity"]) for order in orders]
            for _, is_due, units in [*sorted(events), (inf, 1, -plant.plain_demand(product, period))]:
                stock = max(stock + units, floor if is_due else -inf)
        return stock

    def _orders(self, product, period, lots, stock):
        """The shortfall at the due time of each order, with its units."""
        orders = [order for order in self.plant.orders(product) if self.plant.due_period(order) == period]
        fills = [(lot.end, lot.units) for lot in lots] + self.plant.arriving(product, period)
        minutes, exact = [max(0, order["due_minute"]) for order in orders], self._gains_by_losing(product)
        made = {minute: self._made_by(minute, fills, exact) for minute in set(minutes)}
        due = itertools.accumulate(order["quantity"] for order in orders)
        return [
            (units - stock - made[minute], order["quantity"])
            for order, minute, units in zip(orders, minutes, due, strict=True)
        ]

    def _steady_draw(self, product, period, lots, cover):
        """The shortfalls just before the fills start."""
        (start, end), gaps = self.plant.spans[period], []
        if self.plant.periods[period].get("steady_draw"):
            cover += sum(units for _, units in self.plant.arriving(product, period))
            for lot in lots:
                drawn = (lot.fill - start) * self.plant.demand[product][period] / (end - start)
                gaps += [ZERO - cover, drawn - cover]
                cover += lot.units
        return gaps

    def _made_by(self, minute, fills, exact=False):
        """The units of those (end, units) that have ended by a minute. Unless `exact`, or fewer."""
        counted = [self.program.number() for _ in fills]
        for part, (end, units) in zip(counted, fills, strict=True):
            self.program.require(part <= units)
            ended, later = [ZERO + end <= minute, part >= units], [part <= 0, ZERO + end >= minute + JUST]
            self.program.either([ended, later] if exact else [ended[:1], later[:1]])
        return sum(counted, ZERO)

    def _lateness(self, product):
        plant, program, ordered = self.plant, self.program, 0
        fills = [(lot.end, lot.units) for lot in self.lots if lot.slot.product == product]
        fills += [fill for period in range(len(plant.periods)) for fill in plant.arriving(product, period)]
        for order in plant.orders(product):
            ordered += order["quantity"]
            if order.get("late_cost"):
                ahead = sum(plant.plain_demand(product, period) for period in range(plant.due_period(order)))
                complete = program.number(max(0, order["due_minute"]), plant.horizon)
                program.cost += (complete - order["due_minute"]) * (order["late_cost"] / 60)
                at_hand = self._made_by(complete, fills) + plant.opening_stock[product]
                program.either([[complete >= plant.horizon], [at_hand >= ordered + ahead]])

    def _material(self, material):
        """What is taken before a receipt is covered by what came before it."""
        plant, program, takings = self.plant, self.program, []
        for lot in self.lots:
            uses = [(lot.fill, lot.units, plant.products[lot.slot.product])]
            uses += [(lot.prep, lot.size, plant.recipe(lot.slot.product))] * (not lot.slot.opening)
            for minute, made, row in uses:
                own = [use for use in row.get("uses", []) if use["material"] == material["id"]]
                takings += [(minute, made * use["amount"]) for use in own]
        receipts = [row for row in plant.fields.get("receipts", []) if row["material"] == material["id"]]
        at_hand = material.get("initial_stock", 0)
        for receipt in sorted(receipts, key=lambda row: row["minute"]):
            early = [program.number() for _ in takings]
            for part, (minute, amount) in zip(early, takings, strict=True):
                program.either([[minute >= receipt["minute"]], [part >= amount]])
            program.require(sum(early, ZERO) <= at_hand)
            at_hand += receipt["quantity"]
        program.require(sum((amount for _, amount in takings), ZERO) <= at_hand)
