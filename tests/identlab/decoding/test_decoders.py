"""Each decoder on literal bytes, and on damaged ones."""

from random import Random

import pytest

from identlab.readers.cis3a.decoder import Cis3aDecoder
from identlab.readers.easyident.decoder import EasyidentDecoder
from identlab.readers.k1.decoder import K1Decoder, K1ProfibusDecoder
from tests.support import hx

TOKEN, POLL = "DC 02 02", "10 03 02 49 4E 16"
DIAG = "68 05 05 68 88 82 6D 3C 3E F1 16"
DIAGNOSIS = "A2 82 88 08 3E 3C 02 05 00 FF 12 34 D8 16"
STATUS, STATUS_ANSWER = "2A 07 12 34 80 3E", "18 01 65"
CARD, CARD_ANSWER = "2A 0C 12 34 88 9E", "00 C0 05 2B BD A6 D8 1B"


def frame(head, data=b""):
    body = hx(head) + data
    return bytes([0x68, len(body), len(body), 0x68, *body, sum(body) % 256, 0x16])


def image(first, second, text):
    return bytes([first, second, len(text), *text]).ljust(16, b"\0")


def out(r, s, text=b"", station=8, fc=0x5D):
    return frame(f"{station:02X} 02 {fc:02X}", image(r, s, text))


def inp(status, e, text=b"", station=8):
    return frame(f"02 {station:02X} 08", image(status, e, text))


def block(core):
    sent = hx(core).replace(b"\x10", b"\x10\x10") + b"\x10\x03"
    bcc = 0
    for byte in sent:
        bcc ^= byte
    return (sent + bytes([bcc])).hex(" ")


def request(text):
    return f"2A {text} {checksum(text, 0):02X}"


def answer(text):
    return f"{text} {checksum(text, 1):02X}"


def checksum(text, total):
    for byte in hx(text):
        total = (((total ^ byte) << 1 | (total ^ byte) >> 7) & 255) ^ 1
    return total


def decode(decoder, data, sender=None):
    return list(decoder.decode(hx(data) if isinstance(data, str) else data, sender))


def kinds(items):
    return " ".join(f"{item.kind}{'!' * bool(item.damage)}" for item in items)


def joined(items):
    return [item.data for item in items if item.kind.startswith("mailbox")]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (hx(DIAGNOSIS), "8 > 2 Slave_Diag: not ready for data exchange; it waits for parameters"),
        (frame("82 88 08 3E 3C 08 04 00 02 12 34 80 41 06"), "input channel 1: wire break"),
        (frame("82 88 08 3E 3C 08 04 00 02 12 34 FF"), "FF, not in the standard's blocks"),
        (frame("88 82 5D 3D 3E 88 1E 01 00 12 34 00"), "Set_Prm: ident 0x1234; watchdog 300 ms"),
        (frame("88 82 5D 3D 3E 88"), "malformed"),
        (frame("88 82 7D 3E 3E BF 11"), "Chk_Cfg: 2 modules, 18 bytes in, 16 bytes out"),
        (frame("FF 82 46 3A 3E 28 05"), "Freeze, Sync for group 1, group 3"),
        (frame("FF 82 46 3A 3E 00 00"), "Operate for all groups"),
        (frame("FE 82 6D 37 3E 09 12 34 00"), "Set_Slave_Add: new address 9"),
        (frame("02 08 0A 01 02"), "new diagnosis waits): 01 02"),
        (hx("10 02 08 03 0D 16"), "service not active"),
    ],
)
def test_dp_services_in_words(data, words):
    (item,) = decode(K1ProfibusDecoder(), data)
    assert words in item.summary
    assert not item.damage
    assert b"".join(field.data for field in item.fields) == data


@pytest.mark.parametrize(
    ("data", "expected", "damage"),
    [
        (f"{DIAG[:-5]} F2 16 {DIAGNOSIS}", "noise! answer", "fcs: expected 0xF1, found 0xF2"),
        (f"{DIAG[:-2]} 17 {DIAGNOSIS}", "noise! answer", "ed: expected 0x16, found 0x17"),
        (f"00 E5 FF DC {DIAG}", "noise! request", "no frame starts here"),
        (f"68 05 06 68 88 {TOKEN} {DIAG}", "noise! control request", "its length twice"),
        (f"68 05 05 68 88 {POLL}", "noise! request", "breaks off after 5 of 11 bytes"),
        (f"{POLL} 68 05", "request noise!", "breaks off"),
    ],
)
def test_profibus_carries_on_after_damage(data, expected, damage):
    items = decode(K1ProfibusDecoder(), data)
    assert kinds(items) == expected
    assert damage in next(item.damage for item in items if item.damage)


