"""Stock, backlog, open orders and materials at the minute of a roll.

Goods leave when they are due, or as soon after that as they are made, in the order in which they are served.
Where sales are lost, they leave when they are due or never.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

from lotwise.domain.plant import Material, Product
from lotwise.domain.problem import Demand, Expiry, LotUnderWay, Order, Receipt
from lotwise.domain.tolerances import MINUTE_TOLERANCE, SIZE_TOLERANCE
from lotwise.rolling.moments import tidy
from lotwise.rolling.progress import Progress


class _Claim(NamedTuple):
    """Units that have fallen due. Claims sort in the order in which they are served."""

    period: int
    is_plain: bool
    due: float
    order: int
    """Its place among the orders, or -1."""
    units: float
    drawn_from: float | None = None
    """In a steady draw, the minute from which they have left evenly until `due`."""

    def due_by(self, minute: float) -> float:
        if max(self.due, 0.0) <= minute:
            return self.units
        if self.drawn_from is None or minute <= self.drawn_from:
            return 0.0
        return self.units * (minute - self.drawn_from) / (self.due - self.drawn_from)


class _Fill(NamedTuple):
    start: float
    end: float
    units: float


class Stock:
    """The finished goods of a plant, and what it still owes. Times count from the roll."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        problem = progress.indexed.problem
        self.demands: list[Demand] = []
        self.under_way: list[LotUnderWay] = []
        self.made: dict[str, float] = defaultdict(float)
        """By product: the units of the fills that have ended."""
        self.expired: dict[str, float] = {}
        """By product: the units that have expired unused."""
        self.lost: dict[str, float] = {}
        """By product: the units of demand that were lost."""
        self.lost_orders: set[int] = set()
        """The places of the orders that were not served in full, and are gone."""
        self._fills: dict[str, list[_Fill]] = defaultdict(list)
        self._claims: dict[str, list[_Claim]] = defaultdict(list)
        self._open: dict[int, float] = {}
        self._unexpired: dict[int, float] = {}
        self._count_fills()
        self._claim_orders()
        self._claim_demands()
        self._write_off()
        self.products = [
            self._served(product) if product.lost_sale_cost is None else self._served_or_lost(product)
            for product in problem.plant.products
        ]

    @property
    def orders(self) -> list[Order]:
        """Those that are not due yet, whole, and what is missing of the others."""
        orders = []
        for place, order in enumerate(self._progress.indexed.problem.orders):
            units = self._open.get(place, order.quantity)
            if units or place not in self._open:
                due = None if order.due_minute is None else tidy(order.due_minute - self._progress.minute)
                orders.append(order.model_copy(update={"quantity": units, "due_minute": due}))
        return orders

    @property
    def expiries(self) -> list[Expiry]:
        """What is left of the parts that have not expired."""
        rows, minute = self._progress.indexed.problem.expiries, self._progress.minute
        return [
            row.model_copy(update={"quantity": units, "minute": row.minute and tidy(row.minute - minute)})
            for place, row in enumerate(rows)
            if (units := self._unexpired.get(place))
        ]

    def _count_fills(self) -> None:
        progress = self._progress
        fills = [(-math.inf, lot) for lot in progress.indexed.problem.under_way]
        for made in filter(progress.has_started, progress.lots):
            begun = LotUnderWay.model_construct(
                id=made.id, product=made.product, line=made.line, quantity=made.quantity, end=made.fill.end
            )
            fills.append((made.fill.start, begun))
        for start, lot in fills:
            units = progress.units(lot.id, lot.quantity)
            self._fills[lot.product].append(_Fill(start, lot.end, units))
            if progress.is_reached(lot.end):
                self.made[lot.product] += units
            elif units:
                end = tidy(lot.end - progress.minute)
                self.under_way.append(lot.model_copy(update={"quantity": units, "end": end}))

    def _claim_orders(self) -> None:
        indexed = self._progress.indexed
        for place, order in enumerate(indexed.problem.orders):
            if self._progress.is_reached(due := indexed.timeline.due_minute(order)):
                claim = _Claim(indexed.period_of_end(due), False, due, place, order.quantity)
                self._claims[order.product].append(claim)

    def _claim_demands(self) -> None:
        indexed, minute = self._progress.indexed, self._progress.minute
        for demand in indexed.problem.demands:
            period = indexed.periods[indexed.period_index[demand.period]]
            drawn_from = period.start if period.steady_draw else None
            claim = _Claim(period.index, True, period.end, -1, demand.quantity, drawn_from)
            if not self._progress.is_reached(period.end):
                claim = claim._replace(due=minute, units=claim.due_by(minute))
                left = tidy(demand.quantity - claim.units)
                self.demands.append(demand.model_copy(update={"quantity": left}) if claim.units else demand)
            if claim.units:
                self._claims[demand.product].append(claim)

    def _write_off(self) -> None:
        """Demand takes the parts that expire first, the earliest first, if it is due by then."""
        indexed = self._progress.indexed
        rows = indexed.problem.expiries
        used: dict[str, float] = defaultdict(float)
        for expires, place in sorted((indexed.timeline.expiry_minute(row), i) for i, row in enumerate(rows)):
            product, units = rows[place].product, rows[place].quantity
            due = sum(claim.due_by(expires) for claim in self._claims[product])
            taken = min(units, max(due - used[product], 0.0))
            used[product] += taken
            if not self._progress.is_reached(expires):
                self._unexpired[place] = tidy(units - taken)
            elif taken < units:
                self.expired[product] = self.expired.get(product, 0.0) + units - taken

    def _served(self, product: Product) -> Product:
        """Plain demand that could not be served becomes opening backlog; an order stays an order."""
        at_hand = product.initial_stock + self.made[product.id] - self.expired.get(product.id, 0.0)
        at_hand, backlog = max(at_hand, 0.0), max(-at_hand, 0.0)
        for claim in sorted(self._claims[product.id], key=lambda claim: claim[:4]):
            missing = max(claim.units - at_hand, 0.0)
            at_hand -= claim.units - missing
            if claim.is_plain:
                backlog += missing
            else:
                self._open[claim.order] = tidy(missing) if missing > SIZE_TOLERANCE else 0.0
        stock = -backlog if backlog > SIZE_TOLERANCE else max(at_hand, 0.0)
        return product.model_copy(update={"initial_stock": tidy(stock)})

    def _served_or_lost(self, product: Product) -> Product:
        """All that is lost is the most by which the claims were ever ahead of the goods. A steady draw takes
        from a lot as soon as it starts, so the product may open with a backlog that such a lot covers."""
        claims, fills = sorted(self._claims[product.id], key=lambda claim: claim[:4]), self._fills[product.id]
        opening = product.initial_stock - self.expired.get(product.id, 0.0)
        lost = claimed = 0.0
        for claim in claims:
            claimed += claim.units
            ready = (fill.end if claim.drawn_from is None else fill.start for fill in fills)
            by = max(claim.due, 0.0) + MINUTE_TOLERANCE
            short = claimed - opening - sum(x.units for x, at in zip(fills, ready, strict=True) if at <= by)
            if not claim.is_plain:
                self._open[claim.order] = 0.0
                self.lost_orders |= {claim.order} if short > lost + SIZE_TOLERANCE else set()
            lost = max(lost, short)
        for start, _, _ in fills if any(claim.drawn_from is not None for claim in claims) else ():
            started = sum(fill.units for fill in fills if fill.start < start)
            due = sum(claim.due_by(start - MINUTE_TOLERANCE * (not claim.is_plain)) for claim in claims)
            lost = max(lost, due - opening - started) if start >= 0 else lost
        if lost > SIZE_TOLERANCE:
            self.lost[product.id] = lost
        stock = opening + self.made[product.id] + lost - claimed
        return product.model_copy(
            update={"initial_stock": tidy(stock) if abs(stock) > SIZE_TOLERANCE else 0.0}
        )


