"""How a limited thing is divided among callers, and how rows are counted in a request's bytes."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from benchmarks.careless import empty_rows, wrapped
from benchmarks.cluster import DEADLINE_SECONDS, until
from lotwise import InputError
from lotwise.domain import limits
from lotwise.v1 import plant_pb2, service_pb2
from lotwise_service import errors, guard
from lotwise_service.call import Abandoned, Call
from lotwise_service.call_threads import Pace
from lotwise_service.errors import Refusal
from lotwise_service.row_count import require_few_rows
from lotwise_service.shares import Shares
from tests.service.support import example, solve_request

SOLVE = service_pb2.SolveRequest.DESCRIPTOR


def call_of(caller, connection="", gone=None):
    gone = gone or threading.Event()
    return Call(
        caller=caller,
        connection=connection,
        is_active=lambda: not gone.is_set(),
        seconds_left=lambda: 99,
        cancel=gone.set,
        on_end=lambda _: None,
    )


def shares_of(total, **settings):
    return Shares(total, lambda: errors.busy("this"), **settings)


def take_all(stack, shares, call):
    for taken in range(999):
        try:
            stack.enter_context(shares.hold(call))
        except Refusal:
            return taken


def test_each_greedy_caller_leaves_half_of_what_it_finds_and_all_comes_back():
    shares = shares_of(16)
    for _ in range(2):
        with ExitStack() as stack:
            assert [take_all(stack, shares, call_of(name)) for name in "abcdef"] == [8, 4, 2, 1, 1, 0]


def test_connections_have_shares_of_their_own_only_without_credentials():
    for caller, taken in (("", [4, 2]), ("north", [4, 0])):
        with ExitStack() as stack:
            shares = shares_of(8)
            assert [take_all(stack, shares, call_of(caller, port)) for port in "12"] == taken


def test_callers_who_wait_take_turns():
    shares, order = shares_of(1, wait_seconds=DEADLINE_SECONDS), []

    def work(caller):
        with shares.hold(call_of(caller)):
            order.append(caller)

    with ThreadPoolExecutor(5) as pool, shares.hold(call_of("a")):
        for count, caller in enumerate("aaaab", 1):
            pool.submit(work, caller)
            until(lambda n=count: sum(map(len, shares._waiting.values())) == n, "it to wait", pause=0.001)
    assert "".join(order) == "abaaa"


def test_a_wait_is_bounded_and_ends_when_the_client_goes():
    gone = threading.Event()
    gone.set()
    for seconds, call, ending in ((0.01, call_of("b"), Refusal), (999, call_of("b", gone=gone), Abandoned)):
        shares = shares_of(1, wait_seconds=seconds)
        with shares.hold(call_of("a")), pytest.raises(ending), shares.hold(call):
            pass
        with ExitStack() as stack:
            assert not shares._waiting and stack.enter_context(shares.hold(call_of("c"))) is None


def test_large_requests_and_answers_count_against_their_caller_and_small_ones_do_not():
    limited, body = guard.Guard(2**20), bytes(600_000)
    for hold in (
        lambda caller, data: limited.receive(call_of(caller), lambda: data, large=True),
        lambda caller, data: limited.sending(call_of(caller), len(data)),
    ):
        # Of 2.1 MB, a caller may hold 1.2 while 1.5 were free, but not 1.8 while 0.9 were.
        with hold("a", body), hold("a", body), hold("a", b"small"), ExitStack() as more:
            with pytest.raises(Refusal, match="memory for"):
                more.enter_context(hold("a", body))
            more.enter_context(hold("b", body))


def test_a_client_that_stalls_in_its_request_is_cut_off(monkeypatch):
    monkeypatch.setitem(guard._SECONDS_TO_SEND, False, 0)
    gone = threading.Event()
    with guard.Guard(1).receive(
        call_of("a", gone=gone), lambda: bytes(gone.wait(DEADLINE_SECONDS)), large=False
    ):
        assert gone.is_set()


def refused_place(body):
    with pytest.raises(InputError) as caught:
        require_few_rows(SOLVE, body)
    return caught.value.faults[0].path


def test_rows_are_counted_up_to_the_librarys_limit_even_if_their_message_comes_in_pieces():
    line = wrapped(1, wrapped(2, plant_pb2.Plant(lines=[{}]).SerializeToString()))
    require_few_rows(SOLVE, line * limits.MAX_RESOURCES)
    assert refused_place(line * (limits.MAX_RESOURCES + 1)) == "problem.plant.lines"


def test_rows_within_rows_are_counted_each_apart_and_all_together(monkeypatch):
    request = solve_request()
    for rates in (limits.MAX_PRODUCTS, limits.MAX_PRODUCTS):
        request.problem.plant.lines.add(rates=[{}] * rates)
    require_few_rows(SOLVE, request.SerializeToString())
    monkeypatch.setattr(limits, "MAX_OBJECTS", 2 * limits.MAX_PRODUCTS)
    assert refused_place(request.SerializeToString()) == "problem"
    assert refused_place(empty_rows(2 * limits.MAX_PRODUCTS + 1)) == "problem"


def test_a_sound_request_passes_wherever_it_is_cut_off():
    body = solve_request(example("soft-drinks"), seed=2**30, gap=0.5).SerializeToString()
    assert [require_few_rows(SOLVE, body[:end]) for end in (*range(300), len(body))] == [None] * 301


def test_a_burst_is_spread_out_for_its_caller_alone():
    pace = Pace()
    delays = [pace.delay("north", 0) for _ in range(220)]
    assert delays[:20] == pytest.approx([0] * 20, abs=1e-9)
    assert delays[-1] == pytest.approx(1)
    assert pace.delay("south", 0) == 0
    assert pace.delay("north", 0.5) == pytest.approx(0.505)
    assert pace.delay("north", 2) == 0
