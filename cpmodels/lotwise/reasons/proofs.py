"""Proofs that no valid schedule exists, by arithmetic alone.

Each compares a lower bound on what must be made with an upper bound on what can be. Changeovers, cleanings
and waiting are left out, which only widens what can be made.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator

from lotwise.domain.indexed import IndexedProblem, IndexedProduct, IndexedResource
from lotwise.domain.schedule import Conflict, ConflictItem
from lotwise.reasons.limits import Limits, joined
from lotwise.reasons.wording import count, duration, listing, number

# Shortages within the checker's tolerances prove nothing.
_UNITS = 0.005
_MOST_ROWS = 8


def evident_conflict(indexed: IndexedProblem) -> Conflict | None:
    """A conflict that needs no solver. None says nothing: the problem may still be infeasible."""
    return next(iter(_Proofs(indexed)), None)


def time_item(
    indexed: IndexedProblem, resources: list[IndexedResource], end: float, when: str
) -> ConflictItem:
    """The working time of some lines or tanks up to a minute."""
    minutes = sum(resource.working_minutes(0.0, end) for resource in resources)
    has = "has" if len(resources) == 1 else "have together"
    names = listing([resource.id for resource in resources])
    return ConflictItem(path="periods", message=f"{names} {has} {duration(minutes)} of working time {when}")


def demand_items(
    indexed: IndexedProblem, product: IndexedProduct, until: float = math.inf
) -> list[ConflictItem]:
    """A product's opening backlog, and its demands and orders due by a minute."""
    items = []
    if product.initial_stock < 0:
        message = f"{product.id} opens with a backlog of {count(-product.initial_stock, 'unit')}"
        items.append(ConflictItem(path=f"plant.products[{product.index}].initial_stock", message=message))
    for index, row in enumerate(indexed.problem.demands):
        if (
            row.product == product.id
            and row.quantity
            and indexed.periods[indexed.period_index[row.period]].end <= until
        ):
            message = f"{count(row.quantity, 'unit')} of {product.id} due in {row.period}"
            items.append(ConflictItem(path=f"demands[{index}]", message=message))
    for index, order in enumerate(indexed.problem.orders):
        if order.product == product.id and order.quantity:
            due = indexed.timeline.due_minute(order)
            if min(due, indexed.timeline.end) <= until + 1e-7:
                when = order.due or f"minute {number(due)}"
                message = f"order {order.id}: {count(order.quantity, 'unit')} of {product.id} due at {when}"
                items.append(ConflictItem(path=f"orders[{index}]", message=message))
    return items


def _exceeds(need: float, have: float) -> bool:
    return need > have * (1 + 1e-6) + 0.01


