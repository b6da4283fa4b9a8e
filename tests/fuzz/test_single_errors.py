"""Every single-bit error and every truncation of every valid vector that has a checksum."""

import re

import pytest

from specs import easyident, em4100, fdl, k1, p3964
from specs.easyident_tables import COMMANDS
from specs.errors import ParseError
from tests.fuzz.rubbish import VECTORS


def question(request):
    return easyident.decode_request(bytes.fromhex(request))


DECODERS = {
    "fdl-frame": fdl.decode,
    "k1-command": k1.decode_request,
    "k1-answer": k1.decode_response,
    "easyident-request": easyident.decode_request,
    "easyident-answer": lambda data, request: easyident.decode_response(data, question(request)),
    "em4100-record": em4100.decode,
    "3964r-block": p3964.decode,
}
# Where there is no length, a receiver stops at the first end mark, which one bit can forge.
_ENDS = {"k1-command": b".*?\r", "k1-answer": b".*?\r", "3964r-block": b".*?\x10\x03."}
VALID = [vector for vector in VECTORS if vector["result"] == "valid"]


def unprotected_as(vector):
    """Why it has no checksum, or None if it has one."""
    kind, context = vector["kind"], vector.get("context", {})
    if kind.startswith(("dp-", "mailbox-", "cis3a-")):
        return "the content of a frame or block that has one"
    if kind == "fdl-frame":
        return {"SD4": "token", "SC": "SC"}.get(vector["meaning"]["type"])
    if kind == "easyident-answer" and not question(context["request"]).command.has_q2:
        return "global status"
    if context.get("checksum") is False:
        return "plain 3964" if kind == "3964r-block" else "PM 0"
    return None


def checksummed(kind):
    vectors = [each for each in VALID if each["kind"] == kind and not unprotected_as(each)]
    assert vectors
    return vectors


def misreadings(vector):
    """What is wrongly accepted, by the bit that was flipped or the size that was left."""
    data, context = bytes.fromhex(vector["bytes"]), vector.get("context", {})
    decode, number = DECODERS[vector["kind"]], int.from_bytes(data)
    spoilt = {f"cut to {size}": data[:size] for size in range(len(data))}
    spoilt |= {f"bit {n}": (number ^ 1 << n).to_bytes(len(data)) for n in range(8 * len(data))}
    if end := _ENDS.get(vector["kind"]):
        early = {how: re.match(end, each, re.DOTALL) for how, each in spoilt.items()}
        spoilt |= {f"{how}, ending early": match[0] for how, match in early.items() if match}
    right, found = decode(data, **context), {}
    for how, each in spoilt.items():
        try:
            value = decode(each, **context)
        except ParseError:
            continue
        if value != right:
            found[how] = value
    return found


@pytest.mark.parametrize("kind", [kind for kind in DECODERS if kind != "em4100-record"])
def test_nothing_decodes_to_another_value(kind):
    assert {each["id"]: found for each in checksummed(kind) if (found := misreadings(each))} == {}


def test_a_card_record_protects_its_number_but_not_its_two_outputs():
    """No parity covers these bits. On the line, Q1 or Q2 does."""
    for vector in checksummed("em4100-record"):
        card = em4100.decode(bytes.fromhex(vector["bytes"]))
        assert misreadings(vector) == {
            "bit 0": card._replace(relay=not card.relay),
            "bit 1": card._replace(red=not card.red),
        }


def test_just_these_have_no_checksum():
    assert {unprotected_as(each) for each in VALID} == {
        *(None, "token", "SC", "PM 0", "plain 3964", "global status"),
        "the content of a frame or block that has one",
    }
    assert {each["kind"] for each in VALID if not unprotected_as(each)} == set(DECODERS)
    assert len([each for each in COMMANDS if max(each.response_sizes) and not each.has_q2]) == 1


@pytest.mark.parametrize("form", ["token", "PM 0", "plain 3964"])
def test_without_a_checksum_one_bit_changes_the_value(form):
    assert any(misreadings(each) for each in VALID if unprotected_as(each) == form)


def test_the_global_status_needs_no_checksum_against_one_bit():
    """Each of its bytes is 00 or FF."""
    vectors = [each for each in VALID if unprotected_as(each) == "global status"]
    assert vectors
    assert not any(map(misreadings, vectors))


def test_one_bit_can_end_a_3964r_block_early():
    """A block has no length, so a false DLE ETX passes if the next byte happens to fit as BCC."""
    block = bytearray(p3964.encode(bytes.fromhex("41 11 03 52 42")))
    block[1] ^= 0x01
    assert p3964.decode(bytes(block[:4])) == b"A"
