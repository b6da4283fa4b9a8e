"""Single images of the mailbox, each as it stands when S or E has just changed."""

from collections.abc import Iterator

from identlab.vectors.files import Vector
from identlab.vectors.suites.kind import Kind
from specs.mailbox import IMAGE_SIZE

EXAMPLE = "AEG ID PROFIBUS-DP manual, 2.4, with 00 in its blank cells"


def image(hex_text: str) -> bytes:
    return bytes.fromhex(hex_text).ljust(IMAGE_SIZE, b"\0")


VER = image("00 01 04 56 45 52 0D")
FLAG = image("08 00 00")
REQUESTS = (image("01 01"), image("02 01"), image("03 01"), image("04 01"))
FRAGMENTS = (
    image("08 01 0D 41 45 47 20 49 44 20 2D 20 50 46 42 20"),
    image("08 02 06 56 31 2E 32 36 0D"),
    image("08 03 0D 41 45 47 20 49 44 20 2D 20 41 39 20 2F"),
    image("00 04 0A 50 46 42 20 56 31 2E 32 38 0D"),
)

_OUTPUTS = Kind("mailbox/outputs", "mailbox-outputs")
_INPUTS = Kind("mailbox/inputs", "mailbox-inputs")


def vectors() -> Iterator[Vector]:
    yield from _outputs()
    yield from _inputs()
    for kind in (_OUTPUTS, _INPUTS):
        for length, catches in (
            (14, "Reads one byte past the image."),
            (255, "Compares L as a signed number, and so lets it pass."),
        ):
            yield kind.invalid(
                f"length-{length}", image(f"00 01 {length:02X}"), catches, "length", 2
            )
        catches = "Works with a module of fewer than 16 bytes."
        yield kind.invalid("15-bytes", bytes(15), catches, "truncated", 15)


def _outputs() -> Iterator[Vector]:
    catches = "Swaps R and S, leaves the CR out of L, or writes it as 16#13."
    yield _OUTPUTS.valid("ver", VER, catches, EXAMPLE, r=0, s=1, data=b"VER\r")
    catches = "Changes S along with R."
    yield _OUTPUTS.valid("second-request", REQUESTS[1], catches, EXAMPLE, r=2, s=1, data=b"")
    catches = "Stops at 12 data bytes, or takes R and S as signed."
    full = b"ABCDEFGHIJKLM"
    yield _OUTPUTS.valid("full", b"\xff\x80\x0d" + full, catches, r=255, s=128, data=full)
    catches = "Runs a command that L = 0 has withdrawn."
    yield _OUTPUTS.valid("withdrawn", image("00 02 00 47 54 0D"), catches, r=0, s=2, data=b"")


def _inputs() -> Iterator[Vector]:
    for name, data, flag, e, fragment, catches in (
        ("flag", FLAG, True, 0, b"", "Looks for the flag in 16#04."),
        ("ver-1", FRAGMENTS[0], True, 1, b"AEG ID - PFB ", "Takes L = 16#0D for a CR."),
        ("ver-2", FRAGMENTS[1], True, 2, b"V1.26\r", "Takes all 13 bytes."),
        ("ver-3", FRAGMENTS[2], True, 3, b"AEG ID - A9 /", "Loses the 13th byte."),
        ("ver-4", FRAGMENTS[3], False, 4, b"PFB V1.28\r", "Wants the flag with the data."),
    ):
        yield _INPUTS.valid(name, data, catches, EXAMPLE, data_flag=flag, e=e, data=fragment)
    for name, text, flag, catches in (
        ("reserved-bits-flag-set", "FF FF 01 0D", True, "Compares the status with 16#08."),
        ("reserved-bits-flag-clear", "F7 FF 01 0D", False, "Compares the status with 0."),
        ("stale-bytes", "00 FF 01 0D 41 42 0D", False, "Looks for the last CR, and not at L."),
    ):
        yield _INPUTS.valid(name, image(text), catches, data_flag=flag, e=255, data=b"\r")