VER = [
    *(out(0, 0), inp(0, 0), out(0, 1, b"VER\r"), inp(0, 0), out(0, 1, b"VER\r"), inp(8, 0)),
    *(out(1, 1, b"VER\r"), inp(8, 1, b"AEG ID - PFB "), inp(8, 1, b"AEG ID - PFB ")),
    *(out(2, 1, b"VER\r", fc=0x7D), out(2, 1, b"VER\r"), inp(8, 2, b"V1.26\rAEG ID ")),
    *(out(3, 1, b"VER\r"), inp(8, 3, b"- A9 /PFB V1."), out(4, 1, b"VER\r"), inp(0, 4, b"28\r")),
]
LINES = [b"AEG ID - PFB V1.26\r", b"AEG ID - A9 /PFB V1.28\r"]


def test_mailbox_lines_are_joined_once_from_either_direction_or_both():
    items = decode(K1ProfibusDecoder(), b"".join(VER))
    assert joined(items) == [b"VER\r", *LINES]
    assert items[-1].parts == (11 * 25, 13 * 25, 15 * 25)
    assert sum(item.unchanged for item in items) == 4
    assert joined(decode(K1ProfibusDecoder(), b"".join(f for f in VER if f[4] == 2))) == LINES
    assert joined(decode(K1ProfibusDecoder(), b"".join(f for f in VER if f[4] == 8))) == [b"VER\r"]
    assert joined(decode(K1ProfibusDecoder(mailboxes=[9]), b"".join(VER))) == []


def test_stations_are_kept_apart_and_e_wraps():
    frames = [inp(8, 255), inp(8, 0, station=9), inp(8, 0, b"001F3"), inp(0, 1, b"5\r", station=9)]
    items = decode(K1ProfibusDecoder(), b"".join([*frames, inp(0, 1, b"7BD92\r")]))
    lines = [item.summary for item in items if item.parts]
    assert lines == ["station 9: 5", "station 8: tag 001F37BD92"]


def test_a_lost_fragment_is_never_bridged():
    data = inp(8, 0) + inp(8, 1, b"001F3") + inp(8, 3, b"7BD92\r")
    data += frame("02 08 08", bytes([8, 4, 14]) + bytes(13)) + inp(8, 5, b"00")
    items = [item for item in decode(K1ProfibusDecoder(), data) if not item.size]
    assert joined(items) == [b"001F3", b"7BD92\r", b"00"]
    wanted = ("unfinished", "E went from 1 to 3", "may lack its start", "L is 14", "capture ends")
    assert all(words in item.summary for words, item in zip(wanted, items, strict=True))


def test_an_old_command_runs_again_after_a_restart():
    standing = out(0, 5, b"GT\r") + inp(0, 7, b"5\r")
    data = standing + frame("88 82 7D 3E 3E BF") + b"\xe5" + out(0, 5, b"GT\r") + inp(0, 0)
    items = [item for item in decode(K1ProfibusDecoder(), data) if not item.size]
    assert joined(items) == [b"GT\r", b"5\r", b"GT\r"]
    assert ["capture began" in item.summary for item in items] == [True, True, False]


def test_a_station_of_another_size_has_no_mailbox():
    data = frame("08 02 5D 01 02") + inp(0, 0) + inp(0, 1, b"5\r")
    assert joined(decode(K1ProfibusDecoder(), data)) == []


@pytest.mark.parametrize(
    ("data", "expected", "words"),
    [
        (b"GT\r001F37BD92\r", "request answer", "tag 001F37BD92"),
        (b"gt\rgt\rFFFFFFFFFF\r", "request echo answer", "no tag read"),
        (b"GT13\r15 001F37BD925A\r", "request answer", "reader 15: tag 001F37BD92"),
        (b"\x15#3237\r", "answer", "error #32 wrong checksum"),
        (b"GT14\r", "request!", "checksum: expected 0x13, found 0x14"),
        (b"GT13\r001F37BD92\r", "request answer!", "no checksum"),
        (b"GT13\r?\r", "request answer!", "no checksum"),
        (b"GT13\rEC\r", "request request", "without the checksum"),
        (
            b"PM 1\r1\rGT13\rPM 00D\r030\rTOR 200\r",
            "request answer request request answer request",
            "set TOR to 200",
        ),
        (b"VS\rEC 0\rBD 2\rEC 1\r", "request answer answer request", "set EC to 1"),
        (b"TOR 300\r", "request", "takes only 0 to 255"),
        (b"\xff\x00GT\r\n", "noise! request control", "LF"),
        (b"00\x811F37BD92\r", "noise!", "0x81, not text"),
        (b"001F37BD9\r", "answer!", "10 digits, not 9"),
        (b"GT\n001F", "request! noise!", "no CR"),
        (b"\x15#3\r", "answer!", "two hex digits"),
    ],
)
def test_k1(data, expected, words):
    items = decode(K1Decoder(), data)
    assert kinds(items) == expected
    assert words in items[-1].summary + items[-1].damage


