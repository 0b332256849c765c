"""A stored plan as a `PlanView` in JSON, less the `plan` that the server adds. For a request process."""

from __future__ import annotations

from typing import Any

from lotwise.editing.messages import choices_of
from lotwise.v1 import service_pb2
from lotwise_client.console.display import display
from lotwise_client.console.revisions import checked, digest_of, is_planned, plain, problem_of, schedule_of
from lotwise_client.report.checked import CheckedPlan
from lotwise_service.plants.store import Content
from lotwise_service.web import json_messages

_REMEMBERED_BYTES = 16 * 2**20

_drawn: dict[bytes, bytes] = {}
"""The latest minimal views, oldest first, by their content's digest. An undo or a reload asks for those."""


def view_of(
    content: Content,
    minimal: bool,
    plan: CheckedPlan | None = None,
    *,
    with_problem: bool = True,
    **more: Any,
) -> bytes:
    """`plan` is the content, if it has been checked already. A `minimal` view has what the page draws."""
    key = digest_of(content)
    drawn = _drawn.pop(key, b"")
    if not (drawn and minimal):
        plan = plan or checked(problem_of(content), schedule_of(content))
        drawn = drawn or _draw(plan)
        if not minimal:
            more["problem"] = with_problem and plain(plan.indexed.problem)
            more["schedule"] = is_planned(plan) and plain(plan.schedule)
            more["choices"] = choices_of(plan.indexed, plan.schedule)
    _drawn[key] = drawn
    while sum(map(len, _drawn.values())) > _REMEMBERED_BYTES:
        del _drawn[next(iter(_drawn))]
    return joined({name: value for name, value in more.items() if value}, drawn)


def joined(fields: dict[str, Any], view: bytes) -> bytes:
    """The view with these fields too. It may have megabytes, so it is not parsed for this."""
    return b"%b,%b" % (json_messages.write(fields)[:-1], view[1:]) if fields else view


def _draw(plan: CheckedPlan) -> bytes:
    view: dict[str, Any] = {"display": display(plan, is_planned(plan))}
    if plan.violations:
        view["violations"] = [
            service_pb2.Violation(rule=each.rule, message=each.message, lot=each.lot)
            for each in plan.violations
        ]
    return json_messages.write(view)
