"""The K1's link behind a mailbox, where answers queue up behind the results of mode 0."""

import pytest

from specs.k1 import Request
from stack.k1.link import K1Link
from stack.machine import LineSettings
from stack.units import MS

REFUSAL, RESULT = b"\x15#00\r", b"0CE4BC09F5\r"


@pytest.fixture
def link():
    """MD was given up, and the refusal since may belong to a probe before it or behind it."""
    link = K1Link(LineSettings(19200), version_lines=2)
    link.cancel(link.ask(Request("MD")))
    request = link.ask(Request("MD"))
    assert link.poll(0) == b"?\r"
    assert link.poll(300 * MS) == b"?\r"
    link.receive(REFUSAL, 310 * MS)
    assert link.poll(1000 * MS) == b"MD\r"
    link.cancel(request)
    link.ask(Request("TOR"))
    assert link.poll(1010 * MS) == b"?\r"
    link.receive(REFUSAL, 1020 * MS)
    return link


def flood_until_sent(link, replies):
    for now_ms in range(1100, 5000, 100):
        link.receive(replies.get(now_ms, RESULT), now_ms * MS)
        if line := link.poll(now_ms * MS):
            return now_ms, line
    return None


def test_a_command_waits_for_an_old_answer_behind_the_backlog(link):
    assert flood_until_sent(link, {2100: b"0\r" + REFUSAL}) == (2200, b"?\r")
    assert link.request is not None


def test_it_does_not_wait_for_ever_for_a_probe_that_was_lost(link):
    assert flood_until_sent(link, {}) == (3500, b"TOR\r")


def test_silence_shows_that_there_is_no_backlog(link):
    assert link.poll(1620 * MS) == b"TOR\r"
