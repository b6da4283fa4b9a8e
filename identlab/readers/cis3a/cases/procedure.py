"""Chapter 3: the 3964R procedure. The manual describes the PLC's end, and the unit's mirrors it.

Every telegram here is a read, so a faulty unit that runs a spoilt one writes nothing.
"""

from identlab.checks.device.checks import Suite
from identlab.readers.cis3a.cases.probe import (
    DLE,
    END,
    NAK,
    QVZ_MS,
    STRAY,
    STX,
    Field,
    Unit,
    block,
    telegram,
)

suite = Suite[Unit]("cis3a")

_READ = telegram(b"TL", 0, 5)  # answered in either mode, with a carrier or without
_BLOCK = bytes.fromhex("07 54 4C 01 00 00 05 10 03 08")
_BAD_BLOCK = _BLOCK[:-1] + b"\x09"
# The manual's times are "typical": 100 ms and 2 s.
_ZVZ_LEAST_MS, _ZVZ_MOST_MS, _QVZ_LEAST_MS, _QVZ_MOST_MS = 50, 1000, 1000, 4000


def _offered(unit: Unit) -> None:
    """Bring the unit to the STX of a reply."""
    unit.deliver(_READ)
    unit.await_stx()


def _refused(unit: Unit, data: bytes) -> float:
    unit.connect()
    return unit.step(data, NAK, "a damaged block is refused with NAK")


def _works(unit: Unit) -> None:
    unit.deliver(_READ)
    unit.reply()


@suite.check("3.1/connect", "STX gets DLE within the QVZ, and so does a good block")
def _connect(unit: Unit) -> None:
    unit.connect()
    unit.step(_BLOCK, DLE)
    unit.reply(lenient=True)


@suite.check("3.1/length-byte", "The first byte of a reply counts its core")
def _length_byte(unit: Unit) -> None:
    core = unit.call(_READ)
    unit.equal(bytes([len(core) % 256]), core[:1])


@suite.check("3.1/reply-head", "A reply is RL or RF, from head 1")
def _reply_head(unit: Unit) -> None:
    unit.match(rb".R[LF]\x01.{3,}", "a length, 52 4C or 52 46, and 01", unit.call(_READ))


@suite.check("3.1/longest-core", "A core of over 128 bytes is refused with NAK", assumed=True)
def _longest_core(unit: Unit) -> None:
    _refused(unit, block(telegram(b"TL", 0, 5, bytes(122))))
    _works(unit)


@suite.check("3.2.2/BCC", "A reply ends with DLE ETX and the XOR of all its bytes")
def _bcc(unit: Unit) -> None:
    _works(unit)


def _add_bcc_value(name: str, value: int) -> None:
    @suite.check(f"3.2.2/BCC-is-{name}", f"A BCC that happens to be {name} is sent once, and taken")
    def _bcc_value(unit: Unit) -> None:
        unit.deliver(telegram(b"TL", value ^ 0x0C, 1))
        unit.reply()


for _name, _value in (("DLE", 0x10), ("STX", 0x02), ("NAK", 0x15)):
    _add_bcc_value(_name, _value)


@suite.check("3.2.2.1/waits-for-DLE", "The unit sends its block only once its STX has got DLE")
def _waits(unit: Unit) -> None:
    _offered(unit)
    unit.silent()
    unit.take_block()
    unit.acknowledge()


@suite.check("3.2.2.1/done-after-DLE", "An acknowledged reply is not sent again")
def _done(unit: Unit) -> None:
    _works(unit)
    unit.silent()
    _works(unit)


def _next_stx(unit: Unit, limit_ms: int = QVZ_MS) -> None:
    """Some stations send NAK before they try again."""
    for _ in range(4):
        if (byte := unit.byte(limit_ms)) != NAK:
            break
    unit.equal(STX, byte, "the unit should try again")


def _add_refused_stx(name: str, words: str, answer: bytes) -> None:
    @suite.check(f"3.2.2.1/STX-{name}", f"When its STX gets {words}, the unit sends STX again")
    def _refused_stx(unit: Unit) -> None:
        _offered(unit)
        unit.tap.send(answer)
        _next_stx(unit)
        unit.take_block()
        unit.acknowledge()


def _add_refused_block(name: str, words: str, answer: bytes) -> None:
    @suite.check(f"3.2.2.1/block-{name}", f"When its block gets {words}, the unit repeats it")
    def _refused_block(unit: Unit) -> None:
        _offered(unit)
        first = unit.take_block()
        unit.tap.send(answer)
        _next_stx(unit)
        unit.equal(first, unit.take_block())
        unit.acknowledge()


for _add in (_add_refused_stx, _add_refused_block):
    _add("refused", "NAK", NAK)
    _add("gets-other", "another character", STRAY)


def _add_qvz(name: str, words: str, *, block_is_out: bool) -> None:
    @suite.check(f"3.2.2.1/QVZ-{name}", f"When {words} gets no answer, STX follows after 2 s")
    def _qvz(unit: Unit) -> None:
        _offered(unit)
        if block_is_out:
            unit.take_block()
        began = unit.tap.now_ms
        _next_stx(unit, _QVZ_MOST_MS)
        took_ms = unit.tap.now_ms - began
        unit.take_block()
        unit.acknowledge()
        unit.within(_QVZ_LEAST_MS, _QVZ_MOST_MS, took_ms)


