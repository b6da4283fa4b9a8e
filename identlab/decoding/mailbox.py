"""Joins the fragments in a station's images into commands and answers.

Only a change of S or E counts, so a retry or an unchanged cycle adds nothing, a left-out one takes
nothing away, and each direction can be read without the other.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Protocol

from identlab.decoding.fields import dissect
from identlab.decoding.items import Field, Item, ItemKind, Sender
from specs import mailbox
from specs.mailbox import DATA, DATA_FLAG, FRAGMENT_SIZE, STATUS, E, L, R, S, following
from specs.text import CR, printable

LONGEST_LINE = 256

_BEFORE = "it was there when the capture began, and may be old or lack its start"


class Lines(Protocol):
    """Puts the lines of one conversation in words."""

    def explain(self, line: bytes, sender: Sender | None) -> Item: ...


class PlainLines:
    """For a device whose language we do not know."""

    def explain(self, line: bytes, sender: Sender | None) -> Item:
        fields = (Field("text", 0, line, printable(line)),)
        return Item(ItemKind.ANSWER, printable(line[:-1]) or "an empty line", line, fields)


@lru_cache(4096)
def explain_image(image: bytes, is_output: bool) -> tuple[str, tuple[Field, ...]]:
    """The summary and the fields."""
    length = image[L]
    text = f"'{printable(image[DATA : DATA + length])}'" if 0 < length <= FRAGMENT_SIZE else ""
    flag = f"data flag {'set' if image[STATUS] & DATA_FLAG else 'clear'}"
    numbers = f"R {image[R]}, S {image[S]}" if is_output else f"{flag}, E {image[E]}"
    schema = mailbox.REQUEST if is_output else mailbox.RESPONSE
    fields = dissect(schema, image, {"status": flag, "area": text}).fields
    return f"{numbers}, L {length} {text}".rstrip(), fields


class Reassembly:
    """One station."""

    def __init__(self, station: int, lines: Lines) -> None:
        self._commands = _Direction(station, lines, Sender.HOST)
        self._answers = _Direction(station, lines, Sender.DEVICE)
        self._s: int | None = None
        self._e: int | None = None
        self._restarted = False

    def outputs(self, image: bytes, frame: Item) -> Iterator[Item]:
        before, self._s = self._s, image[S]
        if before is None:
            if image[S] and image[L] <= FRAGMENT_SIZE:
                yield from self._commands.take(image, frame, _BEFORE)
        elif image[S] != before:
            yield from self._commands.take(image, frame)

    def inputs(self, image: bytes, frame: Item) -> Iterator[Item]:
        before, self._e = self._e, image[E]
        restarted, self._restarted = self._restarted, False
        if before is None:
            if image[E] and image[L] <= FRAGMENT_SIZE and not restarted:
                yield from self._answers.take(image, frame, _BEFORE)
        elif image[E] == following(before):
            yield from self._answers.take(image, frame)
        elif image[E] != before and not restarted:
            yield from self._answers.lose(f"E went from {before} to {image[E]}", frame)
            yield from self._answers.take(image, frame)

    def restart(self) -> Iterator[Item]:
        """The station is set up anew. It has seen zeros, so an old S is an order to it."""
        self._s, self._restarted = 0, True
        return self.break_off("the station was started anew")

    def break_off(self, cause: str) -> Iterator[Item]:
        yield from self._commands.break_off(cause)
        yield from self._answers.break_off(cause)


class _Direction:
    def __init__(self, station: int, lines: Lines, sender: Sender) -> None:
        self._station, self._lines, self._sender = station, lines, sender
        self._kind = ItemKind.MAILBOX_COMMAND if sender is Sender.HOST else ItemKind.MAILBOX_ANSWER
        self._line = b""
        self._frames: list[Item] = []
        self._doubt = ""  # why the line may not be whole

    def take(self, image: bytes, frame: Item, doubt: str = "") -> Iterator[Item]:
        if image[L] > FRAGMENT_SIZE:
            yield from self.lose(f"L is {image[L]}", frame)
            return
        fragment = image[DATA : DATA + image[L]]
        while fragment:
            piece, end, fragment = fragment.partition(bytes([CR]))
            self._line += piece + end
            self._frames.append(frame)
            self._doubt, doubt = self._doubt or doubt, ""
            if end:
                yield self._whole_line()
            elif len(self._line) >= LONGEST_LINE:
                yield from self.break_off(f"no CR has come in {LONGEST_LINE} bytes")

    def lose(self, cause: str, frame: Item) -> Iterator[Item]:
        yield from self.break_off(cause)
        self._doubt = "a fragment before it was lost, so it may lack its start"
        text = f"station {self._station}: {cause}, so a mailbox fragment is lost"
        yield Item(ItemKind.NOTE, text, station=self._station, offset=frame.offset, time=frame.time)

    def break_off(self, cause: str) -> Iterator[Item]:
        if self._line:
            yield self._placed(Item(self._kind, f"{printable(self._line)} (unfinished: {cause})"))

    def _whole_line(self) -> Item:
        item = self._lines.explain(self._line, self._sender)
        if item.kind is ItemKind.NOISE:  # the frames were sound, so this is binary data
            item = item._replace(damage="")
        if self._doubt:
            item = item._replace(summary=f"{item.summary} ({self._doubt})", damage="")
        return self._placed(item)

    def _placed(self, item: Item) -> Item:
        line, frames = self._line, self._frames
        self._line, self._frames, self._doubt = b"", [], ""
        return item._replace(
            kind=self._kind,
            summary=f"station {self._station}: {item.summary}",
            data=line,
            station=self._station,
            parts=tuple(frame.offset for frame in frames),
            offset=frames[-1].offset,
            time=frames[-1].time,
            sender=self._sender,
        )
