"""The manual's Python runs, and its tables match the code."""

import re
from pathlib import Path

import pytest

from specs.status import Status

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SNIPPETS = [
    pytest.param(code, id=f"{page.name}-{number}")
    for page in PAGES
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S))
]


@pytest.mark.parametrize("code", SNIPPETS)
def test_snippet(code, tmp_path, monkeypatch):
    assert "assert" in code, "a snippet shows its result with an assert"
    monkeypatch.chdir(tmp_path)
    exec(code, {"__name__": "__main__"})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_status_table():
    text = (ROOT / "docs" / "blocks.md").read_text("utf-8")
    rows = re.findall(r"^\| `([A-Z_]+)` \| ([0-9A-F]{4}) \|", text, re.M)
    assert rows == [(status.name, f"{status.value:04X}") for status in Status]
