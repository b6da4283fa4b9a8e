"""`identlab check block`"""

import json
from pathlib import Path
from typing import Annotated

import typer

from identlab import catalogue
from identlab.checks.block.checker import Checker, kind_named
from identlab.checks.block.kind import BlockKind
from identlab.checks.block.targets import ImportFailed, Options, load_subject, quoted_word
from identlab.checks.report import Case, Verdict
from identlab.cli.reporting import Reporting
from identlab.cli.st_options import Dialect
from identlab.kit.options import UsageError, checking_usage, option_groups

_NOT_FOR_THE_CHECK = 'Code that is not for the check belongs under if __name__ == "__main__".'


@option_groups
def block(
    reporting: Reporting,
    target: Annotated[
        str | None,
        typer.Argument(
            metavar="TARGET",
            help="A source file, folder or project, with :NAME if it has several blocks; "
            "or FILE.py:NAME.",
        ),
    ] = None,
    cases: Annotated[
        list[str] | None,
        typer.Option("--case", metavar="ID", help="Run only this case. May be repeated."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Picks the random cases' runs.")] = 0,
    list_cases: Annotated[bool, typer.Option("--list", help="Only list the cases.")] = False,
    reader: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="It reads or writes a tag, and is no raw mailbox block."),
    ] = None,
    sources: Annotated[
        list[Path] | None,
        typer.Option("--with", metavar="PATH", help="Further sources, or functions in a .py."),
    ] = None,
    pins: Annotated[
        list[str] | None,
        typer.Option("--pin", metavar="OURS=THEIRS", help="Bind a pin, or state its fixed value."),
    ] = None,
    shown: Annotated[
        list[str] | None,
        typer.Option("--show", metavar="NAME", help="An inner variable, for the table of scans."),
    ] = None,
    cores: Annotated[
        bool | None, typer.Option("--cores/--no-cores", help="The PLC's serial module runs 3964R.")
    ] = None,
    dialect: Dialect = None,
) -> None:
    """Check your own block against the rules."""
    with checking_usage():
        kind = kind_named(reader, catalogue.block_checks() if reader else {})
    if list_cases:
        _list(kind, as_json=reporting.as_json)
        return
    if target is None:
        raise UsageError("name the block, as in FB_Gate.scl or my_block.py:MyBlock")
    if cores and not kind.has_cores:
        raise UsageError("--cores is for a --reader that speaks 3964R")
    for pin in (each for each in pins or () if "=" not in each):
        raise UsageError(f"--pin {pin}: write it as OURS=THEIRS, as in execute=xStart")
    given = {name.strip(): text.strip() for name, _, text in (p.partition("=") for p in pins or ())}
    title = f"{kind.title} {target}"
    try:
        subject = load_subject(
            target, kind, Options(given, sources or (), dialect, shown or (), cores)
        )
    except ImportFailed as error:
        text = f"{str(error).rstrip('.')}. {_NOT_FOR_THE_CHECK}"
        reporting.report(
            title, [Case("import", "Must: The file can be imported.", Verdict.FAIL, text)]
        )
        return
    options = {"--reader": [reader], "--with": sources, "--pin": pins, "--dialect": [dialect]}
    words = [
        w for name, values in options.items() for v in values or () if v for w in (name, str(v))
    ]
    words += [] if cores is None else ["--cores" if cores else "--no-cores"]
    arguments = " ".join(map(quoted_word, [target, *words]))
    checker = Checker(subject, kind, seed, arguments)
    with checking_usage():
        found = checker.cases(cases or ())
    reporting.report(
        title, found, subject.introduction(), lambda: checker.left_out() + subject.afterword()
    )


def _list(kind: BlockKind, *, as_json: bool) -> None:
    rules = kind.rules.values()
    if as_json:
        print(
            json.dumps({"cases": [{"id": r.id, "grade": r.grade, "text": r.text} for r in rules]})
        )
        return
    width = max(map(len, kind.rules))
    for rule in rules:
        print(f"{rule.id:{width}}  {rule.title}")
