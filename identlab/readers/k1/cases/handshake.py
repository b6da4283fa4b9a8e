"""The mailbox, exchange by exchange (PROFIBUS manual, 2.1 to 2.4)."""

from itertools import pairwise

from identlab.checks.device.checks import Skip, Suite
from identlab.readers.k1.cases.pfb import Exchange, PfbProbe
from identlab.readers.k1.cases.probe import UNKNOWN_COMMAND

suite = Suite[PfbProbe]("pfb")

_WATCH = 8  # cycles in which nothing may happen


def _fragments(k1: PfbProbe, command: str, lines: int = 0) -> list[tuple[Exchange, Exchange]]:
    """Run a command. Each pair is the exchange before E changed, and the one in which it did."""
    k1.start()
    k1.exchanges = [k1.last]
    answer = k1.ask(command, lines) if lines else k1.ask_all(command)
    fragments = [(old, new) for old, new in pairwise(k1.exchanges) if old.e != new.e]
    k1.judge(fragments and b"\r" in answer, "an answer", answer)
    return fragments


def _waiting(k1: PfbProbe, command: bytes = b"TOR\r") -> None:
    k1.ask("CN")  # uses up any request that the reader has kept
    k1.order(command)
    risen = k1.await_flag()
    k1.judge(risen, "status bit 3 (08) set", f"status {k1.last.inputs[0]:02X}")


def _e_is(k1: PfbProbe, expected: int, actual: int, hint: str = "") -> None:
    k1.judge(actual == expected, f"E {expected:02X}", f"E {actual:02X}", hint)


def _nothing_sent(k1: PfbProbe, hint: str) -> None:
    k1.cycles(_WATCH)
    k1.equal(b"", k1.drain(), hint)


@suite.check("2.1/flag-clear", "The data flag is clear while no answer waits")
def _flag_clear(k1: PfbProbe) -> None:
    k1.start()
    k1.cycles(_WATCH)
    k1.judge(not k1.last.flag, "status bit 3 (08) clear", f"status {k1.last.inputs[0]:02X}")


@suite.check("2.1/flag-set", "An answer sets bit 3 of the status")
def _flag_set(k1: PfbProbe) -> None:
    _waiting(k1)
    k1.equal(b"1\r", k1.lines(1))


@suite.check("2.1/length", "L is 0 to 13 in every fragment")
def _length(k1: PfbProbe) -> None:
    longest = max(new.inputs[2] for _, new in _fragments(k1, "VER"))
    k1.judge(longest <= 13, "L of 13 at most", f"L up to {longest}")


@suite.check("2.1/reserved-bits", "The other status bits are reserved", assumed=True)
def _reserved_bits(k1: PfbProbe) -> str:
    _fragments(k1, "TOR")
    seen = sorted({each.inputs[0] & ~0x08 for each in k1.exchanges})
    return f"seen: {bytes(seen).hex(' ').upper()}"


@suite.check("2.1/full-fragment", "A command of exactly 13 bytes is taken whole")
def _full_fragment(k1: PfbProbe) -> None:
    k1.order(b"XYZXYZXYZXYZ\r")
    k1.equal(UNKNOWN_COMMAND, k1.lines(1))


@suite.check("2.1/split-command", "A command may come in two fragments")
def _split_command(k1: PfbProbe) -> None:
    k1.order(b"TOR 2")
    k1.current["TOR"] = 27
    k1.order(b"7\r")
    k1.equal(b"27\r", k1.lines(1))


@suite.check("2.1/single-bytes", "A command may come a byte at a time")
def _single_bytes(k1: PfbProbe) -> None:
    for byte in b"TOR\r":
        k1.order(bytes([byte]))
    k1.equal(b"1\r", k1.lines(1))


@suite.check("2.2/S-unchanged", "Data is not taken while S stays the same")
def _s_unchanged(k1: PfbProbe) -> None:
    k1.order(b"TOR\r", step=0)
    _nothing_sent(k1, "the reader goes by the data, not by S")


@suite.check("2.2/once", "A command that stays in the image runs once")
def _once(k1: PfbProbe) -> None:
    k1.order(b"TOR\r")
    for _ in range(_WATCH):
        k1.start().outputs = k1.last.outputs
        k1.cycles(1)
    k1.equal(b"1\r", k1.lines(1) + k1.drain())


@suite.check("2.2/same-again", "The same command runs again with a new S")
def _same_again(k1: PfbProbe) -> None:
    k1.expect("CN", b"0\r")
    k1.expect("CN", b"0\r")


@suite.check("2.2/any-change-of-S", "Any change of S is an order: a jump, or a step back")
def _any_change(k1: PfbProbe) -> None:
    for step in (100, -1):
        k1.order(b"TOR\r", step)
        k1.equal(b"1\r", k1.lines(1), f"S changed by {step}")


@suite.check("2.2/S-wraps", "S may go from 255 to 0")
def _s_wraps(k1: PfbProbe) -> None:
    k1.start()
    k1.order(b"", 255 - k1.s)
    k1.expect("TOR", b"1\r")


