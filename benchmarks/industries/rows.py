"""Table rows that all the industries need."""

from __future__ import annotations

import random
from datetime import date, timedelta

from benchmarks.problem_text import Row

WORKDAYS = ["mon", "tue", "wed", "thu", "fri"]


def about(rng: random.Random, usual: float, spread: float, step: int) -> int:
    return round(usual * rng.uniform(1 - spread, 1 + spread) / step) * step


def days_from(first: str, count: int) -> dict[str, str]:
    """Up to a week of dates, by their weekday's name."""
    days = [date.fromisoformat(first) + timedelta(days=number) for number in range(count)]
    return {[*WORKDAYS, "sat", "sun"][day.weekday()].capitalize(): day.isoformat() for day in days}


def week_with_overtime(days: dict[str, str], minutes: int, cost: float) -> list[Row]:
    """A period for each day. All of Saturday's shift is overtime."""
    overtime = {"Sat": {"overtime_minutes": minutes, "overtime_cost": cost}}
    return [{"id": name, "end": day, **overtime.get(name, {})} for name, day in days.items()]


def demand(product: str, week: int, quantity: float) -> Row:
    return {"product": product, "period": f"W{week}", "quantity": quantity}


def entry(before: str, after: str, minutes: int, cost_per_minute: float) -> Row:
    return {"from_id": before, "to_id": after, "minutes": minutes, "cost": round(minutes * cost_per_minute)}


def numbered(prefix: str, orders: list[Row]) -> list[Row]:
    """Orders with ids, in the order of their `due_minute`."""
    by_due = sorted(orders, key=lambda order: order["due_minute"])
    return [{"id": f"{prefix}-{number}", **order} for number, order in enumerate(by_due, 101)]
