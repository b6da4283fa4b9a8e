"""A user's file that has the name of one of our packages."""

import subprocess
import sys

import pytest

from tests.support import ROOT


def python(folder, *arguments):
    return subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)


def names(result, file):
    last = result.stderr.splitlines()[-1]
    return result.returncode != 0 and f"{file} has the name" in last and "rename it" in last


@pytest.mark.parametrize("file", ["profibus.py", "stack.py", "specs.py"])
@pytest.mark.parametrize("line", ["from identlab import Plant", "from fb_blocks import TON"])
def test_beside_the_program_or_as_the_program(tmp_path, file, line):
    (tmp_path / file).write_text("mine = 1\n")
    (tmp_path / "main.py").write_text(line)
    assert names(python(tmp_path, "main.py"), tmp_path / file)
    (tmp_path / file).write_text(line)
    assert names(python(tmp_path, file), tmp_path / file)


@pytest.mark.parametrize(
    ("file", "line"),
    [
        ("specs.py", "from stack import P3964"),
        ("stack.py", "from profibus import DpMaster"),
        ("fb_blocks.py", "from identlab import Plant"),
        ("profibus.py", "from identlab.testing import block_tests"),
        ("specs.py", "from identlab.vectors import load"),
    ],
)
def test_every_way_in(tmp_path, file, line):
    (tmp_path / file).touch()
    assert names(python(tmp_path, "-c", line), file)


def test_a_folder_hides_ours_only_if_it_is_a_package(tmp_path):
    (tmp_path / "specs").mkdir()
    assert python(tmp_path, "-c", "from identlab import Plant").returncode == 0
    (tmp_path / "specs" / "__init__.py").touch()
    assert names(python(tmp_path, "-c", "from identlab import Plant"), "specs")


def test_the_command_line(tmp_path):
    (tmp_path / "stack.py").touch()
    result = python(tmp_path, "-m", "identlab", "demo")
    assert names(result, "stack.py")
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)


def test_a_program_that_wants_its_own_file_and_gets_our_package(tmp_path):
    (tmp_path / "logic").mkdir()
    (tmp_path / "logic" / "stack.py").write_text("def push(): pass\n")
    (tmp_path / "logic" / "main.py").write_text("from stack import push\n")
    plant = str(ROOT / "examples" / "gate.toml")
    assert names(python(tmp_path, "-m", "identlab", "run", plant, "logic/main.py"), "stack.py")


def test_pytest_is_disturbed_only_where_it_uses_us(tmp_path):
    (tmp_path / "stack.py").touch()
    (tmp_path / "test_a.py").write_text("def test_theirs(): pass\ndef test_ours(plant): pass\n")
    output = python(tmp_path, "-m", "pytest", "-p", "no:cacheprovider").stdout
    assert "1 passed, 1 error" in output
    assert "stack.py has the name" in output
