"""The simulated K1 against the tables and examples of its manuals."""

import pytest

from identlab.plant.bench import Bench
from identlab.readers.k1.simulator.core import SimulatedK1
from stack.units import MS
from tests.support import TAG

A, B, C = "000000000A", "000000000B", "000000000C"
CYCLES = {"A": A, "B": B, "C": C, "N": None}


class K1(SimulatedK1):
    """A K1 whose interface takes no time."""

    def __init__(self, firmware="V1.5E", **eeprom):
        super().__init__(Bench(), "k1", firmware, eeprom)
        self.out = b""
        self.on_power_on()

    def _transmit(self, data):
        self.out += data

    def _backlog(self):
        return 0

    def wait(self, ms):
        self._clock.run_until(self._clock.now + ms * MS)
        out, self.out = self.out, b""
        return out

    def ask(self, data, ms=0):
        self._receive(data)
        return self.wait(ms)


@pytest.mark.parametrize(
    "dialogue",
    [
        [(b"MD 1\r", b"1\r"), (b"MD\r", b"1\r"), (b"md\r\n", b"1\r")],
        [
            (b"\r", b"\r"),
            (b"EC 1\r", b"1\r"),
            (b"\r", b"\r\r"),
            (b"E", b"E"),
            (b"C 0\r", b"C 0\r0\r"),
        ],
        [(b"XY\r", b"\x15#00\r"), (b"MD 3\r", b"\x15#02\r"), (b"RNR 1A\r", b"\x15#02\r")],
        [(b"MD1\r", b"\x15#00\r"), (b"GT 1\r", b"\x15#02\r"), (b"\xff\r", b"\x15#00\r")],
        [(b"TOR " + b"0" * 60 + b"\r", b"0\r"), (b"TOR " + b"0" * 61 + b"\r", b"\x15#00\r")],
        [(b"TOR 27\r", b"27\r"), (b"TOR 255\r", b"255\r"), (b"TOR 256\r", b"\x15#02\r")],
        [(b"VER\r", b"AEG ID - V1.5E\r"), (b"DIAG\r", b"\x15#99\r"), (b"VSAVE\r", b"ok\r")],
        [(b"RNR 99\r", b"99\r"), (b"GT\r", b"99 FFFFFFFFFF\r"), (b"RNR 0\r", b"99 0\r")],
        [(b"ALGO 2\r", b"2\r"), (b"GT\r", b"XXXXXXXXXX\r")],
        [(b"CN 1\r", b"1\r"), (b"GT\r", b"\r"), (b"CN 2\r", b"2\r"), (b"GT\r", b"\x15#09\r")],
        [(b"PM 1\r", b"1\r"), (b"VSAVE57\r", b"ok04\r"), (b"00\r", b"00\r")],
        [(b"PM 1\r", b"1\r"), (b"GT\r", b"\x15#3237\r"), (b"PM 00D\r", b"030\r"), (b"\r", b"\r")],
        [(b"RST\r", b"\r"), (b"EC 1\r", b"1\r"), (b"RST\r", b"RST\rAEG ID - V1.5E\r")],
        [(b"EC 1\r", b"1\r"), (b"INIT\r", b"INIT\r\r"), (b"EC\r", b"0\r")],
        [(b"GT\rTOR\r", b"FFFFFFFFFF\r5\r")],
    ],
)
def test_dialogues(dialogue):
    k1 = K1()
    assert [(line, k1.ask(line, 600)) for line, _ in dialogue] == dialogue


def test_vs_has_the_reader_number_on_every_line_and_no_line_for_it():
    lines = K1(RNR=7).ask(b"VS\r").split(b"\r")
    assert lines[:3] == [b"7 EC 0", b"7 BD 2", b"7 MD 2"]
    assert len(lines) == 13
    assert not any(b"RNR" in line for line in lines)


def test_old_firmware():
    k1 = K1("V1.4E")
    assert k1.ask(b"VER\rPM\r") == b"AEG ID - V1.4E\r\x15#00\r"
    assert k1.ask(b"EC 1\rINIT\r") == b"1\rINIT\rAEG ID - V1.4E\r"


@pytest.mark.parametrize(
    ("cycles", "with_cn_0", "with_cn_1"),
    [
        ("NNNAAAANN", "NNNANN", "A"),
        ("NNNAAANAABACCC", "NNNANBAC", "ABAC"),
        ("NNBBBBBNNNBBBBNN", "NNBNNNNN", "B"),
        ("NNNBBBBBNBBBBNNN", "NNNBNNNN", "B"),
    ],
)
def test_cid_table(cycles, with_cn_0, with_cn_1):
    for cn, expected in enumerate((with_cn_0, with_cn_1)):
        k1 = K1(MD=0, CID=1, CN=cn, NID=0, NRD=0)
        k1.misread(*(CYCLES[letter] for letter in cycles))
        lines = k1.wait(10 * len(cycles)).decode().split()
        assert lines == [CYCLES[letter] or "FFFFFFFFFF" for letter in expected]


@pytest.mark.parametrize("clear", [b"RST\r", b"CID 1\r", "power cycle"])
def test_what_makes_cid_forget(clear):
    k1 = K1(CID=1)
    k1.present(TAG)
    assert k1.ask(b"GT\rGT\r", 100) == b"001F37BD92\r\r"
    k1.act(clear) if isinstance(clear, str) else k1.ask(clear)
    assert k1.ask(b"GT\r", 100) == b"001F37BD92\r"


@pytest.mark.parametrize(
    ("readings", "result"),
    [
        ([None], b"FFFFFFFFFF\r"),
        (["0000125ED1", "0000125ED1"], b"0000125ED1\r"),
        (["0000125ED1", "0000126ED1"], b"FFFFFFFFFF\r"),
    ],
)
def test_nid_table(readings, result):
    k1 = K1(TOR=0)
    k1.misread(*readings)
    assert k1.ask(b"GT\r", 20 * len(readings) - 1) == b""
    assert k1.wait(1) == result


