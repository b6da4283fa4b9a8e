"""Chapters 3 and 4: the form of commands and answers, and the parameters. Nothing is read here."""

import re

from identlab.checks.device.checks import Skip, Suite
from identlab.readers.k1.cases.probe import BAD_VALUE, UNKNOWN_COMMAND, K1Probe, sealed

suite = Suite[K1Probe]("k1")

# name: clause, lowest, highest, default
TABLE = {
    "ALGO": ("4.1", 1, 2, 1),
    "BD": ("4.2", 0, 3, 2),
    "CID": ("4.3", 0, 1, 0),
    "CN": ("4.4", 0, 2, 0),
    "EC": ("4.6", 0, 1, 0),
    "MD": ("4.9", 0, 2, 2),
    "NID": ("4.10", 0, 1, 1),
    "NRD": ("4.11", 0, 2, 1),
    "PM": ("4.12", 0, 1, 0),
    "QR1": ("4.13", 0, 2, 2),
    "QN1": ("4.14", 0, 2, 2),
    "RNR": ("4.15", 0, 99, 0),
    "TOR": ("4.17", 0, 255, 5),
}
_RELAYS = ("QR1", "QN1")


def _add_answer(
    clause: str, title: str, command: str, answer: bytes, assumed: bool = False
) -> None:
    @suite.check(clause, title, assumed=assumed)
    def _answer(k1: K1Probe) -> None:
        k1.expect(command, answer)


# Chapter 3. Each check starts with EC 0, RNR 0, PM 0, CN 0, CID 0, MD 2 and TOR 1.

_add_answer("3.1/echo-off", "With EC 0 only the answer comes back", "CN", b"0\r")


@suite.check("3.1/echo-on", "With EC 1 the command comes back in front of its answer")
def _echo_on(k1: K1Probe) -> None:
    k1.given(EC=1)
    k1.expect("TOR", b"TOR\r1\r", "EC 1 is echo on; the English manual has it backwards")


@suite.check("3.2/needs-CR", "A command runs only once its CR has come")
def _needs_cr(k1: K1Probe) -> None:
    k1.write(b"TOR")
    k1.equal(b"", k1.drain(200), "the reader answers a line that has not ended")
    k1.expect("", b"1\r")


_add_answer(
    "3.2/needs-blank", "A value without its blank is no command", "TOR1", UNKNOWN_COMMAND, True
)
_add_answer(
    "3.2/value-behind-command",
    "A command that takes no value refuses one",
    "VER 1",
    BAD_VALUE,
    True,
)
_add_answer("3.2/long-line", "A line of over 64 bytes gets #00", "?" * 70, UNKNOWN_COMMAND, True)
_add_answer("3.2/LF-ignored", "A received LF is ignored", "\nCN", b"0\r", True)
_add_answer("3.2/DEL-ignored", "A received DEL is ignored", "\x7fCN", b"0\r", True)


@suite.check("3.3.2/change", "A new value is answered with that value")
def _change(k1: K1Probe) -> None:
    k1.set("TOR", 27)


@suite.check("3.3.2/refused-value", "A value that is refused leaves the old one in force")
def _refused_value(k1: K1Probe) -> None:
    k1.ask("TOR 300")
    k1.expect("TOR", b"1\r", "the parameter has changed")


@suite.check("3.3.3/query", "A query changes nothing")
def _query_twice(k1: K1Probe) -> None:
    k1.expect("TOR", b"1\r")
    k1.expect("TOR", b"1\r")


@suite.check("3.4/one-value", "A command takes one value at most", assumed=True)
def _one_value(k1: K1Probe) -> None:
    k1.expect("TOR 1 1", BAD_VALUE)


_add_answer("3.5/empty-line", "A bare CR gets a bare CR", "", b"\r")


@suite.check("3.5/empty-line-echoed", "With EC 1 a bare CR gets two")
def _empty_line_echoed(k1: K1Probe) -> None:
    k1.given(EC=1)
    k1.expect("", b"\r\r")


_add_answer("3.6/unknown-command", "An unknown command gets <NAK>#00", "XYZ", UNKNOWN_COMMAND)
_add_answer("3.6/unknown-with-value", "So does one with a value", "XYZ 1", UNKNOWN_COMMAND)
_add_answer("3.6/wrong-value", "A value that is no number gets <NAK>#02", "TOR X", BAD_VALUE)
_add_answer("3.6/negative-value", "A negative value gets <NAK>#02", "CN -1", BAD_VALUE)


@suite.check("3.6/after-error", "The command after a wrong one runs as usual")
def _after_error(k1: K1Probe) -> None:
    k1.ask("XYZ")
    k1.expect("TOR", b"1\r")


_add_answer("3.8/lower-case", "Small letters count as capitals", "tor", b"1\r")
_add_answer("3.8/mixed-case", "So do mixed ones, with a value", "tOr 1", b"1\r")


@suite.check("3.9/no-LF", "The reader never sends LF")
def _no_line_feed(k1: K1Probe) -> None:
    k1.match(rb"[^\n]+\r", "lines that end in <CR>, and no <LF>", k1.ask_all("VER"))


