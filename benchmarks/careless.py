"""Requests that cost a server far more than they cost the client, as bytes."""

from __future__ import annotations

from lotwise.v1 import demand_pb2, service_pb2


def wrapped(number: int, content: bytes) -> bytes:
    """`content` as the message in the field of this number, which is below 16."""
    size, length = len(content), bytearray()
    while size > 0x7F:
        length.append(size & 0x7F | 0x80)
        size >>= 7
    return bytes([number << 3 | 2, *length, size]) + content


def empty_rows(rows: int) -> bytes:
    """A request to Solve, ValidateProblem or CheckSchedule, with two bytes for each empty demand."""
    return wrapped(1, demand_pb2.Problem(demands=[demand_pb2.Demand()]).SerializeToString() * rows)


def wide_check(products: int = 10_000, periods: int = 200) -> bytes:
    """A small CheckScheduleRequest whose answer has a row of stock for each product and period."""
    request = service_pb2.CheckScheduleRequest(problem=_plant(products, periods))
    request.schedule.lots.add(product="P0", period="W0", line="L", quantity=10).fill.end = 1
    return request.SerializeToString()


def many_demands(products: int = 5_000, periods: int = 200) -> bytes:
    """A valid SolveRequest with a demand for each product and period."""
    problem = _plant(products, periods)
    for product in range(products):
        for period in range(periods):
            problem.demands.add(product=f"P{product}", period=f"W{period}", quantity=1)
    return service_pb2.SolveRequest(problem=problem).SerializeToString()


def _plant(products: int, periods: int) -> demand_pb2.Problem:
    problem = demand_pb2.Problem()
    problem.plant.lines.add(id="L", speed=10)
    for product in range(products):
        problem.plant.products.add(id=f"P{product}", holding_cost=1, backlog_cost=10, initial_stock=1)
    for period in range(periods):
        problem.periods.add(id=f"W{period}", minutes=1000)
    return problem
