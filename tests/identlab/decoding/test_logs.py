"""Logs as each tool writes them. All hold the same question and answer of an easyident."""

import json

import pytest

from identlab.decoding.capture import Form, read_capture
from identlab.decoding.profibus import ProfibusDecoder
from identlab.readers.k1.decoder import K1Decoder
from specs import fdl
from stack.errors import FileError
from stack.units import MS
from tests.identlab.checks.test_recording import GOOD
from tests.support import hx

Q, A = "2A 07 12 34 80 3E", "18 00 67"
BYTES = [("TX", each) for each in Q.split()] + [("RX", each) for each in A.split()]
BOTH, TIMES, WAYS, BARE = (True, True), (True, False), (False, True), (False, False)
PUTTY = b"=~" * 11 + b"= PuTTY log 2026.05.17 10:15:30 " + b"=~" * 11 + b"=\r\n"


def rows(form):
    return "".join(
        form.format(n=n, s=0.02 * (way == "RX"), way=way, byte=byte, number=int(byte, 16)) + "\n"
        for n, (way, byte) in enumerate(BYTES, 10)
    )


# The text, a word of the layout's name, and whether it has times 20 ms apart and directions
LOGS = [
    (f"2026/5/17 10:15:30.100 [TX] - {Q} \n2026/5/17 10:15:30.120 [RX] - {A} ", "Docklight", BOTH),
    (f"17.05.2026 23:59:59,990 -> {Q}\n18.05.2026 00:00:00,010 <- {A}", "times", BOTH),
    (f"TX 10:15:30.100 {Q}\nRX 10:15:30.120 {A}", "times", BOTH),
    (
        f"2026-05-17 10:15:30,100 INFO sent: {Q}\n2026-05-17 10:15:30,120 INFO got: {A}",
        "times",
        BOTH,
    ),
    (f"10:15:30.100:\n{Q}\n10:15:30.120:\n{A}", "times", TIMES),
    (f"10:15:30.100;{Q}\n10:15:30.120;{A}", "times", TIMES),
    (f"2026-05-17T10:15:30.100Z {Q}\n2026-05-17T10:15:30.120Z {A}", "times", TIMES),
    (f"[10:15:30.100] Connected\n{Q}\n[10:15:30.120] {A}", "times", TIMES),
    (f"5 ms {Q}\n25 ms {A}", "times", TIMES),
    (f"[  1.50] {Q}\n[  1.52] {A}", "times", BARE),
    (f"2026-05-17 {Q}\n2026-05-17 {A}", "times", BARE),
    (f"1779012930.100,{Q}\n1779012930.120,{A}", "Unix", TIMES),
    (f"Master {Q}\nSlave {A}", "labels", WAYS),
    (f"COM3: {Q}\nCOM4: {A}", "labels", WAYS),
    (f"PLC -> door: {Q}\ndoor -> PLC: {A}", "labels", WAYS),
    (f"Sent 6 bytes: {Q}\nReceived 3 bytes: {A}", "labels", WAYS),
    (f">> {Q}\n<< {A}", "labels", WAYS),
    (f"RX {Q}\nTX {A}", "labels", WAYS),  # the PC plays the device
    (f"10: {Q}\n11: {A}", "labels", BARE),
    (f"Frame 12: {Q}\nFrame 12: {A}", "labels", BARE),
    (f"DPM1: Initializing slave 8\nPHY-serial: TX   {Q}\nPHY-serial: RX   {A}", "pyprofibus", WAYS),
    (
        "0\t10:15:30.100\ta.exe\tIOCTL_SERIAL_PURGE\tSerial0\tSUCCESS\tPurge: RXCLEAR\n"
        f"1\t10:15:30.100\ta.exe\tIRP_MJ_WRITE\tSerial0\tSUCCESS\tLength 6: {Q} \t\n"
        f"2\t10:15:30.120\ta.exe\tIRP_MJ_READ\tSerial0\tTIMEOUT\tLength 3: {A} \t\n",
        "Portmon",
        BOTH,
    ),
    (
        f"1  0.00000000  a.exe  IRP_MJ_WRITE  Serial0  Length 6: {Q}\n1  0.00003112  SUCCESS\n"
        f"2  0.00000000  a.exe  IRP_MJ_READ  Serial0  Length 8\n2  0.0021  SUCCESS  Length 3: {A}",
        "Portmon",
        WAYS,
    ),
    (
        f"> 2026/05/17 10:15:30.000100000  length=6 from=0 to=5\n {Q}\n"
        f"< 2026/05/17 10:15:30.000120000  length=3 from=0 to=2\n {A}  ..g\n--\n",
        "socat",
        BOTH,
    ),
    (rows("{way} 0x{byte}").lower().replace("tx", "<").replace("rx ", "> \t"), "interceptty", WAYS),
    (
        f"000000.000 Q-RX reset_input_buffer\n000001.000 TX   0000  {Q:50}*..4.>\n"
        f"000001.010 RX   <empty>\n000001.020 RX   0000  {A:50}..g",
        "spy",
        BOTH,
    ),
    ("Time [s],Value,Parity Error,Framing Error\n" + rows("{s},0x{byte},,"), "Saleae", TIMES),
    ("Time [s],Value,Parity Error,Framing Error\n" + rows("{s},{number},,"), "Saleae", TIMES),
    (
        'name,type,start_time,duration,"data"\n' + rows('"{way}","data",{s},0.001,0x{byte}'),
        "2",
        BOTH,
    ),
    (rows("uart-1: 0\nuart-1: {byte}\nuart-1: Stop bit"), "sigrok", BARE),
    (
        "\n".join(sorted(rows("{n}-{n}9 UART: {way}: {byte}").split("\n"), key=lambda x: x[13:15])),
        "Pulse",
        WAYS,
    ),
    (f"00000000  {Q}   *..4.>\n    00000000  {A}   ..g", "dump", WAYS),
    (f"0000   {Q}   *..4.>\n\n0000   {A}   ..g", "dump", BARE),
    (f"000000 {Q} {A}  >*..4.>..g<\n000009".lower(), "dump", BARE),
    ("000000 072a 3412 3e80 0018 0067\n000009", "words", BARE),
    ("0000000 072a 3412 3e80 0018 0067\n0000011", "words", BARE),
    ("0000000 072a 3412 3e80 0018 0067\n0000009", "words", BARE),
    (
        "   Path: C:\\a.bin\n\n      00 01 02 03 04 05 06 07 08 09 0A 0B 0C 0D 0E 0F\n\n"
        f"00000000   {Q} {A}     *..4.>..g",
        "dump",
        BARE,
    ),
    (
        f"[2026-05-17 10:15:30.100] Sent 6 bytes.\n0000  {Q}  *..4.>\n"
        f"[2026-05-17 10:15:30.120] Received 3 bytes.\n0000  {A}  ..g",
        "WindTerm",
        BOTH,
    ),
]


