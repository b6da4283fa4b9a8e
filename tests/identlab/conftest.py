import re
from types import SimpleNamespace

import pytest

from identlab.cli import main


@pytest.fixture
def cli(capsys):
    """Run `identlab` in this process. The first argument is split at blanks."""

    def run(command="", *arguments):
        code = main([*command.split(), *map(str, arguments)])
        out, err = capsys.readouterr()
        errors = re.sub(r"(?m)^\w+: \d+ of \d+\n", "", err)  # without progress
        assert errors.count("\n") <= 1, f"an error is one line: {err}"
        return SimpleNamespace(code=code, out=out, err=err)

    return run