@suite.check("3.11/on-values", "A reader number and a blank go in front of a value")
def _number_on_values(k1: K1Probe) -> None:
    k1.given(RNR=15)
    k1.expect("TOR", b"15 1\r")


@suite.check("3.11/on-errors", "They go in front of an error too")
def _number_on_errors(k1: K1Probe) -> None:
    k1.given(RNR=15)
    k1.expect("XYZ", b"15 \x15#00\r")


# Chapter 4


def _available(k1: K1Probe, name: str, *, to_change: bool = True) -> None:
    if name == "PM":
        k1.needs_checksums()
    if name == "BD" and to_change and not k1.target.allow_writes and not k1.sets_baud:
        raise Skip("a faulty reader might change its rate, which socket:// cannot follow")
    if to_change and name not in k1.found:
        raise Skip(f"{name} cannot be read, so it could not be put back")


def _add_query(name: str, clause: str, lowest: int, highest: int) -> None:
    @suite.check(f"{clause}/{name}-query", f"{name} alone gives its value, {lowest} to {highest}")
    def _query(k1: K1Probe) -> None:
        _available(k1, name, to_change=False)
        answer = k1.ask(name)
        right = answer in (b"%d\r" % value for value in range(lowest, highest + 1))
        k1.judge(right, f"{lowest}<CR> to {highest}<CR>", answer)


def _add_values(name: str, clause: str, values: tuple[int, ...]) -> None:
    title = f"{name} takes and keeps {', '.join(map(str, values))}"

    @suite.check(f"{clause}/{name}-values", title, writes=name in _RELAYS)
    def _values(k1: K1Probe) -> None:
        _available(k1, name)
        for value in values:
            k1.set(name, value)
            k1.expect(name, b"%d\r" % value, "the value was acknowledged, and not kept")


def _add_refusal(name: str, clause: str, side: str, value: int) -> None:
    # A faulty reader may take the value, and do anything with its relays.
    @suite.check(f"{clause}/{name}-{side}", f"{name} {value} gets #02", writes=name in _RELAYS)
    def _refusal(k1: K1Probe) -> None:
        _available(k1, name)
        if name == "MD":
            k1.may_read()
        k1.expect(f"{name} {value}", BAD_VALUE)


for _name, (_clause, _lowest, _highest, _) in TABLE.items():
    _add_query(_name, _clause, _lowest, _highest)
    if _name == "TOR":
        _add_values(_name, _clause, (0, 9, 10, 255))
    elif _name not in ("EC", "MD", "PM", "RNR"):  # these change the answers, and have their own
        _add_values(_name, _clause, tuple(range(_lowest, _highest + 1)))
    _add_refusal(_name, _clause, "too-high", _highest + 1)
    if _lowest:
        _add_refusal(_name, _clause, "too-low", _lowest - 1)


@suite.check("4.5/DIAG", "DIAG gives <NAK>#99, or the number of an antenna fault")
def _diagnosis(k1: K1Probe) -> str | None:
    answer = k1.ask("DIAG", extra_ms=2000)
    k1.match(rb"\x15#(99|1[0-9A-F])\r", "<NAK>#99<CR> or <NAK>#10<CR>", answer)
    return None if b"99" in answer else "the answer is right, and reports an antenna fault"


@suite.check("4.6/EC-values", "EC takes and keeps 1, 0")
def _echo_values(k1: K1Probe) -> None:
    k1.set("EC", 1)
    k1.expect("EC", b"EC\r1\r")
    k1.expect("EC 0", b"EC 0\r0\r")
    k1.current["EC"] = 0
    k1.expect("EC", b"0\r")


def _checksums_on(k1: K1Probe, **others: int) -> None:
    _available(k1, "PM")
    k1.given(**others, PM=1)


@suite.check("4.12/PM-values", "PM takes and keeps 1, 0")
def _checksum_values(k1: K1Probe) -> None:
    _checksums_on(k1)
    k1.expect("PM", b"131\r")
    k1.given(PM=0)
    k1.expect("PM", b"0\r")


@suite.check("4.12/acknowledgement", "PM 1 is acknowledged without a checksum", assumed=True)
def _checksum_acknowledgement(k1: K1Probe) -> None:
    _available(k1, "PM")
    k1.set("PM", 1)


@suite.check("4.12/checksum", "With PM 1 the XOR of a line follows it, as two hex digits")
def _checksum(k1: K1Probe) -> None:
    _checksums_on(k1, TOR=108)
    k1.expect("TOR", b"10839\r")
    k1.expect("TOR 1", b"131\r")
    k1.current["TOR"] = 1


@suite.check("4.12/empty-line", "The checksum of an empty answer is 00")
def _checksum_of_nothing(k1: K1Probe) -> None:
    _checksums_on(k1)
    k1.expect("", b"00\r")


@suite.check("4.12/on-errors", "An error has its checksum too")
def _checksum_on_errors(k1: K1Probe) -> None:
    _checksums_on(k1)
    k1.expect("XYZ", b"\x15#0036\r")


