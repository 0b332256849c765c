"""Each id is given once, and each reference finds one."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from lotwise.domain.errors import Faults, quoted
from lotwise.domain.spelling import Speller

if TYPE_CHECKING:
    from lotwise.domain.plant import Plant
    from lotwise.domain.problem import Problem


class _Ids:
    """The ids of one kind. An id that could not be read is empty."""

    def __init__(self, faults: Faults, kind: str, rows: Iterable[Any]) -> None:
        self._faults, self._kind = faults, kind
        self._ids = dict.fromkeys(row.id for row in rows)
        self._speller = Speller(filter(None, self._ids))

    def named_by(self, path: str, rows: Sequence[Any], field: str) -> None:
        if self._ids.keys() >= set(map(attrgetter(field), rows)):
            return
        for index, row in enumerate(rows):
            if (id_ := getattr(row, field)) and id_ not in self._ids:
                self._refuse(f"{path}[{index}].{field}", id_)

    def named_at(self, path: str, id_: str) -> None:
        if id_ and id_ not in self._ids:
            self._refuse(path, id_)

    def listed_by(self, path: str, rows: Sequence[Any], field: str) -> None:
        for index, row in enumerate(rows):
            place, ids = f"{path}[{index}].{field}", getattr(row, field)
            for position, id_ in enumerate(ids):
                if id_ and id_ not in self._ids:
                    self._refuse(f"{place}[{position}]", id_)
            for position, _ in _repeats(ids):
                self._faults.add(f"{place}[{position}]", f"{quoted(ids[position])} is listed twice")

    def _refuse(self, path: str, id_: str) -> None:
        may_be_the_unread_one = "" in self._ids and not self._speller.nearest(id_)
        if not may_be_the_unread_one:
            self._faults.add(path, f"there is no {self._kind} {quoted(id_)}{self._speller.hint(id_)}")


def check_ids(problem: Problem, faults: Faults) -> None:
    """Add a fault for each repeated id and each reference to none."""
    _check_unique(problem, faults)
    plant = problem.plant
    products, periods = _Ids(faults, "product", plant.products), _Ids(faults, "period", problem.periods)
    lines, tanks = _Ids(faults, "line", plant.lines), _Ids(faults, "tank", plant.tanks)
    resources = _Ids(faults, "tank or line", (*plant.tanks, *plant.lines))
    _check_products_and_tables(plant, products, faults)
    lines.listed_by("plant.tanks", plant.tanks, "lines")
    tanks.listed_by("plant.equipment", plant.equipment, "prep_on")
    resources.listed_by("plant.equipment", plant.equipment, "changeovers_on")
    resources.listed_by("plant.equipment", plant.equipment, "cleanings_on")
    for name in ("demands", "orders", "stock_rules", "pins", "expiries", "under_way"):
        products.named_by(name, getattr(problem, name), "product")
    periods.named_by("demands", problem.demands, "period")
    periods.named_by("stock_rules", problem.stock_rules, "period")
    lines.named_by("pins", problem.pins, "line")
    tanks.named_by("pins", problem.pins, "tank")
    lines.listed_by("plant.equipment", plant.equipment, "fills_on")
    lines.named_by("under_way", problem.under_way, "line")
    for index, line in enumerate(plant.lines):
        periods.named_by(f"plant.lines[{index}].speed_factors", line.speed_factors, "period")
        _check_once(faults, f"plant.lines[{index}].speed_factors", line.speed_factors, "period")
    _check_materials(problem, faults)
    if problem.calendar:
        resources.listed_by("calendar.shifts", problem.calendar.shifts, "resources")
        resources.listed_by("calendar.closures", problem.calendar.closures, "resources")


def _check_products_and_tables(plant: Plant, products: _Ids, faults: Faults) -> None:
    recipes, tables = (
        _Ids(faults, "recipe", plant.recipes),
        _Ids(faults, "changeover table", plant.changeover_tables),
    )
    recipes.named_by("plant.products", plant.products, "recipe")
    recipes.listed_by("plant.tanks", plant.tanks, "recipes")
    for index, tank in enumerate(plant.tanks):
        if tank.opening and tank.opening.batch:
            recipes.named_at(f"plant.tanks[{index}].opening.batch.recipe", tank.opening.batch.recipe)
    for name in ("tanks", "lines", "equipment"):
        tables.named_by(f"plant.{name}", getattr(plant, name), "changeover_table")
        products.named_by(f"plant.{name}", getattr(plant, name), "initial_product")
    for index, line in enumerate(plant.lines):
        products.named_by(f"plant.lines[{index}].rates", line.rates, "product")
        _check_once(faults, f"plant.lines[{index}].rates", line.rates, "product")
    for index, table in enumerate(plant.changeover_tables):
        for name, ids in (("product_entries", products), ("recipe_entries", recipes)):
            path, entries = f"plant.changeover_tables[{index}].{name}", getattr(table, name)
            ids.named_by(path, entries, "from_id")
            ids.named_by(path, entries, "to_id")
            _check_once(faults, path, entries, "from_id", "to_id")


def _check_materials(problem: Problem, faults: Faults) -> None:
    materials = _Ids(faults, "material", problem.plant.materials)
    materials.named_by("receipts", problem.receipts, "material")
    for name in ("recipes", "products"):
        for index, row in enumerate(getattr(problem.plant, name)):
            if row.uses:
                materials.named_by(f"plant.{name}[{index}].uses", row.uses, "material")
                _check_once(faults, f"plant.{name}[{index}].uses", row.uses, "material")


def _check_unique(problem: Problem, faults: Faults) -> None:
    plant = problem.plant
    for name in ("recipes", "products", "tanks", "lines", "changeover_tables", "equipment", "materials"):
        _check_once(faults, f"plant.{name}", getattr(plant, name), "id")
    for name in ("periods", "orders", "pins"):
        _check_once(faults, name, getattr(problem, name), "id")
    _check_once(faults, "stock_rules", problem.stock_rules, "product", "period")
    tanks = {tank.id: index for index, tank in enumerate(plant.tanks) if tank.id}
    for index, line in enumerate(plant.lines):
        if line.id in tanks:
            taken = f"{quoted(line.id)} is already given in plant.tanks[{tanks[line.id]}]"
            faults.add(f"plant.lines[{index}].id", f"{taken}; a tank and a line cannot share an id")


def _check_once(faults: Faults, path: str, rows: Sequence[Any], *fields: str) -> None:
    if len(set(map(attrgetter(*fields), rows))) == len(rows):
        return
    columns = [[getattr(row, field) for row in rows] for field in fields]
    for index, first in _repeats(key if all(key) else None for key in zip(*columns, strict=True)):
        what = " with ".join(quoted(column[index]) for column in columns)
        faults.add(f"{path}[{index}].{fields[-1]}", f"{what} is already given in {path}[{first}]")


def _repeats(keys: Iterable[Hashable]) -> Iterator[tuple[int, int]]:
    """The index of each key that came before, and where it came first. Empty keys do not count."""
    seen: dict[Hashable, int] = {}
    for index, key in enumerate(keys):
        if key and (first := seen.setdefault(key, index)) != index:
            yield index, first
