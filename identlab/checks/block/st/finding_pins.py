"""Which of a block's variables is which of our pins. It goes by name, type and direction."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from identlab.checks.block.kind import Carries, Pin
from identlab.checks.block.targets import BindingError
from identlab.st.types import (
    Array,
    Block,
    Bool,
    Family,
    Integer,
    OpenArray,
    Pointer,
    String,
    Struct,
    Type,
    Variant,
    is_bytes,
    is_reference,
)
from identlab.st.wiring import Wiring
from specs.mailbox import IMAGE_SIZE

_DIRECTION = r"(?:iq|io|inout|in|out|stat|i|q|o)?"
_KIND = r"(?:arr|aby|ab|ar|a|by|b|x|tim|tm|t|udi|usi|ui|u|di|dw|lw|li|si|i|n|w|str|st|s|p|e|ms)?"
_LENGTHS = ("length", "len", "size", "count", "laenge", "anzahl", "cnt", "bytes")


class Candidate(NamedTuple):
    path: str  # from the block, in Structured Text
    name: str
    type: Type
    section: str
    depth: int = 0


def candidates(wiring: Wiring) -> list[Candidate]:
    """Its pins, the members of those that are structs, and its variables AT %I* and %Q*."""
    found: list[Candidate] = []
    for declaration, kind in wiring.pins():
        found += _with_members(declaration.name.text, kind, declaration.section, 0, "")
    return found


def _with_members(
    name: str, kind: Type, section: str, depth: int, owner: str
) -> Iterator[Candidate]:
    path = owner + (name if name.isidentifier() or not owner else f'"{name}"')
    try:
        kind = getattr(kind, "target", kind) if is_reference(kind) else kind
    except Exception:  # its type is not in the sources, which matters only if it is used
        return
    yield Candidate(path, name, kind, section, depth)
    if isinstance(kind, Struct) and not isinstance(kind, Block | Variant) and depth < 2:
        for member in kind.members.values():
            yield from _with_members(member.name, member.type, section, depth + 1, f"{path}.")


def takes_any_size(kind: Type) -> bool:
    return isinstance(kind, OpenArray | Variant | Pointer)


def fits(kind: Type, carries: Carries) -> bool:
    is_number = isinstance(kind, Integer) and not isinstance(kind, Pointer)
    is_text = isinstance(kind, String) and kind.width == 1
    return {
        Carries.FLAG: isinstance(kind, Bool),
        Carries.NUMBER: is_number and not getattr(kind, "unit", 0),
        Carries.TIME: is_number
        and getattr(kind, "family", None) in (Family.NUMBER, Family.BITS, Family.DURATION),
        Carries.IMAGE: takes_any_size(kind)
        or (isinstance(kind, Array | Struct) and kind.size == IMAGE_SIZE),
        Carries.BYTES: is_text or is_bytes(kind) or takes_any_size(kind),
        Carries.TAG: is_text or is_bytes(kind) or (is_number and kind.size == 8),
    }[carries]


def _rank(name: str, words: list[str], side: str) -> tuple[int, int] | None:
    """The lower the better: how likely the word is, and how much stands before it."""
    plain = name.lower().replace("_", "")
    for rank, word in enumerate(words):
        if match := re.fullmatch(f"({_DIRECTION}{_KIND}){word}(?:ms|{side})?", plain):
            return rank, len(plain) - len(word) + (not match[1])
    return None


def fitting(pin: Pin, among: list[Candidate]) -> list[Candidate]:
    """By their type and direction alone."""
    wrong_side = "VAR_OUTPUT" if pin.is_input else "VAR_INPUT"
    return [
        each
        for each in among
        if fits(each.type, pin.carries)
        and (each.section != wrong_side or takes_any_size(each.type))
    ]


def find(pin: Pin, among: list[Candidate], words: list[str] | None = None) -> Candidate | None:
    """Raises BindingError if two are equally likely."""
    words = words or [pin.name.removesuffix("_ms"), *pin.synonyms.split()]
    among = fitting(pin, among)
    ranked = sorted(
        (rank[0], each.depth, rank[1], at)
        for at, each in enumerate(among)
        if (rank := _rank(each.name, words, "in" if pin.is_input else "out"))
    )
    if ranked[1:] and ranked[0][:3] == ranked[1][:3]:
        one, other = (among[each[3]].path for each in ranked[:2])
        raise BindingError(
            f"both {one} and {other} could be {pin.name}: choose with --pin {pin.name}={one}"
        )
    return among[ranked[0][3]] if ranked else None


def find_length(pin: Pin, owner: str, among: list[Candidate]) -> Candidate | None:
    """The pin beside an array that says how many of its bytes count."""
    own = (
        re.sub(f"^{_DIRECTION}_?{_KIND}_?(?=[A-Z])", "", owner.rpartition(".")[2])
        .lower()
        .replace("_", "")
    )
    stems = [re.escape(own), pin.name, *pin.synonyms.split()]
    words = [each for stem in stems for tail in _LENGTHS for each in (stem + tail, tail + stem)]
    length = Pin(f"{pin.name}_length", Carries.NUMBER, pin.is_input)
    is_alone = pin.name in ("command", "response", "data")
    return find(length, among, words + list(_LENGTHS[:6]) * is_alone)
