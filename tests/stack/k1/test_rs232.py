"""The K1's link on RS-232 against a script: what it sends, and the bytes that come back."""

import pytest

from specs.k1 import Request
from specs.status import Failure, Status
from stack.k1.link import PROBE_INTERVAL
from stack.k1.rs232 import K1SerialLink
from stack.link import SPARE_LIFETIME
from stack.units import MS

VERSION, REFUSAL = b"AEG ID - V1.5E\r", b"\x15#00\r"
RESULT = b"0CE4BC09F5\r"


class Script:
    def __init__(self):
        self.link, self.now = K1SerialLink(), 0

    def ask(self, text, *steps):
        """Each step is a line that has to be sent, and the reply. Returns the answer's text."""
        request = self.link.ask(Request.of(text))
        for expected, reply in steps:
            assert self.next_line() == expected
            self.now += 10 * MS
            self.link.receive(reply, self.now)
        assert request.failure is None
        assert request.answer is not None, f"it goes on with {self.next_line()}"
        return request.answer[-1].text

    def next_line(self):
        while self.link.request is not None:
            self.now = max(self.now, self.link.deadline)
            if line := self.link.poll(self.now):
                return line
        return None


@pytest.fixture
def script():
    """A link that has met its reader, and has seen no echo."""
    script = Script()
    script.ask("VER", (b"VER\r", VERSION))
    script.now += SPARE_LIFETIME
    return script


@pytest.mark.parametrize(
    ("first", "spare", "second", "answer"),
    [
        ("GT", RESULT, "GT", "001F37BD92"),
        ("MD", b"2\r", "TOR", "5"),
        ("CN 1", b"1\r", "QN1", "2"),
        ("CN 1", b"1\r", "CID 1", "1"),
        ("VSAVE", b"ok\r", "VSAVE", "ok"),
    ],
)
def test_a_spare_answer_comes_before_the_spacers(script, first, spare, second, answer):
    script.ask(first, (f"{first}\r".encode(), spare))
    steps = (b"VER\r", spare + spare + VERSION), (f"{second}\r".encode(), f"{answer}\r".encode())
    assert script.ask(second, *steps) == answer


def test_no_spacer_where_a_spare_answer_would_not_fit(script):
    script.ask("MD", (b"MD\r", b"2\r"))
    script.ask("CN 1", (b"CN 1\r", b"1\r"))
    assert script.ask("GT", (b"GT\r", b"1\r" + RESULT)) == "0CE4BC09F5"


def test_no_spacer_after_a_pause(script):
    script.ask("MD", (b"MD\r", b"2\r"))
    script.now += SPARE_LIFETIME
    assert script.ask("TOR", (b"TOR\r", b"5\r")) == "5"


def test_a_damaged_version_will_do_as_a_spacer(script):
    script.ask("MD", (b"MD\r", b"2\r"))
    assert script.ask("TOR", (b"VER\r", b"AE\xc7 I - V1.5\r"), (b"TOR\r", b"5\r")) == "5"


@pytest.mark.parametrize("reply", [b"", REFUSAL, b"2\r"])
def test_the_command_waits_until_its_spacer_is_answered(script, reply):
    script.ask("MD", (b"MD\r", b"2\r"))
    steps = (b"VER\r", reply), (b"?\r", REFUSAL), (b"VER\r", VERSION), (b"TOR\r", b"5\r")
    assert script.ask("TOR", *steps) == "5"


def test_one_slow_spacer_is_enough(script):
    script.ask("MD", (b"MD\r", b"2\r"))
    steps = (b"VER\r", b""), (b"?\r", VERSION + REFUSAL), (b"TOR\r", b"5\r")
    assert script.ask("TOR", *steps) == "5"


def test_the_end_of_a_result_that_the_echo_has_cut_is_no_value(script):
    tangled = RESULT + b"0CE4BCT0O9RF\r5\r" + b"2\r"
    steps = (b"TOR\r", tangled), (b"?\r", REFUSAL), (b"VER\r", VERSION), (b"TOR\r", tangled)
    assert script.ask("TOR", *steps) == "2"


def test_the_end_of_a_line_that_has_stalled_is_no_value(script):
    steps = (b"CN 0\r", b"EN "), (b"?\r", b"00\r" + REFUSAL), (b"VER\r", VERSION)
    assert script.ask("CN 0", *steps, (b"CN\r", b"0\r")) == "0"


def test_the_end_of_a_broken_echo_is_no_value(script):
    broken = b"QR\r1\r" + b"2\r"
    steps = (b"QR1\r", broken), (b"?\r", REFUSAL), (b"VER\r", VERSION), (b"QR1\r", broken)
    assert script.ask("QR1", *steps) == "2"


@pytest.mark.parametrize(
    "reply",
    [
        pytest.param(b"C\x0e\r2\r", id="the end of a broken echo"),
        pytest.param(b"CN2\r", id="a damaged echo, or half an echo and the answer"),
    ],
)
def test_a_doubtful_acknowledgement_is_read_back(script, reply):
    steps = (b"CN 2\r", reply), (b"?\r", REFUSAL), (b"VER\r", VERSION), (b"CN\r", b"2\r")
    assert script.ask("CN 2", *steps) == "2"