def test_k1_checksum_can_be_given():
    assert decode(K1Decoder(checksum=False), b"131\r")[0].summary == "131"
    assert decode(K1Decoder(checksum=True), b"131\r")[0].summary == "1"


def test_each_sender_has_its_own_line_and_time():
    decoder, items = K1Decoder(), []
    for time, byte in enumerate(b"GT\r"):
        items += decoder.feed(bytes([byte]), 2 * time, "host")
        items += decoder.feed(bytes([byte]), 2 * time + 1, "device")
    assert [(item.kind, item.time, item.sender) for item in items] == [
        ("request", 0, "host"),
        ("echo", 1, "device"),
    ]


def test_silence_ends_half_a_frame():
    decoder = K1ProfibusDecoder()
    assert decoder.feed(hx("68 05 05"), 0) == []
    assert kinds(decoder.feed(hx(POLL), 10**9)) == "noise! request"


@pytest.mark.parametrize(
    ("data", "expected", "words"),
    [
        ("2A 09 00 00 A8 12 34 EE CC 41 01", "request answer", "address 1234"),
        (f"{STATUS} {STATUS_ANSWER}", "request answer", "card present"),
        (f"{CARD} {CARD} {CARD_ANSWER}", "request echo answer", "card 010055EEAD"),
        (f"{CARD} 2A 0C 12 {CARD_ANSWER}", "request echo answer", "card 010055EEAD"),
        (f"{CARD} {CARD[:-3]} {CARD_ANSWER}", "request echo answer", "card 010055EEAD"),
        (f"{CARD} 2A 0C {STATUS}", "request echo request", "partial echo"),
        (f"{CARD} {STATUS}", "request request", "Get Module Status"),
        (
            f"{STATUS} {STATUS_ANSWER} {CARD} {STATUS}",
            "request answer request note request",
            "no a",
        ),
        (f"{STATUS} 18 01 66 {CARD}", "request answer! request", "expected 0x65, found 0x66"),
        (f"{STATUS[:-2]} 3F {CARD}", "request! request", "q1: expected 0x3E, found 0x3F"),
        (f"{CARD} 00 C0 {STATUS}", "request answer! request", "breaks off"),
        (f"00 FF {STATUS} 77 {STATUS_ANSWER}", "noise! request noise! answer", "card present"),
        (f"{STATUS} {STATUS_ANSWER} 77", "request answer noise!", "neither"),
        (f"2A 07 12 34 99 3E {CARD}", "noise! request", "CM 0x99"),
        (f"{request('07 00 00 33')} 00 FF", "request answer", "address 2; only 2 of 3"),
        (f"{request('06 00 00 33')} 00 7F", "request answer!", "found 0x7F"),
        (f"{request('08 12 34 7C 00 01 01')} 01", "request answer", "not allowed: tz"),
        (f"{request('08 12 34 7C 0A 1E 03')} 01", "request answer", "TZ 10, PZ 30, RZ 3"),
        (f"{CARD} {answer('00 C0 05 2B BD A6 58')}", "request answer", "which is no card"),
        (f"{CARD} {answer('00 ' * 7)}", "request answer", ": no card"),
        (f"{CARD} {answer('2A 07 12 34 80 00 00')} {STATUS}", "request answer request", "no card"),
        (f"{request('0E 12 34 AF 00 05')} {answer('FF ' * 7)}", "request answer", "end mark"),
        (f"{request('0E 12 34 AF 04 90')} {answer('00 ' * 7)}", "request answer", "log pointer"),
        (
            f"{STATUS} 18 01 66 {request('07 12 34 01')} {STATUS_ANSWER}",
            "request answer! request answer",
            "Repeat Answer from module 1234: card present",
        ),
        (f"{STATUS_ANSWER} 01 {CARD_ANSWER} 00 FF", "answer " * 4 + "answer", "card 010055EEAD"),
        (f"{STATUS_ANSWER} 18 21 65 {CARD_ANSWER}", "answer noise! answer", "card 010055EEAD"),
    ],
)
def test_easyident(data, expected, words):
    items = decode(EasyidentDecoder(), data)
    assert kinds(items) == expected
    assert any(words in item.summary + item.damage for item in items)


READ = block("07 54 4C 01 00 10 04")
SIXTEEN = block("10 52 4C 01 00 00 09" + " 02" * 9)  # its length is DLE
TWENTY_ONE = block("15 52 4C 01 00 00 0E" + " 41" * 14)  # and this one's NAK


