"""Measures identlab against its speed targets. docs/figures.md has the method.

python benchmarks/run.py [--json] [FIGURE ...]
"""

import argparse
import json
import platform
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

sys.path.insert(0, str(Path(__file__).parent.parent))

from benchmarks import commands, exchange, structured_text

_PAIRS = 41
_EXCHANGES = 3000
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


def _ratio(
    name: str, above: Callable[[], float], below: Callable[[], float], pairs: int = _PAIRS
) -> Figure:
    """Many short runs in turns, so that a change in the machine's load falls on both alike."""
    return Figure(name, median(above() / below() for _ in range(pairs)))


def _help(folder: Path) -> Iterator[Figure]:
    yield Figure("help_s", min(commands.identlab("--help").seconds for _ in range(9)), at_most=0.3)


def _run(folder: Path) -> Iterator[Figure]:
    hour = min(commands.run_plant(folder, 1, traced=False) for _ in range(5))
    yield Figure("run_vs_real_time", 3600 / hour.seconds, at_least=500)
    passes = commands.PASSES_PER_HOUR
    yield Figure("run_passes_read", hour.output.count(commands.TAG), passes, passes)


def _memory(folder: Path) -> Iterator[Figure]:
    one, ten = (commands.run_plant(folder, hours, traced=True).megabytes for hours in (1, 10))
    if one and ten:
        yield Figure("memory_1h_mb", one, at_most=100)
        yield Figure("memory_10h_vs_1h", ten / one, at_most=1.1)


def _table(folder: Path) -> Iterator[Figure]:
    process = commands.check_table(folder, 25)
    yield Figure("check_trace_25mb_s", process.seconds)
    if process.megabytes:
        yield Figure("check_trace_25mb_memory_mb", process.megabytes, at_most=150)


def _report(folder: Path) -> Iterator[Figure]:
    process = commands.report(folder, 100_000)
    yield Figure("report_100k_s", process.seconds, at_most=12.5)
    if process.megabytes:
        yield Figure("report_100k_memory_mb", process.megabytes)


def _monitor(folder: Path) -> Iterator[Figure]:
    yield Figure("monitor_bytes_per_s", max(commands.monitor(folder, 8000) for _ in range(5)))


def _growth(
    name: str, write: Callable[[Path, int], list[str]], size: int, folder: Path
) -> Iterator[Figure]:
    yield Figure(f"{name}_10x_vs_1x", commands.growth(write, folder, size), at_most=_LINEAR)


def _exchanges(name: str, target: float, folder: Path) -> Iterator[Figure]:
    ours = partial(exchange.ours, _EXCHANGES, changing=name == "changing")
    theirs = partial(exchange.pyprofibus, _EXCHANGES, changing=name == "changing")
    yield _ratio(f"{name}_vs_pyprofibus", ours, theirs)._replace(at_least=target)
    yield Figure(f"{name}_per_s", median(ours() for _ in range(9)))


def _full_bus(folder: Path) -> Iterator[Figure]:
    ours = partial(exchange.ours, _EXCHANGES)
    yield _ratio("cost_125_vs_1", ours, partial(ours, slaves=125), 9)._replace(at_most=1.3)


def _st_lines(folder: Path) -> Iterator[Figure]:
    speed = max(structured_text.lines_per_second(folder) for _ in range(5))
    yield Figure("st_lines_per_s", speed, at_least=10_000)


def _st_scan(dialect: str, folder: Path) -> Iterator[Figure]:
    scans = structured_text.recorded_scans(10_000)
    ours = partial(structured_text.st_scan, *scans, dialect)
    python = partial(structured_text.python_scan, *scans)
    yield _ratio(f"st_{dialect}_scan_vs_python", ours, python)._replace(at_most=3)


# Each by the first figure that it gives. Those of memory come first, since a child's peak
# starts at what this process has.
MEASUREMENTS: dict[str, Callable[[Path], Iterator[Figure]]] = {
    "memory_1h_mb": _memory,
    "check_trace_25mb_s": _table,
    "report_100k_s": _report,
    "help_s": _help,
    "run_vs_real_time": _run,
    "monitor_bytes_per_s": _monitor,
    "decode_10x_vs_1x": partial(_growth, "decode", commands.capture, 4000),
    "check_trace_10x_vs_1x": partial(_growth, "check_trace", commands.recording, 4000),
    "gsd_10x_vs_1x": partial(_growth, "gsd", commands.gsd, 1000),
    "steady_vs_pyprofibus": partial(_exchanges, "steady", 2.5),
    "changing_vs_pyprofibus": partial(_exchanges, "changing", 1.0),
    "cost_125_vs_1": _full_bus,
    "st_lines_per_s": _st_lines,
    "st_tia_scan_vs_python": partial(_st_scan, "tia"),
    "st_twincat_scan_vs_python": partial(_st_scan, "twincat"),
}


def main() -> int:
    parser = argparse.ArgumentParser(description="Measure identlab against its speed targets.")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("names", nargs="*", metavar="FIGURE", help=", ".join(MEASUREMENTS))
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in MEASUREMENTS]:
        parser.error(f"there is no figure {unknown[0]}: choose from {', '.join(MEASUREMENTS)}")
    as_json, figures = options.json, []
    with tempfile.TemporaryDirectory() as folder:
        for name, measure in MEASUREMENTS.items():
            for figure in measure(Path(folder)) if name in (options.names or MEASUREMENTS) else ():
                figures.append(figure)
                print(figure, file=sys.stderr if as_json else sys.stdout, flush=True)
    missed = [figure.name for figure in figures if not figure.met]
    if as_json:
        values = {figure.name: round(figure.value, 3) for figure in figures}
        print(json.dumps({**values, "missed": missed, "python": platform.python_version()}))
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
