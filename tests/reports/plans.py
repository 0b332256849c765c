"""Problems with schedules whose figures can be followed by hand."""

from lotwise import Schedule
from lotwise.domain.codec import problem_from_dict
from lotwise.domain.schedule import Lot, ScheduleStatus, TimedSpan, Volume
from tests.support import cleaning, lot, one_line, problem_data, schedule_of

BERLIN = {"start": "2027-03-01T06:00", "time_zone": "Europe/Berlin"}
AWKWARD_NAMES = [
    "<script>alert(1)</script>",
    "=1+1",
    '"><img src=x onerror=alert(1)>',
    "]]><!-- & {{7*7}} '",
    "@SUM(A1);=2+2",
    "007",
    " a\tb\x07\n_x000D_",
    "Ünï/çödé: 果汁 🍊 [a very long name that no tab can hold]",
]


def juice(a="A", b="B", line="L", tank="T", **fields):
    """Every kind of work. It costs 1 + 2 + 4 for cleanings and 10 x 50 for the units of `b` never made.

    Units of `a` have size 2, so its lots of 100.05 fill in 20.01 minutes: off the whole second.
    """
    products = [
        {"id": a, "recipe": "ra", "unit_size": 2, "holding_cost": 1, "backlog_cost": 10},
        {"id": b, "recipe": "rb", "holding_cost": 1, "backlog_cost": 10},
    ]
    lines = [
        {
            "id": line,
            "speed": 10,
            "buffer_size": 100,
            "startup": {"minutes": 30, "cost": 1},
            "periodic_cleaning": {"max_run_minutes": 400, "minutes": 15, "cost": 2},
            "changeover_table": "table",
            "downtimes": [{"start": 500, "end": 600}],
        }
    ]
    plant = {
        "recipes": [{"id": id_, "max_lot_size": 300, "prep_minutes": 20} for id_ in ("ra", "rb")],
        "tanks": [{"id": tank, "lines": [line]}],
        "changeover_tables": [{"id": "table", "fallback": {"minutes": 40, "cost": 4}}],
    }
    demand = {a: [200.1, 0], b: [300, 50]}
    data = problem_data(periods=(600, 600), demand=demand, products=products, lines=lines, plant=plant)
    where = {"line": line, "tank": tank}
    return problem_from_dict(data | fields), schedule_of(
        cleaning(line, "startup", 0, 30),
        lot(a, 100.05, 30.005, prep=0, speed=5, **where),
        cleaning(line, "periodic", 50.015, 65.015),
        lot(a, 100.05, 80, prep=50, speed=5, **where),
        cleaning(line, "changeover", 100.01, 140.01),
        lot(b, 300, 150, prep=120, **where),
        status=ScheduleStatus.FEASIBLE,
        cost={"total": 507},
        lower_bound=405.6,
    )


def sized_only():
    """One lot in W1, and a volume in W2."""
    problem = one_line(
        periods=(100, {"minutes": 100, "sized_only": True}), demand={"A": [100], "B": [0, 400]}
    )
    volume = Volume(product="B", period="W2", line="L", quantity=400)
    return problem, schedule_of(lot("A", 100, 0), volumes=[volume])


def over_a_clock_change(start):
    """Back-to-back lots of 30 minutes for six hours from `start` in Berlin."""
    problem = one_line(periods=(360,), demand={"A": [3600]}, calendar={**BERLIN, "start": start})
    return problem, schedule_of(*(lot("A", 300, minute) for minute in range(0, 360, 30)))


def crowded():
    """2,400 lots of 20 products on six lines, over four weeks."""
    products = [{"id": f"P{number}", "backlog_cost": 1} for number in range(20)]
    lines = [{"id": f"L{number}", "speed": 10} for number in range(6)]
    lots = [
        lot(
            f"P{(place // 20 + line) % 20}", 1000, 100 * place, line=f"L{line}", period=f"W{place // 100 + 1}"
        )
        for line in range(6)
        for place in range(400)
    ]
    return problem_from_dict(problem_data(periods=[10_000] * 4, products=products, lines=lines)), schedule_of(
        *lots
    )


