"""Changes our ST blocks in one place at a time, and sees whether `check block` notices.

python benchmarks/block_mutants.py [--block NAME] [--list] [--reports]

A mutant that passes needs a reason in block_mutants.toml. docs/figures.md has the method.
"""

import argparse
import re
import shutil
import sys
import tempfile
import tomllib
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import fb_blocks
from identlab import catalogue
from identlab.checks.block import Checker
from identlab.checks.block.kind import BlockKind
from identlab.checks.block.mailbox import MAILBOX
from identlab.checks.block.targets import Options, load_subject
from identlab.checks.report import Verdict
from identlab.st import SourceError
from identlab.st.export import in_order, our_blocks

SOURCES = Path(fb_blocks.__file__).parent / "st"
INVALID = "does not compile"
_BROKEN = Verdict.FAIL, Verdict.WARN

_OPPOSITES = {"AND": "OR", "=": "<>", "<": "<=", ">": ">=", "+": "-", "TRUE": "FALSE"}
_OPPOSITES |= {other: one for one, other in _OPPOSITES.items()} | {"NOT": "", "XOR": "OR"}
_TOKEN = re.compile(r"\(\*.*?\*\)|'[^']*'|T#\w+|16#\w+|\w+|:=|<>|<=|>=|\S", re.DOTALL)
_STATEMENT = re.compile(r"^ *((?:\w+(?:\[.*?\])? := |\w+\(IN|EXIT).*?;)", re.MULTILINE)


class Mutant(NamedTuple):
    block: str
    start: int
    end: int
    new: str

    @property
    def text(self) -> str:
        return _source(self.block)[: self.start] + self.new + _source(self.block)[self.end :]

    @property
    def line(self) -> int:
        return _source(self.block).count("\n", 0, self.start) + 1

    @property
    def change(self) -> str:
        """Its line, with the change in braces."""
        text = _source(self.block)
        before, after = text[: self.start].rpartition("\n")[2], text[self.end :].partition("\n")[0]
        return f"{before}{{{text[self.start : self.end]} -> {self.new}}}{after}".strip()


@cache
def _source(block: str) -> str:
    return (SOURCES / f"{block}.st").read_text("utf-8")


def mutants(block: str) -> Iterator[Mutant]:
    text = _source(block)
    body = text.rindex("END_VAR")
    for token in _TOKEN.finditer(text, body):
        if (new := _changed(token[0])) is not None:
            yield Mutant(block, *token.span(), new)
    for statement in _STATEMENT.finditer(text, body):
        if not statement[1].endswith(");") or statement[1].count("(") == statement[1].count(")"):
            yield Mutant(block, *statement.span(1), ";")


def _changed(token: str) -> str | None:
    if token.isdigit():
        return str(int(token) + 1)
    if re.fullmatch("16#..", token):
        return f"16#{int(token[3:], 16) ^ 1:02X}"
    if token.startswith("16#"):  # a status word: Error or Busy becomes Done, and Done an Error
        return "16#8000" if token == "16#0000" else "16#0000"
    return _OPPOSITES.get(token)


@cache
def kinds_using(block: str) -> list[BlockKind]:
    return [
        kind
        for kind in (MAILBOX, *reversed(catalogue.block_checks().values()))
        if our_blocks()[block] in in_order([our_blocks()[kind.our_block]])
    ]


def judge(mutant: Mutant, *, in_full: bool = False) -> list[str]:
    """The first case that it breaks, or all that the report explains."""
    with tempfile.TemporaryDirectory() as folder:
        for kind in kinds_using(mutant.block):
            for each in in_order([our_blocks()[kind.our_block]]):
                shutil.copy(SOURCES / f"{each.name}.st", folder)
            Path(folder, f"{mutant.block}.st").write_text(mutant.text, "utf-8")
            try:
                subject = load_subject(f"{folder}:{kind.our_block}", kind, Options())
            except SourceError:
                return [INVALID]
            checker = Checker(subject, kind)
            if case_id := checker.first_broken():
                cases = checker.cases() if in_full else ()
                return [case.id for case in cases if case.verdict in _BROKEN] or [case_id]
    return []


def reason_for(mutant: Mutant) -> str:
    line = _source(mutant.block).splitlines()[mutant.line - 1].strip()
    found = (
        entry["why"]
        for entry in _reasons()
        if mutant.block in entry.get("blocks", [mutant.block])
        and re.search("|".join(entry["lines"]), line)
    )
    return str(next(found, ""))


@cache
def _reasons() -> list[dict[str, Any]]:
    return list(tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))["harmless"])


def miscounted(reasons: Counter[str]) -> Iterator[str]:
    """A reason fits whole lines, so only its count shows a mutant that nobody has read."""
    for entry in _reasons():
        if (count := reasons[entry["why"]]) != entry["count"]:
            yield f"{count} mutants, and not {entry['count']}: {entry['why']}"


def main(arguments: list[str] | None = None) -> int:
    blocks = [name for name in our_blocks() if kinds_using(name)]
    parser = argparse.ArgumentParser(description="Mutants of our ST blocks against check block.")
    parser.add_argument("--block", choices=blocks, help="only this one")
    parser.add_argument("--list", action="store_true", help="also those that pass with a reason")
    parser.add_argument("--reports", action="store_true", help="also those reported twice or more")
    options = parser.parse_args(arguments)
    chosen = [each for block in blocks if options.block in (None, block) for each in mutants(block)]
    counts: Counter[str] = Counter()
    reasons: Counter[str] = Counter()
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        verdicts = pool.map(partial(judge, in_full=options.reports), chosen)
        for mutant, broken in zip(chosen, verdicts, strict=True):
            where = f"{mutant.block}.st:{mutant.line}: {mutant.change}"
            if len(broken) > 1:
                counts["of the caught, reported more than once"] += 1
                print(where, *broken, sep="  ", flush=True)
            if broken:
                counts[INVALID if broken == [INVALID] else "caught"] += 1
                continue
            why = reason_for(mutant)
            reasons[why] += 1
            counts["passed, with a reason" if why else "passed, with no reason"] += 1
            if options.list or not why:
                print(where, why, sep="  ", flush=True)
    wrong = [] if options.block else list(miscounted(reasons))
    print(*wrong, ", ".join(f"{count} {what}" for what, count in counts.items()), sep="\n")
    return int(bool(wrong or reasons[""]))


if __name__ == "__main__":
    sys.exit(main())
