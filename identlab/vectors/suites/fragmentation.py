"""Whole jobs through the mailbox."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice
from operator import methodcaller
from string import ascii_lowercase, ascii_uppercase, digits

from identlab.vectors.exchange import Job, Mistake, exchange, recorded
from identlab.vectors.files import Vector
from identlab.vectors.suites import mailbox as manual
from profibus.mailbox_reader import Cut, Filler, ReaderBehaviour
from specs.text import CR

_SIZES = {
    1: "Expects text in front of the CR.",
    12: "Is off by one just below a full fragment.",
    13: "Expects a further, empty fragment behind a full one.",
    14: "Loses a CR that is alone in its fragment.",
    25: "Gets the length of the second fragment wrong.",
    26: "Miscounts the fragments of an exact multiple of 13.",
    27: "Handles two fragments, but not a third.",
    200: "Has a buffer or an index too small for a long text.",
}
_CUTS = {
    "line-ends": (ReaderBehaviour(), "Ends the answer at a short fragment."),
    "packed": (ReaderBehaviour(cut=Cut.PACKED), "Looks for a CR in the last byte only."),
    "random": (ReaderBehaviour(cut=Cut.RANDOM), "Places fragments at multiples of 13."),
    "single-bytes": (ReaderBehaviour(fragment_size=1), "Relies on more than a byte at a time."),
}
_VER = Job(b"VER\r", b"AEG ID - PFB V1.26\rAEG ID - A9 /PFB V1.28\r")

Case = tuple[str, Job, str]  # the end of its id, the job, and the bug that it catches


def vectors() -> Iterator[Vector]:
    yield _worked_example()
    for cases in (_sizes, _contents, _timing, _numbers, _unused, _mistakes):
        for name, job, catches in cases():
            yield exchange(f"fragmentation/{name}", job, catches)


def _worked_example() -> Vector:
    idle = manual.image("")
    images = [(idle, idle), (manual.VER, idle), (manual.VER, manual.FLAG)]
    for request, fragment in zip(manual.REQUESTS, manual.FRAGMENTS, strict=True):
        images += [(request, images[-1][1]), (request, fragment)]
    catches = "Drops the last fragment, which comes with the flag already clear."
    source = f"{manual.EXAMPLE}; images start at 00 and stand until the next"
    return recorded("fragmentation/manual/ver", _VER, catches, images, source)


def _text(size: int, line_size: int | None = None) -> bytes:
    """Lines in which a lost, doubled or misplaced fragment shows."""
    text = bytearray(islice(cycle((ascii_uppercase + digits + ascii_lowercase).encode()), size))
    for end in (*range(line_size or size, size, line_size or size), size):
        text[end - 1] = CR
    return bytes(text)


def _ver(**behaviour: object) -> Job:
    return replace(_VER, reader=ReaderBehaviour(**behaviour))  # type: ignore[arg-type]


def _sizes() -> Iterator[Case]:
    for size, catches in _SIZES.items():
        yield f"command/{size}", Job(_text(size), b"ok\r"), catches
    for size, catches in _SIZES.items():
        yield f"answer/{size}/one-line", Job(b"GT\r", _text(size)), catches
        for cut, (reader, cut_catches) in _CUTS.items():
            job = Job(b"VS\r", _text(size, 19 if size > 14 else 5), reader, seed=size)
            yield f"answer/{size}/{cut}", job, cut_catches if size > 1 else catches
    for size in _SIZES:
        job = Job(_text(size), _text(size).swapcase())
        yield f"both/{size}", job, "Shares an index or a buffer between the two directions."


def _contents() -> Iterator[Case]:
    yield (
        "content/equal-fragments",
        Job(b"A" * 39 + b"\r", b"B" * 39 + b"\r"),
        "Knows a new fragment by a change of the data, and not of S or E.",
    )
    yield (
        "content/any-byte",
        Job(b"A\x00\x13\xff\r", b"\x00\x13\n\x15\x80\xffZ\r"),
        "Stops at 16#00, or takes 16#13 or LF for the end of a line.",
    )
    yield (
        "content/empty-lines",
        Job(b"VS\r", b"\r\rA\r\r", ReaderBehaviour(cut=Cut.PACKED)),
        "Counts at most one line for each fragment.",
    )


def _timing() -> Iterator[Case]:
    yield "delay/1", _ver(delay=1), "Takes the data a fixed time after changing R."
    yield "delay/2", _ver(delay=2), "Changes R again before E has changed."
    yield "delay/20", _ver(delay=20), "Gives up on a fragment after a few cycles."
    yield "delay/varying", _ver(jitter=6), "Expects each fragment to take as long as the first."
    yield "flag/drops-in-answer", _ver(pause=4), "Ends at a clear flag, and not by the lines."
    yield (
        "flag/old-data",
        replace(_VER, old_data=b"001F37BD92\r0000125ED1\r"),
        "Sends while the flag is set, or puts old data in the answer.",
    )


def _numbers() -> Iterator[Case]:
    long = replace(_VER, command=_text(40))
    for first, name, bug in (
        (255, "at-once", "Skips 0, or does not wrap {} from 255 to 0."),
        (254, "midway", "Takes a lower {} for an older one."),
        (126, "sign", "Treats {} as a signed byte, which overflows at 127."),
    ):
        yield f"wrap/r-{name}", replace(long, first_r=first), bug.format("R")
        yield f"wrap/s-{name}", replace(long, first_s=first), bug.format("S")
        yield f"wrap/e-{name}", _ver(first_e=first), bug.format("E")
    job = replace(long, first_r=255, first_s=255, reader=ReaderBehaviour(first_e=255))
    yield "wrap/all", job, "Takes three zeros for a restart."
    job = replace(_ver(first_e=200), first_r=17, first_s=90)
    yield "start/unequal", job, "Waits for E to equal R, or assumes that E starts at 0."
    job = _ver(first_e=1, delay=2)
    yield "start/e-ahead-of-r", job, "Takes the data as soon as E equals R."


def _unused() -> Iterator[Case]:
    for name, job, catches in (
        ("reserved-bits/stale", _ver(reserved_bits=Filler.STALE), "Does not mask the flag."),
        ("reserved-bits/random", _ver(reserved_bits=Filler.RANDOM), "Acts on a reserved bit."),
        ("past-length/stale", _ver(filler=Filler.STALE), "Takes bytes up to a 00, not L of them."),
        (
            "past-length/random",
            _ver(filler=Filler.RANDOM, delay=2),
            "Looks at L or the data before E has changed.",
        ),
    ):
        yield name, job, catches
    job = Job(b"VS\r", b"ABCDEFGHIJKL\rM\rNOP\r", ReaderBehaviour(filler=Filler.STALE))
    yield "past-length/stale-cr", job, "Counts a CR that an earlier fragment left behind L."


def _mistakes() -> Iterator[Case]:
    for place, fragment in (("first", 1), ("middle", 2), ("last", 4)):
        for length, catches in (
            (14, "Reads one byte past the image."),
            (16, "Checks L against the size of the image."),
            (128, "Compares L as a signed number."),
            (255, "Limits L to 13, and reports Done."),
        ):
            mistake = Mistake(fragment, methodcaller("claim_length", length))
            yield f"bad-length/{length}-{place}", replace(_VER, mistake=mistake), catches
        job = replace(_VER, mistake=Mistake(fragment, methodcaller("skip_number")))
        yield f"e-jump/{place}", job, "Takes any change of E for the next fragment."
    job = replace(_ver(first_e=254), mistake=Mistake(2, methodcaller("skip_number")))
    yield "e-jump/over-zero", job, "Lets E go from 255 to 1."
    job = replace(_ver(first_e=9), mistake=Mistake(2, methodcaller("skip_number", 254)))
    yield "e-jump/backwards", job, "Checks only that E has not risen by more than 1."
