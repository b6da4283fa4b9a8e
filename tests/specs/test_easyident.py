"""The manual's tables as literal bytes, for the codec and for the simulated module."""

import pytest

from identlab import Plant
from specs import easyident
from specs import easyident_tables as t
from specs.easyident import Request
from specs.errors import ParseError
from stack.easyident.link import SETTINGS
from tests.support import Probe, hx, scan_for

ask = Request.of
RECORD = hx("00 C0 05 2B BD A6 DB")
OUTPUTS = {"offline_allowed": True, "relay": True, "green": False, "red": True}

# One conversation with module 1234, in whose field lies card 010055EEAD.
TABLES = [
    (ask(t.GET_VERSION, 0x1234), "2A 07 12 34 00 3F", "6B 14 82"),
    (ask(t.REPEAT_ANSWER, 0x1234, response_size=5), "2A 0A 12 34 01 ED", "6B 14 00 00 00 13"),
    (
        ask(t.SET_STATUS_ADDRESS, 0x1234, response_size=0, status_address=2),
        "2A 06 12 34 02 02 53",
        "01",
    ),
    (
        ask(t.SET_STATUS_ADDRESS, 0x1234, response_size=1, status_address=1),
        "2A 07 12 34 02 01 75",
        "01 01",
    ),
    (ask(t.GLOBAL_STATUS, response_size=1), "2A 05 00 00 33 39", "FF"),
    (ask(t.GET_ADDRESS), "2A 07 00 00 7A 8B", "12 34 27"),
    (ask(t.IDENTIFY), "2A 07 00 00 7B 89", "12 34 27"),
    (ask(t.SET_OUTPUTS, 0x1234, **OUTPUTS), "2A 06 12 34 81 0D 43", "01"),
    (ask(t.GET_STATUS, 0x1234), "2A 07 12 34 80 3E", "1D 01 71"),
    (ask(t.READ_CARD, 0x1234), "2A 0C 12 34 88 9E", "00 C0 05 2B BD A6 D8 1B"),
    (
        ask(t.WRITE_SLOT, 0x1234, slot=1141, record=RECORD),
        "2A 0E 12 34 AE 04 75 00 C0 05 2B BD A6 DB 84",
        "01",
    ),
    (ask(t.READ_SLOT, 0x1234, slot=1141), "2A 0E 12 34 AF 04 75 3A", "00 C0 05 2B BD A6 DB 1D"),
    (ask(t.READ_SLOT, 0x1234, slot=1168), "2A 0E 12 34 AF 04 90 F1", "04 75 00 1A 00 00 00 01"),
    (ask(t.SET_TIMERS, 0x1234, tz=10, pz=30, rz=3), "2A 08 12 34 7C 0A 1E 03 90", "01"),
    (ask(t.RESET_STATUS_ADDRESSES), "2A 04 00 00 02 4B", ""),
    (ask(t.MODULE_RESET, 0x1234), "2A 05 12 34 03 19", "01"),
    (ask(t.MAIN_RESET), "2A 04 00 00 A5 04", ""),
    (ask(t.PROGRAM_ADDRESS, address=0x1234), "2A 09 00 00 A8 12 34 EE CC 41", "01"),
]


def test_the_manuals_checksum_example():
    assert easyident.checksum(hx("09 00 00 A8 12 34 EE CC")) == 0x41


def test_all_16_commands_are_covered():
    assert {question.command for question, _, _ in TABLES} == set(t.COMMANDS)
    assert len(t.COMMANDS) == 16


@pytest.mark.parametrize(("question", "sent", "answer"), TABLES)
def test_both_directions(question, sent, answer):
    assert easyident.encode_request(question) == hx(sent)
    assert easyident.decode_request(hx(sent)) == question
    data = easyident.decode_response(hx(answer), question).data
    assert easyident.encode_response(easyident.Response(question.command, data)) == hx(answer)
    assert hx(sent)[1] == len(hx(sent + answer)) - 2


def test_the_simulator_holds_this_conversation():
    plant, master = Plant(), Probe(SETTINGS)
    door = plant.add_easyident(0x1234)
    door.line.attach("probe", master)
    door.device.present("010055EEAD")
    for question, sent, answer in TABLES:
        master.arrivals.clear()
        master.send(hx(sent))
        scan_for(plant, 50)
        assert master.received == hx(answer), question
        assert door.device.commands[-1] == question


STATUS_BITS = "red green relay offline_allowed card_present door_open tamper_open tamper_edge"


@pytest.mark.parametrize(("bit", "name"), list(enumerate(STATUS_BITS.split())))
def test_status_bits(bit, name):
    status = easyident.decode_status(bytes([1 << bit, 7]))._asdict()
    assert {key: value for key, value in status.items() if value} == {
        name: True,
        "status_address": 7,
    }


def test_the_complement_is_taken_byte_by_byte():
    assert ask(t.PROGRAM_ADDRESS, address=0x0100).data == hx("01 00 FF 00")


@pytest.mark.parametrize(
    ("frame", "text"),
    [
        ("2B 07 12 34 00 3F", "start at offset 0 is 0x2B"),
        ("2A 07 12 34 00 3E", "q1 at offset 5 is 0x3E: expected 0x3F"),
        ("2A 07 12 34 04 37", "command at offset 4 is 0x04"),
        ("2A 06 12 34 00 2F", "length at offset 1 is 0x06"),
        ("2A 07 12", "address at offset 3 is missing"),
    ],
)
def test_bad_requests(frame, text):
    with pytest.raises(ParseError, match=text):
        easyident.decode_request(hx(frame))


@pytest.mark.parametrize(
    ("question", "frame"),
    [
        (ask(t.GET_VERSION, 1), "6B 14 83"),
        (ask(t.GLOBAL_STATUS, response_size=2), "00"),
        (ask(t.GLOBAL_STATUS, response_size=2), "00 7F"),
    ],
)
def test_bad_answers(question, frame):
    with pytest.raises(ParseError):
        easyident.decode_response(hx(frame), question)


def test_what_the_checksum_can_and_cannot_see():
    good = easyident.q2(hx("6B 14"))
    assert [byte for byte in range(256) if easyident.q2(bytes([byte, 0x14])) == good] == [0x6B]
    assert easyident.q2(hx("6A 16")) == good  # bit 0 of one byte, and bit 1 of the next
