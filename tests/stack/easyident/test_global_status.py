"""The one answer that several modules give together, each with its own stray bytes."""

import pytest

from specs import easyident
from stack import MS, NEVER
from stack.easyident.replies import Framing, Heard
from stack.easyident.responder import EasyidentResponder
from tests.support import hx


@pytest.mark.parametrize(
    ("heard", "before", "after", "flags"),
    [
        ("FF 00", "", "", "FF 00"),
        ("00 FF 00 00", "00", "", "FF 00"),  # from each module
        ("00 FF FF 00 00 FF", "00", "FF", "FF 00"),
        ("00 FF 00", "00", "", "FF 00"),  # from the line's one driver
        ("FF 00 FF", "", "FF", "FF 00"),
        ("00 FF", "00", "FF", "00 FF"),  # none has come, so these are the flags
        ("00", "00", "", "00"),
    ],
)
def test_the_flags_of_two_modules(heard, before, after, flags):
    request = easyident.Request.of(easyident.GLOBAL_STATUS, response_size=2)
    assert Heard(request, hx(heard)).flags(Framing(hx(before), hx(after)), 0) == hx(flags)


@pytest.mark.parametrize("skips_gaps", [False, True])
def test_a_module_after_a_missing_one(skips_gaps):
    module = EasyidentResponder(lambda request: None)
    module.skips_gaps = skips_gaps
    module.answer(b"\xff", 0, behind=1)
    assert module.poll(100 * MS) == b""
    assert (module.deadline < NEVER, module.poll(200 * MS)) == (skips_gaps, b"\xff" * skips_gaps)