def test_a_command_behind_a_line_of_noise_is_not_sent_again(script):
    steps = (b"CN 2\r", REFUSAL + b"2\r"), (b"?\r", REFUSAL), (b"VER\r", VERSION), (b"CN\r", b"2\r")
    assert script.ask("CN 2", *steps) == "2"


def test_a_damaged_no_read_does_not_pass_for_a_refused_checksum(script):
    script.ask("MD", (b"MD\r", b"\x15#3237\r"), (b"MD09\r", b"030\r"))
    assert script.ask("QN1 1", (b"QN1 13F\r", b"\x15#93\r" + b"131\r")) == "1"


def test_a_refused_command_is_sent_again_if_nothing_follows(script):
    steps = (b"GT\r", b"\x15#02\r"), (b"?\r", REFUSAL), (b"VER\r", VERSION), (b"GT\r", RESULT)
    assert script.ask("GT", *steps) == "0CE4BC09F5"


def test_a_refusal_may_be_an_old_one(script):
    assert script.ask("GT", (b"GT\r", REFUSAL), (b"?\r", REFUSAL + RESULT)) == "0CE4BC09F5"


def test_a_value_behind_half_an_echo_has_to_come_twice(script):
    steps = (b"TOR\r", b"TO5\r"), (b"?\r", REFUSAL), (b"VER\r", VERSION), (b"TOR\r", b"TO5\r")
    assert script.ask("TOR", *steps, (b"TOR\r", b"T5\r")) == "5"


def test_a_command_whose_answer_may_have_been_garbled_is_not_sent_again(script):
    garbled = (b"CN 1\r", REFUSAL + b"\xb11x\r")
    steps = garbled, (b"?\r", REFUSAL), (b"VER\r", VERSION), (b"CN\r", b"1\r")
    assert script.ask("CN 1", *steps) == "1"


@pytest.mark.parametrize("echoes", [1, 2])
@pytest.mark.parametrize(("command", "tail"), [("QN1 0", b"0\r"), ("QR1", b"1\r")])
def test_the_end_of_an_echo_is_no_value_though_its_start_is_lost(command, tail, echoes):
    line = f"{command}\r".encode()
    spacer = (b"VER\r", b"VER\r" * echoes + VERSION)
    cut = (line, line * (echoes - 1) + tail + REFUSAL)
    steps = spacer, cut, (b"?\r", REFUSAL), (line, line * echoes + b"0\r")
    assert Script().ask(command, *steps) == "0"


def test_one_answer_without_its_echo_does_not_lower_the_count(script):
    script.ask("MD", (b"MD\r", b"MD\r2\r"))
    steps = (b"VER\r", b"VE" + VERSION), (b"QR1\r", b"1\r" + REFUSAL), (b"?\r", REFUSAL)
    assert script.ask("QR1", *steps, (b"QR1\r", b"QR1\r2\r")) == "2"


def test_a_damaged_echo_is_no_answer_with_a_reader_number(script):
    script.ask("MD", (b"MD\r", b"MD\r2\r"))
    steps = (b"QN1 1\r", b"9 1\r" + REFUSAL), (b"?\r", REFUSAL), (b"VER\r", b"VER\r" + VERSION)
    assert script.ask("QN1 1", *steps, (b"QN1 1\r", b"QN1 1\r1\r")) == "1"


def test_gt_is_not_sent_again_when_noise_may_hide_its_bare_answer(script):
    request = script.link.ask(Request("GT"))
    for expected, reply in (b"GT\r", REFUSAL), (b"?\r", b"\xad\r" + REFUSAL):
        assert script.next_line() == expected
        script.link.receive(reply, script.now)
    assert request.failure.status is Status.BAD_ANSWER


def test_the_checksum_is_settled_before_the_first_value():
    refused, accepted = (b"VER\r", b"37\r\x15#3237\r"), (b"VER41\r", b"AEG ID - V1.5E7A\r")
    assert Script().ask("RNR", refused, accepted, (b"RNR4E\r", b"030\r")) == "0"


def test_the_echoes_are_counted_anew_after_ec(script):
    script.ask("EC 1", (b"EC 1\r", b"1\r"))
    script.now += SPARE_LIFETIME
    steps = (b"VER\r", b"VER\r" + VERSION), (b"CN 2\r", b"CN 2\r2\r")
    assert script.ask("CN 2", *steps) == "2"
    assert script.ask("CID 0", (b"CID 0\r", b"CID 0\r0\r")) == "0"


def test_a_probe_is_still_owed_its_answer_when_the_command_before_it_ends(script):
    script.ask("MD", (b"MD\r", b""), (b"?\r", b"2\r"))
    script.link.line_lost(Failure(Status.PORT_FAILED, "unplugged"))
    script.link.line_restored()
    request = script.link.ask(Request("VER"))
    assert script.next_line() == b"?\r"
    script.link.receive(REFUSAL, script.now)  # the first probe's
    assert script.link.deadline >= script.now + PROBE_INTERVAL
    script.link.receive(REFUSAL, script.now)
    assert script.next_line() == b"VER\r"
    script.link.receive(VERSION, script.now)
    assert request.answer[0].text == "AEG ID - V1.5E"
