"""What `check block` does not judge of the blocks in fb_blocks/st, against literal bytes."""

import pytest

from identlab.st import load
from specs import em4100
from specs.easyident import q2
from specs.status import Status
from tests.support import ROOT

PROJECT = load(ROOT / "fb_blocks" / "st")


class Serial:
    def __init__(self, name, **inputs):
        self.block, self.inputs = PROJECT.instance(name), {"execute": True, **inputs}

    def hears(self, data=b"", scans=1):
        """Returns what it sends."""
        sent = b""
        for rx in (data, *[b""] * (scans - 1)):
            self.block(**self.inputs, rx=rx.ljust(256, b"\0"), rxLength=len(rx))
            sent += self.block.tx[: self.block.txLength]
        return sent

    def starts_again(self):
        self.block(execute=False, rxLength=0)


def command(text, **more):
    return {"command": text.ljust(256, b"\0"), "commandLength": len(text), **more}


@pytest.mark.parametrize(
    ("answer", "status"),
    [
        (b"A\rB\r", Status.OK),
        (b"VER\rA\rB\r", Status.OK),
        (b"\x15#99\r", Status.OK),
        (b"\x15#09\r", Status.NO_TAG),
        (b"7 \x15#02\r", Status.READER_ERROR),
        (b"A\r", Status.BUSY),
    ],
)
def test_a_k1_command_ends_by_its_lines_or_at_an_error(answer, status):
    k1 = Serial("IdK1Command", **command(b"VER\r", lines=2))
    assert k1.hears() == b"VER\r"
    k1.hears(answer)
    assert k1.block.status == status
    assert k1.block.response[: k1.block.responseLength] == answer.removeprefix(b"VER\r")


def test_an_unknown_command_is_tried_once_more():
    k1 = Serial("IdK1ReadTag")
    assert k1.hears() + k1.hears(b"\x15#00\r", 210) + k1.hears(b"\x15#00\r") == b"GT\rGT\r"
    assert k1.block.status == Status.UNKNOWN_COMMAND


def test_a_late_answer_of_a_k1_is_waited_out():
    k1 = Serial("IdK1ReadTag", timeout=100)
    k1.hears(scans=12)
    assert k1.block.status == Status.NO_ANSWER
    k1.starts_again()
    k1.inputs["timeout"] = 0
    assert k1.hears(scans=50) + k1.hears(b"0123456789\r", 200) == b""
    assert k1.hears(scans=5) == b"GT\r"
    k1.hears(b"001F37BD92\r")
    assert k1.block.tag == "001F37BD92"


def test_an_answer_that_is_too_long_is_an_error():
    k1 = Serial("IdK1Command", **command(b"VS\r"))
    for data in (b"", b"x" * 256, b"x" * 256, b"x"):
        k1.hears(data)
    assert k1.block.status == Status.OVERFLOW


def test_a_k1_command_on_profibus(plant):
    gate, block = plant.add_k1_pfb(eeprom={"EC": 1}), PROJECT.instance("IdK1PfbCommand")
    image = gate.image

    def run(text, lines):
        for execute in (False, *[True] * 50):
            outputs = bytearray(image.outputs)
            link = {"inputs": image.inputs, "online": image.online, "busCycle": image.cycle_ms}
            block(execute=execute, **command(text, lines=lines), **link, outputs=outputs)
            image.outputs[:] = outputs
            plant.scan()
        return block.status, block.response[: block.responseLength]

    assert run(b"TOR 20\r", 1) == (Status.OK, b"20\r")
    assert run(b"XYZ\r", 3) == (Status.UNKNOWN_COMMAND, b"\x15#00\r")


@pytest.mark.parametrize(
    ("name", "bit"), [("red", 1), ("green", 2), ("relay", 4), ("offlineAllowed", 8)]
)
def test_set_outputs_sets_its_bit_and_tries_three_times(name, bit):
    door = Serial("IdEasySetOutputs", address=0x1234, **{name: True})
    request = door.hears()
    assert request[:6] == bytes.fromhex("2A 06 12 34 81") + bytes([bit])
    assert door.hears(scans=200) == request * 2
    assert door.block.status == Status.NO_ANSWER


