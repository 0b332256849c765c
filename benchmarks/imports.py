"""Time and memory of reading a large export of order lines: python -m benchmarks.imports

Each file is read by `lotwise convert` in a process of its own, so the figures include starting up, validating
the problem and writing it as JSON. The exit status is 1 if a target is missed.
"""

import argparse
import csv
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from openpyxl import Workbook

from lotwise.imports.sheets import MAX_EXPORT_ROWS

MOST_SECONDS = 10
MOST_MEGABYTES = 500
MOST_SECONDS_TO_REFUSE = 3

_START = date(2027, 3, 1)
_PRODUCTS = 500
_HEADER = (
    *("Document Type", "Document No.", "Line No.", "Customer Name", "Item No.", "Description", "Status"),
    *("Quantity", "Quantity Shipped", "Unit of Measure", "Line Amount", "Order Date", "Shipment Date"),
    "Priority",
)


class Measured(NamedTuple):
    status: int
    seconds: float
    cpu_seconds: float
    megabytes: float
    said: str


def order_lines(count: int) -> Iterator[list[object]]:
    """Four lines an order. Nine in ten are open, and so become orders of the problem."""
    rng = random.Random(0)
    for line in range(count):
        product, quantity = 100_000 + rng.randrange(_PRODUCTS), rng.randrange(10, 20_000)
        status = "Cancelled" if line % 10 == 9 else "Released"
        entered, due = (_START + timedelta(days=rng.randrange(*days)) for days in ((-60, 0), (-7, 56)))
        yield [
            *("Order", f"SO-{line // 4:07}", 10 + line % 4 * 10, f"Customer {line // 4 % 3_000}"),
            *(str(product), f"Product {product}", status, quantity, rng.choice((0, 0, quantity // 2))),
            *("PCS", round(quantity * 0.83, 2), entered, due, rng.randrange(1, 4)),
        ]


def write_export(path: Path, count: int) -> None:
    """As CSV or as a workbook, by the name."""
    if path.suffix == ".csv":
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(chain([_HEADER], order_lines(count)))
        return
    book = Workbook(write_only=True)
    sheet = book.create_sheet("Sales Lines")
    sheet.append(_HEADER)
    for row in order_lines(count):
        sheet.append(row)
    book.save(path)


def write_plant(path: Path) -> None:
    """Eight weeks, and one line that fills every product."""
    products = [{"id": str(100_000 + each), "backlog_cost": 0.5} for each in range(_PRODUCTS)]
    problem = {
        "calendar": {"start": _START.isoformat(), "time_zone": "Europe/Berlin"},
        "periods": [{"id": f"W{week}", "end": str(_START + timedelta(week * 7 - 1))} for week in range(1, 9)],
        "plant": {"products": products, "lines": [{"id": "Line", "speed": 1000}]},
    }
    path.write_text(json.dumps(problem), "utf-8")


def measure(plant: Path, export: Path) -> Measured:
    """Run the command. It needs a system with `wait4`, such as Linux."""
    command = ["-m", "lotwise_client", "convert", plant, plant.with_name("out.json"), "--orders", export]
    started = time.monotonic()
    with subprocess.Popen([sys.executable, *map(str, command)], stderr=subprocess.PIPE, text=True) as process:
        said = process.stderr.read() if process.stderr else ""
        _, status, usage = os.wait4(process.pid, 0)
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    seconds = time.monotonic() - started
    return Measured(
        os.waitstatus_to_exitcode(status), seconds, usage.ru_utime + usage.ru_stime, megabytes, said
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lines", type=int, default=100_000, help="order lines in the files that are read")
    parser.add_argument("--folder", type=Path, help="keep the files here, and use those that it has")
    args = parser.parse_args()
    met = True
    print("| File | Lines | Outcome | Seconds | CPU seconds | MB | Target |\n|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.folder or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        write_plant(plant := folder / "plant.json")
        for count in (args.lines, MAX_EXPORT_ROWS + 1):
            for suffix in (".csv", ".xlsx"):
                if not (export := folder / f"orders-{count}{suffix}").exists():
                    write_export(export, count)
                run, too_many = measure(plant, export), count > MAX_EXPORT_ROWS
                right = "the most that are read" if too_many else f"Taken: {count - count // 10:,} lines"
                quick = run.seconds < (MOST_SECONDS_TO_REFUSE if too_many else MOST_SECONDS)
                good = (
                    right in run.said
                    and run.status == 2 * too_many
                    and quick
                    and run.megabytes < MOST_MEGABYTES
                )
                met &= good
                outcome = "read" if run.status == 0 else "refused"
                figures = f"{run.seconds:.1f} | {run.cpu_seconds:.1f} | {run.megabytes:.0f}"
                print(
                    f"| {suffix} | {count:,} | {outcome} | {figures} | {'met' if good else 'missed'} |",
                    flush=True,
                )
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
