"""FDL frames, and the data of the DP services. Master 2 talks to slave 8, of ident 1234."""

from collections.abc import Iterator

from identlab.vectors.files import Vector
from identlab.vectors.suites.kind import Kind, flipped
from specs.fdl import Frame, encode

_FDL = Kind("profibus/fdl", "fdl-frame")
_UP = bytes(range(16))
_NOT_READY = bytes.fromhex("02 05 00 FF 12 34")

_FRAMES = (
    ("status-request", "SD1", Frame(8, 2, 0x49), "Includes the start delimiter in the FCS."),
    ("status-response", "SD1", Frame(2, 8, 0x00), "Swaps DA and SA."),
    ("service-not-active", "SD1", Frame(2, 8, 0x03), "Takes a refusal for an acknowledge."),
    ("slave-diag-request", "SD2", Frame(8, 2, 0x6D, b"", 60, 62), "Leaves bit 7 in an address."),
    ("slave-diag-as-sd3", "SD3", Frame(2, 8, 0x08, _NOT_READY, 62, 60), "Does not know SD3."),
    (
        "set-prm",
        "SD2",
        Frame(8, 2, 0x5D, bytes.fromhex("88 1E 01 00 12 34 00"), 61, 62),
        "Leaves the SAPs out of LE.",
    ),
    ("chk-cfg", "SD2", Frame(8, 2, 0x7D, b"\xbf", 62, 62), "Takes the SAPs for data."),
    ("get-cfg", "SD2", Frame(8, 2, 0x6D, b"", 59, 62), "Swaps DSAP and SSAP."),
    ("outputs-fcb-1", "SD2", Frame(8, 2, 0x7D, _UP), "Expects SAPs in Data_Exchange."),
    ("outputs-fcb-0", "SD2", Frame(8, 2, 0x5D, _UP), "Takes the FCB for part of the function."),
    ("inputs", "SD2", Frame(2, 8, 0x08, _UP[::-1]), "Reverses the order of the data."),
    ("inputs-new-diagnosis", "SD2", Frame(2, 8, 0x0A, _UP[::-1]), "Accepts FC 16#08 only."),
    ("global-control", "SD2", Frame(127, 2, 0x46, b"\x02\x00", 58, 62), "Refuses address 127."),
    (
        "set-slave-add",
        "SD2",
        Frame(126, 2, 0x6D, bytes.fromhex("08 12 34 00"), 55, 62),
        "Refuses address 126.",
    ),
    (
        "delimiters-in-data",
        "SD2",
        Frame(8, 2, 0x7D, bytes.fromhex("16 68 10 A2 DC E5 16")),
        "Finds the end of a frame by its delimiter, and not by LE.",
    ),
    ("longest", "SD2", Frame(8, 2, 0x7D, bytes(range(246))), "Has no room for 255 bytes."),
)
_DIAG_AS_SD2 = "68 0B 0B 68 82 88 08 3E 3C 02 05 00 FF 12 34 D8 16"


def vectors() -> Iterator[Vector]:
    yield from _frames()
    yield from _damaged_frames()
    yield from _diagnoses()
    yield from _set_up()
    yield from _controls()


def _frames() -> Iterator[Vector]:
    yield _FDL.valid("token", "DC 02 02", "Expects an FCS in a token.", type="SD4", da=2, sa=2)
    yield _FDL.valid("short-acknowledge", "E5", "Waits for more than one byte.", type="SC")
    for name, form, frame, catches in _FRAMES:
        yield _FDL.valid(name, encode(frame), catches, type=form, **frame._asdict())
    fields = Frame(2, 8, 0x08, _NOT_READY, 62, 60)._asdict()
    catches = "Insists on SD3 for eight bytes."
    yield _FDL.valid("slave-diag-as-sd2", _DIAG_AS_SD2, catches, type="SD2", **fields)


def _damaged_frames() -> Iterator[Vector]:
    sd2 = bytes.fromhex(_DIAG_AS_SD2)
    sd3 = "A2 82 88 08 3E 3C 02 05 00 FF 12 34 D9 16"
    too_long = bytes.fromhex("68 FA FA 68 08 02 7D") + bytes(247) + b"\x87\x16"
    for case in (
        ("unknown-start", "11 08 02 49 53 16", "Takes any byte for a start.", "delimiter", 0),
        ("sd1-wrong-fcs", "10 08 02 49 54 16", "Does not check the FCS of SD1.", "checksum", 4),
        ("sd1-xor-as-fcs", "10 08 02 49 43 16", "Uses XOR in place of the sum.", "checksum", 4),
        ("sd2-wrong-fcs", flipped(sd2, 9), "Does not check the FCS of SD2.", "checksum", 15),
        ("sd3-wrong-fcs", sd3, "Does not check the FCS of SD3.", "checksum", 12),
        ("lengths-differ", flipped(sd2, 2), "Ignores the repeated LE.", "length", 2),
        ("wrong-second-start", flipped(sd2, 3), "Ignores the repeated SD2.", "delimiter", 3),
        ("wrong-end", flipped(sd2, 16), "Ignores the end delimiter.", "delimiter", 16),
        ("length-2", "68 02 02 68 08 02 0A 16", "Lets LE - 3 go below zero.", "length", 1),
        ("length-250", too_long, "Overruns a buffer of 255 bytes.", "length", 1),
        ("cut-short", sd2[:-1], "Accepts a frame before its end.", "truncated", 16),
    ):
        yield _FDL.invalid(*case)


