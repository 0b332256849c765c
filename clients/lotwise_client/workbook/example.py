"""The made-up plant that fills the template: small enough to take in, with most sheets in use."""

from typing import Any

from lotwise.domain.codec import problem_from_dict
from lotwise.domain.problem import Problem

_WEEKS = {"Week 1": "2027-03-07", "Week 2": "2027-03-14"}
# Recipe, litres in a case, and cases wanted in each week.
_PRODUCTS = {
    "Apple 1 L": ("Apple", 12, (6000, 5000)),
    "Orange 1 L": ("Orange", 12, (8000, 9000)),
    "Orange 200 ml": ("Orange", 6, (6000, 4000)),
    "Grape 200 ml": ("Grape", 6, (4000, 6000)),
}
_LITRES_A_MINUTE = {
    "Line 1": {"Apple 1 L": 80, "Orange 1 L": 80},
    "Line 2": {"Orange 200 ml": 40, "Grape 200 ml": 40},
}


def example_problem() -> Problem:
    recipes = {"Apple": 60, "Orange": 60, "Grape": 75}
    plant = {
        "recipes": [
            {"id": id_, "min_lot_size": 3000, "prep_minutes": minutes} for id_, minutes in recipes.items()
        ],
        "products": [
            {"id": id_, "recipe": recipe, "unit_size": litres, "holding_cost": 0.05, "backlog_cost": 2}
            for id_, (recipe, litres, _) in _PRODUCTS.items()
        ],
        "tanks": [
            {"id": f"Tank {number}", "lines": [line], "capacity": 12000, **_cleanings(30, 40)}
            for number, line in enumerate(_LITRES_A_MINUTE, 1)
        ],
        "lines": [
            {
                "id": line,
                "buffer_size": 12000,
                "rates": [{"product": product, "speed": speed} for product, speed in speeds.items()],
                **_cleanings(45, 60),
            }
            for line, speeds in _LITRES_A_MINUTE.items()
        ],
        "changeover_tables": [
            {
                "id": "Flavours",
                "fallback": {"minutes": 45, "cost": 80},
                "recipe_entries": [
                    {"from_id": "Apple", "to_id": "Orange", "minutes": 20, "cost": 30},
                    {"from_id": "Grape", "to_id": "Orange", "minutes": 90, "cost": 150},
                ],
            }
        ],
    }
    return problem_from_dict(
        {
            "name": "Example juice plant",
            "plant": plant,
            "periods": [{"id": week, "end": sunday} for week, sunday in _WEEKS.items()],
            "demands": [
                {"product": product, "period": week, "quantity": quantity}
                for product, (_, _, cases) in _PRODUCTS.items()
                for week, quantity in zip(_WEEKS, cases, strict=True)
            ],
            "calendar": {
                "start": "2027-03-01T06:00",
                "time_zone": "Europe/Berlin",
                "shifts": [{"days": ["mon", "tue", "wed", "thu", "fri"], "start": "06:00", "end": "22:00"}],
                "closures": [{"name": "Maintenance day", "start": "2027-03-12"}],
            },
        }
    )


def _cleanings(minutes: float, cost: float) -> dict[str, Any]:
    return {"changeover_table": "Flavours", "startup": {"minutes": minutes, "cost": cost}}
