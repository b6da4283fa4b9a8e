"""The manual's Python runs, and its tables match the code."""

import re
from pathlib import Path

import pytest

import identlab.testing  # noqa: F401 (or pytester would unload what its run has imported)
from specs.status import Status

pytest_plugins = ["pytester"]

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FOR_PYTEST = ROOT / "docs" / "pytest.md"
TUTORIAL = ROOT / "docs" / "tutorial.md"  # test_tutorial.py follows it step by step


def snippets(page):
    return re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S)


SNIPPETS = [
    pytest.param(code, id=f"{page.name}-{number}")
    for page in PAGES
    if page not in (FOR_PYTEST, TUTORIAL)
    for number, code in enumerate(snippets(page))
]


@pytest.mark.parametrize("code", SNIPPETS)
def test_snippet(code, tmp_path, monkeypatch):
    assert "assert" in code, "a snippet shows its result with an assert"
    monkeypatch.chdir(tmp_path)
    exec(code, {"__name__": "__main__"})


def test_snippets_for_pytest(pytester):
    files = {f"test_snippet_{number}": code for number, code in enumerate(snippets(FOR_PYTEST))}
    pytester.makepyfile(**files)
    passed, skipped, failed = pytester.inline_run("--strict-markers").listoutcomes()
    assert (skipped, failed) == ([], [])
    assert {Path(report.fspath).stem for report in passed} == set(files)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_status_table():
    text = (ROOT / "docs" / "blocks.md").read_text("utf-8")
    rows = re.findall(r"^\| `([A-Z_]+)` \| ([0-9A-F]{4}) \|", text, re.M)
    assert rows == [(status.name, f"{status.value:04X}") for status in Status]
