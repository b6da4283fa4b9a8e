import gc
import json
import socket
import threading
import tracemalloc
from random import Random

import pytest

from identlab import catalogue
from identlab.decoding.items import Item
from identlab.scope.monitor import Monitor, Remark
from stack import sniffer
from stack.serial_port import SerialPort
from stack.units import MS, SECOND
from tests.identlab.decoding.test_logs import A, Q, exchange
from tests.support import hx

DECODERS = catalogue.decoders()
GT, ANSWER = [0, 1, 3, *b"GT\r"], [0, 1, 2, *b"5\r"]
JOB = [([], []), (GT, []), (GT, [8]), ([1, *GT[1:]], [8]), ([1, *GT[1:]], ANSWER), ([1, 1], ANSWER)]
HASTY = [*JOB[:4], ([2, *GT[1:]], [8])]


def frames(cycles):
    return [each for n, images in enumerate(cycles) for each in exchange(n, *images)]


def monitor(protocol, **options):
    return Monitor(protocol, DECODERS[protocol], DECODERS[protocol].SETTINGS, **options)


def heard(watch, pieces, start=0):
    events = [x for n, each in enumerate(pieces) for x in watch.hear(each, start + 5 * n * MS)]
    return events + list(watch.wait_until(start + 5 * len(pieces) * MS + SECOND))


def remarks(events):
    return [each.text for each in events if isinstance(each, Remark)]


@pytest.fixture
def listen(cli):
    def listen(protocol, *wires, options=""):
        """Returns the result, and all that the monitor has sent."""
        sent, threads, ports = [], [], []

        def talk(listener, data):
            with listener, listener.accept()[0] as connection:
                opened.wait(20)
                connection.sendall(data)
                sent.append(connection.recv(1))

        for data in wires:
            listener = socket.create_server(("127.0.0.1", 0))
            ports += ["--port", f"socket://127.0.0.1:{listener.getsockname()[1]}"]
            threads.append(threading.Thread(target=talk, args=(listener, data), daemon=True))
            threads[-1].start()
        result = cli(f"monitor {protocol} --for 700ms {options}", *ports)
        for thread in threads:
            thread.join(20)
        assert sent == [b""] * len(wires)
        return result

    # pyserial throws away what comes while it opens the port.
    opened, read = threading.Event(), SerialPort.read
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(SerialPort, "read", lambda port: opened.set() or read(port))
        yield listen


@pytest.mark.parametrize(
    ("protocol", "data", "words"),
    [
        ("profibus", b"".join(frames(JOB)), "station 8: 6 requests, 0 retries, 0 missed replies"),
        ("k1", b"GT\rGT\r\x15#09\r", "GT: read a tag"),
        ("easyident", hx(f"{Q} {A}"), "card present"),
        ("3964r", hx("02 02 10 41 10 03 52 10"), "the line: 3 requests, 1 retry, 1 missed reply"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_it_decodes_each_protocol_and_sends_nothing(listen, protocol, data, words):
    result = listen(protocol, data)
    assert (result.code, words in result.out) == (0, True), result.out


def test_a_broken_rule_shows_at_once_and_in_the_trace(listen, cli, tmp_path):
    trace = tmp_path / "t.jsonl"
    result = listen("profibus", b"".join(frames(HASTY)), options=f"--json --trace {trace}")
    objects = [json.loads(line) for line in result.out.splitlines()]
    assert [each["id"] for each in objects if each["kind"] == "rule"] == ["r-before-e"]
    assert "GT: read a tag" in next(x["summary"] for x in objects if x["kind"] == "mailbox-command")
    assert (result.code, objects[-1]["broken"], objects[-1]["stations"][0]["requests"]) == (1, 1, 5)
    assert "FAIL  r-before-e" in cli("check trace", trace).out
    assert "1 broken rule" in cli("report", trace).out


def test_two_ports_are_the_two_wires(listen):
    result = listen("k1", b"GT\r", b"TOR 5\r")
    assert ("host    request   GT" in result.out, "device  answer" in result.out) == (True, True)


def test_it_may_begin_and_end_in_the_middle_of_a_telegram():
    watch, data = monitor("profibus"), b"".join(frames(JOB))
    events = [*watch.hear(data[9:-9], 0), *watch.finish()]
    assert (watch.damaged, any(isinstance(x, Item) and x.damage for x in events)) == (0, False)


@pytest.mark.parametrize("protocol", DECODERS)
def test_a_wrong_baud_rate_is_said_once_and_floods_nothing(protocol):
    watch, random = monitor(protocol), Random(1)
    events = heard(watch, [random.randbytes(30) for _ in range(400)])
    assert ["baud rate looks wrong" in each for each in remarks(events)] == [True]
    assert watch.damaged > sum(isinstance(each, Item) and bool(each.damage) for each in events)


def test_it_says_when_the_line_is_sound_again_and_when_it_is_silent():
    watch = monitor("profibus")
    assert "check the port" in remarks(watch.wait_until(11 * SECOND))[0]
    assert not remarks(watch.wait_until(99 * SECOND))
    events = heard(watch, [b"\x55" * 900, *frames(JOB * 3)], 99 * SECOND)
    assert remarks(events)[-1] == "the telegrams are sound again"


def test_a_gap_in_what_we_hear_is_no_fault_of_the_line():
    watch = monitor("profibus")
    heard(watch, frames(JOB)[:-5])
    list(watch.break_off(2 * SECOND, "dropped"))
    heard(watch, frames([([7, 9], [0, 5])] * 2), 3 * SECOND)
    assert (watch.broken, next(watch.exchanges.as_objects())["missed_replies"]) == (0, 0)


def test_memory_stays_flat():
    watch, sizes = monitor("profibus"), []
    tracemalloc.start()
    for minute in range(4):
        heard(watch, [*frames(HASTY + JOB[:1]), b"\x68\x55"] * 60, minute * 60 * SECOND)
        gc.collect()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert watch.broken > 200
    assert sizes[3] - sizes[2] < 5000


def test_what_cannot_be_taken_in_time_is_dropped_and_said(monkeypatch):
    class Wire:
        name, pieces, has_ended = "wire", iter([b"12345", b"678", b"90"]), threading.Event()

        def read(self):
            return next(self.pieces, b"") or self.has_ended.set()

    monkeypatch.setattr(sniffer, "MOST_WAITING", 7)
    with sniffer.Sniffer([Wire()]) as listener:
        assert Wire.has_ended.wait(20)
        first, second = listener.take(0), listener.take(0)
    assert "cannot keep up, and has dropped 5 bytes" in first.gap
    assert (first.data, second.data, second.gap, listener.take(0)) == (b"678", b"90", "", None)


def test_a_port_that_only_listens_has_rts_off():
    settings = DECODERS["k1"].SETTINGS
    ports = [SerialPort("loop://", settings, only_listens=each) for each in (False, True)]
    assert [port._port.rts for port in ports] == [True, False]
