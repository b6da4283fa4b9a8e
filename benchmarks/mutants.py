"""Would the tests notice a mistake in specs/, stack/ or profibus/? docs/figures.md has the method.

python benchmarks/mutants.py [--count N] [--seed N] [--keep FOLDER] [TESTS ...]

It needs Linux and the `mutation` extra, and works on copies of the checkout.
"""

import argparse
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, partial
from importlib.util import cache_from_source
from itertools import accumulate, zip_longest
from multiprocessing import get_context
from pathlib import Path
from random import Random
from typing import Any, NamedTuple
from xml.etree import ElementTree

import construct  # noqa: F401  # each child then starts with it
import coverage
import hypothesis.strategies  # noqa: F401
import pytest
from cosmic_ray import plugins
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code

ROOT = Path(__file__).parent.parent
PACKAGES = ("specs", "stack", "profibus")
_OWN_TESTS = tuple(f"tests/{name}/" for name in PACKAGES)
_TESTS = [
    *_OWN_TESTS,
    *(f"tests/{name}" for name in ("scripted", "fb_blocks", "fuzz", "test_docs.py")),
    *(f"tests/identlab/{name}" for name in ("plant", "plant_file", "readers", "decoding", "cli")),
    *(
        f"tests/identlab/{name}"
        for name in ("vectors", "bridge", "scope/test_monitor.py", "checks/test_recording.py")
    ),
]
_BUDGET_S = 25  # of tests for one mutant, as long as they take while coverage is measured
_CONTROL_EVERY = 40  # a test that fails by itself would look like a catch
_HUNG_S = 60
_MEMORY = 2 << 30


class Mutant(NamedTuple):
    path: str
    line: int
    operator: str
    occurrence: int

    def source(self) -> str:
        operator = plugins.get_operator(self.operator)()
        return str(mutate_code((ROOT / self.path).read_text("utf-8"), operator, self.occurrence))

    def __str__(self) -> str:
        lines = (ROOT / self.path).read_text("utf-8").splitlines()
        pairs = zip(lines, self.source().splitlines(), strict=False)
        old, new = next((pair for pair in pairs if pair[0] != pair[1]), ("", ""))
        return f"{self.path}:{self.line}\n  - {old.strip()}\n  + {new.strip()}"


def places(path: str) -> Iterator[list[Mutant]]:
    """For each place in a file, the mutants that Cosmic Ray can make there."""
    nodes = list(ast_nodes(get_ast((ROOT / path).read_text("utf-8"))))
    found: dict[tuple[object, ...], list[Mutant]] = defaultdict(list)
    for name in plugins.operator_names():
        if (kind := plugins.get_operator(name)).arguments():
            continue
        operator = kind()
        spans = ((node, span) for node in nodes for span in operator.mutation_positions(node))
        for occurrence, (node, span) in enumerate(spans):
            if not _is_annotation(node):
                found[span].append(Mutant(path, span[0][0], name, occurrence))
    yield from found.values()


def _is_annotation(node: Any) -> bool:
    while node.parent is not None:
        before = node.get_previous_sibling()
        is_typed = node.parent.type in ("tfpdef", "annassign") and before == ":"
        if is_typed or (node.parent.type == "funcdef" and before == "->"):
            return True
        node = node.parent
    return False


def sample(count: int, seed: int) -> list[Mutant]:
    """One mutant from each of so many places."""
    paths = sorted(
        str(p.relative_to(ROOT)) for each in PACKAGES for p in (ROOT / each).rglob("*.py")
    )
    random = Random(seed)
    chosen = random.sample([place for path in paths for place in places(path)], count)
    return [random.choice(place) for place in chosen]


def _copy(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    return shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".*", "__pycache__"))


