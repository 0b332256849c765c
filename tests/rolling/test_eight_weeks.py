"""A plant with shifts is planned and rolled week after week, and what it did is checked as one plan."""

import threading
from collections import Counter
from datetime import date, timedelta

import pytest

from lotwise import Options, Problem, Schedule, check, roll, solve
from lotwise.domain.calendar import Timeline
from tests.planning.solving import DEADLINE
from tests.rolling.seams import SLACK, broken, stitched

MONDAY = date(2027, 3, 1)
PRODUCTS = {"apple-1L": "apple", "apple-200ml": "apple", "grape-1L": "grape"}
SHORT_WEEK, BREAKDOWN_WEEK, SHORT_BY = 2, 4, 70


def day(week, weekday):
    return (MONDAY + timedelta(weeks=week, days=weekday)).isoformat()


def orders_for(week):
    return [
        {
            "id": f"{week}-{product}",
            "product": product,
            "quantity": 900 + 150 * ((week + 2 * place) % 4),
            "due": day(week, (week + place) % 3),
            "late_cost": 20,
        }
        for place, product in enumerate(PRODUCTS)
    ]


def plant(weeks, orders, closures=()):
    """Nothing keeps over a weekend, so each week has work."""
    cleaned = {
        "changeover_table": "wash",
        "periodic_cleaning": {"max_run_minutes": 600, "minutes": 40, "cost": 5},
    }
    return Problem(
        plant={
            "recipes": [{"id": id_, "min_lot_size": 600, "prep_minutes": 60} for id_ in ("apple", "grape")],
            "products": [
                {"id": id_, "recipe": recipe, "unit_size": 6, "backlog_cost": 3, "shelf_life_periods": 0}
                for id_, recipe in PRODUCTS.items()
            ],
            "tanks": [{"id": id_, "lines": ["L1"], "capacity": 4000, **cleaned} for id_ in ("T1", "T2")],
            "lines": [{"id": "L1", "speed": 30, **cleaned}],
            "changeover_tables": [{"id": "wash", "fallback": {"minutes": 30, "cost": 25}}],
        },
        periods=[{"id": f"W{week + 1}", "end": day(week, 6)} for week in range(weeks)],
        orders=orders,
        calendar={
            "start": "2027-03-01T06:00",
            "time_zone": "Europe/Berlin",
            "shifts": [{"days": ["mon", "tue", "wed", "thu", "fri"], "start": "06:00", "end": "22:00"}],
            "closures": closures,
        },
    )


def planned(problem):
    """The first plan that makes all that is ordered."""
    given = sum(p.initial_stock for p in problem.plant.products) + sum(x.quantity for x in problem.under_way)
    wanted, stop = sum(order.quantity for order in problem.orders) - given, threading.Event()

    def watch(progress):
        if progress.schedule and sum(lot.quantity for lot in progress.schedule.lots) > wanted - 1:
            stop.set()

    schedule = solve(problem, Options(time_limit_seconds=DEADLINE, threads=1), on_progress=watch, stop=stop)
    assert check(problem, schedule).valid and schedule.lots
    return schedule


def moment_of_roll(week, schedule):
    """In turn in the middle of a fill, a prep and a cleaning, in the first days of the following week."""
    lots = [lot for lot in schedule.lots if lot.period == f"W{week + 2}" and lot.prep]
    cleanings = [each.span for each in schedule.cleanings if each.span.start >= lots[0].prep.start]
    span = (lots[0].fill, lots[-1].prep, cleanings[0])[week % 3]
    return round((span.start + span.end) / 2)


def breakdown_during(lot):
    return {"name": "Breakdown", "start": lot.fill.start_time[:10], "resources": [lot.line]}


def test_eight_weeks_lose_no_unit_and_break_no_rule():
    orders = [*orders_for(0), *orders_for(1), *orders_for(2)]
    problem, closures = plant(3, orders), []
    history, origin, lost, seen, opened = Schedule(), 0.0, Counter(), {}, Counter()
    for week in range(8):
        schedule = planned(problem)
        done = {lot.id for lot in history.lots if lot.fill.start < origin - SLACK}
        assert done.isdisjoint(lot.id for lot in schedule.lots)
        assert all(seen.setdefault(lot.id, lot.product) == lot.product for lot in schedule.lots)
        history = stitched(history, origin, schedule)

        minute, actuals = moment_of_roll(week, schedule), {}
        if week == SHORT_WEEK:
            short = next(lot for lot in schedule.lots if lot.fill.end < minute)
            actuals, lost[short.product] = {short.id: short.quantity - SHORT_BY}, SHORT_BY
        later = roll(problem, schedule, minute, actuals=actuals)
        assert broken(later, later.replan.earlier) == []
        origin += minute
        opened["fill"] += len(later.under_way)
        opened["tank"] += sum(bool(tank.opening and tank.opening.batch) for tank in later.plant.tanks)

        for product in later.plant.products:
            made = sum(x.quantity for x in history.lots if x.product == product.id and x.fill.start < origin)
            ordered = sum(order["quantity"] for order in orders if order["product"] == product.id)
            filling = sum(x.quantity for x in later.under_way if x.product == product.id)
            owed = sum(x.quantity for x in later.orders if x.product == product.id)
            assert product.initial_stock + filling - owed == pytest.approx(
                made - lost[product.id] - ordered, abs=0.01
            )

        if week == BREAKDOWN_WEEK:
            closures = [
                breakdown_during(next(lot for lot in later.replan.earlier.lots if lot.period == "W7"))
            ]
        orders += (new := orders_for(week + 3))
        calendar = {**dict(later.calendar), "closures": closures}
        problem = Problem(**{**dict(later), "orders": [*later.orders, *new], "calendar": calendar})

    whole = plant(12, orders, closures)
    assert Timeline(whole).minute_of(problem.calendar.start) == origin
    assert broken(whole, stitched(history, origin, planned(problem))) == []
    assert opened["fill"] >= 3 and opened["tank"] >= 3