@suite.check("4.12/wrong-checksum", "A command with a wrong checksum gets #32, and is not run")
def _wrong_checksum(k1: K1Probe) -> None:
    _checksums_on(k1)
    k1.write(b"TOR 700\r")
    k1.equal(b"\x15#3237\r", k1.lines(1))
    k1.expect("TOR", b"131\r", "the damaged command was run")


@suite.check("4.12/no-checksum", "A command without a checksum gets #32")
def _no_checksum(k1: K1Probe) -> None:
    _checksums_on(k1)
    k1.write(b"TOR\r")
    k1.equal(b"\x15#3237\r", k1.lines(1))


@suite.check("4.12/with-reader-number", "The checksum covers the reader number")
def _checksum_with_number(k1: K1Probe) -> None:
    _checksums_on(k1, RNR=15)
    k1.expect("TOR", b"15 115\r")


@suite.check("4.12/each-line", "Each line of a long answer has a checksum of its own")
def _checksum_on_each_line(k1: K1Probe) -> None:
    _checksums_on(k1)
    answer = _list_parameters(k1)
    lines = answer.split(b"\r")[:-1] or [b"EC 0??"]
    k1.equal(b"".join(sealed(line[:-2]) for line in lines), answer)


@suite.check("4.12/not-in-V1.4", "Firmware V1.4 does not know PM")
def _no_checksums_in_old_firmware(k1: K1Probe) -> None:
    if b"V1.4" not in k1.version:
        raise Skip("this is not firmware V1.4")
    k1.expect("PM", UNKNOWN_COMMAND)


@suite.check("4.15/acknowledgement", "RNR 99 is acknowledged as 99, and counts from then on")
def _number_acknowledgement(k1: K1Probe) -> None:
    k1.set("RNR", 99)
    k1.expect("RNR", b"99 99\r")


@suite.check("4.15/one-digit", "Numbers 1 to 9 have one digit, and 10 has two")
def _number_digits(k1: K1Probe) -> None:
    for number in (1, 9, 10):
        k1.given(RNR=number)
        k1.expect("CN", b"%d 0\r" % number)


@suite.check("4.15/off", "RNR 0 ends the reader number")
def _number_off(k1: K1Probe) -> None:
    k1.given(RNR=7)
    k1.given(RNR=0)
    k1.expect("RNR", b"0\r")


_add_answer("4.15/not-decimal", "RNR 1A gets #02", "RNR 1A", BAD_VALUE)


@suite.check("4.15/in-VS", "VS has the reader number on every line, and no line for RNR")
def _number_in_list(k1: K1Probe) -> None:
    k1.given(RNR=42)
    k1.match(rb"(42 (?!RNR)\w+ \d+\r)+", "42 NAME VALUE<CR> ...", _list_parameters(k1))


@suite.check("4.18/VER", "VER gives AEG ID, a dash and the version")
def _version(k1: K1Probe) -> None:
    # Over PROFIBUS there is a line for each of two processors.
    k1.match(rb"(AEG ID - [ -~]*V\d\.\d+\w?\r)+", "such as AEG ID - V1.5E<CR>", k1.ask_all("VER"))


def _list_parameters(k1: K1Probe) -> bytes:
    return k1.ask_all("VS", at_least=len(_listed(k1)))


def _listed(k1: K1Probe) -> list[str]:
    """The table of the V1.4 manual lacks ALGO, so VS may too."""
    optional = ("RNR",) if "PM" in k1.found else ("RNR", "ALGO")
    return [name for name in k1.found if name not in optional]


@suite.check("4.19/VS-form", "VS gives a name and a value on each line: EC, BD and MD first")
def _list_form(k1: K1Probe) -> None:
    expected = "EC n<CR>BD n<CR>MD n<CR>NAME VALUE<CR> ..."
    k1.match(rb"EC \d\rBD \d\rMD \d\r(\w+ \d+\r)+", expected, _list_parameters(k1))


@suite.check("4.19/VS-values", "VS has every parameter, with its current value")
def _list_values(k1: K1Probe) -> None:
    k1.given(TOR=42, CN=2)
    answer = _list_parameters(k1)
    for name in _listed(k1):
        line = b"%s %s" % (name.encode(), k1.value(name))
        k1.judge(re.search(rb"\b" + line, answer), f"a line {k1.show(line)}", answer)


@suite.check("4.20/VSAVE", "VSAVE gives ok", writes=True)
def _save(k1: K1Probe) -> None:
    if "vsave" not in k1.target.permissions:
        raise Skip(
            "the stored parameters cannot be read, and so not saved first: "
            "add --vsave if the current ones may take their place"
        )
    # Only ever what was found is stored, so there is nothing to take back.
    k1.restore(k1.save())
    k1.current = dict(k1.found)
    k1.ask("VSAVE", lines=0)
    end = re.compile(rb"(?<![^\r\n])(?:\d+ )?(ok|\x15#03)(?:\w\w)?\r")
    answer = k1.read(end.search, extra_ms=2000)
    k1.recover()
    hint = "#03 is the right answer of a reader whose EEPROM has failed"
    k1.judge(end.findall(answer) == [b"ok"], "ok<CR>", answer[-40:], hint)