class Suite:
    """Knows which tests run a line, and how long each takes."""

    def __init__(self, folder: Path, tests: list[str]) -> None:
        self._folder = folder
        options = [*(f"--cov={name}" for name in PACKAGES), "--cov-context=test", "--cov-report="]
        options += ["--junitxml=times.xml", "-o", "junit_family=xunit1", "-q", "-n", "auto"]
        own = {**os.environ, "PYTHONPATH": str(_copy(folder))}
        subprocess.run([sys.executable, "-m", "pytest", *options, *tests], cwd=folder, env=own)
        self._seconds = {
            f"{case.get('file')}::{case.get('name')}": float(case.get("time", 0))
            for case in ElementTree.parse(folder / "times.xml").iter("testcase")
            if not len(case)  # it has passed
        }
        self._data = coverage.CoverageData(str(folder / ".coverage"))
        self._data.read()
        self._contexts = cache(self._data.contexts_by_lineno)

    def tests_for(self, mutant: Mutant) -> list[str]:
        """Those that run its line, then those that run its file. Each test function gets a turn."""
        lines = self._contexts(str(self._folder / mutant.path))
        own = self._in_turn(lines.get(mutant.line, ()))
        near = self._in_turn(each for contexts in lines.values() for each in contexts)
        if "" in lines.get(mutant.line, [""]):  # it runs at import, or is a part of a longer line
            quick = (test for test, seconds in self._seconds.items() if seconds < 0.02)
            own += (test for test in quick if test.startswith((*_OWN_TESTS, "tests/test_docs")))
        tests = dict.fromkeys([*sorted(own, key=lambda t: not t.startswith(_OWN_TESTS)), *near])
        spent = accumulate(self._seconds[test] + 0.004 for test in tests)
        return [test for test, time in zip(tests, spent, strict=True) if time < _BUDGET_S]

    def _in_turn(self, contexts: Iterable[str]) -> list[str]:
        tests = {context.rpartition("|")[0] for context in contexts} & self._seconds.keys()
        functions = defaultdict(list)
        for test in sorted(tests, key=self._seconds.__getitem__):
            functions[test.partition("[")[0]].append(test)
        return [test for turn in zip_longest(*functions.values()) for test in turn if test]


class _Selection:
    def __init__(self, tests: list[str]) -> None:
        self._order = {test: at for at, test in enumerate(tests)}

    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        chosen = (item for item in items if item.nodeid in self._order)
        items[:] = sorted(chosen, key=lambda item: self._order[item.nodeid])


def _passes(folder: Path, tests: list[str]) -> bool:
    """Forks, so that pytest is loaded once and our own modules anew."""
    if child := os.fork():
        status = os.waitpid(child, 0)[1]
        with suppress(ProcessLookupError):
            os.killpg(child, signal.SIGKILL)
        return status == 0
    os.setpgid(0, 0)
    os.chdir(folder)
    sys.path[0] = os.environ["PYTHONPATH"] = str(folder)
    sys.dont_write_bytecode = False
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY, _MEMORY))
    signal.alarm(_HUNG_S)
    code = 1
    try:
        files = dict.fromkeys(test.partition("::")[0] for test in tests)
        options = ["-xq", "--tb=no", "--assert=plain", f"--basetemp={folder / 'tmp'}"]
        code = pytest.main([*options, *files], [_Selection(tests)])
    finally:
        os._exit(code)


def survives(job: tuple[Mutant, list[str], Path], *, is_control: bool = False) -> bool:
    mutant, tests, home = job
    folder = home / f"worker{os.getpid()}"
    if not tests:
        return True
    if not folder.exists():
        _copy(folder)
    path = folder / mutant.path
    original = path.read_bytes()
    try:
        _write(path, original if is_control else mutant.source().encode())
        # Most are caught at once, and collecting many files takes longer than that.
        return all(_passes(folder, part) for part in (tests[:4], tests[4:]) if part)
    finally:
        _write(path, original)


def _write(path: Path, source: bytes) -> None:
    path.write_bytes(source)
    Path(cache_from_source(str(path))).unlink(missing_ok=True)


def main() -> int:
    parser = argparse.ArgumentParser(description="Count the mutants that the tests notice.")
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--keep", type=Path, help="a folder; a second run tries only the survivors")
    parser.add_argument("tests", nargs="*", help="only these files or folders of tests")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch).resolve()
        left = (options.keep or home) / "survivors.json"
        if left.exists():
            mutants = [Mutant(*each) for each in json.loads(left.read_text())]
        else:
            mutants = sample(options.count, options.seed)
        suite = Suite(home / "coverage", options.tests or _TESTS)
        jobs = [(mutant, suite.tests_for(mutant), home) for mutant in mutants]
        survivors = []
        with get_context("fork").Pool(options.jobs) as pool:
            controls = pool.map(partial(survives, is_control=True), jobs[::_CONTROL_EVERY])
            print(
                f"without their mutants, {sum(controls)} of {len(controls)} runs pass", flush=True
            )
            if not all(controls):
                return 1
            for done, (mutant, lives) in enumerate(
                zip(mutants, pool.imap(survives, jobs), strict=True)
            ):
                if lives:
                    survivors.append(mutant)
                    print(f"{done + 1}: {mutant}", flush=True)
        left.parent.mkdir(parents=True, exist_ok=True)
        left.write_text(json.dumps(survivors))
    print(f"{options.count - len(survivors)} of {options.count} mutants are caught")
    return 0


if __name__ == "__main__":
    sys.exit(main())
