"""Measures identlab against its speed targets. docs/figures.md has the method.

python benchmarks/run.py [--json]
"""

import argparse
import json
import platform
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import NamedTuple

sys.path.insert(0, str(Path(__file__).parent.parent))

from benchmarks import commands, exchange, structured_text

_ROUNDS = 5
_EXCHANGES = 10_000
_LINEAR = 13  # ten times the input, with room for noise and the garbage collector


class Figure(NamedTuple):
    name: str
    value: float
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_least or 0) <= self.value <= (self.at_most or self.value)

    def __str__(self) -> str:
        target = f">= {self.at_least}" if self.at_least else self.at_most and f"<= {self.at_most}"
        verdict = f"{target:8}{'' if self.met else 'MISSED'}" if target else ""
        return f"{self.name:32}{self.value:12,.2f}  {verdict}".rstrip()


def _exchanges() -> Iterator[Figure]:
    # Taken in turns, so that a change in the machine's load falls on all alike.
    rounds = [
        (
            exchange.ours(_EXCHANGES),
            exchange.pyprofibus(_EXCHANGES),
            exchange.ours(_EXCHANGES, changing=True),
            exchange.pyprofibus(_EXCHANGES, changing=True),
            exchange.ours(_EXCHANGES, slaves=125),
        )
        for _ in range(_ROUNDS)
    ]
    steady, their_steady, changing, their_changing, full = map(median, zip(*rounds, strict=True))
    yield Figure("steady_per_s", steady)
    yield Figure("pyprofibus_steady_per_s", their_steady)
    yield Figure("steady_vs_pyprofibus", steady / their_steady, at_least=1.5)
    yield Figure("changing_per_s", changing)
    yield Figure("pyprofibus_changing_per_s", their_changing)
    yield Figure("changing_vs_pyprofibus", changing / their_changing, at_least=0.5)
    yield Figure("cost_125_vs_1", steady / full, at_most=1.3)


def _commands(folder: Path) -> Iterator[Figure]:
    help_times = (commands.identlab("--help").seconds for _ in range(_ROUNDS))
    yield Figure("help_s", median(help_times), at_most=0.3)
    hour = commands.run_plant(folder, 1, traced=False)
    yield Figure("run_vs_real_time", 3600 / hour.seconds, at_least=200)
    passes = commands.PASSES_PER_HOUR
    yield Figure("run_passes_read", hour.output.count(commands.TAG), passes, passes)
    one, ten = (commands.run_plant(folder, hours, traced=True).megabytes for hours in (1, 10))
    if one and ten:
        yield Figure("memory_1h_mb", one, at_most=100)
        yield Figure("memory_10h_mb", ten, at_most=100)
        yield Figure("memory_10h_vs_1h", ten / one, at_most=1.1)
    for name, write, size in (
        ("decode", commands.capture, 4000),
        ("check_trace", commands.recording, 4000),
        ("gsd", commands.gsd, 1000),
    ):
        yield Figure(f"{name}_10x_vs_1x", commands.growth(write, folder, size), at_most=_LINEAR)


def _structured_text(folder: Path) -> Iterator[Figure]:
    speeds = (structured_text.lines_per_second(folder) for _ in range(_ROUNDS))
    yield Figure("st_lines_per_s", median(speeds), at_least=10_000)
    scans = structured_text.recorded_scans()
    for dialect in ("tia", "twincat"):
        ratios = (
            structured_text.st_scan(*scans, dialect) / structured_text.python_scan(*scans)
            for _ in range(_ROUNDS)
        )
        yield Figure(f"st_{dialect}_scan_vs_python", median(ratios), at_most=3)


def main() -> int:
    parser = argparse.ArgumentParser(description="Measure identlab against its speed targets.")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    as_json = parser.parse_args().json
    figures = []
    with tempfile.TemporaryDirectory() as folder:
        # The commands come first: a child's peak memory starts at what this process has.
        for group in (_commands(Path(folder)), _exchanges(), _structured_text(Path(folder))):
            for figure in group:
                figures.append(figure)
                print(figure, file=sys.stderr if as_json else sys.stdout, flush=True)
    missed = [figure.name for figure in figures if not figure.met]
    if as_json:
        values = {figure.name: round(figure.value, 3) for figure in figures}
        print(json.dumps({**values, "missed": missed, "python": platform.python_version()}))
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
