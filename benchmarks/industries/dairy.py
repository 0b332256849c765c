"""A week of a dairy: tankfuls shared between packs, short shelf lives, few crews, and deliveries."""

from __future__ import annotations

import itertools
import random
from typing import NamedTuple

from benchmarks.industries.rows import WORKDAYS, about, days_from, entry, week_with_overtime
from benchmarks.problem_text import Row


class _Pack(NamedTuple):
    line: str
    litres_in_case: float
    litres_a_minute: float
    material: str
    pieces_in_case: int


_PACKS = {
    "1 L": _Pack("Cartons", 12, 48, "Carton blanks", 12),
    "500 ml": _Pack("Bottles", 6, 26, "Bottles 500 ml", 12),
    "2 L": _Pack("Jugs", 12, 40, "Jugs 2 L", 6),
}
# Recipe: minutes of rest, days by which it may be made ahead, and what a litre takes.
_RECIPES = {
    "Whole milk": (0, 1, {"Raw milk": 1.0}),
    "Skimmed milk": (0, 1, {"Raw milk": 1.05}),
    "Chocolate milk": (30, 2, {"Raw milk": 0.92, "Cocoa mix": 0.08}),
    "Buttermilk": (480, 3, {"Raw milk": 1.0}),
}
# Product: cases sold on a usual day.
_CASES = {
    ("Whole milk", "1 L"): 1350,
    ("Whole milk", "500 ml"): 680,
    ("Whole milk", "2 L"): 1350,
    ("Skimmed milk", "1 L"): 750,
    ("Skimmed milk", "2 L"): 750,
    ("Chocolate milk", "1 L"): 250,
    ("Chocolate milk", "500 ml"): 900,
    ("Buttermilk", "1 L"): 200,
    ("Buttermilk", "500 ml"): 360,
}
_CUSTOMERS = {"Northside Markets": (1, 80, "12:00"), "Valley Dairy Rounds": (2, 30, "18:00")}
_TANKS = {"Tank 1": 20000, "Tank 2": 20000, "Tank 3": 12000, "Culture tank": 8000}


def dairy() -> Row:
    """Sizes are litres. Units are cases."""
    days = days_from("2027-03-01", 6)
    workdays = list(days.values())[:5]
    return {
        "name": "dairy",
        "plant": _plant(),
        "calendar": {
            "start": "2027-03-01T05:00",
            "time_zone": "Europe/Dublin",
            "shifts": [
                {"days": WORKDAYS, "start": "05:00", "end": "21:00", "resources": list(_TANKS)},
                *(
                    {"days": WORKDAYS, "start": start, "end": end, "resources": _lines()}
                    for start, end in (("06:00", "12:00"), ("12:30", "19:00"))
                ),
                {"days": ["sat"], "start": "05:00", "end": "12:00", "resources": list(_TANKS)},
                {"days": ["sat"], "start": "06:00", "end": "12:00", "resources": _lines()},
            ],
        },
        "periods": week_with_overtime(days, minutes=360, cost=2),
        "orders": _orders(workdays),
        "receipts": [
            *(
                {"material": "Raw milk", "quantity": litres, "at": f"{day}T{time}"}
                for day in workdays
                for time, litres in (("07:00", 36000), ("13:00", 32000))
            ),
            {"material": "Cocoa mix", "quantity": 2000, "at": f"{days['Wed']}T09:00"},
            {"material": "Bottles 500 ml", "quantity": 75000, "at": f"{days['Wed']}T10:00"},
        ],
        "expiries": [
            {"product": "Whole milk 1 L", "quantity": 400, "at": days["Mon"]},
            {"product": "Buttermilk 1 L", "quantity": 450, "at": days["Tue"]},
        ],
    }


def _lines() -> list[str]:
    return [pack.line for pack in _PACKS.values()]


def _plant() -> Row:
    sweet = [recipe for recipe in _RECIPES if recipe != "Buttermilk"]
    return {
        "recipes": [
            {
                "id": recipe,
                "min_lot_size": 4000,
                "prep_minutes": 15,
                "prep_speed": 250,
                **({"rest_minutes": rest} if rest else {}),
                "max_wait_minutes": 1440,
                "uses": [{"material": material, "amount": amount} for material, amount in uses.items()],
            }
            for recipe, (rest, _, uses) in _RECIPES.items()
        ],
        "products": [
            {
                "id": f"{recipe} {pack}",
                "recipe": recipe,
                "unit_size": _PACKS[pack].litres_in_case,
                "whole_units": True,
                "holding_cost": 0.05,
                "backlog_cost": 1.5,
                "initial_stock": {("Buttermilk", "1 L"): 450}.get((recipe, pack), cases * 12 // 10),
                "shelf_life_periods": _RECIPES[recipe][1],
                "uses": [{"material": _PACKS[pack].material, "amount": _PACKS[pack].pieces_in_case}],
            }
            for (recipe, pack), cases in _CASES.items()
        ],
        "materials": [
            {"id": material, "initial_stock": stock}
            for material, stock in (
                ("Raw milk", 15000),
                ("Cocoa mix", 1100),
                ("Carton blanks", 155000),
                ("Bottles 500 ml", 38000),
                ("Jugs 2 L", 62000),
            )
        ],
        "tanks": [
            {
                "id": tank,
                "lines": _lines(),
                "capacity": litres,
                "outlets": 2,
                "holds_over": True,
                "recipes": ["Buttermilk"] if tank == "Culture tank" else sweet,
                "changeover_table": "tanks",
            }
            for tank, litres in _TANKS.items()
        ],
        "lines": [
            {
                "id": pack.line,
                "rates": [
                    {"product": f"{recipe} {size}", "speed": pack.litres_a_minute}
                    for recipe, size in _CASES
                    if size == name
                ],
                "pauses": True,
                "startup": {"minutes": 20, "cost": 40},
                "changeover_table": "lines",
            }
            for name, pack in _PACKS.items()
        ],
        "changeover_tables": [
            {
                "id": "tanks",
                "recipe_entries": [entry(a, b, 20, 3) for a, b in itertools.product(_RECIPES, repeat=2)],
            },
            *(
                {
                    "id": table,
                    "recipe_entries": [
                        entry(a, b, _rinse(a), cost) for a, b in itertools.permutations(_RECIPES, 2)
                    ],
                }
                for table, cost in (("lines", 3), ("pasteuriser", 2))
            ),
        ],
        "equipment": [
            {"id": "Pasteuriser", "prep_on": list(_TANKS), "changeover_table": "pasteuriser"},
            {"id": "Filling crews", "count": 2, "fills_on": _lines()},
        ],
    }


def _rinse(before: str) -> int:
    """Minutes. Plain milk is flushed out; cocoa and cultures need a wash."""
    return {"Chocolate milk": 35, "Buttermilk": 45}.get(before, 10)


def _orders(days: list[str]) -> list[Row]:
    rng = random.Random(7)
    rows = []
    for day, ((recipe, pack), cases) in itertools.product(days, _CASES.items()):
        customer = rng.choice(list(_CUSTOMERS))
        priority, late_cost, lorry = _CUSTOMERS[customer]
        rows.append(
            {
                "product": f"{recipe} {pack}",
                "quantity": about(rng, cases, 0.2, 10),
                "due": f"{day}T{lorry}",
                "late_cost": late_cost,
                "customer": customer,
                "priority": priority,
            }
        )
    return [{"id": f"D-{number}", **row} for number, row in enumerate(rows, 701)]
