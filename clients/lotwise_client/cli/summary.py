"""Schedules and comparisons as lines of text. Long lists are cut short; the report has them whole."""

from __future__ import annotations

import textwrap
from collections import defaultdict

from lotwise import Problem, Schedule
from lotwise.domain.schedule import Cost, ScheduleStatus, Shortfall, Stage
from lotwise.reasons import Comparison, Figure, has_plan, share_of_demand_met
from lotwise.reasons.gap_meaning import gap_meaning
from lotwise.reasons.shortfalls import LEAST_SHORTFALL
from lotwise.reasons.totals import gap, runs_of
from lotwise.reasons.wording import count, duration, listing, number, percent
from lotwise_client.cli.terminal import escaped, table

_WIDTH = 100
_MOST_LISTED = 10
_MOST_RESOURCES = 30
_MOST_RUN_ROWS = 60
_MOST_RUNS_IN_A_ROW = 30
_ACTIVITIES = ("filling", "prep", "changeover", "cleaning", "waiting", "idle")


def summary(problem: Problem | None, schedule: Schedule, *, stopped: bool = False) -> list[str]:
    """The answer of a solve. `stopped` says that the user ended the search."""
    name = f"{textwrap.shorten(escaped(problem.name), _WIDTH)}: " if problem and problem.name else ""
    outcome = _outcome(schedule, stopped)
    lines = [f"{name}{outcome}" if name else outcome[0].upper() + outcome[1:]]
    if not has_plan(schedule):
        return lines + _why_no_plan(problem, schedule)
    cost = schedule.cost or Cost()
    bound = (
        f"Lower bound {number(schedule.lower_bound)}, gap {percent(gap(cost.total, schedule.lower_bound))}"
    )
    meaning = _wrapped(gap_meaning(cost.total, schedule.lower_bound, schedule.search))
    lines += ["", *cost_lines(cost), bound, *meaning, *service_lines(schedule, problem)]
    return lines + _time_lines(schedule) + _run_lines(problem, schedule)


def cost_lines(cost: Cost) -> list[str]:
    kinds = [(kind.replace("_", " "), value) for kind, value in cost if kind != "total" and round(value, 2)]
    return [f"Cost {number(cost.total)}", *table(((kind, f"{value:,.2f}") for kind, value in kinds), "<>")]


def service_lines(schedule: Schedule, problem: Problem | None = None) -> list[str]:
    """The share of demand met, what is late and why, and what is written off.

    With the problem, each late order has its customer and what its lateness costs.
    """
    met, on_time = (percent(share_of_demand_met(schedule, on_time=flag)) for flag in (False, True))
    lines = ["", f"Demand met {met}, on time {on_time}"]
    losing = {level.product for level in schedule.stock if level.lost}
    by_product: dict[str, list[Shortfall]] = defaultdict(list)
    for shortfall in schedule.shortfalls:
        by_product[shortfall.product].append(shortfall)
    deepest = [max(rows, key=lambda row: row.quantity) for rows in by_product.values()]
    for row in sorted(deepest, key=lambda row: -row.quantity)[:_MOST_LISTED]:
        others = len(by_product[row.product]) - 1
        also = f", and short in {count(others, 'other period')}" if others else ""
        late = f"{row.product} is {count(row.quantity, 'unit')} short in {row.period}{also}"
        if row.product in losing:
            total = number(sum(each.quantity for each in by_product[row.product]))
            also = f", and {total} in all" if others else ""
            late = f"{row.product} loses sales of {count(row.quantity, 'unit')} in {row.period}{also}"
        lines += _wrapped(f"{late}. {row.message}")
    lines += _more(len(deepest), "late product")
    lines += _share_lines(schedule, problem) if problem else []
    return lines + _late_order_lines(schedule, problem) + _write_off_lines(schedule)


def _share_lines(schedule: Schedule, problem: Problem) -> list[str]:
    """The products that have a least share on time and are not wholly on time, the nearest to it first."""
    least = {product.id: product.min_on_time_share for product in problem.plant.products}
    due, late = defaultdict[str, float](float), defaultdict[str, float](float)
    for level in schedule.stock:
        due[level.product] += level.demand
        late[level.product] += level.late or 0.0
    shares = {id_: 1 - late[id_] / due[id_] for id_ in least if late[id_] > LEAST_SHORTFALL and due[id_]}
    parts = [
        f"{id_} {percent(shares[id_])} (at least {percent(least[id_])})"
        for id_ in sorted(shares, key=lambda id_: shares[id_] - least[id_])
    ]
    return _wrapped(f"On time: {listing(parts, _MOST_LISTED)}.") if parts else []


