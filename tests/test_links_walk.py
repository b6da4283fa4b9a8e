"""A part of the walk in benchmarks/links.py, and the proof that it can fail."""

import pytest

from benchmarks.links import SCENES, walk
from stack.easyident.debts import Debts
from stack.k1.link import K1Link


@pytest.mark.parametrize("name", SCENES)
def test_every_course_with_one_fault(name):
    faults = int(name != "cis3a")  # its courses are too many for a test
    outcomes = list(walk(name, False, faults)) + list(walk(name, True, 0))
    assert len(outcomes) >= 20
    assert list(filter(None, outcomes)) == []


def test_a_k1_link_that_forgets_what_is_owed_is_caught(monkeypatch):
    def forget(self):
        self._asked, self._numbers_owed, self.state = None, False, type(self.state).IN_STEP
        self._act_at = 0

    monkeypatch.setattr(K1Link, "_abandoned", forget, raising=False)
    assert any("wrong data" in each for each in filter(None, walk("k1-numbers", True, 0)))


def test_so_is_an_easyident_link(monkeypatch):
    monkeypatch.setattr(Debts, "sizes", lambda *_, **__: [])
    monkeypatch.setattr(Debts, "settle", lambda *_: None)
    assert any("wrong data" in each for each in filter(None, walk("easyident-one", True, 1)))
