"""A small plant whose best plan is plain to see, and whose names would run if a page took them for markup."""

MARKUP = '<img src=x onerror="alert(1)">'
APPLE, PEAR = f"Apple {MARKUP}", "Pear</script><b>"
LINE, SPARE = "Line 1 <i>", "Line 2 &amp;"
TUESDAY, WEDNESDAY = 1440, 2880
"""Minutes at 06:00."""


def small_plant(**fields):
    """Each order takes one lot of 200 minutes, and only LINE fills pears.

    No plan can have the apples for SO-1 ready by 08:00, and each hour after that costs 30.
    """
    weekdays = ["mon", "tue", "wed", "thu", "fri"]
    return {
        "name": f"Works {MARKUP}",
        "plant": {
            "recipes": [{"id": id_, "min_lot_size": 2000, "max_lot_size": 2000} for id_ in ("apple", "pear")],
            "products": [
                {"id": APPLE, "recipe": "apple", "holding_cost": 0.01, "backlog_cost": 1},
                {"id": PEAR, "recipe": "pear", "holding_cost": 0.01, "backlog_cost": 1},
            ],
            "lines": [
                {"id": LINE, "rates": [{"product": PEAR, "speed": 10}, {"product": APPLE, "speed": 5}]},
                {"id": SPARE, "rates": [{"product": APPLE, "speed": 10}]},
            ],
        },
        "calendar": {
            "start": "2027-03-01T06:00",
            "time_zone": "Europe/Berlin",
            "shifts": [{"days": weekdays, "start": "06:00", "end": "22:00"}],
        },
        "periods": [{"id": "Week 9", "end": "2027-03-05"}],
        "orders": [
            {"id": "SO-2", "product": PEAR, "quantity": 2000, "due": "2027-03-01T18:00", "late_cost": 10},
            {
                "id": "SO-1",
                "product": APPLE,
                "quantity": 2000,
                "due": "2027-03-01T08:00",
                "late_cost": 30,
                "customer": MARKUP,
            },
        ],
        **fields,
    }


def best_schedule():
    """SO-1 is 80 minutes late, at 30 an hour, and its 2,000 units are short at 1 each: a cost of 2,040."""
    fill = {"period": "Week 9", "quantity": 2000, "fill": {"start": 0, "end": 200}}
    return {
        "lots": [
            {"id": "P", "product": PEAR, "line": LINE, **fill},
            {"id": "A", "product": APPLE, "line": SPARE, **fill},
        ]
    }