def _late_order_lines(schedule: Schedule, problem: Problem | None) -> list[str]:
    orders = {order.id: order for order in problem.orders} if problem else {}
    late = [row for row in schedule.deliveries if row.late_minutes or row.unserved]
    costs = {
        row.order: orders[row.order].late_cost * row.late_minutes / 60 for row in late if row.order in orders
    }
    late.sort(key=lambda row: (-row.unserved, -costs.get(row.order, 0.0), -row.late_minutes))
    lines = []
    for row in late[:_MOST_LISTED]:
        customer = orders[row.order].customer if row.order in orders else ""
        lacks = f"lacks {count(row.unserved, 'unit')} at the end of the horizon"
        lacks = f"loses {count(row.unserved, 'unit')}" if row.lost else lacks
        state = lacks if row.unserved else f"is {duration(row.late_minutes)} late"
        price = f", which costs {number(cost)} in lateness" if (cost := costs.get(row.order)) else ""
        lines += _wrapped(f"Order {row.order}{f' for {customer}' if customer else ''} {state}{price}.")
    lines += _more(len(late), "late order")
    late = [row for row in late if row.order in orders and not row.lost]
    if unpriced := [row.order for row in late if not orders[row.order].late_cost]:
        which = f"order{'s' * (len(unpriced) > 1)} {listing(unpriced)}"
        lines += _wrapped(
            f"Lateness has no price for {which}, so further hours late cost nothing. To give it one, set "
            "late_cost (Late cost on the sheet Orders), a cost for each hour."
        )
    return lines


def _write_off_lines(schedule: Schedule) -> list[str]:
    units: dict[str, float] = defaultdict(float)
    for row in schedule.write_offs:
        units[row.product] += row.quantity
    parts = [f"{count(units[id_], 'unit')} of {id_}" for id_ in sorted(units, key=lambda id_: -units[id_])]
    text = f"Written off, as it expires before any demand takes it: {listing(parts, _MOST_LISTED)}."
    return _wrapped(text) if parts else []


def comparison_lines(comparison: Comparison) -> list[str]:
    sides = comparison.first, comparison.second
    names = [side.name for side in sides]
    rows = [("", *names, "change"), *(_figure_row(figure) for figure in comparison.figures)]
    lines = [*_wrapped(comparison.verdict, ""), "", *table(rows, "<>>>", "")]
    for side in sides:
        if not side.has_plan:
            lines += [
                "",
                f"{side.name}: {_outcome(side.schedule, False)}",
                *_why_no_plan(side.problem, side.schedule),
            ]
        if side.violations:
            lines += ["", f"{side.name} breaks these rules:"]
            lines += [f"  {violation}" for violation in side.violations[:_MOST_LISTED]]
            lines += _more(len(side.violations), "fault")
        if side.has_plan and (
            side.schedule.shortfalls or any(d.late_minutes for d in side.schedule.deliveries)
        ):
            lines += ["", f"Late in {side.name}:", *service_lines(side.schedule, side.problem)[2:]]
    if comparison.differences:
        largest = sorted(comparison.differences, key=lambda row: -abs(row.second - row.first))[:_MOST_LISTED]
        rows = [(row.period, row.line, row.product, number(row.first), number(row.second)) for row in largest]
        lines += ["", "Largest differences in units made", *table([("", "", "", *names), *rows], "<<<>>")]
        lines += _more(len(comparison.differences), "difference")
    return lines


def _outcome(schedule: Schedule, stopped: bool) -> str:
    after = f" after {number(schedule.search.seconds, 1)} s" if schedule.search else ""
    if schedule.status == ScheduleStatus.INFEASIBLE:
        return "infeasible: no schedule can keep all the rules"
    if not has_plan(schedule):
        return f"{'stopped with no plan' if stopped else 'no plan found'}{after}"
    if schedule.status == ScheduleStatus.OPTIMAL:
        return f"optimal plan{after}"
    return f"{'stopped with a valid plan' if stopped else 'valid plan'}{after}"


