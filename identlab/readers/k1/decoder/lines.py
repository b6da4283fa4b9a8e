"""K1 lines in words, whether they came over RS-232 or out of the mailbox.

A line does not say who sent it, nor whether its last two digits are a checksum. Both are told by
which reading gives a line that the manual knows, and where both do, by the lines before it.
"""

import re
from functools import lru_cache

from identlab.decoding.fields import dissect
from identlab.decoding.items import Field, Item, ItemKind, Sender, noise
from specs import k1
from specs.k1_tables import COMMANDS, FIRMWARES, NO_READ, PARAMETERS, PFB_VERSION, TAG
from specs.text import CR, printable

_VERSIONS = (*(firmware.version for firmware in FIRMWARES.values()), *PFB_VERSION)
_NUMBER = "(?:0|[1-9][0-9]{0,2})"
_SETTING = f"(?:{'|'.join(PARAMETERS)})(?: [0-9]{{1,3}})?"
_KNOWN_COMMAND = re.compile(f"{'|'.join(COMMANDS)}|{_SETTING}".encode(), re.IGNORECASE)
_ANSWERS = (TAG.pattern, *NO_READ.values(), "\x15#[0-9A-F]{2}", _NUMBER, _SETTING, "")
_KNOWN_ANSWER = re.compile(
    f"(?:[1-9][0-9]? )?(?:{'|'.join((*_ANSWERS, *map(re.escape, _VERSIONS)))})".encode()
)
_NEARLY_A_TAG = re.compile("[0-9A-F]{8,9}|[0-9A-F]{11,22}")


def is_known(line: bytes) -> bool:
    """Whether the manual has this line, given without its CR, with or without a checksum."""
    return _is_known(line) or _is_known_with_checksum(line)


def _is_known(content: bytes) -> bool:
    return bool(_KNOWN_COMMAND.fullmatch(content) or _KNOWN_ANSWER.fullmatch(content))


def _is_known_with_checksum(line: bytes) -> bool:
    if len(line) <= 2:  # EC and 15 are lines of their own, not the checksum of an empty one
        return line == b"00"
    return bool(re.fullmatch(b"[0-9A-Fa-f]{2}", line[-2:])) and _is_known(line[:-2])


@lru_cache(256)
def _checksum_fits(line: bytes) -> bool:
    return len(line) > 2 and not dissect(k1.LINE, line, checksum=True).damage


class K1Lines:
    """One conversation. `checksum` says whether PM is 1; None finds that out."""

    def __init__(self, checksum: bool | None = None) -> None:
        self._given = checksum
        self._checksum = checksum
        self._ordered: bool | None = None  # by PM or INIT, from behind its answer on
        self._command = b""  # the last one, until its echo or its answer has come
        self._unlisted: set[bytes] = set()  # the parameters that VS has yet to show

    def explain(self, line: bytes, sender: Sender | None) -> Item:
        """One line, with the byte that ends it."""
        is_echo = line == self._command and sender is not Sender.HOST
        is_command = not is_echo and self._is_command(line, sender)
        if is_command and self._ordered is not None:
            self._checksum, self._ordered = self._ordered, None
        checksum, lacks_it = self._has_checksum(line)
        item = _explain(line, checksum, is_command or is_echo)
        self._command = line if is_command else b""
        if is_echo:
            what = "echo" if sender else "echo or repetition"
            return item._replace(
                kind=ItemKind.ECHO, summary=f"{what} of {_text(item)}", sender=None
            )
        self._follow(item)
        if lacks_it and is_command:
            return item._replace(summary=f"{item.summary} (without the checksum that PM 1 wants)")
        if lacks_it and not item.damage:
            self._checksum = None
            return item._replace(damage="it has no checksum, unlike the lines before it")
        return item

    def _is_command(self, line: bytes, sender: Sender | None) -> bool:
        if sender is not None:
            return sender is Sender.HOST
        name, blank, _ = line[:-1].upper().partition(b" ")
        if blank and name in self._unlisted:
            return False
        if _KNOWN_COMMAND.fullmatch(name):
            return True
        return _is_known_with_checksum(name) and bool(_KNOWN_COMMAND.fullmatch(name[:-2]))

    def _has_checksum(self, line: bytes) -> tuple[bool, bool]:
        """Whether it has one, and whether it should have had one."""
        if self._given is not None:
            return self._given, False
        plain, summed = _is_known(line[:-1]), _is_known_with_checksum(line[:-1])
        fits = _checksum_fits(line[:-1] + bytes([CR]))
        usual = self._checksum if self._ordered in (None, self._checksum) else None
        if (plain and not summed) or len(line) <= 2:
            self._checksum = usual or False
            return False, bool(usual)
        if fits and (usual is not False or (summed and not plain)):
            self._checksum = True if not plain else self._checksum
            return True, False
        return (summed and not plain) if usual is None else usual, False

    def _follow(self, item: Item) -> None:
        text = _text(item).upper()
        if item.kind is ItemKind.REQUEST:
            self._unlisted = {name.encode() for name in PARAMETERS} if text == "VS" else set()
            if not item.damage:
                self._ordered = {"PM 0": False, "PM 1": True, "INIT": False}.get(text)
            return
        self._unlisted.discard(text.partition(" ")[0].encode())
        if self._ordered is not None and (text.isdigit() or not text):
            self._checksum, self._ordered = self._ordered, None


