"""The faults of a problem that lie between its fields."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lotwise.domain.validation.contradictions import check_contradictions
from lotwise.domain.validation.floor import check_floor
from lotwise.domain.validation.ids import check_ids
from lotwise.domain.validation.magnitudes import check_magnitudes, check_table_sizes
from lotwise.domain.validation.pins import check_pins
from lotwise.domain.validation.service import check_service
from lotwise.domain.validation.times import check_times

if TYPE_CHECKING:
    from lotwise.domain.errors import Faults
    from lotwise.domain.problem import Problem


def find_faults(problem: Problem, faults: Faults) -> None:
    """`faults` holds those of single fields. A check that rests on a part at fault is left out."""
    check_table_sizes(problem, faults)
    check_ids(problem, faults)
    check_contradictions(problem, faults)
    check_floor(problem, faults)
    check_service(problem, faults)
    timeline = check_times(problem, faults)
    if timeline and not faults.within("plant"):
        check_magnitudes(problem, timeline, faults)
        check_pins(problem, faults)
