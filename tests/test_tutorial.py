"""The tutorial, followed from the page itself: its files, its edit, its commands and its output."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGE = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
BLOCKS = re.findall(r"```(\w*)\n(.*?)```", PAGE, re.S)
(_, WINDOWS), (_, LINUX), *STEPS = BLOCKS


def test_the_install_commands_are_those_of_the_readme():
    readme = (ROOT / "README.md").read_text("utf-8").splitlines()
    assert {LINUX.splitlines()[0], WINDOWS.splitlines()[0]} <= set(readme)


def test_the_windows_commands_are_the_same_in_their_own_spelling():
    respelt = LINUX.replace("python3", "py").replace(". .venv", ".venv").replace("bin", "Scripts")
    assert respelt.replace("/", "\\") == WINDOWS


@pytest.mark.skipif(
    sys.platform == "win32" or not Path(sys.prefix, "bin", "activate").exists(),
    reason="needs a virtual environment on Linux",
)
def test_the_install_leads_to_a_new_folder_with_the_commands_at_hand(tmp_path):
    (tmp_path / "identlab").mkdir()
    (tmp_path / "identlab" / ".venv").symlink_to(sys.prefix)
    install, enter = LINUX.splitlines()
    script = (
        f"{install.split(' && ')[1]} && {enter} && pwd && command -v identlab && command -v pytest"
    )
    output = subprocess.check_output(
        ["sh", "-c", script], cwd=tmp_path / "identlab", env={"PATH": os.defpath}, text=True
    )
    folder, *commands = map(Path, output.splitlines())
    assert folder.samefile(tmp_path / "first-test")
    assert {command.parent.resolve() for command in commands} == {Path(sys.prefix, "bin").resolve()}


def test_every_step(tmp_path):
    shutil.copy(ROOT / "examples" / "tutorial" / "FB_Gate.scl", tmp_path)
    for language, text in STEPS:
        {"diff": edit, "console": run}.get(language, save)(text, tmp_path)
    # The page quotes this rule from the picture.
    rule = re.search(r"marks the broken rule: \*(.*?)\*", PAGE)[1]
    assert rule in (tmp_path / "trace.html").read_text("utf-8")


def test_the_readme_begins_with_the_same_failure():
    session = re.search(r"```console\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1]
    run(session, ROOT)


def save(code, folder):
    (folder / re.match(r"(?:#|//) (\w+\.\w+)\n", code)[1]).write_text(code, "utf-8")


def edit(diff, folder):
    old, new = re.fullmatch(r"-(.*\n)\+(.*\n)", diff).groups()
    files = (path for path in folder.iterdir() if path.suffix in (".scl", ".py"))
    (path,) = (path for path in files if path.read_text("utf-8").count(old) == 1)
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def run(session, folder):
    command, shown = session.removeprefix("$ ").split("\n", 1)
    program, *arguments = shlex.split(command)
    result = subprocess.run(
        [shutil.which(program, path=sysconfig.get_path("scripts")), *arguments],
        cwd=folder,
        env={key: value for key, value in os.environ.items() if not key.startswith("PYTEST_")},
        capture_output=True,
        text=True,
    )
    output = without_duration(result.stdout + result.stderr)
    parts = map(re.escape, without_duration(shown).split("...\n"))
    assert re.fullmatch(r"(?:.*\n)*?".join(parts), output), output
    assert result.returncode == ("FAIL" in shown)


def without_duration(text):
    return re.sub(r" in [\d.]+s.*", "", text)