@pytest.fixture
def run(cli, tmp_path):
    def run(command, content, *options):
        (tmp_path / "log").write_bytes(content.encode() if isinstance(content, str) else content)
        return cli(command, tmp_path / "log", *options)

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(("text", "name", "has"), LOGS, ids=[each[1] for each in LOGS])
def test_each_layout_gives_the_bytes_with_their_times_and_directions(
    run, text, name, has, encoding
):
    content = text.replace("\n", "\r\n" if encoding == "utf-16" else "\n").encode(encoding)
    found = json.loads(run("decode easyident", content, "--json").out)
    assert name in found["layout"]
    assert [each["data"] for each in found["items"]] == [Q, A]
    assert [each.get("t") for each in found["items"]] == ([0, 20 * MS] if has[0] else [None] * 2)
    assert ("is the host" in run("decode easyident", content).out) == has[1]
    assert [each["sender"] for each in found["items"]] == ["host", "device"]


@pytest.mark.parametrize(
    "content",
    [
        PUTTY + b"GT\r" + PUTTY + b"001F37BD92\r",
        "[10:15:30.100] GT\n[10:15:30.200] 001F37BD92\n",
        "2026/5/17 10:15:30.100 [TX] - GT<CR>\n\n2026/5/17 10:15:30.120 [RX] - 001F37BD92<CR>\n",
        "Time [s],Value\n"
        + "".join(f"0.{n:02},{c}\n" for n, c in enumerate([*"GT", r"\r", *"001F37BD92", r"\r"])),
        "name,type,start_time,duration,data\n"
        + "".join(f'"a","data",{n},1,"{c}"\n' for n, c in enumerate("GT\r001F37BD92\r")),
    ],
)
def test_the_text_of_a_k1_stays_its_text(content):
    raw = content.encode() if isinstance(content, str) else content
    pieces = read_capture(raw, "log", None, K1Decoder.TEXT).pieces()
    assert b"".join(piece.data for piece in pieces) == b"GT\r001F37BD92\r"