_add_qvz("STX", "its STX", block_is_out=False)
_add_qvz("block", "its block", block_is_out=True)


def _refuse_all(unit: Unit, *, take_block: bool) -> tuple[int, bytes]:
    """How often the unit tries, and what it sends after the last time."""
    _offered(unit)
    attempts, after = 0, STX
    while after.endswith(STX) and attempts < 10:
        attempts += 1
        if take_block:
            unit.take_block()
        unit.tap.send(NAK)
        unit.tap.wait(700, lambda: STX in unit.tap.heard)
        after = unit.tap.take()
    return attempts, after


@suite.check("3.2.2.1/six-connections", "The unit gives up after six STX")
def _six_connections(unit: Unit) -> None:
    attempts, _ = _refuse_all(unit, take_block=False)
    unit.judge(attempts == 6, "6 attempts", f"{attempts} attempts")


@suite.check("3.2.2.1/six-blocks", "The unit gives up after six blocks, with NAK")
def _six_blocks(unit: Unit) -> None:
    attempts, after = _refuse_all(unit, take_block=True)
    actual = f"{attempts} attempts, then {unit.spell(after)}"
    unit.judge(attempts == 6 and set(after) == set(NAK), "6 attempts, then 15", actual)


@suite.check("3.2.2.1/conflict", "When both send STX, the unit does not give way", assumed=True)
def _conflict(unit: Unit) -> None:
    _offered(unit)
    unit.tap.send(STX)
    unit.silent()
    unit.take_block()
    unit.acknowledge()


@suite.check("3.2.2.2/stray-character", "A stray character gets NAK, after the ZVZ")
def _stray(unit: Unit) -> None:
    unit.within(_ZVZ_LEAST_MS, _ZVZ_MOST_MS, unit.step(STRAY, NAK))


@suite.check("3.2.2.2/stray-NAK", "A NAK to an idle unit gets no answer", assumed=True)
def _stray_nak(unit: Unit) -> None:
    unit.tap.send(NAK)
    unit.silent()


@suite.check("3.2.2.2/no-block", "STX with no block after it gets NAK")
def _no_block(unit: Unit) -> None:
    unit.connect()
    unit.equal(NAK, unit.byte())


def _add_break(name: str, words: str, size: int) -> None:
    @suite.check(f"3.2.2.2/ZVZ-{name}", f"A block that breaks off {words} gets NAK after the ZVZ")
    def _break(unit: Unit) -> None:
        unit.within(_ZVZ_LEAST_MS, _ZVZ_MOST_MS, _refused(unit, _BLOCK[:size]))
        _works(unit)


_add_break("in-core", "in its core", 4)
_add_break("before-BCC", "before its BCC", 9)


@suite.check("3.2.2.2/short-pause", "A pause well below the ZVZ does no harm")
def _short_pause(unit: Unit) -> None:
    unit.connect()
    unit.tap.send(_BLOCK[:4])
    unit.tap.wait(25)
    unit.step(_BLOCK[4:], DLE)
    unit.reply()


@suite.check("3.2.2.2/wrong-BCC", "A block with a wrong BCC gets NAK, and is not run")
def _wrong_bcc(unit: Unit) -> None:
    _refused(unit, _BAD_BLOCK)
    unit.silent()
    _works(unit)


@suite.check("3.2.2.2/damaged-core", "So does one with a flipped bit in its core")
def _damaged_core(unit: Unit) -> None:
    _refused(unit, _BLOCK[:6] + b"\x04" + _BLOCK[7:])
    _works(unit)


@suite.check("3.2.2.2/sixth-attempt", "After five bad blocks the sixth is still taken")
def _sixth_attempt(unit: Unit) -> None:
    for _ in range(5):
        _refused(unit, _BAD_BLOCK)
    _works(unit)


@suite.check("3.2.2.2/block-wait", "With no repetition in 4 s, the unit is idle again")
def _block_wait(unit: Unit) -> None:
    _refused(unit, _BAD_BLOCK)
    unit.tap.wait(4200)
    unit.match(b"\x15*", "silence, or NAK", unit.tap.take())
    _works(unit)


@suite.check("3.2.3/doubled-DLE", "A doubled DLE in a command counts as one byte")
def _doubled(unit: Unit) -> None:
    unit.connect()
    unit.step(bytes.fromhex("07 54 4C 01 00 10 10 01 10 03 0C"), DLE)
    unit.reply()


@suite.check("3.2.3/single-DLE", "A DLE that is not doubled gets the block refused")
def _single_dle(unit: Unit) -> None:
    _refused(unit, telegram(b"TL", 0x10, 1) + END + b"\x1c")
    _works(unit)


def _add_doubling(name: str, words: str, start: int, count: int) -> None:
    @suite.check(f"3.2.3/DLE-in-{name}", f"The unit doubles {words} of 10 hex")
    def _doubling(unit: Unit) -> None:
        unit.needs(Field.READ_WRITE)
        unit.read(start, count)


_add_doubling("address", "an address", 16, 1)
_add_doubling("count", "a count", 0, 16)
_add_doubling("length", "a length byte", 0, 9)