def nothing():
    return one_line(), Schedule()


def creamery(batch="B1", material="Caps", mixer="Mixer", customer="Corner shop", **fields):
    """The floor's rules, from 06:00 in Berlin. It costs 3 for the mixer's wash and 60 for an hour late.

    T starts with cream in it, and M with a lot under way. One batch feeds both lines, and L's part of it
    pauses from minute 200 to 230. The last batch is prepared in W1 and filled in W2, when M is slow.
    """
    products = [
        {"id": "Small", "recipe": "milk", "uses": [{"material": material, "amount": 1}]},
        {"id": "Large", "recipe": "milk", "unit_size": 2},
        {"id": "Cream", "recipe": "cream", "initial_stock": 30},
    ]
    lines = [
        {"id": "L", "speed": 10, "pauses": True, "downtimes": [{"start": 200, "end": 230}]},
        {"id": "M", "speed": 10, "speed_factors": [{"period": "W2", "factor": 0.5}]},
    ]
    milk = {"prep_minutes": 10, "prep_speed": 30, "rest_minutes": 5}
    tank = {"id": "T", "lines": ["L", "M"], "outlets": 2, "holds_over": True}
    plant = {
        "recipes": [
            {"id": "milk", **milk, "uses": [{"material": "Sugar", "amount": 0.1}]},
            {"id": "cream", "prep_minutes": 20},
        ],
        "tanks": [
            tank
            | {"opening": {"batch": {"recipe": "cream", "size": 100, "prep_end": -10}}}
            | {"downtimes": [{"start": 590, "end": 610}]}
        ],
        "materials": [{"id": "Sugar", "initial_stock": 100}, {"id": material}],
        "changeover_tables": [{"id": "washes", "fallback": {"minutes": 15, "cost": 3}}],
        "equipment": [
            {"id": mixer, "prep_on": ["T"], "changeover_table": "washes", "initial_product": "Cream"},
            {"id": "Crew", "count": 2, "fills_on": ["L", "M"]},
        ],
    }
    data = problem_data(
        periods=(600, 600),
        products=[{**product, "backlog_cost": 0} for product in products],
        lines=lines,
        plant=plant,
        calendar=BERLIN,
        orders=[
            {"id": "O-1", "product": "Small", "quantity": 400, "due_minute": 190}
            | {"late_cost": 60, "customer": customer, "priority": 1},
            {"id": "O-2", "product": "Large", "quantity": 120, "due_minute": 100},
            {"id": "O-3", "product": "Cream", "quantity": 100, "due": "2027-03-01"},
            {"id": "O-4", "product": "Small", "quantity": 300, "due_minute": 1100},
        ],
        receipts=[{"material": material, "quantity": q, "minute": m} for q, m in ((500, 120), (400, 600))],
        expiries=[{"product": "Cream", "quantity": 30, "minute": 10}],
        under_way=[{"id": "U", "product": "Large", "line": "M", "quantity": 20, "end": 15}],
    )

    def drawn(id_, product, quantity, line, fill, prep=None, period="W1", batch=""):
        fill, prep = (span and TimedSpan(start=span[0], end=span[1]) for span in (fill, prep))
        where = {"line": line, "tank": "T", "period": period, "batch": batch}
        return Lot(id=id_, product=product, quantity=quantity, fill=fill, prep=prep, **where)

    return problem_from_dict(data | fields), schedule_of(
        drawn("1", "Cream", 100, "L", (0, 10)),
        cleaning(mixer, "changeover", 10, 25),
        drawn("2", "Small", 400, "L", (180, 250), (140, 170), batch=batch),
        drawn("3", "Large", 100, "M", (185, 205), (140, 170), batch=batch),
        drawn("4", "Small", 300, "M", (620, 680), (560, 580), "W2"),
    )
