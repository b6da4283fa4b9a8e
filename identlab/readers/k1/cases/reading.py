"""Reading and restarting: all that can switch the digital outputs."""

import re

from identlab.checks.device.checks import Skip, Suite
from identlab.readers.k1.cases.commands import TABLE
from identlab.readers.k1.cases.probe import K1Probe

suite = Suite[K1Probe]("k1")

_TAG = rb"[0-7][0-9A-F]{9}\r"
_NO_READ = {1: b"FFFFFFFFFF\r", 2: b"XXXXXXXXXX\r"}
_SAME_FIELD = "keep the field as it is during the check"
_LATE_MS = 500  # the last reading cycle, and a busy computer


def result_in_field(k1: K1Probe) -> bytes:
    k1.may_read()
    return k1.ask("GT")


def _tag(k1: K1Probe) -> bytes:
    result = result_in_field(k1)
    if result in _NO_READ.values():
        raise Skip("no tag is in the field")
    k1.match(_TAG, "ten hex digits and <CR>", result, "a tag has 39 bits, written in capitals")
    return result


def _no_read(k1: K1Probe) -> bytes:
    result = result_in_field(k1)
    if re.fullmatch(_TAG, result):
        raise Skip("it needs an empty field")
    return result


def _timed(k1: K1Probe, command: str, extra_ms: int = 0) -> tuple[bytes, float]:
    began = k1.tap.now_ms
    return k1.ask(command, extra_ms=extra_ms), k1.tap.now_ms - began


@suite.check("2.1/any-to-any", "MD leads from every mode to every other")
def _modes(k1: K1Probe) -> None:
    k1.may_read()
    k1.given(CN=1, CID=1)  # at most one result, so that the mailbox's flag is clear for sending
    for mode in (0, 1, 0, 2, 1, 2):
        k1.given(MD=mode)
        answer = k1.ask("MD")
        if re.fullmatch(_TAG, answer):
            answer = k1.lines(1)
        k1.equal(b"%d\r" % mode, answer)
    k1.drain()


@suite.check("2.2/unasked", "In mode 0 a tag is reported without GT")
def _continuous(k1: K1Probe) -> None:
    tag = _tag(k1)
    k1.given(CN=1, CID=1)
    k1.current["MD"] = 0
    k1.expect("MD 0", b"0\r" + tag)
    k1.given(MD=2)


@suite.check("2.3/waits-for-trigger", "In mode 1 nothing is read without a trigger")
def _triggered(k1: K1Probe) -> None:
    k1.may_read()
    k1.set("MD", 1)
    k1.equal(b"", k1.drain(300), "leave the trigger input alone during the check")


@suite.check("2.4/waits-for-GT", "In mode 2 nothing comes unasked")
def _on_command(k1: K1Probe) -> None:
    k1.equal(b"", k1.drain(300))


@suite.check("2.4/ends-with-tag", "A tag ends GT at once, however long TOR is")
def _ends_with_tag(k1: K1Probe) -> None:
    tag = _tag(k1)
    k1.given(TOR=30)
    _, usual_ms = _timed(k1, "CN")
    answer, took_ms = _timed(k1, "GT", extra_ms=3000)
    k1.equal(tag, answer, _SAME_FIELD)
    k1.within(0, 2 * usual_ms + 1000, took_ms)


@suite.check("2.4/one-result", "GT gives one NoRead for all of its cycles")
def _one_result(k1: K1Probe) -> None:
    no_read = _no_read(k1)
    k1.given(TOR=3)
    k1.equal(no_read, k1.ask_all("GT"))


@suite.check("3.7/no-boot-message", "With EC 0 a restart shows no version")
def _no_boot_message(k1: K1Probe) -> None:
    k1.may_restart()
    answer = k1.ask("RST") + k1.drain(500)
    k1.await_restart()
    k1.match(rb"\r?", "no more than <CR>", answer)


@suite.check("3.10/tag-number", "A tag is ten hex digits in capitals, the first 0 to 7")
def _tag_number(k1: K1Probe) -> None:
    _tag(k1)


def _add_no_read(algorithm: int, answer: bytes) -> None:
    letter = chr(answer[0])

    @suite.check(f"3.10.1/ten-{letter}", f"With ALGO {algorithm} a NoRead is ten {letter}")
    def _form(k1: K1Probe) -> None:
        k1.may_read()
        k1.given(ALGO=algorithm)
        k1.equal(answer, _no_read(k1))


for _algorithm, _answer in _NO_READ.items():
    _add_no_read(_algorithm, _answer)


@suite.check("3.11/on-results", "The reader number goes in front of a result")
def _number_on_results(k1: K1Probe) -> None:
    result = result_in_field(k1)
    k1.given(RNR=99)
    k1.expect("GT", b"99 " + result)


@suite.check("4.3/repeats-shown", "With CID 0 the same tag is reported again")
def _repeats_shown(k1: K1Probe) -> None:
    k1.expect("GT", _tag(k1), _SAME_FIELD)


def _reported_once(k1: K1Probe) -> bytes:
    tag = _tag(k1)
    k1.set("CID", 1)
    k1.expect("GT", tag, "CID 1 should have cleared the last tag")
    return tag


@suite.check("4.3/repeats-suppressed", "With CID 1 a repeated tag gets a bare CR")
def _repeats_suppressed(k1: K1Probe) -> None:
    _reported_once(k1)
    k1.expect("GT", b"\r")


@suite.check("4.3/cleared-by-CID", "A second CID 1 lets the same tag through once more")
def _cleared_by_cid(k1: K1Probe) -> None:
    tag = _reported_once(k1)
    k1.set("CID", 1)
    k1.expect("GT", tag)


