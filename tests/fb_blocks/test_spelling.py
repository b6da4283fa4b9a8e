from copy import deepcopy
from dataclasses import dataclass

import pytest

from fb_blocks import MailboxPins


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *((typed, "execute") for typed in ("excute", "Execute", "xecute", "exectue", "exekute")),
        *((typed, "timeout_ms") for typed in ("timeout", "timeoutMs", "time_out", "timout_ms")),
        *(("comand", "command"), ("line", "lines"), ("output", "outputs"), ("bussy", "busy")),
        *(("Done", "done"), ("eror", "error"), ("responce", "response"), ("respons", "response")),
    ],
)
def test_a_slip_is_refused(plant, typed, meant):
    for pins in (MailboxPins(), plant.add_k1_pfb().pins):
        with pytest.raises(AttributeError, match=f"no {typed}; did you mean {meant}"):
            setattr(pins, typed, 1)
        assert not hasattr(pins, typed)


def test_a_program_keeps_values_of_its_own():
    pins = MailboxPins()
    names = "step steps tag status zone command2 last_execute error_id done_ms offline _x count"
    for name in names.split():
        setattr(pins, name, 1)
        setattr(pins, name, 2)
    assert (pins.step, deepcopy(pins).count) == (2, 2)


def test_a_subclass_may_add_any_pin():
    @dataclass
    class Mine(MailboxPins):
        def __post_init__(self):
            self.errors = 0

    pins = Mine()
    pins.errors += 1
    assert pins.errors == 1


@pytest.mark.parametrize(
    ("add", "typed", "meant"),
    [
        ("add_k1", "triger", "trigger"),
        ("add_k1_pfb", "antena_fault", "antenna_fault"),
        ("add_k1_pfb", "dip_switch1", "dip_switch_1"),
        ("add_easyident", "door", "door_open"),
        ("add_easyident", "door_opened", "door_open"),
        ("add_cis3a", "in_writerange", "in_write_range"),
    ],
)
def test_a_slip_on_a_device(plant, add, typed, meant):
    device = getattr(plant, add)().device
    with pytest.raises(AttributeError, match=f"did you mean {meant}"):
        setattr(device, typed, True)
    device.location = "hall 2"
    assert device.location == "hall 2"


@pytest.mark.parametrize(
    ("pin", "value", "text"),
    [
        ("command", "GT\r", r"the pin command is bytes, not text: write b'GT\\r'"),
        ("command", 3, "the pin command is bytes, not int"),
        ("lines", "2", "the pin lines is a number, not text"),
        ("execute", "False", "the pin execute is True or False"),
    ],
)
def test_text_on_a_pin(pin, value, text):
    with pytest.raises(TypeError, match=text):
        setattr(MailboxPins(), pin, value)
    with pytest.raises(TypeError, match=text):
        MailboxPins(**{pin: value})
