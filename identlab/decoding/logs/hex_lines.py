"""Lines of hex. Each may begin with a time and a label, as most terminals and scripts write it.

    2025/2/3 09:15:42.100 [TX] - 2A 07 12

A label must not swallow a mistyped byte, so it has to end in a sign or in a real word.
"""

import re
from collections.abc import Iterator

from identlab.decoding.logs.layout import Layout, Piece, Source, bare, marked_by
from identlab.decoding.logs.stamps import STAMP, VAGUE, Stamps
from specs.text import parse_hex
from stack.units import SECOND

_BYTE = r"(?:0x|\$|16[#])?[0-9a-f]{2}h?"
_WAYS = "[tr]xd?|sen[dt]|recv|rcvd?|received?|write|read|out|in|request|re(?:sponse|ply)"
_DIRECTION = re.compile(rf"(?<![a-z])(?:{_WAYS})(?![a-z])|[-=<]*<[-=<]*|[-=>]*>[-=>]*", re.I)
_LABEL = re.compile(
    rf"""[\s|]*(?!{_BYTE}(?!:\s)[\s,;:-]+{_BYTE}\b|b[\'"])(?:
        (?=[^:\]]*[g-wyz]).{{1,80}}(?:[:=]\s|[\])]\s*-?\s|\s-\s)  # PHY-serial: | [TX] - | len=3
      | (?:\d+[:.)]|\[\s*\d+\])\s(?=[^:\[]*$)  # a counter
      | (?=[<>=-])
    )?\s*(?:(?:{_WAYS}|(?=[a-z]*[g-z])[a-z]{{3,}}[0-9]?)\b[\s:;,]*|[-=]*[<>]+[-=]*\s*)*""",
    re.IGNORECASE | re.VERBOSE,
)
# tio and RealTerm
_STATUS = re.compile(r"\s*(?:tio v?\d|Press ctrl-|Connected|Disconnected|Waiting for tty|Warning:)")
_UNIX_TIME = r'"?(1\d{9}(?:\.\d+)?)"?, ?'
_CONTROLS = "NUL SOH STX ETX EOT ENQ ACK BEL BS HT LF VT FF CR SO SI DLE DC1 DC2 DC3 DC4 NAK"
_CODES = {f"<{name}>": chr(code) for code, name in enumerate(_CONTROLS.split())}
_DOCKLIGHT = rf"^(?:{STAMP.pattern}) \[(\w+)\] - "


def _hex(source: Source) -> Iterator[Piece]:
    if not source.is_hex:
        _refuse_doubtful_columns(source)
    stamps, channel = Stamps(), ""
    has_colons = _is_hex_with_colons(source.head)
    for line in filter(str.strip, map(bare, source)):
        before, after = (None if has_colons else stamps.take(line)) or ("", line)
        if after is not line and _STATUS.match(after):
            source.passed_over += 1
            continue
        if re.search(rf"(?i)(?<!\w){_BYTE}\s+{_BYTE}(?!\w)|^\s*{_BYTE}\s", before):
            raise ValueError("a time stands after bytes: leave only the bytes")
        label, data = _labelled(after)
        if not data and after is line and label.strip():
            raise ValueError(f"{line.strip()[:40]!r} is not hex: put # before a remark")
        if re.search("[a-zA-Z<>]", label := (before + label).strip(' \t[("-')):
            channel = _channel(label)
        yield Piece(data, stamps.time, channel)


def _labelled(text: str) -> tuple[str, bytes]:
    found = _LABEL.match(text[:200])
    label = found[0] if found else ""
    if not label.strip() and text.lstrip().startswith("- "):
        label = text[: text.index("-") + 1]
    return label, parse_hex(text[len(label) :])


def _channel(label: str) -> str:
    found = _DIRECTION.search(label)
    is_arrow = found and not found[0].isalpha()
    # Of A -> B and B -> A, the arrow says nothing.
    return label.strip(":] ") if not found or (is_arrow and label[0].isalpha()) else found[0]