@pytest.mark.parametrize(("nrd", "nid", "ms"), [(0, 0, 10), (1, 0, 20), (2, 0, 40), (2, 1, 80)])
def test_reading_time(nrd, nid, ms):
    k1 = K1(NRD=nrd, NID=nid)
    k1.present(TAG)
    assert (k1.ask(b"GT\r", ms - 1), k1.wait(1)) == (b"", b"001F37BD92\r")


@pytest.mark.parametrize(
    ("tor", "nrd", "ms"), [(0, 1, 20), (5, 1, 500), (27, 1, 2700), (1, 2, 120)]
)
def test_tor_ends_the_process_but_not_a_running_cycle(tor, nrd, ms):
    k1 = K1(TOR=tor, NRD=nrd)
    assert (k1.ask(b"GT\r", ms - 1), k1.wait(1)) == (b"", b"FFFFFFFFFF\r")


def test_a_tag_has_to_stay_for_a_whole_cycle():
    k1 = K1()
    k1.present(A, at_ms=10, for_ms=45)
    k1.present(B, at_ms=200, for_ms=60)
    assert k1.ask(b"GT\r", 500) == b"000000000B\r"


def test_a_tag_of_the_other_type_is_not_read():
    k1 = K1()
    k1.present(TAG, algo=2)
    assert k1.ask(b"GT\rALGO 2\rGT\r", 600) == b"FFFFFFFFFF\r2\r001F37BD92\r"


def test_mode_0():
    k1 = K1()
    k1.present(TAG)
    assert k1.ask(b"MD 0\r", 80) == b"0\r001F37BD92\r001F37BD92\r"
    assert k1.ask(b"GT\rMD 2\r", 500) == b"\r2\r"


def test_mode_1():
    k1 = K1(MD=1)
    k1.trigger = True
    assert (k1.wait(2000), k1.leds.antenna, k1.leds.trigger) == (b"", True, True)
    k1.trigger = False
    assert k1.wait(20) == b"FFFFFFFFFF\r"
    k1.present(TAG)
    k1.trigger = True
    assert (k1.wait(2000), k1.leds.antenna) == (b"001F37BD92\r", False)
    assert k1.ask(b"GT\r", 40) == b"001F37BD92\r"


def test_the_trigger_does_nothing_in_mode_2():
    k1 = K1()
    k1.pulse_trigger(100)
    assert k1.wait(1000) == b""


def test_three_parameter_sets_and_the_dip_switch():
    k1 = K1()

    def tor_after(step):
        k1.act(step) if isinstance(step, str) else k1.ask(step)
        return int(k1.ask(b"TOR\r"))

    steps = [b"TOR 7\rVSAVE\rTOR 9\rRST\r", "power cycle", b"INIT\r", "power cycle", "dip on"]
    assert [tor_after(step) for step in [*steps, "power cycle"]] == [9, 7, 5, 7, 7, 5]
    assert k1.eeprom["TOR"] == 7


@pytest.mark.parametrize(("echo", "message"), [(0, b""), (1, b"AEG ID - V1.5E\r")])
def test_power_loss_ends_a_reading_and_the_boot_message_needs_echo(echo, message):
    k1 = K1(EC=echo)
    k1.ask(b"GT\r", 10)
    k1.power_cycle(100)
    assert (k1.ask(b"VER\r", 99), any(k1.leds)) == (b"", False)
    assert k1.wait(1000) == message


def test_outputs_and_leds_follow_the_last_result_whatever_the_filters():
    k1 = K1(CN=1, CID=1)

    def after(data):
        k1.ask(data, 600)
        return k1.qr1, k1.qn1, k1.leds.read, k1.leds.no_read

    assert after(b"") == (False, False, False, False)
    assert after(b"GT\r") == (False, True, False, True)
    k1.present(TAG)
    assert after(b"GT\rGT\r") == (True, False, True, False)
    assert after(b"RST\r") == (False, False, False, False)
    assert after(b"QN1 1\rQR1 0\rGT\r") == (False, True, True, False)


def test_life_and_traffic_leds():
    k1 = K1()
    k1.ask(b"\r")
    assert (k1.leds.life, k1.leds.rxd, k1.leds.txd) == (True, True, True)
    k1.wait(500)
    assert (k1.leds.life, k1.leds.rxd, k1.leds.txd) == (False, False, False)


def test_antenna_fault():
    k1 = K1()
    k1.present(TAG)
    k1.act("antenna fault")
    assert (k1.ask(b"GT\rDIAG\r", 600), k1.leds.error) == (b"FFFFFFFFFF\r\x15#10\r", True)
    k1.act("antenna ok")
    assert (k1.ask(b"DIAG\r"), k1.leds.error) == (b"\x15#99\r", True)
    assert (k1.ask(b"RST\r"), k1.leds.error) == (b"\r", False)


def test_eeprom_fault():
    k1 = K1()
    k1.act("eeprom fault")
    assert (k1.ask(b"TOR 1\rVSAVE\r"), k1.eeprom["TOR"]) == (b"1\r\x15#03\r", 5)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: K1("V2"), "V1.5E or V1.4E"),
        (lambda: K1("V1.4E", PM=1), "no parameter PM"),
        (lambda: K1().act("dance"), "try tag ID"),
        (lambda: K1().present(TAG, at_ms=-1), "has passed"),
        (lambda: K1().present(TAG, for_ms=10, every_ms=10), "no pause"),
    ],
)
def test_mistakes(mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake()
