import runpy
import sys
from pathlib import Path

EXAMPLE = Path(__file__).parent.parent / "examples" / "tool_carrier.py"


def test_each_visit_counts_once_until_the_tool_is_worn_out(capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [str(EXAMPLE)])
    runpy.run_path(str(EXAMPLE), run_name="__main__")
    assert capsys.readouterr().out.splitlines() == [
        "'DRILL-8': use 2",
        "'MILL-12': use 42",
        "'DRILL-8' is worn out after 2 uses",
    ]
