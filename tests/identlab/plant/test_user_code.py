import sys
from pathlib import Path

import pytest

from identlab.plant import user_code
from stack.errors import FileError

SOURCE = """from __future__ import annotations
from dataclasses import dataclass

@dataclass
class Door:
    name: str = "Tür €"
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def load(data, name="program.py"):
    Path(name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return user_code.load(name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("top", ["", "# -*- coding: utf-8 -*-\n"])
def test_files_as_editors_save_them(encoding, line_end, top):
    module = load((top + SOURCE).replace("\n", line_end).encode(encoding))
    assert user_code.find(module, "Door")().name == "Tür €"


def test_a_declared_code_page_counts():
    assert load("# coding: cp1250\nname = 'Łódź'".encode("cp1250")).name == "Łódź"


def test_the_file_is_not_main_and_displaces_no_module():
    module = load("import random\nassert __name__ != '__main__'", "random.py")
    assert module.random.Random is sys.modules["random"].Random


def test_an_error_names_the_innermost_line_of_the_user(tmp_path):
    (tmp_path / "lib").mkdir()
    Path("lib/neighbour_of_it.py").write_text("import json\ndef parse():\n    json.loads('')")
    module = load("from neighbour_of_it import parse", "lib/program.py")
    with pytest.raises(user_code.UserCodeError) as caught, user_code.blaming("in scan 7"):
        module.parse()
    place = f"{Path('lib/neighbour_of_it.py')}, line 3"
    assert str(caught.value).startswith(f"{place}: JSONDecodeError: Expecting value")
    assert str(caught.value).endswith("(in scan 7)")


def test_an_error_is_one_short_line():
    with pytest.raises(user_code.UserCodeError, match=r"^program.py, line 1: OSError: (a ){150}$"):
        load("raise OSError('a\\n' * 10_000)")


def test_ctrl_c_is_not_the_users_error():
    with pytest.raises(KeyboardInterrupt):
        load("raise KeyboardInterrupt")


@pytest.mark.parametrize(
    ("data", "text"),
    [
        (b"x = 1\nif x\n", "program.py, line 2: SyntaxError"),
        (b"\x00\x01\x02\xff" * 9, "is not text"),
        (b"#" * 2_000_001, "more than 2,000,000 bytes"),
    ],
    ids=["syntax", "binary", "large"],
)
def test_what_is_not_python_is_refused(data, text):
    with pytest.raises(FileError, match=text):
        load(data)


def test_a_folder_is_refused():
    with pytest.raises(FileError, match="cannot read"):
        user_code.load(".")