def _text(item: Item) -> str:
    wanted = ("name", "argument", "text", "error")
    return printable(b"".join(field.data for field in item.fields if field.name in wanted))


@lru_cache(1024)
def _explain(line: bytes, checksum: bool, is_command: bool) -> Item:
    outer = dissect(k1.LINE, line, {"checksum": "correct", "cr": "end"}, checksum=checksum)
    content = outer.values["content"]
    if foreign := re.search(b"[^ -~\x15]", content):
        damage = f"byte {foreign.start()} of the line is 0x{content[foreign.start()]:02X}, not text"
        item = noise(line, "; ".join(filter(None, (damage, outer.damage))))
        return item._replace(summary=printable(line))
    item = _command(content) if is_command else _answer(content)
    fields = outer.opened("content", item.fields)
    return item._replace(data=line, fields=fields, damage=outer.damage or item.damage)


def _command(content: bytes) -> Item:
    fields, values, damage = dissect(k1.REQUEST, content)
    name, argument = values["name"].upper(), values.get("argument")
    if name in PARAMETERS:
        parameter = PARAMETERS[name]
        action = f"ask for {name}" if argument is None else f"set {name} to {argument}"
        meaning = f"{action} ({parameter.meaning})"
        if argument is not None and not (argument.isdigit() and int(argument) in parameter.values):
            meaning += f", which takes only {parameter.values[0]} to {parameter.values[-1]}"
    else:
        meaning = COMMANDS.get(name, "the K1 has no such command" if name else "an empty line")
    summary = f"{printable(content)}: {meaning}" if content else meaning
    return Item(ItemKind.REQUEST, summary, content, fields, damage, sender=Sender.HOST)


def _answer(content: bytes) -> Item:
    fields, values, damage = dissect(k1.RESPONSE, content, {"error": lambda n: f"error #{n:02X}"})
    number, error = values["reader_number"], values.get("error")
    answer = k1.Response(values.get("text") or "", error, number)
    if damage:
        summary, fields = printable(content), (Field("text", 0, content, printable(content)),)
    elif error is not None:
        summary = f"error {answer}"
    elif answer.tag:
        summary = f"tag {answer.tag}"
    elif answer.is_no_read:
        summary = f"{answer.text}: no tag read"
    else:
        summary = answer.text or "an empty line: done, or nothing to report"
        if _NEARLY_A_TAG.fullmatch(answer.text):
            damage = f"a tag number has 10 digits, not {len(answer.text)}"
    summary = f"reader {number}: {summary}" if number else summary
    station = number or None
    return Item(ItemKind.ANSWER, summary, content, fields, damage, station, sender=Sender.DEVICE)