@suite.check("2.2/L-zero", "With L 0 nothing is taken, though S changes")
def _length_zero(k1: PfbProbe) -> None:
    k1.order(b"TOR\r", length=0)
    _nothing_sent(k1, "the reader does not heed L")


@suite.check("2.2/only-L-bytes", "Bytes after the first L are not taken")
def _only_length(k1: PfbProbe) -> None:
    k1.order(b"TOR\rCN\r", length=4)
    k1.equal(b"1\r", k1.lines(1) + k1.drain())


@suite.check("2.2/L-too-large", "An order with L above 13 is ignored", assumed=True)
def _length_too_large(k1: PfbProbe) -> None:
    k1.order(b"?" * 12 + b"\r", length=14)
    _nothing_sent(k1, "")


@suite.check("2.2/while-flag-set", "A command is taken while the flag is set", assumed=True)
def _while_flag_set(k1: PfbProbe) -> None:
    _waiting(k1)
    k1.order(b"CN\r")
    k1.equal(b"1\r0\r", k1.lines(2))


@suite.check("2.3/waits-for-R", "The flag stays set and E stays the same until R changes")
def _waits_for_request(k1: PfbProbe) -> None:
    _waiting(k1)
    e = k1.last.e
    k1.cycles(_WATCH)
    actual = f"flag {'set' if k1.last.flag else 'clear'}, E {k1.last.e:02X}"
    k1.judge(k1.last.flag and k1.last.e == e, f"flag set, E {e:02X}", actual)
    k1.lines(1)


@suite.check("2.3/not-in-same-exchange", "Data never comes in the exchange that brings the new R")
def _not_at_once(k1: PfbProbe) -> None:
    early = sum(old.outputs[0] != new.outputs[0] for old, new in _fragments(k1, "VER"))
    k1.judge(not early, "0 fragments together with their R", f"{early} of them")


@suite.check("2.3/E-rises-by-one", "E rises by 1 with each fragment")
def _e_rises(k1: PfbProbe) -> None:
    steps = [(new.e - old.e) % 256 for old, new in _fragments(k1, "VER")]
    k1.judge(set(steps) == {1}, "steps of 1", f"steps of {', '.join(map(str, steps))}")


@suite.check("2.3/one-fragment-per-R", "One change of R brings one fragment")
def _one_fragment(k1: PfbProbe) -> None:
    _waiting(k1, b"VER\r")
    k1.exchanges = [k1.last]
    k1.request()
    k1.await_fragment()
    k1.cycles(_WATCH)
    count = sum(old.e != new.e for old, new in pairwise(k1.exchanges))
    k1.judge(count == 1, "1 change of E", f"{count} of them")
    k1.drain(300)


def _add_request(name: str, title: str, step: int, start: int | None = None) -> None:
    @suite.check(f"2.3/{name}", title)
    def _request(k1: PfbProbe) -> None:
        k1.start()
        if start is not None:
            # With an answer waiting, so that no request is left for the reader to remember.
            _waiting(k1)
            k1.request((start - k1.r) % 256 or 1)
            k1.lines(1)
            if k1.r != start:
                raise Skip("this reader cuts its answers too finely to aim R")
        _waiting(k1)
        e = k1.last.e
        k1.request(step)
        k1.await_fragment()
        hint = "E is a counter of its own, not a copy of R"
        _e_is(k1, (e + 1) % 256, k1.last.e, hint)
        k1.equal(b"1\r", k1.lines(1))


_add_request("any-change-of-R", "Any change of R is a request, and E still rises by 1", 100)
_add_request("R-wraps", "R may go from 255 to 0", 1, start=255)


@suite.check("2.3/R-without-data", "A change of R brings nothing while the flag is clear")
def _request_without_data(k1: PfbProbe) -> None:
    k1.start()
    e = k1.last.e
    k1.r = (k1.r + 1) % 256
    k1.image(0, b"")
    k1.cycles(_WATCH)
    _e_is(k1, e, k1.last.e, "E has changed, which announces data")
    k1.expect("TOR", b"1\r")  # whether it has kept the request or not


@suite.check("2.3/E-wraps", "E goes from 255 to 0")
def _e_wraps(k1: PfbProbe) -> None:
    lines = k1.ask_all("VS").count(b"\r")
    for _ in range(256):
        for old, new in _fragments(k1, "VS", lines):
            if old.e == 255:
                _e_is(k1, 0, new.e)
                return
    k1.judge(False, "E at 255 within 256 answers", f"E {k1.last.e:02X}")


@suite.check("2.4/flag-drops-with-last", "The last fragment comes with the flag clear")
def _flag_drops(k1: PfbProbe) -> None:
    _, last = _fragments(k1, "VER", k1.version.count(b"\r"))[-1]
    k1.judge(not last.flag, "status bit 3 (08) clear", f"status {last.inputs[0]:02X}")


@suite.check("2.4/cut", "The example cuts VER at its line ends: 13, 6, 13, 10", assumed=True)
def _cut(k1: PfbProbe) -> str:
    return f"this reader: {', '.join(str(new.inputs[2]) for _, new in _fragments(k1, 'VER'))}"
