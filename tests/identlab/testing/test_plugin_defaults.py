"""The two calls by which a campaign varies a whole plant."""

import pytest

from fb_blocks import K1ReadTag
from identlab import ReaderBehaviour
from stack.trace import Kind


def test_a_behaviour_goes_to_the_readers_that_have_none(plant):
    earlier = plant.add_k1_pfb(8)
    own = plant.add_k1_pfb(9, behaviour=ReaderBehaviour())
    plant.add_k1()
    earlier.device.act("old data")
    plant.use_behaviour(ReaderBehaviour(first_e=200))
    later = plant.add_k1_pfb(10)
    plant.run_until(lambda: all(each.image.online for each in (earlier, own, later)))
    assert [each.image.inputs[1] for each in (earlier, own, later)] == [200, 0, 200]
    assert earlier.image.inputs[0] == 0x08
    with pytest.raises(ValueError, match="before the first scan"):
        plant.use_behaviour(ReaderBehaviour())


def test_a_fault_strikes_each_line_once(plant):
    plant.add_k1_pfb(8)
    plant.inject_everywhere("delay", rate=1)
    plant.add_k1_pfb(9)
    read = K1ReadTag(plant.add_k1(name="serial").channel)
    plant.add_program(lambda: read(execute=True))
    plant.run_for(50)
    struck = [(record.source, record.time) for record in plant.trace.of_kind(Kind.FAULT)]
    assert {line for line, _ in struck} == {"profibus", "serial"}
    assert len(set(struck)) == len(struck)


def test_power_cycles_strike_each_device(plant):
    plant.inject_everywhere("power-cycle", rate=1)
    gates = [plant.add_k1_pfb(8), plant.add_k1_pfb(9)]
    plant.run_for(20)
    assert [gate.device.powered for gate in gates] == [False, False]


@pytest.mark.parametrize(("fault", "rate", "text"), [("x", 1, "no fault"), ("lose", 2, "a rate")])
def test_a_wrong_fault_is_refused_at_once(plant, fault, rate, text):
    with pytest.raises(ValueError, match=text):
        plant.inject_everywhere(fault, rate=rate)
