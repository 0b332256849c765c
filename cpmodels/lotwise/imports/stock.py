"""An export's usable stock in place of a problem's opening stock."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from lotwise.domain.calendar import Timeline
from lotwise.domain.problem import Problem
from lotwise.imports.reading import Reading
from lotwise.imports.report import counted, listed
from lotwise.imports.stock_lines import StockLine, StockLines
from lotwise.tables.grid import shown


def read_stock(reading: Reading, problem: Problem) -> dict[str, Any]:
    """The fields of the problem that the export replaces."""
    source = StockLines(reading, Timeline(problem))
    by_id: dict[str, list[StockLine]] = defaultdict(list)
    for line in source.read():
        by_id[line.product].append(line)
    parts = {id_: _netted(lines) for id_, lines in by_id.items()}
    stock = {id_: round(math.fsum(amounts.values()), 9) for id_, amounts in parts.items()}
    plant, note = problem.plant, reading.tally.note
    if short := [id_ for id_, lines in by_id.items() if math.fsum(line.quantity for line in lines) < -1e-9]:
        note(f"The stock of {_names(short)} adds up to less than nothing, and is taken as 0.")

    products = {product.id for product in plant.products}
    named = source.named - products
    materials = [
        each.model_copy(update={"initial_stock": stock.get(each.id, 0.0)}) if each.id in named else each
        for each in plant.materials
    ]
    if kept := [each.id for each in plant.materials if each.id not in named]:
        note(f"Materials that the file does not name keep their stock: {_names(kept)}.")
    fields = {**dict(plant), "materials": materials}
    if products.isdisjoint(source.named):
        note("The file names no product, so the products keep their stock.")
        return {"plant": fields}

    if absent := [each.id for each in plant.products if each.id not in source.named]:
        note(f"Products that the file does not name have no stock: {_names(absent)}.")
    if owed := [each.id for each in plant.products if each.initial_stock < 0]:
        note(f"The backlog that the problem held as negative stock is replaced too: {_names(owed)}.")
    fields["products"] = [
        each.model_copy(update={"initial_stock": stock.get(each.id, 0.0)}) for each in plant.products
    ]
    expiries = [
        {"product": product.id, "quantity": round(amount, 9), "at": when}
        for product in plant.products
        for when, amount in parts.get(product.id, {}).items()
        if when and amount > 1e-9
    ]
    if expiries:
        dated = math.fsum(amount for id_ in products for when, amount in parts.get(id_, {}).items() if when)
        note(f"Stock with a date is kept under expiries: {counted(dated, 'unit')}.")
    return {"plant": fields, "expiries": expiries}


def _netted(lines: Iterable[StockLine]) -> dict[str, float]:
    """By expiry, the earliest first. What is negative comes off its own date, and then off the earliest."""
    parts: dict[str, float] = defaultdict(float)
    for line in sorted(lines, key=lambda line: line.minute):
        parts[line.expiry] += line.quantity
    owed = -math.fsum(amount for amount in parts.values() if amount < 0)
    for when, amount in parts.items():
        taken = min(max(amount, 0.0), owed)
        parts[when], owed = max(amount, 0.0) - taken, owed - taken
    return parts


def _names(ids: Iterable[str]) -> str:
    return listed(map(shown, ids))
