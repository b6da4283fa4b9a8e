"""`check block --reader cis3a` and `cis3a-write`: blocks that read and write a carrier's bytes."""

from dataclasses import dataclass, replace
from functools import partial
from random import Random
from typing import Any

from identlab.checks.block.kind import COMMON_PINS, SERIAL_PINS, BlockKind, Carries, Pin
from identlab.checks.block.reader import scenario
from identlab.checks.block.reader.rules import Cases, should
from identlab.checks.block.reader.run import ReaderRun
from identlab.checks.block.reader.scenario import (
    MUTE,
    NOISE,
    Option,
    plain,
)
from identlab.checks.block.rule import BlockRule
from identlab.readers.cis3a.block_cases import stand
from specs import cis3a, p3964
from specs.cis3a import MEMORY_SIZE, Data
from specs.p3964 import DLE, ETX


@dataclass(frozen=True, kw_only=True)
class Job(scenario.Job):
    content: bytes = b"TOOL"  # a shortened run comes back to this, and it can be written


def _with_bcc(bcc: int, core: Any) -> Job:
    """A job whose telegram has this BCC."""
    jobs = (Job(content=bytes([1, 2, 3, last])) for last in range(256))
    return next(job for job in jobs if p3964.bcc(core(job.content)) == bcc)


def _draw(sizes: tuple[int, ...], step: int, random: Random) -> Job:
    size = random.choice(sizes)
    content = bytes(random.choice((byte, byte, 0, DLE, ETX)) for byte in random.randbytes(size))
    return Job(content=content, at=random.randrange(0, MEMORY_SIZE - size + 1, step))


def _letters(at: int, size: int, **more: Any) -> Job:
    return Job(content=bytes(range(65, 65 + size)), at=at, **more)


_TRICKY = [
    Job(content=bytes.fromhex(each))
    for each in ("10101010", "10031003", "00000000", "0D2AFF02", "15021015")
]
_DOUBLING = (
    "Double each 10 of a telegram that you send, and take two as one in a telegram that comes. "
    "The BCC is never doubled, and may be any byte."
)
_READ = Cases(
    first=Job(),
    second=Job(content=b"0815"),
    how="Send 07 'TL' 01, the start and the count as one 3964R block. "
    "RL brings the data, from its eighth byte on.",
    valid="The first byte counts the whole telegram. In 3964R each 10 is doubled, and the BCC is "
    "the XOR of all that is sent after STX.",
    advice={
        "any-bytes": _DOUBLING,
        "no-tag": "Then RF with the status 02 comes in place of RL. Clear the last job's data too.",
    },
    contents=[
        *_TRICKY,
        *(_with_bcc(each, lambda data: cis3a.encode_response(Data(0, data))) for each in (DLE, 0)),
        _letters(0, DLE),  # the count is the only way to get one DLE into a command
    ],
    draw=partial(_draw, (1, 4, 5, 9, 16), 1),
    longest_think_ms=1500,
    has_inputs=True,
    options=[Option("adapter", "batch_ms", 16)],
    troubles=[stand.REFUSED, stand.DAMAGED, stand.CONFLICT, stand.BUSY],
)
_WRITE = replace(
    _READ,
    how="Send the length, 'TP' 01, the start, the count and the data as one 3964R block. "
    "The reply is RF with the status 00.",
    advice={
        "any-bytes": _DOUBLING,
        "no-tag": "Then the last byte of RF, its status, is 02. Only 00 says that it has worked.",
    },
    contents=[
        *_TRICKY,
        *(
            _with_bcc(each, lambda data: cis3a.encode_request(cis3a.Write(0, data)))
            for each in (DLE, 0)
        ),
    ],
    draw=partial(_draw, (4, 8, 16), 4),
    writes=True,
)


def _any_place(*places: tuple[int, int]) -> BlockRule:
    return BlockRule(
        "any-place",
        "The job may begin anywhere on the carrier, and end with its last byte, 115.",
        "Start and count may add up to 116. The start has two bytes, the high one first. A "
        "telegram has 7 bytes more than its data, and a buffer needs room for that.",
        [plain(_letters(*place)) for place in places],
        needs=("any-bytes",),
    )


_READ_MUSTS = [_any_place((16, 16), (3, 9), (115, 1), (0, 116))]
_WRITE_MUSTS = [
    _any_place((16, 16), (112, 4), (0, 32)),
    BlockRule(
        "long-write",
        "More than 32 bytes are written in several telegrams, or refused with Error.",
        "Move on in the address and in your copy of the data, check the status of each telegram, "
        "and begin each job at its first byte.",
        [
            *(plain(_letters(8, size)) for size in (32, 36, 68)),
            plain(_letters(8, 68, inputs_change=True)),
            *(
                plain(_letters(8, 68, trouble=trouble), _letters(4, 64))
                for trouble in (stand.BUSY, stand.SECOND_FAILS)
            ),
        ],
        needs=("any-place", "status"),
        pin="error",
    ),
    BlockRule(
        "unaligned",
        "A start or a count that is no multiple of 4 changes no other byte.",
        "End with Error, or read the blocks at both ends first and keep their other bytes.",
        [plain(_letters(*place), also_judged="unaligned") for place in ((2, 8), (8, 5))],
        pin="error",
    ),
]