def _diagnoses() -> Iterator[Vector]:
    kind = Kind("profibus/slave-diag", "dp-slave-diag")
    waits = ["prm_req", "always_one"]
    for name, text, status, master, catches in (
        ("not-ready", "02 05 00 FF", ["station_not_ready", *waits], 255, "Sees a master 255."),
        ("ready", "00 0C 00 02", ["always_one", "wd_on"], 2, "Takes any set bit for a fault."),
        (
            "prm-fault",
            "42 05 00 FF",
            ["station_not_ready", "prm_fault", *waits],
            255,
            "Repeats refused parameters without a word.",
        ),
        (
            "cfg-fault",
            "06 05 00 FF",
            ["station_not_ready", "cfg_fault", *waits],
            255,
            "Confuses bit 2 of the first status byte with that of the second.",
        ),
    ):
        yield kind.valid(
            name, f"{text} 12 34", catches, status=status, master=master, ident=0x1234, extended=b""
        )
    yield kind.valid(
        "extended",
        "08 0C 00 02 12 34 02 01 42 01 80 41 86",
        "Accepts six bytes only.",
        status=["ext_diag", "always_one", "wd_on"],
        master=2,
        ident=0x1234,
        extended="02 01 42 01 80 41 86",
    )
    yield kind.invalid("5-bytes", _NOT_READY[:5], "Reads past the data.", "truncated", 5)


def _set_up() -> Iterator[Vector]:
    kind = Kind("profibus/set-prm", "dp-set-prm")
    locked = ["wd_on", "lock_req"]
    for name, head, flags, watchdog_ms, user, catches in (
        ("watchdog-300-ms", "88 1E 01", locked, 300, "", "Swaps the bytes of the ident."),
        ("watchdog-longest", "88 FF FF", locked, 650_250, "", "Keeps the time in 16 bits."),
        ("watchdog-off", "80 1E 01", ["lock_req"], 0, "", "Runs a watchdog without WD_On."),
        ("user-data", "88 0A 0A", locked, 1000, "00 01 02", "Accepts seven bytes only."),
    ):
        fields = {"min_tsdr": 11, "ident": 0x1234, "groups": 0, "user": user}
        text = f"{head} 0B 12 34 00 {user}"
        yield kind.valid(name, text, catches, "", flags=flags, watchdog_ms=watchdog_ms, **fields)
    yield kind.invalid("6-bytes", "88 1E 01 00 12 34", "Reads past the data.", "truncated", 6)

    kind = Kind("profibus/chk-cfg", "dp-chk-cfg")
    for name, text, inputs, outputs, catches in (
        ("16-bytes-each-way", "BF", 16, 16, "Does not add 1 to the length."),
        ("words", "51", 4, 0, "Counts words as bytes."),
        ("several-modules", "10 00 21", 1, 2, "Counts an empty slot as a byte."),
        ("special-format", "C1 03 41 AA", 4, 4, "Takes length and vendor bytes for modules."),
        ("special-outputs-first", "C0 00 07", 8, 1, "Swaps the two length bytes."),
    ):
        yield kind.valid(name, text, catches, input_size=inputs, output_size=outputs)
    yield kind.invalid("special-cut-short", "C0 03", "Reads past the data.", "truncated", 2)


def _controls() -> Iterator[Vector]:
    kind = Kind("profibus/global-control", "dp-global-control")
    yield kind.valid("clear", "02 00", "Takes group 0 for no slave.", command=["clear"], groups=0)
    catches = "Takes the command or the groups for a number, and not for bits."
    yield kind.valid("sync-freeze", "28 05", catches, command=["freeze", "sync"], groups=5)
    yield kind.invalid("3-bytes", "02 00 00", "Does not check the length.", "length", 2)

    kind = Kind("profibus/set-slave-add", "dp-set-slave-add")
    for name, text, final, catches in (
        ("to-8", "08 12 34 00", False, "Swaps the bytes of the ident."),
        ("final", "08 12 34 01", True, "Ignores No_Add_Chg."),
    ):
        yield kind.valid(name, text, catches, address=8, ident=0x1234, final=final)
    yield kind.invalid("to-127", "7F 12 34 00", "Takes the broadcast address.", "value", 0)
