"""Holds lots back until their materials have come.

A lot that is put off takes nothing from another, so these holds stay enough whatever the core then does.
"""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import NamedTuple

from lotwise.domain.indexed import NONE, OPENING_BATCH
from lotwise.domain.tolerances import MINUTE_TOLERANCE, SIZE_TOLERANCE
from lotwise.editing.lots import OldLots, Runs, mates_of, put_off
from lotwise.editing.room import lead_minutes
from lotwise.timing.core.rows import QueuedRun


class Held(NamedTuple):
    """Runs with their holds."""

    runs: Runs
    waits: dict[int, tuple[int, float]]
    """By a lot's place: the material that it waits for, and when that comes."""
    short: int
    """A material of which there is too little however long the lots wait, or `NONE`."""


class _Taking(NamedTuple):
    minute: float
    place: int
    amount: float
    at_prep: bool


def held_for_materials(old: OldLots, runs: Runs) -> Held:
    """First come, first served, but locked lots and volumes keep what they need."""
    indexed, held = old.indexed, Held(list(runs), {}, NONE)
    if not indexed.materials:
        return held
    eager = {place for place, run in enumerate(runs) if _takes_sooner(old, place, run)}
    products = (indexed.products[runs[place].product] for place in eager)
    for material in sorted({m for product in products for m, _ in (*product.uses, *product.recipe_uses)}):
        if not _share_out(old, held, material, eager):
            return held._replace(short=material)
    return held


def _takes_sooner(old: OldLots, place: int, run: QueuedRun) -> bool:
    if place >= len(old.runs):
        return run.product != NONE
    was = old.runs[place]
    if run is was or run.product == NONE:
        return False
    return (
        run.size > was.size
        or run.fill_from < was.fill_from
        or run.prep_from < was.prep_from
        or run.tank == NONE
    )


def _takings(old: OldLots, runs: Runs, material: int) -> list[_Taking]:
    indexed, takings = old.indexed, []
    amounts = {
        p.index: (
            sum(a for m, a in p.recipe_uses if m == material),
            sum(a for m, a in p.uses if m == material) / p.unit,
        )
        for p in indexed.products
        if any(m == material for m, _ in (*p.uses, *p.recipe_uses))
    }
    for place, run in enumerate(runs):
        if run.product in amounts:
            prepared, filled = amounts[run.product]
            start = run.fill_from if run.kept else indexed.periods[run.period].end
            if not (run.kept and indexed.lines[run.line].partners):
                filled += prepared
            elif prepared and run.batch != OPENING_BATCH:
                prep = (
                    run.prep_from
                    if run.prep_pinned
                    else max(run.prep_from, start - lead_minutes(indexed, run))
                )
                takings.append(_Taking(prep, place, prepared * run.size, True))
            if filled:
                takings.append(_Taking(start, place, filled * run.size, False))
    return sorted(takings)


def _share_out(old: OldLots, held: Held, material: int, eager: set[int]) -> bool:
    stock, takings = old.indexed.materials[material], _takings(old, held.runs, material)
    comes = [0.0, *(minute for minute, _ in stock.receipts)]
    totals = [*itertools.accumulate((units for _, units in stock.receipts), initial=stock.initial_stock)]
    if sum(taking.amount for taking in takings) > totals[-1] + SIZE_TOLERANCE:
        return False
    while True:
        taken, receipt, releases = 0.0, 0, list[float]()
        for taking in takings:
            taken += taking.amount
            while receipt + 1 < len(totals) and taken > totals[receipt] + 0.9 * SIZE_TOLERANCE:
                receipt += 1
            is_fixed = taking.place in old.pins or not held.runs[taking.place].kept
            if is_fixed and comes[receipt] > taking.minute + MINUTE_TOLERANCE:
                break
            releases.append(comes[receipt])
        else:
            break
        robbed = len(releases)
        takers = [i for i in range(robbed) if takings[i].place in eager and held.runs[takings[i].place].kept]
        if not takers:
            return False
        takings.insert(robbed, takings.pop(takers[-1]))
    for taking, release in zip(takings, releases, strict=True):
        run = held.runs[taking.place]
        if run.kept and release > (run.prep_from if taking.at_prep else run.fill_from) + MINUTE_TOLERANCE:
            _hold(old, held.runs, taking, release)
            if release > taking.minute + MINUTE_TOLERANCE:
                held.waits[taking.place] = material, release
    return True


def _hold(old: OldLots, runs: Runs, taking: _Taking, release: float) -> None:
    if not taking.at_prep:
        runs[taking.place] = put_off(runs[taking.place], release)
    for mate in mates_of(runs, taking.place) if taking.at_prep else ():
        run = put_off(runs[mate], release + lead_minutes(old.indexed, runs[mate]))
        runs[mate] = replace(run, prep_from=max(run.prep_from, release))
