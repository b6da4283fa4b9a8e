"""What a block should survive in a plant."""

from functools import partial

from identlab.checks.block import pin_rules
from identlab.checks.block.mailbox.scenario import IN_COMMAND, Fault, Job, answer, command, plain
from identlab.checks.block.rule import BlockRule
from identlab.checks.mailbox_rules import Grade
from profibus.mailbox_reader import ReaderBehaviour as Reader

# Nearly all that goes wrong in a plant sets E and R apart, and makes E come late.
_BASIS = "e-is-not-r", "wait-for-e"
_should = partial(BlockRule, grade=Grade.SHOULD, needs=_BASIS)

_TWO_LINES = answer(20, 20)
_THREE_FRAGMENTS = answer(39)
_NEXT = Job(command=b"VER\r", answer=answer(20))
_OUTAGES = (Fault.RESTART, Fault.OUTAGE)
_KEEPS = Reader(keeps_requests=True)

SHOULDS = (
    pin_rules.prompt_rule(plain, Job()),
    _should(
        "flag-drops",
        "The answer ends by the count of lines, as the flag may drop in the middle of it.",
        "Probably the job ends when the flag is clear, or R changes without waiting for the flag.",
        [
            plain(Job(answer=text), reader=Reader(pause=pause))
            for text in (answer(5, 5), _TWO_LINES)
            for pause in (2, 60)
        ],
    ),
    _should(
        "old-data",
        "Old data is fetched before the command is sent, and kept out of the answer.",
        "While the flag is set at the start of a job, change R and throw away what comes.",
        [
            plain(Job(), Job(old=old, idle_ms=idle_ms), _NEXT, reader=Reader(delay=delay))
            for old in (b"old\r", answer(30, 11).upper(), b"NO END")
            for idle_ms, delay in ((0, 0), (0, 6), (300, 0))
        ],
    ),
    _should(
        "unasked-data",
        "E is watched at all times: a reader may keep a request, and deliver at once.",
        "Probably E is looked at only after R was changed. Note E before you send, and take every "
        "change from then on, also during the hold.",
        [
            plain(job, _NEXT, reader=_KEEPS, request_kept=True, **timing)
            for job in (Job(), Job(answer=_TWO_LINES), Job(think_ms=100), Job(old=b"old\r"))
            for timing in ({}, {"bus_ms": 2, "margin_ms": 50})
        ],
    ),
    _should(
        "early-answer",
        "The answer may begin between two fragments of the command, as an echo does.",
        "Fetch it before you send on, and keep it. Only what came before the command is old.",
        [
            plain(
                Job(command=command(size), echo=True), _NEXT, reader=Reader(delay=delay), **timing
            )
            for size in (14, 40)
            for delay, timing in ((0, {}), (3, {}), (0, {"bus_ms": 2, "margin_ms": 50}))
        ],
        needs=("lines", "quick-reader", "wait-for-e"),
    ),
    _should(
        "empty-fragment",
        "E may rise with L = 0.",
        "That is no error: take no bytes, and go on.",
        [plain(Job(answer=_THREE_FRAGMENTS, empty_at=at), _NEXT) for at in (0, 1, 2)],
        needs=(*_BASIS, "length"),
    ),
    _should(
        "too-long",
        "An answer that does not fit the buffer gives Error, and the next job works.",
        "Compare the index with the size of the buffer before you store a byte.",
        [plain(Job(answer=answer(size), is_too_long=True), _NEXT) for size in (513, 1100)],
        needs=("old-data",),
    ),
    _should(
        "time-out",
        "A job that gets no whole answer ends with Error by timeout_ms, and the next one works.",
        "Run one timer of timeout_ms from the edge through every step. On Error, "
        "forget the open request and the part of the answer that has come.",
        [
            plain(Job(), Job(fault=Fault.SILENCE, timeout_ms=1000), _NEXT),
            plain(Job(), Job(fault=Fault.SILENCE, timeout_ms=4000), _NEXT, scan_ms=50),
            *(
                plain(Job(), Job(answer=_TWO_LINES, fault=fault, timeout_ms=1000), _NEXT)
                for fault in (Fault.LAST_LINE_MISSING, Fault.FLAG_STUCK, Fault.FLAG_STUCK_EARLY)
            ),
            plain(Job(), Job(answer=answer(200), timeout_ms=1000), reader=Reader(fragment_size=1)),
        ],
        needs=("result-held", "flag-drops"),
    ),
    pin_rules.timer_rule(plain, Job(fault=Fault.SILENCE), Job()),
    _should(
        "l-cleared",
        "L is set to 0 when a job ends.",
        "To a reader that restarts, S has changed, and it runs the command in the outputs again.",
        [
            plain(job, also_judged="l-cleared")
            for job in (Job(), Job(fault=Fault.SILENCE, timeout_ms=1000, any_result=True))
        ],
        needs=(),
    ),
    _should(
        "outage-in-job",
        "When the station fails, the job ends with Error, nothing runs twice, and the next works.",
        "Probably `online` is ignored. When it is false, set L to 0 and end the job; when it is "
        "true again, note E anew.",
        [
            plain(
                Job(),
                Job(command=command(size), answer=_THREE_FRAGMENTS, fault=fault, at=at),
                _NEXT,
                Job(),
                frozen_inputs=frozen,
            )
            for fault in _OUTAGES
            for size, at in ((3, 0), (3, 1), (3, 3), (40, IN_COMMAND))
            for frozen in (True, False)
        ],
        needs=("old-data",),
    ),
    _should(
        "outage-while-idle",
        "When the station fails between jobs, nothing runs twice, and the next job works.",
        "Keep L at 0 while idle, and note E anew for each job: a restart changes it.",
        [
            plain(*first, Job(while_idle=fault), _NEXT, reader=reader, first_r=7, first_s=7)
            for first in ([_NEXT], [])
            for fault in _OUTAGES
            for reader in (Reader(), Reader(first_e=77))
        ],
    ),
    _should(
        "start-offline",
        "A job that starts offline waits or ends with Error, and the next one works.",
        "Send nothing and believe no input while `online` is false, and keep the timer running.",
        [
            plain(*first, job, _NEXT, reader=Reader(first_e=77))
            for first in ([], [Job()])
            for job in (
                Job(command=command(40), fault=Fault.LATE_STATION),
                Job(fault=Fault.NO_STATION, timeout_ms=1000),
            )
            if first or job.fault is Fault.LATE_STATION
        ],
        needs=("outage-in-job",),
    ),
    _should(
        "e-jumps",
        "If E jumps by more than 1, the job ends with Error.",
        "A fragment has been lost. Check that E is the last E plus 1, MOD 256.",
        [
            plain(
                Job(answer=_THREE_FRAGMENTS, fault=Fault.E_JUMP, at=at, value=step),
                *([_NEXT] if at == 2 else []),
                reader=Reader(first_e=e),
            )
            for at, step, e in ((1, 2, 0), (0, 2, 0), (2, 2, 0), (1, 2, 254), (1, 255, 9))
        ],
    ),
    _should(
        "bad-length",
        "If L is above 13, the job ends with Error.",
        "Check L before you copy, and do not just cut it to 13.",
        [
            plain(
                Job(answer=_THREE_FRAGMENTS, fault=Fault.BAD_LENGTH, at=at, value=length),
                *([_NEXT] if at == 2 else []),
            )
            for at, length in ((0, 14), (2, 14), (1, 255), (1, 0x8D))
        ],
    ),
)
