"""The names of plants and plans, and the refusals that concern them."""

from __future__ import annotations

import re

import grpc

from lotwise_service.errors import Refusal

_PLANT = re.compile(r"plants/([0-9a-f]{32})")
_PLAN = re.compile(r"plants/([0-9a-f]{32})/plans/([0-9a-f]{32})")


def plant_name(plant: str) -> str:
    return f"plants/{plant}"


def plan_name(plant: str, plan: str) -> str:
    return f"plants/{plant}/plans/{plan}"


def plant_id(name: str) -> str:
    """The id in a name, or the refusal of a plant that is not there."""
    if match := _PLANT.fullmatch(name):
        return match[1]
    raise no_plant(name)


def plan_ids(name: str) -> tuple[str, str]:
    """The plant's id and the plan's, or the refusal of a plan that is not there."""
    if match := _PLAN.fullmatch(name):
        return match[1], match[2]
    raise no_plan(name)


def no_plant(name: str) -> Refusal:
    """Another caller's plant looks exactly like none."""
    return Refusal(grpc.StatusCode.NOT_FOUND, "PLANT_NOT_FOUND", f"there is no plant {name[:100]!r}")


def no_plan(name: str) -> Refusal:
    return Refusal(grpc.StatusCode.NOT_FOUND, "PLAN_NOT_FOUND", f"there is no plan {name[:100]!r}")


def not_now(reason: str, message: str) -> Refusal:
    """The refusal of a call that the plant or plan is in no state for."""
    return Refusal(grpc.StatusCode.FAILED_PRECONDITION, reason, message)
