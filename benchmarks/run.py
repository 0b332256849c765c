"""Solve cases one after another and print a row for each: `python -m benchmarks.run FOLDER_OR_FILE...`.

The exit status is 1 if Lotwise crashed, passed a hard limit, or gave a schedule or a claim that is wrong.
"""

from __future__ import annotations

import argparse
import csv
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks import tables
from benchmarks.measure import PRODUCT, SOLVERS, measure
from benchmarks.results import Result
from lotwise import Method, Options, Problem, Schedule
from lotwise.domain.codec import problem_from_json, schedule_to_json
from lotwise.search.context import WITHOUT_STAGES


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    args = parser.parse_args(argv)
    try:
        options = Options(
            time_limit_seconds=args.time_limit, threads=args.threads, seed=args.seed, method=args.method
        )
        references = _references(args.reference) if args.reference else {}
        cases = {path: _read(path) for given in args.cases for path in _files(given)}
        if args.referee and not args.referee.is_file():
            raise ValueError(f"{args.referee}: no such file")
        if args.results:
            args.results.parent.mkdir(parents=True, exist_ok=True)
            args.results.touch()
        if args.schedules:
            args.schedules.mkdir(parents=True, exist_ok=True)
    except (ValueError, OSError) as error:
        parser.error(str(error))

    # The solver's processes read it.
    os.environ[WITHOUT_STAGES] = ",".join(args.without)
    print(tables.header(tables.RESULT_COLUMNS), flush=True)
    failed = False
    for path, problem in cases.items():
        for solver in args.solver or [PRODUCT]:
            is_product = solver == PRODUCT
            name = (
                f"{solver} {options.method}" if is_product and options.method is not Method.AUTO else solver
            )
            name += "".join(f" without {stage}" for stage in args.without if is_product)
            result = Result(path.stem, name, options.time_limit_seconds, options.threads, options.seed)
            result.reference = references.get(path.stem)
            run = measure(solver, problem, options, args.memory_limit)
            result.judge(problem, run, with_bound=is_product)
            if run.schedule and result.cost is not None and args.referee:
                result.faults += _objections(args.referee, path, run.schedule)
            if run.schedule and args.schedules:
                target = args.schedules / f"{path.stem}.{name.replace(' ', '-')}.json"
                target.write_text(schedule_to_json(run.schedule), encoding="utf-8")
            if args.results:
                result.append_to(args.results)
            print(tables.result_row(result), flush=True)
            failed |= is_product and bool(result.faults or result.note)
    return int(failed)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.run", description=__doc__)
    add, usual = parser.add_argument, Options()
    add("cases", nargs="+", type=Path, help="problem files, and folders to search for .json files")
    add("--time-limit", type=float, default=usual.time_limit_seconds, help="seconds for each solve")
    add("--threads", type=int, default=usual.threads)
    add("--seed", type=int, default=usual.seed)
    add("--method", type=Method, choices=list(Method), default=usual.method, help="of Lotwise")
    add("--without", action="append", default=[], metavar="STAGE", help="a stage that the default leaves out")
    add("--solver", action="append", choices=SOLVERS, help="repeat it to run several (default: lotwise)")
    add("--memory-limit", type=float, default=4096, help="MB at which a solve is stopped (default 4096)")
    add(
        "--reference", type=Path, help="a CSV file with the columns case (a file name) and reference (a cost)"
    )
    add("--referee", type=Path, help="a Python script that takes PROBLEM SCHEDULE and exits with 0 if valid")
    add("--results", type=Path, help="a file to append JSON lines to, for benchmarks.report")
    add("--schedules", type=Path, help="a folder to keep the schedules in")
    return parser


def _files(given: Path) -> list[Path]:
    files = sorted(given.rglob("*.json")) if given.is_dir() else [given]
    if not files:
        raise ValueError(f"{given}: no .json files")
    return files


def _read(path: Path) -> Problem:
    try:
        return problem_from_json(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error


def _references(path: Path) -> dict[str, float]:
    rows = csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines(), restval="")
    if not {"case", "reference"} <= set(rows.fieldnames or ()):
        raise ValueError(f"{path}: needs the columns case and reference")
    try:
        costed = (row for row in rows if row["reference"] not in ("", "infeasible"))
        return {Path(row["case"]).stem: float(row["reference"]) for row in costed}
    except ValueError as error:
        raise ValueError(f"{path}, line {rows.line_num}: {error}") from error


def _objections(referee: Path, problem: Path, schedule: Schedule) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "schedule.json")
        answer.write_text(schedule_to_json(schedule), encoding="utf-8")
        command = [sys.executable, str(referee.resolve()), str(problem.resolve()), str(answer)]
        verdict = subprocess.run(command, capture_output=True, text=True, check=False)
    said = verdict.stdout.splitlines()[:1] or verdict.stderr.splitlines()[-1:] or ["refused"]
    return [f"referee: {said[0]}"] if verdict.returncode else []


if __name__ == "__main__":
    sys.exit(main())