def materials_left(progress: Progress) -> list[Material]:
    """The stock of each material, which is negative if the lots took more than there was.

    A tank's batch takes its recipe as planned, unless none of it is filled. Fills take what they really made.
    """
    indexed = progress.indexed
    stock = [
        material.initial_stock + sum(amount for at, amount in material.receipts if progress.is_reached(at))
        for material in indexed.materials
    ]
    for batch in filter(progress.has_begun, progress.batches) if stock else ():
        product = progress.product(batch.lots[0])
        units = [progress.units(lot.id, lot.quantity) for lot in batch.lots]
        if batch.tank is None:
            size = units[0] * product.unit
        else:
            size = sum(map(progress.size, batch.lots)) if batch.prep and any(units) else 0.0
        for material, amount in product.recipe_uses:
            stock[material] -= amount * size
        for lot, made in zip(batch.lots, units, strict=True):
            for material, amount in progress.product(lot).uses if progress.has_started(lot) else ():
                stock[material] -= amount * made
    return [
        material.model_copy(update={"initial_stock": tidy(left)})
        for material, left in zip(indexed.problem.plant.materials, stock, strict=True)
    ]


def receipts_to_come(progress: Progress) -> list[Receipt]:
    """With minutes that count from the roll."""
    return [
        row.model_copy(update={"minute": row.minute and tidy(row.minute - progress.minute)})
        for row in progress.indexed.problem.receipts
        if not progress.is_reached(progress.indexed.timeline.receipt_minute(row))
    ]
