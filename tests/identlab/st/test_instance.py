"""A block as Python sees it."""

import pytest

from identlab import Plant, st
from tests.support import PFB_VERSION, ROOT

PINS = """VAR_INPUT n : INT; text : STRING(4); data : ARRAY[0..2] OF BYTE; delay : TIME; go : BOOL; END_VAR
    VAR_OUTPUT Sum : INT; END_VAR VAR_IN_OUT image : ARRAY[0..1] OF BYTE; END_VAR VAR t : TON; END_VAR"""


@pytest.fixture
def instance(block):
    return block(PINS, "Sum := Sum + n; image[0] := image[1] + 1; t(IN := TRUE, PT := delay);")


def test_inputs_keep_their_values_and_case_does_not_matter(instance):
    instance(N=2, text="ab", data=b"\1", delay=1000)
    instance()
    assert (instance.sum, instance.Sum, instance.text, instance.data) == (4, 4, "ab", b"\1\0\0")
    assert instance["t.ET"] == 10
    assert repr(instance) == r"<FB: Sum=4, image=b'\x01\x00'>"


def test_a_bytearray_gets_what_the_block_wrote(instance):
    image = bytearray([0, 7])
    instance(image=image)
    assert image == instance.image == b"\x08\x07"


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"n": 40000}, "n is INT, so it takes a whole number from -32768 to 32767"),
        ({"n": 1.5}, "a whole number"),
        ({"go": "TRUE"}, "True or False"),
        ({"text": "abcde"}, "up to 4 characters"),
        ({"data": b"1234"}, "up to 3 bytes"),
        ({"data": "ab"}, "up to 3 bytes"),
        ({"delay": -1}, "milliseconds"),
    ],
)
def test_a_value_that_does_not_fit(instance, inputs, message):
    with pytest.raises(ValueError, match=message):
        instance(**inputs)


def test_a_name_that_is_not_there(instance):
    with pytest.raises(TypeError, match="FB has no input dealy; did you mean delay"):
        instance(dealy=1)
    with pytest.raises(AttributeError, match="has no summ; did you mean Sum"):
        _ = instance.summ
    with pytest.raises(AttributeError):
        instance.other = 1


def test_pins_of_any_size_take_that_of_their_value(load):
    function = load("""FUNCTION Total : DINT
        VAR_INPUT p : POINTER TO BYTE; END_VAR VAR_IN_OUT a : ARRAY[*] OF INT; END_VAR VAR i : DINT; END_VAR
        FOR i := 0 TO UPPER_BOUND(a, 1) DO Total := Total + a[i]; END_FOR p[1] := 5;
        END_FUNCTION""").instance("Total")  # fmt: skip
    data = bytearray(2)
    assert [function(a=[1, 2], p=data), function(a=[1, 2, 300]), data] == [3, 303, b"\0\5"]
    with pytest.raises(st.RunFault, match="byte 1 of p"):
        function(p=b"x")


def test_a_method_runs_on_an_instance_of_its_own(load):
    text = "FUNCTION_BLOCK FB VAR n : INT; END_VAR METHOD Add : INT VAR_INPUT by_ : INT; END_VAR Add := n := n + by_; END_METHOD END_FUNCTION_BLOCK"
    add = load(text).instance("FB.Add")
    assert [add(by_=2), add(), add.n] == [2, 4, 4]


@pytest.mark.parametrize("dialect", ["iec", "tia", "step7", "codesys", "twincat"])
@pytest.mark.filterwarnings("error")
def test_our_mailbox_block_talks_to_a_simulated_reader(dialect):
    plant = Plant()
    image = plant.add_k1_pfb().image
    project = st.load(ROOT / "fb_blocks" / "st", dialect=dialect)
    mailbox = project.instance("IdMailbox", clock=lambda: plant.now_ms)
    while not (mailbox.done or mailbox.error):
        mailbox(
            execute=True, command=b"VER\r", commandLength=4, lines=2, busCycle=image.cycle_ms,
            inputs=image.inputs, online=image.online, outputs=image.outputs,
        )  # fmt: skip
        plant.scan()
    assert tuple(mailbox.response[: mailbox.responseLength].decode().splitlines()) == PFB_VERSION