def _rules(cases: Cases, musts: list[BlockRule]) -> dict[str, BlockRule]:
    checksum = BlockRule(
        "checksum",
        "A reply with a wrong BCC is never taken.",
        "Work out the BCC over the bytes as they come, and answer NAK if it differs.",
        [
            plain(
                cases.first,
                replace(cases.second, trouble=stand.BAD_BCC, timeout_ms=3000),
                cases.first,
                scan_ms=20,
            )
        ],
    )
    status = BlockRule(
        "status",
        "A status other than 00 never gives Done with a wrong result.",
        "Only RF with 00 says that a write has worked, and only RL has data.",
        [cases.after(trouble) for trouble in stand.STATUSES],
        needs=("no-tag",),
    )
    shoulds = [
        should(
            "procedure",
            "On a sound line the block sends STX, its block, and a DLE each for the STX and the "
            "block of the reply.",
            "With a byte less the unit repeats its reply, and with a byte more it sends NAK.",
            [plain(cases.first, replace(cases.second, idle_ms=100), also_judged="procedure")],
        ),
        should(
            "stx-lost",
            "An STX that gets no DLE is sent again.",
            "Wait 2 s for each DLE, and make six attempts in all.",
            [
                cases.after(stand.STX_LOST, timeout_ms=8000),
                plain(replace(cases.first, trouble=MUTE, timeout_ms=5000), also_judged="ack-time"),
            ],
        ),
        should(
            "attempts-used-up",
            "When all of 3964R's attempts have failed, the job ends, and the next one works.",
            "That takes 12 s. With a serial module, look at the ERROR of its send block too.",
            [cases.after(MUTE, timeout_ms=15_000)],
            needs=("time-out",),
        ),
        should(
            "given-up",
            "A command whose job has ended with Error is not sent afterwards.",
            "The next carrier may be there by then. On Error, stop 3964R's sending too.",
            [replace(cases.after(stand.LATE_DLE, timeout_ms=1000), also_judged="given-up")],
        ),
        should(
            "idle-nak",
            "A NAK that comes while nothing is under way is not answered.",
            "Two stations that answer NAK with NAK never stop.",
            [replace(cases.after(stand.IDLE_NAK), also_judged="procedure")],
            needs=("procedure",),
        ),
        should(
            "cut-short",
            "A reply that stops in its middle gives no wrong result, and the next job works.",
            "If no byte comes for 220 ms inside a block, send NAK and wait for STX.",
            [cases.after(stand.CUT_SHORT, timeout_ms=8000)],
        ),
        should(
            "pause",
            "A reply may pause for 80 ms between two of its bytes.",
            "The unit allows 100 ms between two bytes, and Siemens 220 ms. Wait at least as long.",
            [plain(replace(cases.first, trouble=stand.PAUSES), also_judged="pause")],
        ),
        should(
            "zero-lost",
            "A reply that has lost a 00 is not taken, though its BCC is right.",
            "Compare the first byte of the reply with the number of its bytes.",
            [plain(Job(content=b"A\0BC", trouble=stand.ZERO_LOST, timeout_ms=8000), cases.first)],
        ),
        should(
            "nak",
            "A block that is refused with NAK is sent again, by either side.",
            "After NAK, start again with STX. After a wrong BCC, send NAK and wait for STX.",
            [cases.after(stand.REFUSED), cases.after(stand.DAMAGED)],
            needs=("procedure", "stx-lost"),
        ),
        should(
            "both-send-stx",
            "If both send STX, the PLC gives way. What it gets then is no answer to this job.",
            "Answer DLE, take the block, throw it away, and start your own again. If a serial "
            "module does that, call its receive block in every scan.",
            [cases.after(stand.CONFLICT)],
        ),
        should(
            "block-twice",
            "A lost DLE makes a block come twice. The copy is not taken for the next job's reply.",
            "Take only a reply that comes after the unit has acknowledged this job's command.",
            [cases.after(stand.TWICE), cases.after(stand.UNHEARD, timeout_ms=8000)],
            needs=("both-send-stx", "nak"),
        ),
        should(
            "runs-twice",
            "A command that was sent twice may get two replies. The second is not the next job's.",
            "If a block was sent again, let the next job wait until both replies can have come.",
            [cases.overtaken(stand.RUNS_TWICE), cases.overtaken(stand.RUNS_TWICE, idle_ms=5000)],
            needs=("overdue-answer",),
        ),
        should(
            "noise",
            "Noise gives no wrong result, and the next job works.",
            "Bytes before STX belong to no block.",
            [cases.after(NOISE, timeout_ms=8000)],
        ),
    ]
    return cases.rules([checksum, status, *musts], shoulds)


_START = Pin(
    "start",
    Carries.NUMBER,
    True,
    "startaddress startaddr address addr adr offset addrtag startadr startadresse adresse",
)
_COUNT = Pin("count", Carries.NUMBER, True, "length len size bytes bytecount lendata anzahl laenge")
_NAMES = "buffer bytes identdata tagdata daten"
_READ_PINS = (
    *COMMON_PINS,
    *SERIAL_PINS,
    _START,
    _COUNT,
    Pin("data", Carries.BYTES, False, f"readdata {_NAMES}"),
)
_WRITE_PINS = (
    *COMMON_PINS,
    *SERIAL_PINS,
    _START,
    Pin("data", Carries.BYTES, True, f"writedata {_NAMES}"),
)

BLOCKS = {
    "cis3a": BlockKind(
        "CIS3A read block",
        _READ_PINS,
        _rules(_READ, _READ_MUSTS),
        partial(ReaderRun, stand.Unit, _READ_PINS),
        "IdCis3aRead",
        has_cores=True,
    ),
    "cis3a-write": BlockKind(
        "CIS3A write block",
        _WRITE_PINS,
        _rules(_WRITE, _WRITE_MUSTS),
        partial(ReaderRun, stand.WrittenUnit, _WRITE_PINS),
        "IdCis3aWrite",
        has_cores=True,
    ),
}