@pytest.mark.parametrize("timeout", [5000, 50], ids=["a second try", "a second job"])
def test_set_outputs_takes_no_late_answer_for_that_of_another_module(timeout):
    door = Serial("IdEasySetOutputs", address=0x1234, relay=True, timeout=timeout)
    door.hears(scans=10)
    door.starts_again()
    door.inputs["timeout"] = 5000
    door.hears(scans=25)
    door.hears(b"\x01")  # for the first of its two requests
    assert door.block.done
    door.starts_again()
    door.inputs["address"] = 0x0002
    assert (door.hears(b"\x01", scans=150), door.block.busy) == (b"", True)
    assert door.hears(scans=50)[:5] == bytes.fromhex("2A 06 00 02 81")


def test_set_outputs_sends_nothing_once_its_time_is_over():
    door = Serial("IdEasySetOutputs", address=0x1234, relay=True, timeout=500)
    door.hears(scans=100)
    door.starts_again()
    door.inputs["address"] = 0x0002
    assert (door.hears(scans=400), door.block.status) == (b"", Status.NO_ANSWER)


def test_set_outputs_switches_a_module(plant):
    module, door = plant.add_easyident(), Serial("IdEasySetOutputs", address=0x1234, relay=True)
    for _ in range(10):
        module.serial.write(door.hears(module.serial.read()))
        plant.scan()
    assert (door.block.done, module.device.relay, module.device.green) == (True, True, False)


@pytest.mark.parametrize(
    ("name", "inputs"),
    [
        ("IdK1Command", command(b"")),
        ("IdK1Command", command(b"GT\r", lines=0)),
        ("IdEasyReadCard", {"address": 0}),
        ("IdEasySetOutputs", {"address": 0, "relay": True}),
        ("IdCis3aRead", {"start": 115, "count": 2}),
        ("IdCis3aRead", {"start": -1, "count": 2}),
        ("IdCis3aRead", {"start": 0, "count": 0}),
        ("IdCis3aWrite", {"start": 2, "dataLength": 4}),
        ("IdCis3aWrite", {"start": 0, "dataLength": 5}),
        ("IdCis3aWrite", {"start": 0, "dataLength": 36}),
    ],
)
def test_with_a_bad_input_nothing_is_sent(name, inputs):
    block = Serial(name, **inputs)
    assert (block.hears(scans=3), block.block.status) == (b"", Status.BAD_INPUT)


@pytest.mark.parametrize(
    ("number", "status"),
    [
        (0x00, Status.BAD_ANSWER),
        (0x02, Status.NO_TAG),
        (0x03, Status.READ_FAILED),
        (0x04, Status.WRITE_FAILED),
        (0x05, Status.TAG_LEFT),
        (0x16, Status.BAD_VALUE),
        (0x1D, Status.WRONG_TAG_TYPE),
        (0x42, Status.OUT_OF_WRITE_RANGE),
        (0x41, Status.READER_ERROR),
    ],
)
def test_the_status_of_a_cis3a_becomes_ours(number, status):
    unit = Serial("IdCis3aRead", start=16, count=5)
    assert unit.hears() + unit.hears(b"\x10") == bytes.fromhex("02 07544C01001010051003 08")
    reply = bytes.fromhex("075246010000") + bytes([number, 0x10, 0x03, number ^ 1])
    assert unit.hears(b"\x10\x02") + unit.hears(reply) == b"\x10\x10"
    assert unit.block.status == status


def test_3964r_gives_up_after_six_attempts():
    unit = Serial("IdCis3aRead", start=0, count=5, timeout=0)
    assert unit.hears(scans=1300) == b"\x02" * 6 + b"\x15"
    assert unit.block.status == Status.NO_ANSWER


def test_a_card_is_read_whose_checksum_also_fits_with_a_stray_byte():
    records = (em4100.encode(em4100.Card(f"{n * 0x10F1:010X}")) for n in range(9999))
    record = next(each for each in records if q2(b"\0" + each[:6]) == each[6])
    door, card = Serial("IdEasyReadCard", address=0x1234), b"\0" + record + bytes([q2(record)])
    for data in (b"", b"\0\x10\0" + bytes([q2(b"\x10\0")]), card, card):
        door.hears(data, scans=2)
    assert door.block.tag == em4100.decode(record).number
