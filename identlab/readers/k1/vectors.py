"""Lines of the ARE K1."""

from collections.abc import Iterator

from identlab.vectors.files import Vector
from identlab.vectors.suites.kind import Kind
from specs.k1 import Request, Response, encode_request, encode_response
from specs.k1_tables import COMMANDS, PARAMETERS

_COMMAND = Kind("k1/command", "k1-command", {"checksum": False})
_ANSWER = Kind("k1/answer", "k1-answer", {"checksum": False})
_PM1_COMMAND = Kind("k1/pm1-command", "k1-command", {"checksum": True})
_PM1_ANSWER = Kind("k1/pm1-answer", "k1-answer", {"checksum": True})
_MANUAL = "ARE K1 command manual V1.5, "
_TAG = "001F37BD92"


def vectors() -> Iterator[Vector]:
    yield from _commands()
    yield from _answers()
    yield from _damaged_lines()


def _commands() -> Iterator[Vector]:
    for name, line, command, clause, catches in (
        ("empty", b"\r", Request(""), "3.5", "Refuses an empty line."),
        ("md-1", b"MD 1\r", Request("MD", "1"), "3.3.2", "Sends the value as a binary byte."),
        ("md-query", b"MD\r", Request("MD"), "3.3.3", "Sends a blank or a 0 with a query."),
        ("rnr-99", b"RNR 99\r", Request("RNR", "99"), "4.15", "Sends a single digit."),
    ):
        yield _COMMAND.valid(name, line, catches, _MANUAL + clause, **command._asdict())
    for name in COMMANDS:
        catches = "Ends the line with 16#13, or with CR and LF."
        line = encode_request(Request(name))
        yield _COMMAND.valid(name.lower(), line, catches, name=name, argument=None)
    for name, parameter in PARAMETERS.items():
        command = Request(name, str(parameter.values[-1]))
        catches = "Stops short of the highest value, or does not write it in decimal."
        line = encode_request(command)
        yield _COMMAND.valid(f"{name.lower()}-highest", line, catches, "", **command._asdict())
    for name, command, catches in (
        ("gt", Request("GT"), "Sends no checksum to the reader."),
        ("tor-255", Request("TOR", "255"), "Leaves the blank out of the checksum."),
        ("empty", Request(""), "Sends a bare CR without 00."),
    ):
        line = encode_request(command, checksum=True)
        yield _PM1_COMMAND.valid(name, line, catches, "", **command._asdict())


def _answer(
    kind: Kind, name: str, line: bytes, answer: Response, catches: str, source: str
) -> Vector:
    error = None if answer.error is None else f"{answer.error:02X}"
    return kind.valid(
        name,
        line,
        catches,
        source,
        reader_number=answer.reader_number,
        text=answer.text,
        error=error,
        tag=answer.text if "tag" in name else None,
        no_read="no-read" in name,
    )


def _answers() -> Iterator[Vector]:
    for name, line, answer, clause, catches in (
        ("tag", b"001F37BD92\r", Response(_TAG), "3.10", "Drops leading zeros."),
        ("no-read", b"FFFFFFFFFF\r", Response("F" * 10), "4.7", "Takes NoRead for a tag."),
        ("empty", b"\r", Response(), "3.5", "Waits for text in front of the CR."),
        ("version", b"AEG ID - V1.5E\r", Response("AEG ID - V1.5E"), "4.18", "Stops at a blank."),
        ("value", b"27\r", Response("27"), "4.17", "Takes a value for a reader number."),
        ("list-line", b"BD 2\r", Response("BD 2"), "4.19", "Takes BD for a reader number."),
        ("ok", b"ok\r", Response("ok"), "4.12", "Expects OK in capitals."),
        ("error-00", b"\x15#00\r", Response(error=0x00), "3.6", "Takes number 0 for no error."),
        ("error-02", b"\x15#02\r", Response(error=0x02), "3.6", "Expects a blank behind NAK."),
        (
            "no-read-as-error",
            b"\x15#09\r",
            Response(error=0x09),
            "4.4",
            "Takes NoRead for a fault.",
        ),
        ("diag-passed", b"\x15#99\r", Response(error=0x99), "4.5", "Takes every NAK for a fault."),
        (
            "numbered-no-read",
            b"99 FFFFFFFFFF\r",
            Response("F" * 10, reader_number=99),
            "4.15",
            "Takes the reader number for the start of a tag.",
        ),
    ):
        yield _answer(_ANSWER, name, line, answer, catches, _MANUAL + clause)
    for name, line, answer, catches in (
        ("ok", b"ok04\r", Response("ok"), "Includes the CR in the checksum."),
        ("empty", b"00\r", Response(), "Takes the checksum of an empty line for a value."),
        ("error-32", b"\x15#3237\r", Response(error=0x32), "Leaves the NAK out of the checksum."),
    ):
        source = _MANUAL + "4.12" + (", without the blank" if answer.error else "")
        yield _answer(_PM1_ANSWER, name, line, answer, catches, source)
    for kind, name, answer, catches in (
        (_ANSWER, "no-read-psk", Response("X" * 10), "Knows only the NoRead of ALGO 1."),
        (_ANSWER, "highest-tag", Response("7FFFFFFFFF"), "Keeps a tag in 32 bits."),
        (_ANSWER, "error-1f", Response(error=0x1F), "Reads error numbers as decimal."),
        (
            _ANSWER,
            "numbered-tag",
            Response(_TAG, None, 7),
            "Expects two digits in a reader number.",
        ),
        (_ANSWER, "numbered-error", Response("", 2, 15), "Looks for NAK in the first byte only."),
        (_PM1_ANSWER, "tag", Response(_TAG), "Takes the checksum for part of the tag."),
        (_PM1_ANSWER, "numbered-tag", Response(_TAG, None, 15), "Starts the checksum too late."),
    ):
        line = encode_response(answer, checksum=kind.context["checksum"])
        yield _answer(kind, name, line, answer, catches, "")


def _damaged_lines() -> Iterator[Vector]:
    yield _COMMAND.invalid("ends-in-13-hex", b"VER\x13", "Takes 16#13 for CR.", "delimiter", 3)
    yield _PM1_COMMAND.invalid("wrong-checksum", b"GT14\r", "Checks nothing.", "checksum", 2)
    for case in (
        ("ends-in-lf", b"ok\n", "Takes LF for the end of a line.", "delimiter", 2),
        ("error-without-sign", b"\x1502\r", "Does not look for the number sign.", "delimiter", 1),
        ("error-not-hex", b"\x15#0G\r", "Converts any character to a digit.", "value", 2),
        ("noise", b"001F\xff7BD92\r", "Passes on a byte that is not ASCII.", "value", 4),
    ):
        yield _ANSWER.invalid(*case)
    for case in (
        ("wrong-checksum", b"ok05\r", "Strips the checksum without checking it.", "checksum", 2),
        ("checksum-with-cr", b"ok09\r", "Includes the CR in the checksum.", "checksum", 2),
        ("no-checksum", b"001F37BD92\r", "Accepts a line in the form of PM 0.", "checksum", 8),
    ):
        yield _PM1_ANSWER.invalid(*case)


SUITES = {"k1": vectors}
