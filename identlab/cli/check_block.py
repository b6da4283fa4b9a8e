"""`identlab check block`"""

import json
from typing import Annotated

import typer

from identlab.checks.block import check_file
from identlab.checks.block.checker import RULES
from identlab.cli.reporting import Reporting
from identlab.kit.options import UsageError, option_groups
from identlab.plant.user_code import suggest


@option_groups
def block(
    reporting: Reporting,
    target: Annotated[
        str | None,
        typer.Argument(metavar="FILE.py:NAME", help="A class, or a function that makes a block."),
    ] = None,
    cases: Annotated[
        list[str] | None,
        typer.Option("--case", metavar="ID", help="Run only this case. May be repeated."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Picks the random cases' runs.")] = 0,
    list_cases: Annotated[bool, typer.Option("--list", help="Only list the cases.")] = False,
) -> None:
    """Check your own mailbox block against the rules."""
    if list_cases:
        _list(as_json=reporting.as_json)
        return
    if target is None:
        raise UsageError("name the block, as in my_block.py:MyBlock")
    for case in cases or ():
        if case not in RULES:
            remedy = suggest(case, RULES) or "--list shows them"
            raise UsageError(f"there is no case {case}; {remedy}")
    reporting.report(f"Mailbox block {target}", check_file(target, cases or (), seed=seed))


def _list(*, as_json: bool) -> None:
    if as_json:
        rules = [{"id": rule.id, "grade": rule.grade, "text": rule.text} for rule in RULES.values()]
        print(json.dumps({"cases": rules}))
        return
    width = max(map(len, RULES))
    for rule in RULES.values():
        print(f"{rule.id:{width}}  {rule.title}")
