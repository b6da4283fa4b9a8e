"""The manual's Python runs, and its tables match the code."""

import re
import shutil
from pathlib import Path

import pytest

import identlab.testing  # noqa: F401 (or pytester would unload what its run has imported)
from identlab import Plant
from identlab.cli import main
from specs.k1_tables import COMMANDS, PARAMETERS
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
    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    for name, anchor in links:
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\(docs/([\w-]+\.md)", PAGES[0].read_text("utf-8")))
    assert linked == {page.name for page in PAGES[1:]}


def test_the_commands_of_the_readme_work_as_printed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    commands = re.findall(r"`identlab ([^`]*)`", PAGES[0].read_text("utf-8"))
    assert [main(each.split()) for each in commands if "COM3" not in each] == [0] * 5


def test_the_symptoms_name_cases_that_exist(capsys):
    for options in ([], ["--reader", "k1"]):
        main(["check", "block", "--list", *options])
    listed = set(capsys.readouterr().out.split())
    table = (ROOT / "docs" / "symptoms.md").read_text("utf-8").split("\n\n| symptom")[1]
    table = table.partition("\n\n")[0]
    cells = (row.split("|")[-2] for row in table.splitlines()[2:])
    named = {case for cell in cells for case in re.findall(r"`(\w[\w-]*)`", cell)}
    assert len(named) > 10
    assert named <= listed


def test_the_k1_has_the_parameters_and_answers_the_lines_of_its_page():
    text = (ROOT / "docs" / "k1.md").read_text("utf-8")
    defaults = dict(re.findall(r"^\| `([A-Z0-9]+)` \| (\d+) \|", text, re.M))
    assert defaults == {name: str(each.default) for name, each in PARAMETERS.items()}
    counts = dict(re.findall(r"^\| `([A-Z 0-9]+)` \| [a-z][^|]* \| (\d+)", text, re.M))
    assert counts.keys() > COMMANDS.keys()
    for command, lines in counts.items():
        plant = Plant()
        port = plant.add_k1().serial
        port.write(f"{command}\r".encode())
        plant.run_for(1000)
        assert port.read().count(b"\r") == int(lines), command


def test_status_table():
    text = (ROOT / "docs" / "blocks.md").read_text("utf-8")
    rows = re.findall(r"^\| `([A-Z_]+)` \| ([0-9A-F]{4}) \|", text, re.M)
    assert rows == [(status.name, f"{status.value:04X}") for status in Status]