@pytest.mark.parametrize(
    ("data", "expected", "words"),
    [
        (f"02 10 {READ} 10", "02 10 block 10", "TL: read 4 bytes from address 16"),
        (f"02 {READ} 10 10", "02 block 10 10", "TL: read"),
        (f"02 10 {SIXTEEN} 10", "02 10 block 10", "RL: 9 bytes at address 0"),
        (f"10 10 02 {SIXTEEN}", "10 10 02 block", "RL: 9 bytes"),
        (f"02 {TWENTY_ONE}", "02 block", "RL: 14 bytes"),
        (f"02 15 02 02 10 {READ}", "02 15 02 02 10 block", "from both ends"),
        (f"02 02 02 {block('41 42')}", "02 02 02 block", "2 bytes: 41 42"),
        (f"02 10 {block('02 02 10 03')} 10", "02 10 block 10", "4 bytes: 02 02 10 03"),
        (f"02 10 10 02 {READ}", "02 10 10 02 block", "TL"),
        (f"02 10 {block('07 52 46 01 00 00 02')}", "02 10 block", "no carrier is in range"),
        (f"02 10 {block('0B 54 50 01 00 04 04 01 02 03 04')}", "02 10 block", "write 4 bytes"),
        (READ, "block", "TL"),
        ("02 10 41 10 03 53 15", "02 10 block! 15", "bcc: expected 0x52, found 0x53"),
        (f"02 10 {block('07 54 4C 01 10 04')}", "02 10 block!", "expected 0x06, found 0x07"),
        (f"02 10 07 54 15 02 10 {READ}", "02 10 noise! 15 02 10 block", "breaks off"),
        (f"02 07 54 02 {READ}", "02 noise! 02 block", "breaks off"),
        ("02 10 41 10 42 10 03 00 15", "02 10 noise! 15", "not doubled"),
        (f"FF 00 02 10 {READ}", "noise! 02 10 block", "no STX"),
        ("02 " * 40, "02 " * 39 + "02", "again"),
    ],
)
def test_3964r(data, expected, words):
    items = decode(Cis3aDecoder(), data)
    shown = (item.data.hex() if item.kind == "control" else kinds([item]) for item in items)
    assert " ".join(shown) == expected
    assert any(words in item.summary + item.damage for item in items)


def test_plain_3964():
    items = decode(Cis3aDecoder(checksum=False), "02 10 41 10 03 10")
    assert kinds(items) == "control control block control"


CAPTURES = {
    K1ProfibusDecoder: hx(f"{TOKEN} {DIAG} {DIAGNOSIS} E5 {POLL}") + b"".join(VER[2:9]),
    K1Decoder: b"GT\r001F37BD92\rPM 1\r1\rGT13\r15 001F37BD925A\r\x15#3237\r\n",
    EasyidentDecoder: hx(
        f"{STATUS} {STATUS_ANSWER} {CARD} {CARD} {CARD_ANSWER} {request('06 00 00 33')} 00 FF"
        f" {request('0E 12 34 AE 00 01 00 C0 05 2B BD A6 D8')} 01"
    ),
    Cis3aDecoder: hx(f"02 10 {READ} 10 02 {SIXTEEN} 02 15 02 10 {TWENTY_ONE} 15"),
}


def spoilt(data, random):
    data = bytearray(data)
    for _ in range(random.randrange(5)):
        at = random.randrange(len(data))
        other = random.choice([random.randbytes(3), data[random.randrange(len(data)) :][:4]])
        data[at : at + random.randrange(4)] = other[: random.randrange(5)]
    return bytes(data)


def check_spoilt(make, seed):
    random = Random(seed)
    data = spoilt(CAPTURES[make], random)
    items = decode(make(), data)
    offset = 0
    for item in (item for item in items if item.size):
        assert (item.offset, item.data) == (offset, data[offset : offset + item.size])
        assert b"".join(field.data for field in item.fields) in (item.data, b"")
        assert all(item.data[field.offset :].startswith(field.data) for field in item.fields)
        offset += item.size
    assert offset == len(data)
    decoder = make()
    bytewise = [item for byte in data for item in decoder.feed(bytes([byte]))]
    assert bytewise + decoder.finish() == items


@pytest.mark.parametrize("make", CAPTURES)
def test_every_byte_is_accounted_for_however_it_is_fed(make):
    for seed in range(60):
        check_spoilt(make, seed)


@pytest.mark.parametrize("make", CAPTURES)
def test_a_decoder_finds_its_place_after_long_noise(make):
    clean = decode(make(), CAPTURES[make])
    items = decode(make(), Random(1).randbytes(10_000) + CAPTURES[make] * 2)
    assert [item.data for item in items[-4:]] == [item.data for item in clean[-4:]]
    assert not any(item.damage for item in items[-4:])
