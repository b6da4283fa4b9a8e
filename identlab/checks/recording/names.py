"""What the name of a column says about it, in English or German."""

import re
from enum import StrEnum


class Side(StrEnum):
    OUTPUTS = "outputs"
    INPUTS = "inputs"


# QB0, %IW256, PAB 256
_ADDRESS = re.compile(r"(?<![a-z0-9])P?([QAIE])([BWD])[\s_]?([0-9]{1,6})(?![0-9])", re.IGNORECASE)
_WIDE_ADDRESS = re.compile(r"(?:^|[^a-z0-9])(?:P?[QAIEM]|DB)([WD])[ _]?$", re.IGNORECASE)
# Gate:O.Data[0]
_MODULE_TAG = re.compile(r":([IO])[0-9]?\.")
_INDEX = re.compile(r"([0-9]{1,6})[^0-9]*$")
_WORD = re.compile(r"[A-Z]?[a-zäöü\u00b5\u03bc]+|[A-Z]+(?![a-z])")
_SIDE_WORDS = {
    **dict.fromkeys(("out", "output", "outputs", "outbytes", "outdata", "outbuf"), Side.OUTPUTS),
    **dict.fromkeys(("aus", "ausgang", "ausgänge", "ausgaenge", "ausgangsbyte"), Side.OUTPUTS),
    **dict.fromkeys(("in", "inp", "input", "inputs", "inbytes", "indata", "inbuf"), Side.INPUTS),
    **dict.fromkeys(("ein", "eingang", "eingänge", "eingaenge", "eingangsbyte"), Side.INPUTS),
}
_SIDE_LETTERS = {**dict.fromkeys("qao", Side.OUTPUTS), **dict.fromkeys("ie", Side.INPUTS)}
_TIME_WORDS = {"time", "timestamp", "datetime", "zeit", "zeitstempel", "uhrzeit", "clock"}
_SAMPLE_WORDS = {"sample", "scan", "cycle", "zyklus", "index", "nr", "no", "n", "row", "messpunkt"}


def words(name: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(name)]


def side(name: str) -> Side | None:
    if address := _ADDRESS.search(name) or _MODULE_TAG.search(name):
        return _SIDE_LETTERS[address[1].lower()]
    parts = words(name)
    sides = {_SIDE_WORDS[word] for word in parts if word in _SIDE_WORDS}
    if not sides and len(parts) == 1 and _INDEX.search(name):
        return _SIDE_LETTERS.get(parts[0])
    return sides.pop() if len(sides) == 1 else None


def numbered(name: str) -> tuple[str, int] | None:
    """What it shares with the other bytes of its image, and its own number."""
    if address := _ADDRESS.search(name):
        return (address[1] + address[2]).upper(), int(address[3])
    if len(name) > 200 or not (index := _INDEX.search(name)):
        return None
    return name[: index.start()].lower(), int(index[1])


def size_of(stem: str) -> int | None:
    """In bytes, if the name is the address of a word or a double word."""
    found = _WIDE_ADDRESS.search(stem)
    return {"w": 2, "d": 4}[found[1].lower()] if found else None


def is_time(name: str) -> bool:
    parts = words(name)
    return bool(_TIME_WORDS.intersection(parts)) or parts[:1] in (["t"], ["x"])


def is_sample_number(name: str) -> bool:
    return name == "#" or bool(_SAMPLE_WORDS.intersection(words(name)))


def is_online(name: str) -> bool:
    return "online" in words(name)