@pytest.mark.parametrize(
    ("text", "data"),
    [
        ("10:09:02:49:54:16\n10:02:09\n00:0B:16", "10 09 02 49 54 16 10 02 09 00 0B 16"),
        ("1234 80\n1234 88", "12 34 80 12 34 88"),
        ("[10, 09]\n[02, 49]", "10 09 02 49"),
        ("00000000  " + "E5 " * 16 + "\n*\n00000030  10\n00000031", "E5 " * 48 + "10"),
        ("000000" + " 0201" * 8 + "\n*\n000020 0003\n000021", "01 02 " * 16 + "03"),
    ],
)
def test_bytes_that_look_like_something_else(text, data):
    assert b"".join(each.data for each in read_capture(text.encode(), "log").pieces()) == hx(data)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"TX: {Q}\nRX: 18 0O 67", "line 2: '0O' is not hex"),
        (f"{Q}\n1B OO 67", "line 2: 'OO' is not hex"),
        (f"{Q}\nl8 00 67", "line 2: 'l8' is not hex"),
        (f"{Q}\nport closed", "line 2: .* is not hex"),
        (f"{Q} 10:15:30\n{A} 10:15:31", "line 1: a time stands after bytes"),
        (f"1000 {Q}\n1025 {A}", "line 1: is its first number a time"),
        (" 072a 3412 3e80\n", "line 1: od -x swaps"),
        ("00000000  " + "E5 " * 16 + "\n*\n", "hexdump -Cv"),
        ("0\t1\ta\tIRP_MJ_WRITE\tSerial0\tSUCCESS\tLength 80: 2A 07", "Max Output Bytes"),
        ("0\t1\ta\tIRP_MJ_WRITE\tSerial0\tSUCCESS\tLength 3: GT.", "Show Hex"),
        ("0 a IRP_MJ_READ Serial0 Length 1: 02\n1 a IRP_MJ_READ Serial1 Length 1: 02", "one port"),
        ("Time [s],Value\n0.1,7\n0.2,1", "line 2: '7' is no byte for sure"),
        ("uart-1: 2A\nuart-1: G", "line 2: 'G' is no byte in hex"),
        ("uart-1: 71\nuart-1: 84\nuart-1: 13\n" * 3, "may be decimal"),
        ("uart-1: 2A\nspi-1: 07", "line 2: 'spi-1: 07' is not like"),
        ("Dear colleague,\nthe reader hangs.\n", "line 1: "),
    ],
)
@pytest.mark.parametrize("speaks", [None, K1Decoder.TEXT])
def test_what_fits_no_layout_is_refused_with_its_line(text, words, speaks):
    with pytest.raises(FileError, match=words):
        read_capture(text.encode(), "log", None, speaks)


def test_the_users_word_settles_a_doubt(run):
    assert read_capture(b"1000 2A\n1025 07", "log", Form.HEX).size == 6
    text = "RX 02\nTX 10"
    assert "(TX is the host)" in run("decode 3964r", text).out
    assert "(RX is the host)" in run("decode 3964r", text, "--host", "rx").out
    assert "it has 'RX' and 'TX'" in run("decode 3964r", text, "--host", "COM3").err


def test_sample_numbers_become_times(run):
    result = run(
        "decode easyident", rows("{n}000-{n}999 UART: RX: {byte}"), "--sample-rate", "1MHz"
    )
    assert "0.006000 s  device  answer" in result.out


