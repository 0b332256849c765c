"""What the console's page shows of a plan, as plain data."""

from __future__ import annotations

from typing import Any

from lotwise_client.report.checked import CheckedPlan


def display(plan: CheckedPlan, planned: bool) -> dict[str, Any]:
    return {"verdict": plan.verdict if planned else ""}
