"""Plans for the tests of the chart."""

from lotwise.domain.codec import problem_from_dict
from lotwise_client.report.checked import checked_plan
from lotwise_client.report.gantt import chart_data
from tests.reports.plans import BERLIN
from tests.support import lot, problem_data, schedule_of


def data_of(problem, schedule):
    plan = checked_plan(problem, schedule)
    return chart_data(plan.indexed, plan.schedule, plan.violations)


def bottling(a="A", third=400, idle_lines=0, **fields):
    """Ten hours from 06:00 in Berlin, of which the first is frozen. L2 is twice as fast, and L3 makes only B.

    On L1, lot 1 is frozen, 2 runs from 120 to 180, and 3 is late for its order. Lot 4, on L3, is locked.
    """
    rates = [{"product": a}, {"product": "B"}]
    lines = [
        {"id": "L1", "speed": 10, "rates": rates},
        {"id": "L3", "rates": [{"product": "B", "speed": 10}]},
        *({"id": f"Idle {number}", "speed": 10} for number in range(idle_lines)),
        {"id": "L2", "speed": 20, "rates": rates},
    ]
    made = [lot(a, 300, 0, line="L1"), lot(a, 600, 120, line="L1"), lot("B", 600, third, line="L1")]
    made.append(lot("B", 600, 450, line="L3"))
    lots = [each.model_copy(update={"id": str(number)}) for number, each in enumerate(made, 1)]
    data = problem_data(
        periods=(600,),
        products=[{"id": id_, "backlog_cost": 1} for id_ in (a, "B")],
        lines=lines,
        calendar=BERLIN,
        orders=[{"id": "O-1", "product": "B", "quantity": 600, "due_minute": 300, "customer": "Corner shop"}],
        pins=[{"product": "B", "line": "L3", "quantity": 600, "fill_start": 450}],
        replan={"earlier": {"lots": [lots[0].model_dump()]}, "frozen_until": 60},
    )
    return problem_from_dict(data | fields), schedule_of(*lots)
