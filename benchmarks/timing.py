"""How many plans the compiled search times a second on one core: `python -m benchmarks.timing FILE...`."""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from benchmarks import tables
from lotwise.domain.codec import problem_from_json
from lotwise.domain.indexed import IndexedProblem
from lotwise.timing.annealer import Annealer
from lotwise.timing.by_due_time import runs_by_due_time
from lotwise.timing.timer import Timer

_TRIES = 200
_HEAT = 0.5
"""About the middle of a cooling."""


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.timing", description=__doc__)
    parser.add_argument("cases", nargs="+", type=Path, help="problem files")
    parser.add_argument("--seconds", type=float, default=2.0, help="for each case")
    args = parser.parse_args(argv)
    print(tables.header(["Case", "Lots", "Trials a second", "Plans timed a second"]))
    for path in args.cases:
        timer = Timer(IndexedProblem(problem_from_json(path.read_bytes())))
        if not timer.is_compiled():
            parser.error("the core is not compiled yet; run python -m lotwise.timing.compiler")
        annealer = Annealer(timer, runs_by_due_time(timer.halls), timer.pins(), seed=0)
        started, trials = time.process_time(), 0
        while (seconds := time.process_time() - started) < args.seconds:
            annealer.run(_TRIES, _HEAT * annealer.cost_per_lot)
            trials += _TRIES
        speeds = (f"{round(count / seconds, -2):,.0f}" for count in (trials, annealer.timed_plans))
        print(tables.row([path.stem, f"{annealer.lots:,}", *speeds]), flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