class _Proofs:
    def __init__(self, indexed: IndexedProblem) -> None:
        self._indexed, self._limits = indexed, Limits(indexed)
        self._due = [list(itertools.accumulate(product.demand)) for product in indexed.products]
        self._must = [self._must_make(product) for product in indexed.products]
        """By product and period: the fewest units that any valid plan has made by the period's end."""
        self._needed = [p for p in indexed.products if indexed.periods and self._must[p.index][-1]]

    def __iter__(self) -> Iterator[Conflict]:
        yield from self._cannot_be_made()
        yield from self._stock_does_not_fit()
        yield from self._too_little_line_time()
        yield from self._too_little_tank_time()
        yield from self._order_too_soon()

    def _must_make(self, product: IndexedProduct) -> list[float]:
        must, least = [], 0.0
        for due, safety in zip(self._due[product.index], product.safety, strict=True):
            kept = safety if product.safety_cost is None else 0.0
            if (kept or product.backlog_cost is None) and due + kept - product.initial_stock > _UNITS:
                least = max(least, due + kept - product.initial_stock)
            must.append(least)
        return must

    def _cannot_be_made(self) -> Iterator[Conflict]:
        for product in self._needed:
            first = next(index for index, units in enumerate(self._must[product.index]) if units)
            makers, path = self._limits.makers(product), "plant.lines"
            if makers:
                ways = itertools.product(reversed(range(first + 1)), makers)
                misfits = (self._limits.misfit(product, maker, index) for index, maker in ways)
                found = list(itertools.takewhile(lambda misfit: misfit is not None, misfits))
                if len(found) < len(makers) * (first + 1):
                    continue
                why, path = joined([misfit for misfit in found[: len(makers)] if misfit]).text, "periods"
            else:
                why = self._limits.no_line(product).text
            units, period = count(self._must[product.index][first], "unit"), self._indexed.periods[first].id
            yield Conflict(
                message=f"{units} of {product.id} must be made by the end of {period}, but {why}.",
                items=(*self._asks([product], first), ConflictItem(path=path, message=why)),
            )

    def _stock_does_not_fit(self) -> Iterator[Conflict]:
        indexed = self._indexed
        for product in (product for product in self._needed if product.shelf_life is not None):
            for period, cap in zip(indexed.periods, product.stock_caps(), strict=True):
                if _exceeds(stock := self._least_stock(product, period.index), cap):
                    rule = ConflictItem(
                        path=f"plant.products[{product.index}].shelf_life_periods",
                        message=f"{product.id} keeps for {count(product.shelf_life or 0, 'period')}",
                    )
                    yield Conflict(
                        message=f"At the end of {period.id}, {product.id} has at least "
                        f"{count(stock, 'unit')} in stock, and its shelf life allows {number(cap)}.",
                        items=(rule, *self._stock_items(product, period.index)),
                    )
        for period in indexed.periods if indexed.storage < math.inf else ():
            stocks = {p.index: self._least_stock(p, period.index) for p in indexed.products}
            if chosen := _fewest(stocks, indexed.storage):
                rule = ConflictItem(
                    path="plant.storage_capacity", message=f"storage holds {count(indexed.storage, 'unit')}"
                )
                products = [indexed.products[index] for index in chosen]
                yield Conflict(
                    message=f"At the end of {period.id}, the stock of {listing([p.id for p in products])} "
                    f"is at least {count(sum(stocks[i] for i in chosen), 'unit')}, and {rule.message}.",
                    items=(rule, *(item for p in products for item in self._stock_items(p, period.index))),
                )

    def _least_made(self, product: IndexedProduct, period: int) -> float:
        """One lot at least, once anything must be made."""
        if not (must := self._must[product.index][period]):
            return 0.0
        return max(
            must, min((maker.lots.low for maker in self._limits.makers(product)), default=0.0) / product.unit
        )

    def _least_stock(self, product: IndexedProduct, period: int) -> float:
        return max(
            0.0, product.initial_stock + self._least_made(product, period) - self._due[product.index][period]
        )

    def _stock_items(self, product: IndexedProduct, period: int) -> list[ConflictItem]:
        items, must = [], self._must[product.index][period]
        if product.initial_stock > 0:
            message = f"{product.id} opens with {count(product.initial_stock, 'unit')} in stock"
            items.append(ConflictItem(path=f"plant.products[{product.index}].initial_stock", message=message))
        if must:
            items += self._asks([product], period)
        if (made := self._least_made(product, period)) > must:
            message = f"the least lot of {product.id} is {count(made, 'unit')}"
            recipes = len(self._indexed.problem.plant.recipes)
            path = f"recipes[{product.recipe}]" if product.recipe < recipes else f"products[{product.index}]"
            items.append(ConflictItem(path=f"plant.{path}", message=message))
        return items

    def _too_little_line_time(self) -> Iterator[Conflict]:
        """Products that only some lines make need their time at the best speed among those lines."""
        indexed = self._indexed
        makers = {p.index: self._limits.makers(p) for p in self._needed if self._limits.makers(p)}
        lines_of = {index: frozenset(maker.line.index for maker in found) for index, found in makers.items()}
        pace = {
            i: indexed.products[i].unit / max(maker.speed for maker in found) for i, found in makers.items()
        }
        working = {line.index: self._working(line) for line in indexed.lines} if makers else {}
        for group in _groups(lines_of.values()):
            members = [index for index, lines in lines_of.items() if lines <= group]
            for period in indexed.periods:
                minutes = {index: self._must[index][period.index] * pace[index] for index in members}
                if chosen := _fewest(minutes, sum(working[line][period.index] for line in group)):
                    lines = [indexed.lines[line] for line in sorted(group)]
                    yield self._overload(chosen, minutes, lines, period.index, "filling")

    def _too_little_tank_time(self) -> Iterator[Conflict]:
        """Each lot takes a prep, and there are no fewer lots than full ones would make."""
        indexed, tanks_of, largest = self._indexed, {}, {}
        for product in self._needed:
            makers = self._limits.makers(product)
            if makers and all(maker.tanks for maker in makers):
                tanks_of[product.index] = frozenset(tank for maker in makers for tank in maker.line.partners)
                largest[product.index] = (max(maker.lots.high for maker in makers) + 0.001) / product.unit
        working = {tank.index: self._working(tank) for tank in indexed.tanks} if tanks_of else {}
        for group in _groups(tanks_of.values()):
            members = [index for index, tanks in tanks_of.items() if tanks <= group]
            for period in indexed.timed_periods:
                minutes = {
                    index: indexed.products[index].prep
                    * max(1, math.ceil((must - _UNITS) / largest[index] - 1e-6))
                    for index in members
                    if (must := self._must[index][period.index])
                }
                if chosen := _fewest(minutes, sum(working[tank][period.index] for tank in group)):
                    tanks = [indexed.resources[tank] for tank in sorted(group)]
                    yield self._overload(chosen, minutes, tanks, period.index, "prep")

    def _order_too_soon(self) -> Iterator[Conflict]:
        indexed = self._indexed
        for product in (product for product in self._needed if product.backlog_cost is None):
            makers = self._limits.makers(product)
            for period, dues in product.dues.items():
                must = (self._due[product.index][period - 1] if period else 0.0) - product.initial_stock
                # Lots whose fills have ended lie wholly before the minute, or before the horizon's end.
                start = indexed.periods[period].start
                before = sum(maker.line.working_minutes(0.0, start) * maker.speed for maker in makers)
                for minute, units in dues:
                    must += units
                    if must * product.unit <= before:
                        continue
                    most = before + sum(m.line.working_minutes(start, minute) * m.speed for m in makers)
                    slack = sum(0.01 * maker.speed for maker in makers)
                    if makers and _exceeds(must, (most + slack) / product.unit):
                        when = f"by minute {number(minute)}"
                        time = time_item(indexed, [maker.line for maker in makers], minute, when)
                        yield Conflict(
                            message=f"{count(must, 'unit')} of {product.id} must be made {when}, and its "
                            f"lines can fill at most {number(most / product.unit)} by then.",
                            items=(self._on_time(product), *demand_items(indexed, product, minute), time),
                        )

    def _working(self, resource: IndexedResource) -> list[float]:
        return list(
            itertools.accumulate(resource.working_minutes(p.start, p.end) for p in self._indexed.periods)
        )

    def _overload(
        self,
        chosen: list[int],
        minutes: dict[int, float],
        resources: list[IndexedResource],
        index: int,
        work: str,
    ) -> Conflict:
        period, products = (
            self._indexed.periods[index],
            [self._indexed.products[product] for product in chosen],
        )
        time = time_item(self._indexed, resources, period.end, f"up to the end of {period.id}")
        return Conflict(
            message=f"What must be made of {listing([product.id for product in products])} takes at least "
            f"{duration(sum(minutes[product] for product in chosen))} of {work}, and {time.message}.",
            items=(*self._asks(products, index), time),
        )

    def _on_time(self, product: IndexedProduct) -> ConflictItem:
        return ConflictItem(
            path=f"plant.products[{product.index}].backlog_cost",
            message=f"{product.id} may not be late, as it has no backlog cost",
        )

    def _asks(self, products: list[IndexedProduct], index: int) -> list[ConflictItem]:
        """Why these products must be made by a period's end: row by row where the rows are few."""
        items, period = [], self._indexed.periods[index]
        for product in products:
            if product.backlog_cost is None:
                items.append(self._on_time(product))
            if product.safety_cost is None and (safety := max(product.safety[: index + 1])):
                message = f"{product.id} must keep a safety stock of {count(safety, 'unit')}"
                items.append(
                    ConflictItem(path=f"plant.products[{product.index}].safety_stock", message=message)
                )
            rows = demand_items(self._indexed, product, period.end) if len(products) <= _MOST_ROWS else None
            if rows is None or len(rows) > _MOST_ROWS:
                due = count(self._due[product.index][index], "unit")
                rows = [ConflictItem(path="demands", message=f"{due} of {product.id} due up to {period.id}")]
            items += rows
        return items


def _groups(sets: Iterable[frozenset[int]]) -> list[frozenset[int]]:
    """The smallest of the sets, and their union. Any group gives a sound test; the cap keeps it quick."""
    distinct = sorted(set(sets), key=lambda group: (len(group), sorted(group)))
    return list(dict.fromkeys([*distinct[:50], frozenset().union(*distinct)])) if distinct else []


def _fewest(needs: dict[int, float], have: float) -> list[int]:
    """The fewest keys whose needs together exceed what there is; none if all of them fit."""
    if not _exceeds(sum(needs.values()), have):
        return []
    chosen, total = [], 0.0
    for key in sorted(needs, key=lambda key: -needs[key]):
        chosen.append(key)
        total += needs[key]
        if _exceeds(total, have):
            break
    return sorted(chosen)
