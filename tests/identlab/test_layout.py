"""Each reader has one folder, and the rest of the bench finds it in the catalogue."""

import re

import pytest

from tests.support import ROOT

BENCH = ROOT / "identlab"
PARTS = {"simulator", "wiring", "table", "program", "serve"}
PARTS_OF_A_PROTOCOL = {"commands", "decoder", "cases", "block_cases", "vectors", "demo"}


def test_only_the_catalogue_names_a_reader():
    naming = {
        path.relative_to(BENCH).as_posix()
        for path in BENCH.rglob("*.py")
        if not path.is_relative_to(BENCH / "readers")
        and re.search(r"(?i)k1|easyident|cis3a", path.read_text("utf-8"))
    }
    # __init__.py has the home of load_cards.
    assert naming == {"catalogue/__init__.py", "catalogue/plant.py", "__init__.py"}


@pytest.mark.parametrize("reader", ["k1", "easyident", "cis3a", "dp_slave"])
def test_the_folders_have_the_same_parts(reader):
    found = {path.stem for path in (BENCH / "readers" / reader).glob("[a-z]*")} - {"card_list"}
    assert found == PARTS | (set() if reader == "dp_slave" else PARTS_OF_A_PROTOCOL)
