"""What every block must do. Each case adds one difficulty to those before it."""

from identlab.checks.block import pin_rules
from identlab.checks.block.mailbox.scenario import Fault, Job, answer, command, plain
from identlab.checks.block.rule import BlockRule
from identlab.checks.block.scenario import Execute
from profibus.mailbox_reader import Cut, Filler
from profibus.mailbox_reader import ReaderBehaviour as Reader

_VERSION = Job(command=b"VER\r", answer=b"AEG ID - PFB V1.26\rAEG ID - A9 /PFB V1.28\r")
_LONG = Job(command=command(40), answer=answer(45))
_LONG_COMMAND = Job(command=command(40))
_LONG_ANSWER = Job(answer=answer(45))
_FAILING = Job(fault=Fault.SILENCE, timeout_ms=1000, any_result=True)
_BYTES = bytes(byte for byte in range(256) if byte != 0x0D)

MUSTS = (
    BlockRule(
        "one-job",
        "A short command is sent, and its short answer is fetched.",
        "To send, write the data and L, then change S. When the flag is set, change R. When E has "
        "changed, take L bytes.",
        [plain()],
    ),
    *pin_rules.pin_musts(plain, Job(), Job(fault=Fault.SILENCE)),
    BlockRule(
        "s-last",
        "S is written after L and the data.",
        "Any change of S is a send order, and the bus may copy the outputs between two writes. "
        "Move the write of S to the end, or write all 16 bytes in one slice.",
        [plain()],
    ),
    BlockRule(
        "ask-once",
        "R changes once for each fragment, and then waits for E.",
        "Remember that you have asked, until E changes. A second request can overwrite a fragment "
        "before it is read.",
        [plain(), plain(scan_ms=2)],
    ),
    BlockRule(
        "last-fragment",
        "The last fragment is taken, though it comes with the flag already clear.",
        "Probably E is looked at only while the flag is set. The flag says whether to ask for "
        "more; E says that data has come.",
        [plain()],
    ),
    BlockRule(
        "next-job",
        "Each job starts afresh, also with the same command and after one scan of rest.",
        "Probably something of the last job is not reset: the response, the line count, the "
        "position in the command. Or S is not changed again.",
        [plain(Job(), Job(), Job(command=b"VER\r", answer=b"V1\r"), Job(idle_ms=200))],
    ),
    BlockRule(
        "long-answer",
        "An answer of many fragments is joined in order.",
        "Change R again after each fragment while the flag is set, and append the data. Each "
        "buffer and string on the way needs room for all of it.",
        [plain(Job(answer=answer(size))) for size in (14, 25, 27, 200)],
    ),
    BlockRule(
        "length",
        "Only the first L bytes of a fragment count.",
        "Probably L is ignored. The bytes past L may be zero, left over or anything.",
        [plain(), plain(Job(answer=answer(20)), reader=Reader(filler=Filler.STALE))],
    ),
    BlockRule(
        "long-command",
        "A command of more than 13 bytes goes in fragments.",
        "Send at most 13 bytes at a time, each fragment with its own L and a change of S. Move on "
        "in the command by L each time.",
        [plain(Job(command=command(size))) for size in (14, 25, 27, 200)],
    ),
    BlockRule(
        "command-of-13",
        "A command may fill its last fragment exactly.",
        "Probably the last L is computed as length MOD 13, which is 0 here, or there is one "
        "fragment too many or too few.",
        [plain(Job(command=command(size))) for size in (13, 26, 39)],
    ),
    BlockRule(
        "answer-of-13",
        "An answer may fill its last fragment exactly.",
        "Probably L = 13 is refused, or taken to mean that more follows. Count the CRs instead.",
        [plain(Job(answer=answer(size))) for size in (13, 26, 39)],
    ),
    BlockRule(
        "any-bytes",
        "Command and answer may be a lone CR, repeat themselves, and hold any byte.",
        "Pass the bytes on as they are. Only CR ends a line, and only S and E tell two equal "
        "fragments apart.",
        [
            plain(Job(command=b"\r", answer=b"\r")),
            plain(Job(command=command(12), answer=answer(12))),
            plain(Job(command=b"A" * 40 + b"\r", answer=b"0" * 40 + b"\r")),
            *(
                plain(Job(command=text, answer=text))
                for text in (_BYTES[:128] + b" \r", _BYTES[128:] + b"\0\r")
            ),
        ],
    ),
    BlockRule(
        "short-fragment",
        "A fragment of less than 13 bytes does not end the answer.",
        "Probably L < 13 is taken as the end. A reader may cut anywhere: count the CRs.",
        [
            plain(Job(answer=answer(20)), reader=reader)
            for reader in (
                Reader(fragment_size=12),
                Reader(fragment_size=1),
                Reader(cut=Cut.RANDOM),
            )
        ],
    ),
    BlockRule(
        "lines",
        "An answer has as many lines as `lines` says, as in the manual's example.",
        "Probably the first CR ends the job.",
        [plain(_VERSION), plain(Job(answer=answer(13, 1, 26, 4)))],
    ),
    BlockRule(
        "packed-lines",
        "A fragment may hold the end of one line and the start of others.",
        "Count every CR within L, not only the last byte of a fragment or one for each fragment.",
        [
            plain(job, reader=Reader(cut=Cut.PACKED))
            for job in (_VERSION, Job(answer=answer(3, 1, 1, 4, 20, 2)))
        ],
    ),
    BlockRule(
        "slow-reader",
        "The flag may take long to rise.",
        "Wait for the flag before changing R, for as long as timeout_ms allows. A clear flag "
        "after the command does not mean that the answer is over.",
        [
            *(plain(Job(think_ms=ms)) for ms in (50, 8000)),
            plain(Job(think_ms=2500, timeout_ms=4000), scan_ms=2),
        ],
    ),
    BlockRule(
        "quick-reader",
        "The flag may rise in the scan after the send.",
        "Probably a fragment is fetched while the command is still held, and is then lost. Look "
        "at E in every step from the one that changes R.",
        [plain(bus_ms=2), plain(bus_ms=2, margin_ms=50)],
    ),
    BlockRule(
        "wait-for-e",
        "Data is taken only when E has changed, however long that takes.",
        "Probably the data is read a fixed time after R, or whenever L or the data changes. Until "
        "E changes they mean nothing.",
        [
            plain(_LONG_ANSWER, reader=reader)
            for reader in (
                Reader(delay=3),
                Reader(delay=40),
                Reader(delay=1, jitter=4, filler=Filler.RANDOM),
            )
        ],
    ),
    BlockRule(
        "reserved-bits",
        "Only bit 3 of the status byte is the flag.",
        "Probably the whole status byte is compared with 8 or with 0. Mask it with 16#08.",
        [
            plain(_LONG, Job(think_ms=50), _LONG, reader=Reader(reserved_bits=bits))
            for bits in (Filler.STALE, Filler.RANDOM)
        ],
    ),
    BlockRule(
        "e-is-not-r",
        "E is a counter of its own, and may start anywhere.",
        "Probably E is compared with R, or with a stored E that starts at 0. Note E before you "
        "send, and wait for it to change.",
        [
            plain(_LONG_ANSWER, reader=Reader(first_e=e), first_r=r, leftovers=leftovers)
            for leftovers in (False, True)
            for e, r in ((100, 0), (1, 0), (100, 100), (101, 100), (99, 100))
        ],
    ),
    BlockRule(
        "first-r",
        "R may start anywhere.",
        "Probably the block's own R starts at 0, so that its first request is no change. Count "
        "on from the R in the outputs.",
        [plain(_LONG_ANSWER, first_r=r) for r in (1, 2, 100)],
        needs=("e-is-not-r",),
    ),
    BlockRule(
        "first-s",
        "S may start anywhere.",
        "Probably the block's own S starts at 0, so that its first send is no change. Count on "
        "from the S in the outputs.",
        [plain(_LONG_COMMAND, first_s=s) for s in (1, 2, 100)],
    ),
    BlockRule(
        "wrap-e",
        "E wraps from 255 to 0.",
        "Probably the test is E > old, or E = old + 1 without MOD 256.",
        [plain(_LONG_ANSWER, reader=Reader(first_e=e)) for e in (255, 254, 253, 126)],
    ),
    BlockRule(
        "wrap-r",
        "R wraps from 255 to 0.",
        "Count R with MOD 256.",
        [
            *(plain(_LONG_ANSWER, first_r=r) for r in (255, 254)),
            # All the way round, for a block that keeps a count of its own.
            plain(*[Job(answer=answer(90))] * 3, reader=Reader(fragment_size=1), bus_ms=2),
        ],
        needs=("e-is-not-r", "short-fragment", "quick-reader", "wrap-e"),
    ),
    BlockRule(
        "wrap-s",
        "S wraps from 255 to 0.",
        "Count S with MOD 256.",
        [
            *(plain(_LONG_COMMAND, first_s=s) for s in (255, 254)),
            plain(*[Job(command=command(200))] * 17, bus_ms=2),
        ],
        needs=("quick-reader",),
    ),
    BlockRule(
        "hold",
        "Each fragment of a command stays in the outputs for cycle_ms.",
        "A send is never acknowledged, and the scan may be faster than the bus. Start a timer of "
        "cycle_ms anew for each fragment, also the last. Do not count scans, or use a constant.",
        [
            *(plain(Job(idle_ms=ms), scan_ms=2) for ms in (0, 2, 4, 6, 8)),
            plain(_LONG_COMMAND, _LONG_COMMAND, scan_ms=1),
            plain(_LONG_COMMAND, scan_ms=1, bus_ms=120),
            plain(_LONG_COMMAND, scan_ms=50, bus_ms=600),
        ],
    ),
    BlockRule(
        "timing",
        "The scan may be faster or slower than the bus, and both may jitter.",
        "Probably the block relies on seeing each bus cycle, or on a time being hit exactly.",
        [
            plain(_LONG, _VERSION, scan_ms=scan, bus_ms=bus, margin_ms=margin, uneven=uneven)
            for scan, bus, margin in ((2, 7, 0), (7, 10, 0), (50, 1, 0), (3, 2, 40))
            for uneven in (False, True)
        ],
        needs=("quick-reader",),
    ),
    pin_rules.clock_rule(plain, Job()),
    BlockRule(
        "send-with-flag",
        "Nothing is sent while the data flag is set.",
        "Fetch what is waiting first, and send when the flag is clear.",
        [
            plain(Job(), Job(old=answer(60), any_result=True), reader=Reader(delay=5)),
            plain(Job(command=command(40), echo=True, any_result=True), reader=Reader(delay=5)),
        ],
    ),
    BlockRule(
        "inputs-copied",
        "Command and lines are copied at the edge.",
        "Probably the block reads pins.command or pins.lines during the job.",
        [plain(Job(), Job(command=command(40), answer=answer(20, 5), inputs_change=True))],
    ),
    BlockRule(
        "edge-while-busy",
        "An edge is ignored while the block is busy.",
        "Start a job only from the idle step, and do not keep the edge for later.",
        [
            plain(Job(command=command(size), think_ms=200, execute=Execute.BOUNCE, linger_ms=200))
            for size in (3, 40)
        ],
        needs=("execute-falls",),
    ),
    pin_rules.instances_rule(
        plain,
        (_LONG, _VERSION, Job()),
        (Job(command=b"OTHER " + command(20), answer=answer(9, 17).upper()),),
    ),
)
