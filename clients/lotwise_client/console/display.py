"""What the console's page shows of a plan, as plain data. `static/api/types.js` has its shape."""

from __future__ import annotations

from collections import defaultdict
from datetime import timedelta
from typing import Any

from lotwise.domain.errors import InputError
from lotwise.domain.local_time import DAY_MINUTES
from lotwise.reasons import share_of_demand_met
from lotwise.reasons.wording import count
from lotwise.rolling.refusals import minute_of_roll
from lotwise_client.console.orders import listed_orders, short_products
from lotwise_client.report.checked import CheckedPlan
from lotwise_client.report.gantt import chart_data
from lotwise_client.report.panels import cost_parts

_SOME_LATE_COST = 100.0


def display(plan: CheckedPlan, planned: bool) -> dict[str, Any]:
    """A plan that is not `planned` yet has an empty schedule, and shows the plant and its orders alone."""
    planned = planned and plan.has_plan
    return {
        "chart": chart_data(plan.indexed, plan.schedule, plan.violations),
        "horizon": _horizon(plan),
        "orders": listed_orders(plan, planned),
        "rush_late_cost": _rush_late_cost(plan),
        "short": short_products(plan) if planned else [],
        "conflict": _conflict(plan),
        "figures": _figures(plan) if planned else None,
    }


def _figures(plan: CheckedPlan) -> dict[str, Any]:
    return {
        "cost": plan.cost.total,
        "costs": cost_parts(plan.cost),
        "on_time": share_of_demand_met(plan.schedule, on_time=True),
        "lower_bound": plan.lower_bound if plan.valid else None,
        "optimal": plan.valid and plan.optimal,
        "gap_meaning": plan.gap_meaning if plan.valid else "",
        "lines": _line_loads(plan),
    }


def _conflict(plan: CheckedPlan) -> dict[str, Any] | None:
    if (conflict := plan.schedule.conflict) is None:
        return None
    return {"message": conflict.message, "items": [item.message for item in conflict.items]}


def _line_loads(plan: CheckedPlan) -> list[dict[str, Any]]:
    """The shares of each line's working time in which it fills, and is cleaned or changed over."""
    minutes: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for row in plan.schedule.usage:
        used = minutes[row.resource]
        used["filling"] += row.filling
        used["cleaning"] += row.changeover + row.cleaning
        used["working"] += row.filling + row.changeover + row.cleaning + row.waiting + row.idle
    return [
        {"line": line.id, **{part: used[part] / used["working"] for part in ("filling", "cleaning")}}
        for line in plan.indexed.lines
        if (used := minutes[line.id])["working"] > 0
    ]


def _horizon(plan: CheckedPlan) -> dict[str, Any]:
    clock = plan.clock
    if clock:
        label = f"{clock.label(0, year=True)} to {clock.label(plan.horizon, closes=True)}"
    else:
        label = (
            f"{count(round(plan.horizon / 60, 1), 'hour')} in {count(len(plan.indexed.periods), 'period')}"
        )
    first_end = next((period.end for period in plan.indexed.periods if period.end > 0), 0.0)
    return {
        "label": label,
        "time_zone": clock.zone_name if clock else "",
        "roll_to": _moment(plan, _a_week_on(plan) or first_end),
        "rush_due": _moment(plan, min(plan.horizon, plan.indexed.frozen_until + 2 * DAY_MINUTES)),
    }


def _a_week_on(plan: CheckedPlan) -> float | None:
    """The minute a week after the start by the wall clock, if a roll can go there."""
    try:
        return minute_of_roll(plan.indexed, plan.clock.origin + timedelta(weeks=1)) if plan.clock else None
    except InputError:
        return None


def _moment(plan: CheckedPlan, minute: float) -> float | str:
    return f"{plan.clock.at(minute):%Y-%m-%dT%H:%M}" if plan.clock else minute


def _rush_late_cost(plan: CheckedPlan) -> float:
    """What the form offers: a rush order is as urgent as the most urgent one there is."""
    return round(max((order.late_cost for order in plan.orders.values()), default=0.0), 2) or _SOME_LATE_COST