def test_a_byte_that_the_analyser_has_marked_is_damage(run):
    text = "Time [s],Value,Parity Error,Framing Error\n" + rows("{s},0x{byte},,")
    result = run("decode easyident", text.replace("0x34,,", "0x34,,Error"), "--brief")
    assert (result.code, "byte 3: framing error" in result.out) == (1, True)


def bus_log(frames, *, timed=True):
    stamps = (f"10:15:30.{5 * n:03} " * timed for n in range(len(frames)))
    return "".join(
        f"{stamp}{frame.hex(' ')}\n" for stamp, frame in zip(stamps, frames, strict=True)
    )


def exchange(number, outputs, inputs):
    def frame(head, image):
        body = bytes(head) + bytes(image).ljust(16, b"\0")
        return b"\x68\x13\x13\x68" + body + bytes([sum(body) % 256, 0x16])

    return [frame([8, 2, 0x5D | number % 2 << 5], outputs), frame([2, 8, 8], inputs)]


@pytest.mark.parametrize("timed", [True, False])
def test_check_trace_judges_the_images_on_a_bus(run, timed):
    cycles = [*GOOD[:2], (GOOD[1][0], GOOD[2][1]), *GOOD[2:]]
    good = [each for n, images in enumerate(cycles) for each in exchange(n, *images)]
    assert "1 send, 1 request, 1 fragment" in run("check trace", bus_log(good, timed=timed)).out
    assert run("check trace", bus_log(good, timed=timed), "--strict").code == 0
    hasty = [each for r in range(3) for each in exchange(r, [r, 1, 3, *b"GT\r"], [8])]
    result = run("check trace", bus_log(hasty, timed=timed))
    assert (result.code, "FAIL  r-before-e" in result.out) == (1, True)
    assert "profibus, read as hex" in result.out


def test_a_flag_that_rises_while_the_plc_sends_is_no_fault_of_the_plc(run):
    def log(cycles):
        images = [([], [])] + [([], [8])] * cycles + [([0, 1, 3, *b"GT\r"], [8])]
        return bus_log([each for n, pair in enumerate(images) for each in exchange(n, *pair)])

    assert run("check trace", log(2)).code == 0
    assert "FAIL  send-with-flag" in run("check trace", log(30)).out


def test_check_trace_and_report_show_what_went_wrong_on_a_line(run, tmp_path):
    text = f"TX {Q}\nTX {Q}\nRX 18 01 67\nTX {Q}\nRX {A}"
    result = run("check trace", text)
    assert "WARN  missed-reply" in result.out
    assert "WARN  damaged-telegram" in result.out
    assert "3 broken rules; easyident, read as hex with labels" in run("report", text).out
    assert "give --protocol" in run("report", "00 11 22").err
    assert run("report", "00 11 22", "--protocol", "3964r").code == 0


def test_retries_and_a_dead_slave_do_not_look_like_a_healthy_bus(run):
    first, second = exchange(0, [], []), exchange(1, [], [])
    search = hx("68 05 05 68 88 82 6D 3C 3E F1 16")
    frames = [*first, *second, first[0], *first, *second, first[0], first[0], *[search] * 50]
    result = run("decode profibus", b"".join(frames), "--brief")
    assert result.out.count("(retry)") == 2
    assert "no reply from 8 to 49 of them" in result.out
    assert result.out.endswith(
        "station 8: 57 requests, 51 retries, 52 missed replies, 0 start-ups, 0 diagnoses; "
        "it does not answer\n"
    )
    counts = json.loads(run("decode profibus", b"".join(frames), "--json").out)["stations"]
    assert (counts[0]["station"], counts[0]["missed_replies"]) == (8, 52)


@pytest.mark.parametrize(("flags", "event"), [("88", "start-up"), ("40", "")])
def test_a_release_is_no_start_up(flags, event):
    set_prm = fdl.Frame(8, 2, 0x5D, bytes.fromhex(f"{flags} 01 01 00 12 34 00"), 61, 62)
    assert [item.event for item in ProfibusDecoder().decode(fdl.encode(set_prm))] == [event]
