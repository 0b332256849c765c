"""The exhaustive search's rules on stock, orders and materials, for the lots of one outline."""

from collections import defaultdict
from math import inf

from tests.planning.either_or import Sum

ZERO = Sum()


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
            given, demand = plant.opening_stock[product], plant.demand[product]
            stock = ZERO + given
            for period, due in enumerate(demand):
                lots = [lot for lot in self.lots if (lot.slot.product, lot.slot.period) == (product, period)]
                held = program.number(cost=plant.stock_figure(product, period, "holding_cost"))
                short = program.number(
                    0, inf if "backlog_cost" in row else 0, cost=row.get("backlog_cost", 0)
                )
                self._orders(product, period, lots, stock + short)
                self._steady_draw(product, period, lots, stock + short)
                arriving = sum(units for _, units in plant.arriving(product, period))
                stock += sum(lot.units for lot in lots) + arriving - due
                given += arriving
                program.require(held >= stock, stock + short >= 0)
                stored[period] += held
                if safety := plant.stock_figure(product, period, "safety_stock"):
                    price = row.get("safety_stock_cost")
                    program.require(stock + (0 if price is None else program.number(cost=price)) >= safety)
                life = row.get("shelf_life_periods", inf)
                if period + life < len(demand):
                    fresh = sum(demand[period + 1 : period + 1 + life]) + safety
                    program.require(stock <= max(fresh, given - sum(demand[: period + 1])))
        program.require(
            *(units <= plant.fields["plant"].get("storage_capacity", inf) for units in stored.values())
        )

    def _orders(self, product, period, lots, cover):
        orders = [order for order in self.plant.orders(product) if self.plant.due_period(order) == period]
        fills = [(lot.end, lot.units) for lot in lots] + self.plant.arriving(product, period)
        for minute in {max(0, order["due_minute"]) for order in orders}:
            due = sum(order["quantity"] for order in orders if order["due_minute"] <= minute)
            self.program.require(cover + self._made_by(minute, fills) >= due)

    def _steady_draw(self, product, period, lots, cover):
        start, end = self.plant.spans[period]
        if self.plant.periods[period].get("steady_draw"):
            cover += sum(units for _, units in self.plant.arriving(product, period))
            for lot in lots:
                self.program.require(
                    cover >= 0,
                    cover >= (lot.fill - start) * self.plant.demand[product][period] / (end - start),
                )
                cover += lot.units

    def _made_by(self, minute, fills):
        """The units of those (end, units) that have ended by a minute."""
        counted = [self.program.number() for _ in fills]
        for part, (end, units) in zip(counted, fills, strict=True):
            self.program.require(part <= units)
            self.program.either([[ZERO + end <= minute], [part <= 0]])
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