def _why_no_plan(problem: Problem | None, schedule: Schedule) -> list[str]:
    if schedule.status == ScheduleStatus.NOT_FOUND:
        products, relax = problem.plant.products if problem else (), ""
        if any(product.backlog_cost is None and product.lost_sale_cost is None for product in products):
            relax = ", or give products a backlog cost so that they may be late"
        elif any(product.min_on_time_share or product.no_backlog_at_end for product in products):
            relax = ", or ease min_on_time_share or no_backlog_at_end"
        return _wrapped(f"One may exist. Allow a longer search{relax}.", "")
    if schedule.conflict is None:
        return []
    items = schedule.conflict.items
    lines = ["", *_wrapped(schedule.conflict.message, ""), ""]
    for item in items[: 3 * _MOST_LISTED]:
        lines += _wrapped(f"{item.path}: {item.message}")
    return lines + _more(len(items), "part", 3 * _MOST_LISTED)


def _time_lines(schedule: Schedule) -> list[str]:
    if schedule.bottleneck == Stage.UNSPECIFIED:
        return []
    minutes: dict[str, list[float]] = defaultdict(lambda: [0.0] * len(_ACTIVITIES))
    for row in schedule.usage:
        for place, activity in enumerate(_ACTIVITIES):
            minutes[row.resource][place] += getattr(row, activity)
    rows = [
        (resource, *(_share(part, sum(parts)) for part in parts))
        for resource, parts in list(minutes.items())[:_MOST_RESOURCES]
    ]
    stage = "tanks" if schedule.bottleneck == Stage.TANKS else "lines"
    two_stages = any(lot.tank for lot in schedule.lots)
    return [
        "",
        f"Working time{f' (the {stage} are the bottleneck)' if two_stages else ''}",
        *table([("", *_ACTIVITIES), *rows], "<" + ">" * len(_ACTIVITIES)),
        *_more(len(minutes), "tank or line", _MOST_RESOURCES, "tanks and lines"),
    ]


def _share(minutes: float, total: float) -> str:
    if minutes < 1e-6:
        return "-"
    return f"{minutes / total:.0%}" if minutes > 0.005 * total else "<1%"


def _run_lines(problem: Problem | None, schedule: Schedule) -> list[str]:
    runs: dict[str, dict[str, list[str]]] = {line.id: {} for line in problem.plant.lines} if problem else {}
    for run in runs_of(schedule):
        lots = f" in {len(run.lots)} lots" if len(run.lots) > 1 else ""
        made = f"{run.product} ({number(run.quantity)}{lots})"
        runs.setdefault(run.line, {}).setdefault(run.period, []).append(made)
    for volume in schedule.volumes:
        made = f"{volume.product} ({number(volume.quantity)})"
        runs.setdefault(volume.line, {}).setdefault(f"{volume.period}, sized only", []).append(made)
    if not any(runs.values()):
        return ["", "Nothing is made."]
    lines, most = ["", "Runs (units)"], max(1, _MOST_RUN_ROWS // len(runs))
    for line, periods in runs.items():
        lines.append(f"  {line}" if periods else f"  {line} makes nothing")
        for period, row in list(periods.items())[:most]:
            rest = [f"and {len(row) - _MOST_RUNS_IN_A_ROW:,} more"] if len(row) > _MOST_RUNS_IN_A_ROW else []
            lines += _filled(f"    {period}:", [*row[:_MOST_RUNS_IN_A_ROW], *rest])
        lines += [f"  {more}" for more in _more(len(periods), "period", most)]
    return lines


def _figure_row(figure: Figure) -> tuple[str, ...]:
    def shown(value: float | None) -> str:
        if value is None:
            return "-"
        return (
            percent(value) if figure.unit == "share" else number(value, 0 if figure.unit == "minutes" else 2)
        )

    change = shown(abs(figure.change or 0.0))
    if change in ("0", "0%"):
        change = ""
    elif figure.change:
        change = f"{'+' if figure.change > 0 else '-'}{change}"
    name = f"{figure.name}, minutes" if figure.unit == "minutes" else figure.name
    return name, shown(figure.first), shown(figure.second), change


def _more(total: int, noun: str, shown: int = _MOST_LISTED, plural: str = "") -> list[str]:
    rest = total - shown
    return [f"  and {rest:,} more {noun if rest == 1 else plural or f'{noun}s'}"] if rest > 0 else []


def _wrapped(text: str, indent: str = "  ") -> list[str]:
    return textwrap.wrap(
        escaped(text), _WIDTH, initial_indent=indent, subsequent_indent=indent * 2, break_on_hyphens=False
    )


def _filled(head: str, parts: list[str]) -> list[str]:
    """A list that breaks only between its parts."""
    lines = [f"{head} {parts[0]}"]
    for part in parts[1:]:
        lines[-1] += ","
        if len(lines[-1]) + len(part) + 2 > _WIDTH:
            lines.append(" " * 5)
        lines[-1] += f" {part}"
    return lines
