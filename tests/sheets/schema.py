"""The fields of the schema, and a problem that sets them all."""

from lotwise.domain.codec import problem_from_dict
from lotwise.v1.demand_pb2 import Problem
from tests.support import one_line


def leaf_paths(descriptor=Problem.DESCRIPTOR, prefix=""):
    """Such as "plant.lines.rates.speed", for each field that holds no message."""
    for field in descriptor.fields:
        if field.message_type is None:
            yield prefix + field.name
        elif prefix + field.name != "plant.lines.opening.batch":  # Only a tank may have one.
            yield from leaf_paths(field.message_type, f"{prefix}{field.name}.")


def paths_in(data, prefix=""):
    if isinstance(data, dict):
        return {path for name, value in data.items() for path in paths_in(value, f"{prefix}{name}.")}
    if isinstance(data, list):
        return {path for value in data for path in paths_in(value, prefix)}
    return {prefix.removesuffix(".")}


def _span(start):
    return {
        "start": start,
        "end": start + 10,
        "start_time": f"2027-03-01T07:{start - 60:02}:00+01:00",
        "end_time": f"2027-03-01T07:{start - 50:02}:00+01:00",
    }


def continuous_problem():
    """The one field that excludes others of `full_problem`."""
    return one_line(continuous=True)


def full_problem(name=str):
    """Each id and each free text is `name` of a short word, so that tests can make them awkward."""
    a, b, r, s, tank, line, other, table, w1, w2, w3 = map(
        name, ("A", "B", "r", "s", "T", "L", "M", "C", "W1", "W2", "W3")
    )
    sugar, caps = name("sugar"), name("caps")
    resource = {
        "startup": {"minutes": 11, "cost": 1.25},
        "periodic_cleaning": {"max_run_minutes": 900, "minutes": 12, "cost": 2.5, "max_lots": 7},
        "changeover_table": table,
        "initial_product": a,
        "downtimes": [{"start": 2000, "end": 2100.5}, {"start": 1500, "end": 1600}],
        "max_lots_per_period": 40,
        "clean_hold_minutes": 45,
        "opening": {"free_from": 5, "clock_minutes": 33, "lots": 2, "started": True},
    }
    zeros = {"startup": {}, "opening": {}, "clean_hold_minutes": 0}
    figures = {"minutes": 13, "cost": 1 / 3}
    recipe = {
        "min_lot_size": 10,
        "max_lot_size": 500,
        "lot_step": 5,
        "prep_minutes": 10,
        "max_wait_minutes": 99,
        "prep_speed": 250 / 3,
        "rest_minutes": 4,
        "uses": [{"material": sugar, "amount": 0.125}, {"material": caps, "amount": 0}],
    }
    product = {
        **{"unit_size": 2.5, "whole_units": True, "holding_cost": 0.1 + 0.2, "backlog_cost": 1e-7},
        **{"initial_stock": -4, "safety_stock": 6, "safety_stock_cost": 1.234, "shelf_life_periods": 2},
        **{"min_on_time_share": 0.125, "no_backlog_at_end": True},
        "uses": [{"material": caps, "amount": 12}],
    }
    floor = {
        **{"outlets": 2, "holds_over": True, "recipes": [s, r], "min_lot_size": 12.5},
        "opening": {**resource["opening"], "batch": {"recipe": s, "size": 75.5, "prep_end": -20}},
    }
    plant = {
        "recipes": [{"id": r, **recipe}, {"id": s, "prep_minutes": 1.5}],
        "products": [
            {"id": a, "recipe": r, **product},
            {"id": b, "recipe": s, "backlog_cost": 0, "initial_stock": 9},
            {"id": name("G"), "lost_sale_cost": 0},
        ],
        "materials": [{"id": sugar, "initial_stock": 1500.5}, {"id": caps}],
        "tanks": [{"id": tank, "lines": [line, other], "capacity": 123456.789, **resource, **floor}],
        "lines": [
            {
                **{"id": line, "speed": 10, "buffer_size": 50, "max_runs_per_period": 9, **resource},
                "no_early_changeover": True,
                "pauses": True,
                "speed_factors": [{"period": w3, "factor": 0.8}, {"period": w2, "factor": 1.25}],
                "rates": [
                    {"product": b, "speed": 100 / 7, "unit_cost": 0.7, "min_run_size": 20},
                    {"product": a},
                ],
            },
            {"id": other, "speed": 3, **zeros},
        ],
        "changeover_tables": [
            {
                "id": table,
                "product_entries": [
                    {"from_id": a, "to_id": b, **figures},
                    {"from_id": b, "to_id": a, "forbidden": True},
                ],
                "recipe_entries": [
                    {"from_id": r, "to_id": r, **figures},
                    {"from_id": s, "to_id": r, "forbidden": True},
                ],
                "fallback": figures,
            },
            {"id": name("D"), "fallback": {"forbidden": True}},
            {"id": name("E"), "fallback": {}},
            {"id": name("F")},
        ],
        "storage_capacity": 1e12,
        "equipment": [
            {
                "id": name("skid"),
                "count": 2,
                "prep_on": [tank],
                "changeovers_on": [line, tank],
                "cleanings_on": [other],
                "fills_on": [other, line],
                "busy_until": [1.234, 100 / 3],
            },
            {"id": name("mixer"), "prep_on": [tank], "changeover_table": table, "initial_product": b}
            | {"busy_until": [1.234]},
        ],
    }
    made = {"product": a, "line": line, "quantity": 40}
    earlier = {
        "status": "SCHEDULE_STATUS_FEASIBLE",
        "lots": [
            {**made, "id": name("lot"), "period": w1, "tank": tank, "prep": _span(70), "fill": _span(80)}
            | {"batch": name("B1")}
        ],
        "cleanings": [{"resource": line, "kind": "CLEANING_KIND_STARTUP", "span": _span(65)}],
        "volumes": [{**made, "period": w3}],
        "cost": {"total": 3.5, "holding": 3.5},
        "shortfalls": [{"product": a, "period": w1, "quantity": 1, "message": name("late") * 40}] * 30,
    }
    return problem_from_dict(
        {
            "name": name("plant"),
            "plant": plant,
            "periods": [
                {
                    "id": w1,
                    "end": "2027-03-07",
                    "overtime_minutes": 60,
                    "overtime_cost": 2,
                    "steady_draw": True,
                },
                {"id": w2, "end": "2027-03-15T00:00", "max_runs": 3},
                {"id": w3, "minutes": 5000, "full_minutes": 6000, "sized_only": True},
            ],
            "demands": [
                {"product": p, "period": w, "quantity": q} for p, w, q in ((b, w2, 8), (a, w1, 0), (b, w2, 8))
            ],
            "orders": [
                {"id": name("O1"), "product": a, "quantity": 4, "due": "2027-03-09T12:30:15+01:00"},
                {"id": name("O2"), "product": b, "quantity": 5, "due_minute": -30}
                | {"late_cost": 12.5, "customer": name("shop"), "priority": 2},
            ],
            "receipts": [
                {"material": caps, "quantity": 5000, "at": "2027-03-02"},
                {"material": sugar, "quantity": 0.5, "minute": 0},
            ],
            "expiries": [
                {"product": b, "quantity": 2, "at": "2027-03-03T12:00"},
                {"product": b, "quantity": 3, "minute": 700},
            ],
            "under_way": [{"product": b, "line": other, "quantity": 30, "end": 7.5, "id": name("U")}],
            "import_mapping": [
                {"about": "unit", "value": name("PAL"), "product": a, "answer": "1296.0"},
                {"about": "column", "export": "orders", "value": "due", "answer": name("Ship date")},
            ],
            "calendar": {
                "start": "2027-03-01T06:00",
                "time_zone": "Europe/Berlin",
                "shifts": [
                    {"days": ["fri", "mon"], "start": "06:00", "end": "24:00", "resources": [line, tank]},
                    {"start": "22:00", "end": "06:00", "resources": [other]},
                ],
                "closures": [
                    {
                        "name": name("fair"),
                        "start": "2027-03-10",
                        "end": "2027-03-11T14:00",
                        "resources": [line],
                    }
                ],
            },
            "stock_rules": [{"product": a, "period": w2, "holding_cost": 0, "safety_stock": 3}],
            "pins": [
                {**made, "id": name("pin"), "tank": tank, "fill_start": 400, "prep_start": 380}
                | {"batch": name("B2")}
            ],
            "replan": {"earlier": earlier, "frozen_until": 30, "move_cost": 0.5},
        }
    )
