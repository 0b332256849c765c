"""Seeded property tests: valid schedules are spoiled, and the checker must notice."""

import functools
import random
from collections import Counter

import pytest

from lotwise.domain.schedule import Cleaning, CleaningKind, Lot, TimedSpan, Volume
from lotwise.rules.checker import Rule, check_indexed
from tests.planning.random_plants import is_core
from tests.rules.random_schedules import planned
from tests.support import needs_shared, referee, schedule_of

SEEDS = range(120)
CORE_RULES = list(Rule)[: list(Rule).index(Rule.STOCK) + 1]

plan_of = functools.cache(planned)


def changed(part, **fields):
    return part.model_copy(update=fields)


def shifted(span, start, end):
    return span and TimedSpan(start=span.start + start, end=span.end + end)


def certain_spoils(indexed, part):
    """Each is (what stands in the part's place, a rule that this must break)."""
    late = indexed.timeline.end + 1
    if isinstance(part, Lot):
        yield [part, part], Rule.ONE_AT_A_TIME
        yield [changed(part, quantity=part.quantity + 1)], Rule.FILL
        yield [changed(part, quantity=0.0)], Rule.LOT
        yield [changed(part, fill=shifted(part.fill, 0, -0.01))], Rule.FILL
        yield [changed(part, fill=shifted(part.fill, late, late))], Rule.FILL
        yield [changed(part, product="?")], Rule.UNKNOWN_ID
        if part.tank:
            yield [changed(part, tank="")], Rule.PREP
            yield [changed(part, prep=shifted(part.prep, 0.01, 0.01))], Rule.PREP
        return
    rule = {"STARTUP": Rule.STARTUP, "CHANGEOVER": Rule.CHANGEOVER, "PERIODIC": Rule.CLEANING_CLOCK}[
        part.kind.name
    ]
    yield [changed(part, span=shifted(part.span, 0.01, 0))], rule
    yield [changed(part, span=shifted(part.span, late, late))], Rule.ONE_AT_A_TIME
    if part.span.end > part.span.start and part.kind is not CleaningKind.PERIODIC:
        yield [], rule


def disturbed(indexed, parts, rng):
    """One part dropped, moved, resized or renamed. The result may still be valid."""
    parts, pick = list(parts), rng.choice
    part = parts.pop(rng.randrange(len(parts)))
    by = pick([-1, 1]) * pick([0.0004, 0.003, 1, 7, 30, 120])
    if isinstance(part, Cleaning):
        choices = [
            {"span": shifted(part.span, by, by)},
            {"kind": pick(list(CleaningKind))},
            {"resource": pick(indexed.resources).id},
        ]
    else:
        factor = pick([0.001, 0.5, 0.9, 1.1, 2])
        longer = (part.fill.end - part.fill.start) * (factor - 1)
        choices = [
            {"fill": shifted(part.fill, by, by), "prep": shifted(part.prep, by, by)},
            {"fill": shifted(part.fill, by, by)},
            {"prep": shifted(part.prep, by, by)},
            {"quantity": part.quantity * factor, "fill": shifted(part.fill, 0, longer)},
            {"product": pick(indexed.products).id},
            {"period": pick(indexed.periods).id},
            {pick(["line", "tank"]): pick(indexed.resources).id},
        ]
    return parts if rng.random() < 0.2 else [*parts, changed(part, **pick(choices))]


def test_the_checker_refuses_every_spoiled_schedule():
    refused = Counter()
    for seed in SEEDS:
        indexed, parts = plan_of(seed)
        assert check_indexed(indexed, schedule_of(*parts)).valid, seed
        for index in random.Random(seed).sample(range(len(parts)), min(len(parts), 4)):
            for spoiled, rule in certain_spoils(indexed, parts[index]):
                result = check_indexed(indexed, schedule_of(*parts[:index], *spoiled, *parts[index + 1 :]))
                assert rule in {violation.rule for violation in result.violations}, (seed, spoiled)
                refused[rule] += 1
    assert len(refused) == 8
    assert min(refused.values()) >= 20


@needs_shared
def test_the_checker_and_the_referee_agree():
    seen = Counter()
    for seed in filter(is_core, SEEDS):
        (indexed, parts), rng = plan_of(seed), random.Random(seed)
        for attempt in [parts, *(disturbed(indexed, parts, rng) for _ in range(40 if parts else 0))]:
            schedule = schedule_of(*attempt)
            result, (faults, total) = (
                check_indexed(indexed, schedule),
                referee(indexed.problem, schedule, claims=False),
            )
            assert result.valid == (not faults), (seed, faults, result.violations)
            if result.valid:
                assert result.cost.total == pytest.approx(total), seed
            seen.update({violation.rule for violation in result.violations} or {"valid"})
    assert set(seen) == {*CORE_RULES, "valid"}
    assert seen["valid"] > 300


def test_no_schedule_crashes_the_checker():
    for seed in SEEDS:
        indexed, _ = plan_of(seed)
        result = check_indexed(indexed, nonsense(indexed, random.Random(seed)))
        assert not result.valid
        assert all(violation.message.endswith(".") for violation in result.violations)


def nonsense(indexed, rng):
    def name(rows):
        return rng.choice([row.id for row in rows] * 4 + ["", "?"])

    def span():
        start, end = rng.choices([-1e9, -5, 0, 0, 1e-9, 30, 60, 200, 1e9], k=2)
        return TimedSpan(start=start, end=end)

    def made():
        quantity = rng.choice([-1e12, -1, 0, 1e-300, 100, 1e12])
        ids = {
            "product": name(indexed.products),
            "period": name(indexed.periods),
            "line": name(indexed.resources),
        }
        return {**ids, "quantity": quantity}

    lots = [
        Lot(**made(), tank=name(indexed.resources), fill=span(), prep=rng.choice([None, span()]))
        for _ in range(20)
    ]
    washes = [
        Cleaning(resource=name(indexed.resources), kind=kind, span=span()) for kind in [*CleaningKind] * 3
    ]
    return schedule_of(*lots, *washes, volumes=[Volume(**made()) for _ in range(10)])
