import pytest

from specs.k1 import Request, Response
from stack.k1.replies import Expectation


@pytest.mark.parametrize(
    ("command", "error", "fits"), [("DIAG", 0x99, True), ("DIAG", 0x32, False), ("GT", 0x99, False)]
)
def test_only_the_self_test_is_answered_by_its_error_numbers(command, error, fits):
    assert Expectation(Request(command)).fits(Response("", error)) is fits


def test_a_tag_that_has_lost_a_digit_is_no_version():
    assert not Expectation(Request("VER")).fits(Response("001F37BD9"))