def _is_hex_with_colons(head: str) -> bool:
    lines = [line.strip() for line in map(bare, head.split("\n")[:50]) if line.strip()]
    return all(re.fullmatch("[0-9a-fA-F]{2}(?::[0-9a-fA-F]{2})*", line) for line in lines)


def _refuse_doubtful_columns(source: Source) -> None:
    lines = [(n, line) for n, line in enumerate(source.head.split("\n")[:8], 1) if line.strip()]
    if not lines:
        return
    source.line = lines[0][0]
    if all(re.fullmatch("(?: [0-9a-f]{4}){2,8}| [0-9a-f]{4}", line) for _, line in lines):
        raise ValueError("od -x swaps the bytes of each word: use od -tx1, or give --as hex")
    firsts = [re.match(r"\s*(\d{3,})[\s,;]+[0-9a-fA-F]{2}(?:[\s,;]|$)", line) for _, line in lines]
    numbers = [int(each[1][:20]) for each in firsts if each]
    if 1 < len(numbers) == len(lines) and numbers == sorted(numbers) and numbers[0] < numbers[-1]:
        raise ValueError("is its first number a time? Then delete those; if not, give --as hex")


def _with_unix_times(source: Source) -> Iterator[Piece]:
    time = None
    for line in source:
        if found := re.match(_UNIX_TIME, line):
            time, line = round(float(found[1]) * 1000) * SECOND // 1000, line[found.end() :]
        yield Piece(parse_hex(line), time)


def _docklight_text(source: Source) -> Iterator[Piece]:
    stamps, channel = Stamps(), ""
    for line in source:
        if found := re.match(_DOCKLIGHT, line):
            stamps.take(line)
            channel, line = found[1], line[found.end() :]
        text = re.sub(r"<\w+>", lambda name: _CODES.get(name[0], name[0]), line)
        yield Piece(text.encode("cp1252", "replace"), stamps.time, channel)


def _text_lines(source: Source) -> Iterator[Piece]:
    stamps = Stamps()
    for line in source:
        _, text = stamps.take(line) or ("", line)
        if _STATUS.match(text):
            source.passed_over += 1
        else:
            yield Piece(text.strip().encode("cp1252", "replace") + b"\r", stamps.time)


def has_stamped_text(source: Source) -> bool:
    """A device's own lines, each after a time. A tag's number would pass for hex."""
    parts = [each for line in source.head.split("\n") if (each := Stamps().take(line))]
    lines = [text.strip().encode() for _, text in parts if text.strip() and not _STATUS.match(text)]
    known = [line for line in lines if source.speaks and source.speaks.knows(line) and line[2:]]
    return 3 * len(known) >= len(lines) > 0 and not source.is_hex


def _has_stamps(head: str) -> bool:
    lines = map(bare, head.split("\n"))
    return not _is_hex_with_colons(head) and any(STAMP.search(x) or VAGUE.match(x) for x in lines)


def _has_labels(head: str) -> bool:
    return any(
        (found := _LABEL.match(bare(line)[:200])) and found[0].strip() for line in head.split("\n")
    )


STAMPED_TEXT = Layout("lines of text with times", bool, _text_lines)
LABELLED = Layout("hex with labels", _has_labels, _hex)
PLAIN = Layout("hex", bool, _hex)
DOCKLIGHT = (
    Layout(
        "a Docklight log in ASCII", marked_by(rf"{_DOCKLIGHT}.*<(?:CR|STX|DLE)>"), _docklight_text
    ),
    Layout("a Docklight log", marked_by(_DOCKLIGHT), _hex),
)
LAYOUTS = (
    *DOCKLIGHT,
    Layout(
        "hex with Unix times",
        marked_by(rf"\A\s*(?:{_UNIX_TIME}.+(?:\n+|\Z)){{2}}"),
        _with_unix_times,
    ),
    Layout("hex with times", _has_stamps, _hex),
    LABELLED,
)
