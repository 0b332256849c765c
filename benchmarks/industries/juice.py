"""A week of a juice plant that works to order, with shared tanks, one mixer and one cleaning skid."""

from __future__ import annotations

import itertools
import random

from benchmarks.industries.rows import WORKDAYS, about, days_from, entry, week_with_overtime
from benchmarks.problem_text import Row

# Pack: its line, the litres in a case, and the litres filled in a minute.
_PACKS = {"1 L": ("Cartons", 12, 84), "200 ml": ("Minis", 6, 54), "1.5 L": ("Bottles", 9, 72)}
# Product: cases ordered in a usual week.
_CASES = {
    ("Orange", "1 L"): 13500,
    ("Apple", "1 L"): 9500,
    ("Grape", "1 L"): 5000,
    ("Tomato", "1 L"): 3500,
    ("Orange", "200 ml"): 15000,
    ("Apple", "200 ml"): 15500,
    ("Mango", "200 ml"): 10000,
    ("Orange", "1.5 L"): 13500,
    ("Apple", "1.5 L"): 8500,
    ("Grape", "1.5 L"): 6000,
    ("Mango", "1.5 L"): 6000,
}
# Customer: its priority, what an hour's delay of one order costs, and when its lorry leaves.
_CUSTOMERS = {
    "Northside Markets": (1, 120, "T14:00"),
    "Freshway Stores": (1, 90, "T18:00"),
    "School Meals Service": (2, 60, "T10:00"),
    "Harbour Wholesale": (3, 25, ""),
    "Corner Shop Co-op": (3, 15, ""),
}
_TANKS = {"Tank 1": 12000, "Tank 2": 12000, "Tank 3": 12000, "Tank 4": 9000}


def juice_plant() -> Row:
    """Sizes are litres. Units are cases."""
    flavours = list(dict.fromkeys(flavour for flavour, _ in _CASES))
    lines = [line for line, _, _ in _PACKS.values()]
    days = days_from("2027-03-01", 6)
    return {
        "name": "juice-plant",
        "plant": {
            "recipes": [
                {"id": flavour, "min_lot_size": 4500, "prep_minutes": 40, "max_wait_minutes": 240}
                for flavour in flavours
            ],
            "products": [
                {
                    "id": f"{flavour} {pack}",
                    "recipe": flavour,
                    "unit_size": _PACKS[pack][1],
                    "whole_units": True,
                    "holding_cost": 0.02,
                    "backlog_cost": 0.5,
                    "initial_stock": cases // 500 * 50,
                }
                for (flavour, pack), cases in _CASES.items()
            ],
            "tanks": [
                {"id": tank, "lines": lines, "capacity": litres, "changeover_table": "tanks"}
                for tank, litres in _TANKS.items()
            ],
            "lines": [
                {
                    "id": line,
                    "rates": [{"product": f"{f} {p}", "speed": speed} for f, p in _CASES if p == pack],
                    "periodic_cleaning": {"max_lots": 8, "minutes": 45, "cost": 90},
                    "changeover_table": "lines",
                    "initial_product": f"Orange {pack}",
                }
                for pack, (line, _, speed) in _PACKS.items()
            ],
            "changeover_tables": [
                {
                    "id": table,
                    "recipe_entries": [
                        entry(a, b, _rinse(a, b) * times, cost)
                        for a, b in itertools.permutations(flavours, 2)
                    ],
                }
                for table, times, cost in (("tanks", 1, 1), ("lines", 2, 3))
            ],
            "equipment": [
                {"id": "Mixer", "prep_on": list(_TANKS)},
                {"id": "Cleaning skid", "changeovers_on": [*_TANKS, *lines], "cleanings_on": lines},
            ],
        },
        "calendar": {
            "start": "2027-03-01T04:00",
            "time_zone": "Europe/Berlin",
            "shifts": [
                {"days": WORKDAYS, "start": "04:00", "end": "22:00", "resources": list(_TANKS)},
                *(
                    {"days": WORKDAYS, "start": start, "end": end, "resources": lines}
                    for start, end in (("06:00", "14:00"), ("14:00", "22:00"))
                ),
                {"days": ["sat"], "start": "04:00", "end": "14:00", "resources": list(_TANKS)},
                {"days": ["sat"], "start": "06:00", "end": "14:00", "resources": lines},
            ],
            "closures": [
                {
                    "name": "Filler service",
                    "start": "2027-03-03T06:00",
                    "end": "2027-03-03T10:00",
                    "resources": ["Bottles"],
                }
            ],
        },
        "periods": week_with_overtime(days, minutes=480, cost=4),
        "orders": _orders(list(days.values())),
    }


def _rinse(before: str, after: str) -> int:
    """Minutes on a tank. Tomato and grape cling, and apple shows every trace of colour."""
    return 35 if before == "Tomato" else 25 if before == "Grape" or after == "Apple" else 15


def _orders(days: list[str]) -> list[Row]:
    rng = random.Random(6)
    rows = []
    for (flavour, pack), cases in _CASES.items():
        due_days = sorted([*rng.sample(days[1:4], 1 + cases // 6500), days[4]])
        for day in due_days:
            customer = rng.choice(list(_CUSTOMERS))
            priority, late_cost, lorry = _CUSTOMERS[customer]
            rows.append(
                {
                    "product": f"{flavour} {pack}",
                    "quantity": about(rng, cases / len(due_days), 0.3, 50),
                    "due": day + lorry,
                    "late_cost": late_cost,
                    "customer": customer,
                    "priority": priority,
                }
            )
    rows.sort(key=lambda row: str(row["due"]))
    return [{"id": f"SO-{number}", **row} for number, row in enumerate(rows, 4101)]
