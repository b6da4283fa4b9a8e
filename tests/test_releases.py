"""What each release showed still runs on today's code, and what it wrote still opens."""

import io
import json
import os
import re
import shlex
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from identlab import load_cards, vectors
from stack.trace_file import TraceReader
from tests.test_tutorial import edit, save

pytestmark = pytest.mark.long

ROOT = Path(__file__).parent.parent
RELEASES = ["56488fd"]
NEEDS_MORE = re.compile(r"COM3|serve |socket://|gate\.csv")  # a device, a server or a user's file


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    archive = subprocess.run(["git", "archive", request.param], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this checkout lacks the commit {request.param}")
    folder = tmp_path_factory.mktemp(request.param)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def python(*arguments, cwd, code=ROOT, exits=0):
    """-P keeps the folder of the script, which may be the release's, out of the imports."""
    result = subprocess.run(
        [sys.executable, "-P", *map(str, arguments)],
        cwd=cwd,
        env={k: v for k, v in os.environ.items() if "PYTEST" not in k} | {"PYTHONPATH": str(code)},
        capture_output=True,
        text=True,
    )
    assert result.returncode == exits, (arguments, result.stdout[-2000:], result.stderr)
    return result.stdout


def command(line, **options):
    return python("-m", *shlex.split(line), **options)


def blocks(page, language=r"\w*"):
    return re.findall(rf"```({language})\n(.*?)```", page.read_text("utf-8"), re.S)


def pages(release):
    everything = [release / "README.md", *sorted((release / "docs").glob("*.md"))]
    return [page for page in everything if page.name != "tutorial.md"]


def test_the_two_versions_are_really_two(release, tmp_path):
    where = ("-c", "import identlab; print(identlab.__file__)")
    assert python(*where, cwd=tmp_path, code=release).startswith(str(release))
    assert python(*where, cwd=tmp_path).startswith(str(ROOT))


def test_its_snippets(release, tmp_path):
    snippets = [code for page in pages(release) for _, code in blocks(page, "python")]
    for number, code in enumerate(snippets):
        ran = "" if "test_" in code else "\ndef test_it_has_run(): ...\n"
        (tmp_path / f"test_{number}.py").write_text(code + ran, "utf-8")
    passed = re.search(r"(\d+) passed", command("pytest -q", cwd=tmp_path))[1]
    assert int(passed) >= len(snippets) > 10


def test_its_commands(release, tmp_path):
    (tmp_path / "examples").symlink_to(release / "examples")
    shown = (text for page in pages(release) for _, text in blocks(page, "console"))
    lines = [line for text in shown for line in re.findall(r"^\$ (identlab .*)", text, re.M)]
    lines = [line for line in dict.fromkeys(lines) if not NEEDS_MORE.search(line)]
    assert len(lines) > 4
    for line in lines:
        command(line, cwd=tmp_path)


def test_its_tutorial(release, tmp_path):
    for language, text in blocks(release / "docs" / "tutorial.md")[2:]:
        if language == "console":
            line, shown = text.removeprefix("$ ").split("\n", 1)
            command(line, cwd=tmp_path, exits=int(bool(re.search("FAIL| failed", shown))))
        else:
            (edit if language == "diff" else save)(text, tmp_path)


def test_its_examples(release, tmp_path):
    examples = sorted((release / "examples").glob("*.py"))
    for script in (each for each in examples if "__main__" in each.read_text("utf-8")):
        assert python(script, cwd=tmp_path)
    for plant in (release / "examples").glob("*.toml"):
        assert "001F37BD92" in command(f"identlab run {plant} --for 20s", cwd=tmp_path)
    # The others say in their first lines how they are used.
    uses = (re.findall(r"^ *(identlab .*)", each.read_text("utf-8"), re.M) for each in examples)
    (tmp_path / "examples").symlink_to(release / "examples")
    for script, lines in zip(examples, uses, strict=True):
        (tmp_path / script.name).symlink_to(script)
        for line in lines:
            assert command(line, cwd=tmp_path)


@pytest.mark.parametrize("writer", ["demo", "run {}/examples/workshop.toml --for 20s"])
def test_its_traces(release, tmp_path, writer):
    command(f"identlab {writer.format(release)} --trace t.jsonl", cwd=tmp_path, code=release)
    lines = (tmp_path / "t.jsonl").read_text("utf-8").splitlines()[1:]
    records = list(TraceReader(tmp_path / "t.jsonl"))
    assert [len(each.fields) + 3 for each in records] == [len(json.loads(each)) for each in lines]
    assert f"{len(lines):,} records" in command("identlab report t.jsonl", cwd=tmp_path)
    assert "PASSED" in command("identlab check trace t.jsonl", cwd=tmp_path)


def test_its_vectors(release, tmp_path):
    command("identlab vectors export v --format json", cwd=tmp_path, code=release)
    for suite in vectors.SUITES:
        today = {vector["id"]: vector for vector in vectors.load(suite)}
        for old in json.loads((tmp_path / "v" / f"{suite}.json").read_text("utf-8"))["vectors"]:
            kept = {key: value for key, value in old.items() if key not in ("catches", "source")}
            assert kept.items() <= today[old["id"]].items()


def test_its_card_lists(release, tmp_path):
    cards = [("010055EEAD", True, False), ("0012345678", False, True), ("12345678E2", True, True)]
    write = "from identlab import save_cards; from fb_blocks import EasyidentCard as Card; "
    write += f"save_cards('cards.csv', [Card(*card) for card in {cards}])"
    python("-c", write, cwd=tmp_path, code=release)
    assert list(load_cards(tmp_path / "cards.csv")) == cards


@pytest.mark.parametrize(
    ("device", "case"), [("k1", "k1/3.5"), ("easyident", "easyident/00"), ("cis3a", "cis3a/4")]
)
def test_its_backups(release, tmp_path, device, case):
    check = f"identlab check device {device} --port sim"
    command(f"{check} --allow-writes --backup b.json --case {case}", cwd=tmp_path, code=release)
    assert "PASS  run/restore" in command(f"{check} --restore b.json", cwd=tmp_path)
