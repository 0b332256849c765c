"""What the summary and the report say of a wide gap."""

import pytest

from lotwise import Options, solve
from lotwise.domain.codec import problem_from_json
from lotwise.domain.schedule import Cost, Schedule, ScheduleStatus, SearchReport
from lotwise.reasons.gap_meaning import gap_meaning, recent_gain
from lotwise_client.cli.summary import summary
from tests.support import ROOT


def test_a_narrow_gap_needs_no_words():
    assert gap_meaning(100, 91, SearchReport(recent_gain=0.2)) == ""


@pytest.mark.parametrize(
    ("gain", "ending"),
    [
        (None, "the best plan may cost much the same as this one."),
        (0, "had levelled off: it gained nothing in the last quarter of its time."),
        (0.002, "had levelled off: it gained 0.2% in the last quarter of its time."),
        (
            0.04,
            "cut the cost by 4% in the last quarter of its time, so a longer one may find a cheaper plan.",
        ),
    ],
)
def test_a_wide_gap_is_told_as_a_limit_of_the_proof(gain, ending):
    search = SearchReport(recent_gain=gain)
    schedule = Schedule(status=ScheduleStatus.FEASIBLE, cost=Cost(total=100), lower_bound=40, search=search)
    text = " ".join(" ".join(summary(None, schedule)).split())
    assert "no plan costs under 40. The gap of 60% says how far the proof got" in text
    assert f"{ending} Demand met" in text


@pytest.mark.parametrize(
    ("costs", "gain"),
    [([], None), ([(50, 80)], None), ([(1, 200), (44, 100)], 0), ([(1, 200), (44, 100), (46, 90)], 0.1)],
)
def test_the_gain_counts_from_three_quarters_of_the_time(costs, gain):
    assert recent_gain(costs, 60) == pytest.approx(gain)


def test_a_solve_reports_its_recent_gain():
    problem = problem_from_json((ROOT / "examples/juice-plant.json").read_bytes())
    start = solve(problem, Options(method="construct"))
    # The start is checked at once, so it is there before the last quarter on any machine.
    again = solve(problem, Options(time_limit_seconds=2, threads=1), start_from=start)
    assert 0 <= again.search.recent_gain <= 1 - again.cost.total / start.cost.total + 1e-9
