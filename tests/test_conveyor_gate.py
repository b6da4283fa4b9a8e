import runpy
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parent.parent / "examples" / "conveyor_gate.py"


@pytest.mark.parametrize("arguments", [[], ["rs232"]])
def test_conveyor_gate(arguments, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", [str(EXAMPLE), *arguments])
    runpy.run_path(str(EXAMPLE), run_name="__main__")
    assert capsys.readouterr().out.splitlines() == [
        "001F37BD92: passes",
        "0000000815: diverted",
        "NO_TAG: diverted",
        "0000125ED1: passes",
    ]