@suite.check("4.3/cleared-by-RST", "So does RST")
def _cleared_by_reset(k1: K1Probe) -> None:
    k1.may_restart()
    tag = _reported_once(k1)
    k1.ask("RST")
    k1.await_restart()
    k1.expect("GT", tag)


@suite.check("4.3/NoReads-pass", "CID 1 does not suppress repeated NoReads")
def _no_reads_pass(k1: K1Probe) -> None:
    no_read = _no_read(k1)
    k1.given(CID=1)
    k1.expect("GT", no_read)
    k1.expect("GT", no_read)


def _add_no_read_form(name: str, value: int, answer: bytes, words: str) -> None:
    @suite.check(f"4.4/{name}", f"With CN {value} a NoRead is {words}")
    def _form(k1: K1Probe) -> None:
        _no_read(k1)
        k1.given(CN=value)
        k1.expect("GT", answer)


_add_no_read_form("suppressed", 1, b"\r", "a bare CR")
_add_no_read_form("as-error", 2, b"\x15#09\r", "<NAK>#09")


@suite.check("4.4/tags-pass", "CN has no effect on tags")
def _tags_pass(k1: K1Probe) -> None:
    tag = _tag(k1)
    for value in (1, 2):
        k1.given(CN=value)
        k1.expect("GT", tag)


@suite.check("4.7/GT", "GT gives a tag or a NoRead")
def _get_tag(k1: K1Probe) -> None:
    k1.match(_TAG + rb"|F{10}\r|X{10}\r", "ten hex digits or ten X, and <CR>", result_in_field(k1))


@suite.check("4.7/in-mode-1", "GT works in mode 1 too")
def _get_tag_when_triggered(k1: K1Probe) -> None:
    result = result_in_field(k1)
    k1.given(MD=1)
    k1.expect("GT", result)


@suite.check("4.7/in-mode-0", "In mode 0 GT gets a bare CR", assumed=True)
def _get_tag_when_continuous(k1: K1Probe) -> None:
    k1.may_read()
    k1.given(CN=1, CID=1, MD=0)
    k1.drain(200)
    k1.expect("GT", b"\r")


def _initialise(k1: K1Probe) -> bytes:
    k1.may_restart(factory=True)
    answer = k1.ask("INIT")
    k1.current = {name: TABLE[name][3] for name in k1.current}
    k1.await_restart()
    return answer


@suite.check("4.8/INIT", "INIT is acknowledged with a bare CR", writes=True)
def _init(k1: K1Probe) -> None:
    k1.equal(b"\r", _initialise(k1))
    k1.recover()


@suite.check("6.5/defaults", "After INIT every parameter has its factory value", writes=True)
def _defaults(k1: K1Probe) -> None:
    k1.may_restart(factory=True)
    k1.given(ALGO=2, CID=1, CN=1, NID=0, NRD=2, TOR=9)
    _initialise(k1)
    for name in k1.found:
        k1.expect(name, b"%d\r" % TABLE[name][3])
    k1.recover()


@suite.check("4.9/MD-values", "MD 1, 0 and 2 are each answered with the value")
def _mode_values(k1: K1Probe) -> None:
    k1.may_read()
    k1.given(CN=1, CID=1)
    k1.ask("GT")  # so that CID holds back a tag in the field
    for mode in (1, 0, 2):
        k1.set("MD", mode)


def _add_reading_with(name: str, clause: str, values: tuple[int, ...]) -> None:
    @suite.check(f"{clause}/{name}-reads", f"A tag reads the same with every {name}")
    def _reads(k1: K1Probe) -> None:
        tag = _tag(k1)
        for value in values:
            k1.given(**{name: value, "TOR": 5})
            k1.expect("GT", tag, f"with {name} {value}; a tag at the edge of the field can do this")


_add_reading_with("NID", "4.10", (0, 1))
_add_reading_with("NRD", "4.11", (0, 1, 2))


@suite.check("4.16/RST", "With EC 0, RST gets a bare CR")
def _reset(k1: K1Probe) -> None:
    k1.may_restart()
    k1.expect("RST", b"\r")
    k1.await_restart()


@suite.check("4.16/RST-echoed", "With EC 1, RST gets the version")
def _reset_echoed(k1: K1Probe) -> None:
    k1.may_restart()
    k1.given(EC=1)
    expected = b"RST\r" + k1.version
    k1.equal(expected, k1.ask("RST", expected.count(b"\r"), extra_ms=2000))
    k1.await_restart()


@suite.check("4.16/keeps-parameters", "RST keeps the current parameters")
def _reset_keeps(k1: K1Probe) -> None:
    k1.may_restart()
    k1.given(TOR=77)
    k1.ask("RST")
    k1.await_restart()
    k1.expect("TOR", b"77\r")


def _add_gate_time(value: int, words: str) -> None:
    @suite.check(f"4.17/TOR-{value}", f"With TOR {value} and no tag, GT takes {words}")
    def _gate_time(k1: K1Probe) -> None:
        no_read = _no_read(k1)
        k1.given(TOR=value)
        _, usual_ms = _timed(k1, "CN")
        answer, took_ms = _timed(k1, "GT", extra_ms=200 * value)
        k1.equal(no_read, answer, _SAME_FIELD)
        k1.within(90 * value, 110 * value + 2 * usual_ms + _LATE_MS, took_ms)


_add_gate_time(0, "one reading cycle")
_add_gate_time(3, "300 ms")
_add_gate_time(10, "a second")
