"""Fills the templates. Jinja escapes every value, and the page may run no script but its own."""

from __future__ import annotations

import base64
import functools
import hashlib
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import jinja2
from markupsafe import Markup

from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.problem import Problem
from lotwise.domain.schedule import Schedule
from lotwise.reasons import share_of_demand_met, wording
from lotwise.reasons.comparison import Comparison, Side
from lotwise.reasons.totals import runs_of
from lotwise_client.report import materials, orders, panels
from lotwise_client.report.checked import CheckedPlan, checked_plan, with_lot_ids
from lotwise_client.report.clock import clock_of, time_label
from lotwise_client.report.gantt import gantt_data
from lotwise_client.report.rows import Bar
from lotwise_client.report.scripts import joined_modules, package_text

_MOST_STOCK_CHARTS = 120
_MOST_TABLE_ROWS = 2000
_STYLES = ("console/static/chart/chart.css", "report/templates/report.css")


def plan_html(problem: Problem, schedule: Schedule, *, start: datetime | None = None) -> str:
    """The report of a schedule, checked and priced afresh. `start` dates a problem that has no calendar."""
    return render_plan(checked_plan(problem, schedule, start))


def render_plan(plan: CheckedPlan) -> str:
    return _render(
        "plan.html",
        [plan],
        plan=plan,
        runs=runs_of(plan.schedule),
        met=share_of_demand_met(plan.schedule),
        on_time=share_of_demand_met(plan.schedule, on_time=True),
        orders=orders.order_rows(plan),
        write_offs=orders.write_off_rows(plan),
        materials=materials.material_rows(plan),
        when=functools.partial(time_label, plan.clock),
        stock=panels.stock_charts(plan, _MOST_STOCK_CHARTS),
    )


def comparison_html(comparison: Comparison) -> str:
    """The report of two schedules side by side."""
    plans = [_plan_of(comparison.first), _plan_of(comparison.second)]
    sides = list(zip((comparison.first.name, comparison.second.name), plans, strict=True))
    return _render("comparison.html", plans, comparison=comparison, sides=sides)


def _plan_of(side: Side) -> CheckedPlan:
    indexed = IndexedProblem(side.problem)
    return CheckedPlan(
        indexed=indexed,
        schedule=with_lot_ids(side.schedule),
        violations=side.violations,
        clock=clock_of(indexed),
    )


def _render(template: str, plans: Sequence[CheckedPlan], **values: Any) -> str:
    ids = dict.fromkeys(product.id for plan in plans for product in plan.indexed.products)
    products = {id_: place for place, id_ in enumerate(ids)}
    charts = [gantt_data(plan, products) for plan in plans if plan.has_plan]
    bars = [Bar(*bar) for chart in charts for rows in chart["groups"] for row in rows for bar in row["bars"]]
    made = {bar.product for bar in bars}
    script = joined_modules("report/templates/page.js")
    return (
        _environment()
        .get_template(template)
        .render(
            products=products,
            made=[id_ for id_, place in products.items() if place in made],
            has_bars=bool(bars),
            data=charts,
            style=Markup("".join(map(package_text, _STYLES))),
            script=Markup(script),
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
            **values,
        )
    )


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: package_text(f"report/templates/{name}")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters.update(
        number=wording.number,
        percent=wording.percent,
        counted=wording.count,
        listing=wording.listing,
        amount=_amount,
        hours=_hours,
        letters=_letters,
    )
    environment.globals.update(panels=panels, most_rows=_MOST_TABLE_ROWS, most_charts=_MOST_STOCK_CHARTS)
    return environment


def _letters(place: int) -> str:
    """A product's short label: A to Z, then AA. A number would be taken for a lot's."""
    return (_letters(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)


def _amount(value: float) -> str:
    """Large figures lose their decimals."""
    return wording.number(value, 0 if abs(value) >= 1000 else 2)


def _hours(minutes: float) -> str:
    if 0 < abs(minutes) < 60:
        return f"{wording.number(minutes, 1)} min"
    return f"{wording.number(minutes / 60, 1)} h"
