"""Proofs that no valid schedule exists, by arithmetic alone.

Each compares a lower bound on what must be made with an upper bound on what can be. Changeovers, cleanings
and waiting are left out, which only widens what can be made.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from lotwise.domain.indexed import IndexedProblem, IndexedProduct, IndexedResource
from lotwise.domain.schedule import Conflict, ConflictItem
from lotwise.reasons.conflict_items import (
    all_demand_item,
    demand_items,
    opening_batch_item,
    service_items,
    time_item,
    write_off_items,
)
from lotwise.reasons.limits import Limits, joined
from lotwise.reasons.wording import count, duration, listing, number

# Shortages within the checker's tolerances prove nothing.
_UNITS = 0.005
_MOST_ROWS = 8


def evident_conflict(indexed: IndexedProblem) -> Conflict | None:
    """A conflict that needs no solver. None says nothing: the problem may still be infeasible."""
    return next(iter(_Proofs(indexed)), None)


def _exceeds(need: float, have: float) -> bool:
    return need > have * (1 + 1e-6) + 0.01


class _Proofs:
    def __init__(self, indexed: IndexedProblem) -> None:
        self._indexed, self._limits = indexed, Limits(indexed)
        self._due = [list(itertools.accumulate(product.demand)) for product in indexed.products]
        self._given = [self._given_units(product) for product in indexed.products]
        """By product and period: its opening stock and the lots under way that have ended."""
        self._must = [self._must_make(product) for product in indexed.products]
        """By product and period: the fewest units that any valid plan has made by the period's end."""
        self._needed = [p for p in indexed.products if indexed.periods and self._must[p.index][-1]]

    def __iter__(self) -> Iterator[Conflict]:
        yield from self._opening_batch_is_stuck()
        yield from self._cannot_be_made()
        yield from self._too_little_material()
        yield from self._stock_does_not_fit()
        yield from self._too_little_line_time()
        yield from self._too_little_tank_time()
        yield from self._order_too_soon()

    def _given_units(self, product: IndexedProduct) -> list[float]:
        arrivals = [0.0] * len(product.demand)
        for _, period, units in product.under_way:
            arrivals[period] += units
        return list(itertools.accumulate(arrivals, initial=product.initial_stock))[1:]

    def _in_tanks(self, recipe: int) -> float:
        """The size of a recipe that is prepared already."""
        batches = (tank.opening_batch for tank in self._indexed.tanks)
        return sum(batch.size for batch in batches if batch and batch.recipe == recipe)

    def _opening_batch_is_stuck(self) -> Iterator[Conflict]:
        indexed = self._indexed
        for tank in indexed.tanks:
            if (batch := tank.opening_batch) is None:
                continue
            products = [product for product in indexed.products if product.recipe == batch.recipe]
            lines = [indexed.lines[index] for index in tank.partners]
            lines = [line for line in lines if any(product.index in line.rates for product in products)]
            ready = max(batch.prep_end + products[0].rest, indexed.frozen_until * (not indexed.pins), 0.0)
            windows = (line.windows(ready, indexed.timeline.end) for line in lines)
            first = min((found[0][0] for found in windows if found), default=math.inf)
            if not lines:
                path, why = "plant.lines", f"no line that {tank.id} feeds makes a product of that recipe"
            elif first == math.inf:
                path, why = "periods", f"no line that can fill it works after minute {number(ready)}"
            elif _exceeds(first - batch.prep_end, products[0].max_wait):
                path, latest = (
                    f"plant.recipes[{batch.recipe}].max_wait_minutes",
                    batch.prep_end + products[0].max_wait,
                )
                starts = f"no line can start on it before minute {number(first)}"
                why = f"it may wait until minute {number(latest)}, and {starts}"
            else:
                continue
            held = opening_batch_item(indexed, tank)
            yield Conflict(
                message=f"{held.message}, but {why}.", items=(held, ConflictItem(path=path, message=why))
            )

    def _too_little_material(self) -> Iterator[Conflict]:
        """What has been made by a period's end has taken its materials, but for the opening batches."""
        indexed = self._indexed
        # By material and product: what one unit takes, and how many units may need none of that.
        takes: dict[int, list[tuple[int, float, float]]] = defaultdict(list)
        for product in self._needed:
            prepared = self._in_tanks(product.recipe) / product.unit if product.recipe_uses else 0.0
            for index, amount in product.uses:
                takes[index].append((product.index, amount, 0.0))
            for index, amount in product.recipe_uses:
                takes[index].append((product.index, amount * product.unit, prepared))
        for (index, users), period in itertools.product(takes.items(), indexed.periods):
            needs: dict[int, float] = defaultdict(float)
            for user, amount, prepared in users:
                needs[user] += amount * max(0.0, self._must[user][period.index] - prepared - _UNITS)
            material = indexed.materials[index]
            received = sum(units for minute, units in material.receipts if minute <= period.end + 0.01)
            if chosen := _fewest(needs, have := material.initial_stock + received):
                products = [indexed.products[user] for user in chosen]
                stock = ConflictItem(
                    path=f"plant.materials[{index}]",
                    message=f"the stock and receipts of {material.id} come to {number(have)} "
                    f"by the end of {period.id}",
                )
                yield Conflict(
                    message=f"What must be made of {listing([product.id for product in products])} takes "
                    f"at least {number(sum(needs[user] for user in chosen))} of {material.id}, "
                    f"and {stock.message}.",
                    items=(*self._asks(products, period.index), stock),
                )

    def _must_make(self, product: IndexedProduct) -> list[float]:
        must, least = [], 0.0
        rows = zip(self._due[product.index], product.safety, self._given[product.index], strict=True)
        backlog = 0.0 if product.loses_sales else max(0.0, -product.initial_stock)
        for place, (due, safety, given) in enumerate(rows, 1):
            kept = safety if product.safety_cost is None else 0.0
            if (kept or product.backlog_cost is None) and due + kept - given > _UNITS:
                least = max(least, due + kept - given)
            # All that is short has been late or lost, but for an opening backlog.
            excused = 0.0 if product.no_backlog_at_end and place == len(product.demand) else math.inf
            if (lacking := due - given - min(excused, product.most_late + backlog)) > _UNITS:
                least = max(least, lacking)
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
        given, due = self._given[product.index][period], self._due[product.index][period]
        return max(0.0, given + self._least_made(product, period) - due)

    def _stock_items(self, product: IndexedProduct, period: int) -> list[ConflictItem]:
        items, must = [], self._must[product.index][period]
        if product.initial_stock > 0:
            message = f"{product.id} opens with {count(product.initial_stock, 'unit')} in stock"
            items.append(ConflictItem(path=f"plant.products[{product.index}].initial_stock", message=message))
        for place, lot in enumerate(self._indexed.under_way):
            if lot.product == product.index and lot.end <= self._indexed.periods[period].end:
                message = f"{count(lot.units, 'unit')} of {product.id} are under way"
                items.append(ConflictItem(path=f"under_way[{place}]", message=message))
        if must:
            items += self._asks([product], period)
        if (made := self._least_made(product, period)) > must:
            message = f"the least lot of {product.id} is {count(made, 'unit')}"
            recipes = len(self._indexed.problem.plant.recipes)
            path = f"recipes[{product.recipe}]" if product.recipe < recipes else f"products[{product.index}]"
            tanks = [tank for maker in self._limits.makers(product) for tank in maker.tanks]
            if tanks and all(tank.min_lot > product.min_lot for tank in tanks):
                path = "tanks"
            items.append(ConflictItem(path=f"plant.{path}", message=message))
        return items

    def _too_little_line_time(self) -> Iterator[Conflict]:
        """Products that only some lines make need their time at the best speed among those lines."""
        indexed = self._indexed
        makers = {p.index: self._limits.makers(p) for p in self._needed if self._limits.makers(p)}
        lines_of = {index: frozenset(maker.line.index for maker in found) for index, found in makers.items()}
        pace = {
            i: indexed.products[i].unit / max(maker.line.rates[i].speed for maker in found)
            for i, found in makers.items()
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
        """Products that only some tanks prepare need their time."""
        indexed, tanks_of = self._indexed, {}
        for product in self._needed:
            makers = self._limits.makers(product)
            if makers and all(maker.tanks for maker in makers):
                tanks_of[product.index] = frozenset(tank for maker in makers for tank in maker.line.partners)
        working = {tank.index: self._working(tank) for tank in indexed.tanks} if tanks_of else {}
        for group in _groups(tanks_of.values()):
            members = [index for index, tanks in tanks_of.items() if tanks <= group]
            for period in indexed.timed_periods:
                minutes = {
                    index: self._least_prep(indexed.products[index], must)
                    for index in members
                    if (must := self._must[index][period.index])
                }
                if chosen := _fewest(minutes, sum(working[tank][period.index] for tank in group)):
                    tanks = [indexed.resources[tank] for tank in sorted(group)]
                    yield self._overload(chosen, minutes, tanks, period.index, "prep")

    def _least_prep(self, product: IndexedProduct, units: float) -> float:
        """There are no fewer batches than full ones would make. One that may be shared counts in part."""
        makers = self._limits.makers(product)
        tanks = [tank for maker in makers for tank in maker.tanks]
        size = max(0.0, (units - _UNITS) * product.unit - self._in_tanks(product.recipe))
        if any(tank.outlets for tank in tanks):
            batches = size / (min(product.max_lot, max(tank.capacity for tank in tanks)) + 0.001)
        else:
            batches = max(size > 0, math.ceil(size / (max(m.lots.high for m in makers) + 0.001) - 1e-6))
        return batches * product.prep + size / product.prep_speed

    def _order_too_soon(self) -> Iterator[Conflict]:
        indexed = self._indexed
        for product in (product for product in self._needed if product.backlog_cost is None):
            makers = self._limits.makers(product)
            speeds = [
                (m.line, m.line.rates[product.index].speed * max([1.0, *m.line.factors.values()]))
                for m in makers
            ]
            for period, dues in product.dues.items():
                owed = (self._due[product.index][period - 1] if period else 0.0) - product.initial_stock
                # Lots whose fills have ended lie wholly before the minute, or before the horizon's end.
                start = indexed.periods[period].start
                before = sum(line.working_minutes(0.0, start) * speed for line, speed in speeds)
                for minute, units in dues:
                    owed += units
                    must = owed - sum(made for end, _, made in product.under_way if end <= minute + 0.01)
                    if must * product.unit <= before:
                        continue
                    most = before + sum(line.working_minutes(start, minute) * speed for line, speed in speeds)
                    slack = sum(0.01 * speed for _, speed in speeds)
                    if makers and _exceeds(must, (most + slack) / product.unit):
                        when = f"by minute {number(minute)}"
                        time = time_item(indexed, [maker.line for maker in makers], minute, when)
                        yield Conflict(
                            message=f"{count(must, 'unit')} of {product.id} must be made {when}, and its "
                            f"lines can fill at most {number(most / product.unit)} by then.",
                            items=(
                                self._on_time(product),
                                *demand_items(indexed, product, minute),
                                *write_off_items(product),
                                time,
                            ),
                        )

    def _working(self, resource: IndexedResource) -> list[float]:
        """Up to each period's end, in minutes at its usual speed."""
        periods = self._indexed.periods
        minutes = (
            resource.working_minutes(p.start, p.end) * resource.factors.get(p.index, 1.0) for p in periods
        )
        return list(itertools.accumulate(minutes))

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
        if any(place <= index for resource in resources for place in resource.factors):
            worth = duration(sum(self._working(resource)[index] for resource in resources))
            time = ConflictItem(
                path=time.path, message=f"{time.message}, which speed factors make worth {worth}"
            )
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
            items += service_items(product)
            if product.safety_cost is None and (safety := max(product.safety[: index + 1])):
                message = f"{product.id} must keep a safety stock of {count(safety, 'unit')}"
                items.append(
                    ConflictItem(path=f"plant.products[{product.index}].safety_stock", message=message)
                )
            rows = demand_items(self._indexed, product, period.end) if len(products) <= _MOST_ROWS else None
            if rows is None or len(rows) > _MOST_ROWS:
                due = count(self._due[product.index][index], "unit")
                rows = [ConflictItem(path="demands", message=f"{due} of {product.id} due up to {period.id}")]
            if product.on_time_share and period is not self._indexed.periods[-1]:
                rows.append(all_demand_item(product))
            items += rows + write_off_items(product)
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
