from random import Random
from types import SimpleNamespace

import pytest

from fb_blocks import Status
from fb_blocks.cis3a import Cis3aRead, Cis3aReadId, Cis3aWrite
from identlab import Plant
from identlab.readers.cis3a.simulator import SimulatedCis3a
from specs.cis3a import Read, Write
from stack.p3964.parameters import P3964Parameters
from tests.support import TRANSPORTS, hx, offer, scan_for, scan_until, sent_by

MEMORY = bytes(range(116))
NEW = bytes(range(255, 139, -1))
ECHOES = ["none", "whole", "cut-short"]


def make_rig(plant, head, device):
    def job(kind):
        return lambda **inputs: plant.run_job(kind(head.channel), **inputs)

    jobs = {"read": job(Cis3aRead), "write": job(Cis3aWrite), "read_id": job(Cis3aReadId)}
    memory = device.present(MEMORY).memory
    return SimpleNamespace(plant=plant, head=head, device=device, memory=memory, **jobs)


def simulated(seed=0, **arguments):
    plant = Plant(seed=seed)
    head = plant.add_cis3a(**arguments)
    return make_rig(plant, head, head.device)


@pytest.fixture
def sim():
    return simulated()


@pytest.fixture(params=TRANSPORTS)
def rig(request):
    def make_device(bench):
        device = SimulatedCis3a(bench, "unit", baud=28800)
        device.bit_rate = 1_000_000
        return device, device.machine

    if request.param == "virtual":
        yield simulated()
        return
    with Plant(scan_ms=2) as plant:
        device, port = offer(plant, request.param, "3964r", make_device)
        yield make_rig(plant, plant.add_cis3a(port=port, baud=28800), device)


class TestOnEveryTransport:
    def test_reading_and_writing(self, rig):
        assert rig.read(count=116).data == MEMORY
        assert rig.read(start=16, count=9).data == MEMORY[16:25]  # length and start are DLEs
        assert rig.read(start=115, count=1).data == b"\x73"
        write = rig.write(data=NEW, verify=True)
        assert (write.done, write.written, write.in_doubt, write.status_number) == (True, 116, 0, 0)
        assert rig.write(start=3, data=b"\x10\x03", read_modify_write=True).written == 2
        assert rig.memory == NEW[:3] + b"\x10\x03" + NEW[5:]

        rig.device.fail_next(0x41, 0x4F)
        assert rig.read(count=1).done
        rig.device.remove()
        assert rig.read(count=1).status is Status.NO_TAG

        rig.device.dip_switch_8 = True
        rig.device.power_cycle(off_ms=0)
        rig.device.present("10 02 15 03 00")
        assert rig.read_id().tag == "1002150300"

    def test_a_mute_unit_and_a_late_reply(self, rig):
        rig.device.power_off()
        assert rig.read(count=4, timeout_ms=50).status is Status.NO_ANSWER
        rig.device.power_on()
        rig.device.machine.send(hx("0B 52 4C 01 00 00 04 01 01 01 01"))
        assert rig.read(count=4).data == MEMORY[:4]


def test_the_bytes_of_a_write(sim):
    sim.write(start=16, data=hx("10 02 03 15"))
    scan_for(sim.plant, 20)
    block = "0B 54 50 01 00 10 10 04 10 10 02 03 15 10 03 0D"
    assert b"".join(sent_by(sim.plant.trace, "plc")) == hx(f"02 {block} 10 10")
    assert b"".join(sent_by(sim.plant.trace, "cis3a")) == hx("10 10 02 07524601000000 1003 01")


@pytest.mark.parametrize(("chunk_size", "sizes"), [(32, [32, 32, 32, 20]), (28, [28] * 4 + [4])])
def test_chunks(sim, chunk_size, sizes):
    assert sim.write(data=NEW, chunk_size=chunk_size).done
    assert [len(command.data) for command in sim.device.commands] == sizes
    assert sim.memory == NEW


def test_a_unit_that_takes_only_16_bytes(sim):
    sim.device.longest_write = 16
    assert sim.write(data=NEW).written == 116
    assert sim.memory == NEW


@pytest.mark.parametrize("start", [0, 1, 3, 108])
@pytest.mark.parametrize("count", [1, 2, 4, 7])
def test_read_modify_write_keeps_the_neighbours(sim, start, count):
    write = sim.write(start=start, data=NEW[:count], read_modify_write=True, verify=True)
    assert write.written == count
    assert sim.memory == MEMORY[:start] + NEW[:count] + MEMORY[start + count :]


@pytest.mark.parametrize(
    ("job", "inputs"),
    [
        ("write", {"start": 5, "data": bytes(4)}),
        ("write", {"data": bytes(15)}),
        ("write", {"start": 112, "data": bytes(8)}),
        ("write", {"data": b""}),
        ("write", {"data": "ABCD"}),
        ("write", {"data": bytes(4), "chunk_size": 6}),
        ("read", {"start": 116, "count": 1}),
        ("read", {"start": -1, "count": 1}),
        ("read", {"start": 1, "count": 116}),
        ("read_id", {"retries": -1}),
    ],
)
def test_bad_inputs_send_nothing(sim, job, inputs):
    assert getattr(sim, job)(**inputs).status is Status.BAD_INPUT
    scan_for(sim.plant, 50)
    assert sent_by(sim.plant.trace, "plc") == []


@pytest.mark.parametrize(
    ("number", "status", "tries"),
    [
        (0x02, Status.NO_TAG, 1),
        (0x03, Status.READ_FAILED, 1),
        (0x04, Status.WRITE_FAILED, 1),
        (0x05, Status.TAG_LEFT, 1),
        (0x06, Status.BAD_VALUE, 1),
        (0x07, Status.TAG_LEFT, 1),
        (0x16, Status.BAD_VALUE, 1),
        (0x18, Status.WRONG_TAG_TYPE, 1),
        (0x1D, Status.WRONG_TAG_TYPE, 1),
        (0x40, Status.READER_ERROR, 3),
        (0x42, Status.OUT_OF_WRITE_RANGE, 3),
        (0x4F, Status.READER_ERROR, 3),
        (0x50, Status.READER_ERROR, 1),
    ],
)
def test_every_status_number(sim, number, status, tries):
    sim.device.fail_next(*[number] * 5)
    write = sim.write(data=b"ABCD")
    assert (write.status, write.status_number) == (status, number)
    assert list(sim.device.commands) == [Write(0, b"ABCD")] * tries
    assert write.in_doubt == (0 if number in (0x02, 0x06, 0x16) else 4)


@pytest.mark.parametrize("how", ["carrier leaves", "abort", "time-out"])
@pytest.mark.parametrize("at_ms", range(10, 700, 61))
def test_written_and_in_doubt_are_true_however_a_write_ends(sim, how, at_ms):
    write, data = Cis3aWrite(sim.head.channel), NEW[:70]
    if how == "carrier leaves":
        sim.plant.at(at_ms, sim.device.remove)

    def program():
        abort = how == "abort" and sim.plant.now_ms >= at_ms
        limit = at_ms if how == "time-out" else 0
        write(True, start=2, data=data, read_modify_write=True, abort=abort, timeout_ms=limit)

    scan_until(sim.plant, lambda: not write.busy, program)
    scan_for(sim.plant, 500)
    assert not write.done
    assert write.in_doubt <= 32
    untouched = 2 + write.written + write.in_doubt
    assert sim.memory[: 2 + write.written] == MEMORY[:2] + data[: write.written]
    assert sim.memory[untouched:] == MEMORY[untouched:]


def test_verify_sees_a_carrier_changed_between_chunks(sim):
    def program():
        if write.written == 32 and sim.device.carrier.memory is sim.memory:
            sim.device.present(NEW[:5])
        write(True, data=NEW[:64], verify=True)

    write = Cis3aWrite(sim.head.channel)
    scan_until(sim.plant, lambda: not write.busy, program)
    assert (write.status, write.written, write.in_doubt) == (Status.VERIFY_FAILED, 5, 59)


@pytest.mark.parametrize("echo", ECHOES)
@pytest.mark.parametrize("batch_ms", [0, 16])
def test_adapters_cost_no_extra_command(echo, batch_ms):
    rig = simulated(parameters=P3964Parameters(nak_at_start=True))
    rig.head.line.use_adapter(echo=echo, batch_ms=batch_ms)
    assert rig.read(start=16, count=9).data == MEMORY[16:25]
    assert rig.write(data=MEMORY[::-1], verify=True).done
    assert len(rig.device.commands) == 6


@pytest.mark.parametrize("echo", ECHOES)
@pytest.mark.parametrize("fault", ["lose", "lose-byte", "damage", "noise", "delay", "repeat"])
def test_a_fault_at_any_step_is_mended_and_leaves_nothing_behind(fault, echo):
    for step in range(8):
        rig = simulated(seed=step)
        rig.head.line.use_adapter(echo=echo)
        rig.head.line.inject(fault, skip=step, duration_ms=2100)
        assert rig.read(count=4).data == MEMORY[:4], step
        rig.device.present(NEW)
        assert rig.read(count=4).data == NEW[:4], step

        rig.head.line.inject(fault, skip=step, duration_ms=2100)
        assert rig.write(data=b"ABCD").done, step
        rig.device.in_write_range = False
        assert rig.write(data=b"EFGH", retries=0).status is Status.OUT_OF_WRITE_RANGE, step


def test_a_reply_shows_that_a_block_has_arrived_whose_dle_was_lost(sim):
    sim.head.line.inject("lose", skip=3)
    assert sim.read(count=4).data == MEMORY[:4]
    sim.device.present(NEW)
    assert sim.read(count=4).data == NEW[:4]
    assert list(sim.device.commands) == [Read(0, 4), Read(0, 4)]


@pytest.mark.parametrize("seed", range(12))
def test_never_done_with_wrong_data(seed):
    random, done = Random(seed), 0
    rig = simulated(seed, parameters=P3964Parameters(priority=("low", "high")[seed % 2]))
    rig.head.line.use_adapter(echo=ECHOES[seed % 3], batch_ms=16 * (seed > 5))
    for fault in ("lose", "damage", "noise", "delay", "repeat"):
        rig.head.line.inject(fault, rate=0.01, duration_ms=2100)
    for _ in range(30):
        memory = rig.device.present(random.randbytes(8)).memory
        limit, data = random.choice([70, 6000, 6000]), random.randbytes(8)
        if random.random() < 0.5:
            block = rig.read(count=8, timeout_ms=limit)
            data = block.data
        else:
            block = rig.write(data=data, timeout_ms=limit)
        assert not block.done or memory[:8] == data
        done += block.done
    assert done >= 10


def test_a_mute_unit_gets_all_six_attempts(sim):
    sim.device.power_off()
    assert sim.read_id().status is Status.NO_ANSWER
    assert b"".join(sent_by(sim.plant.trace, "plc")) == hx("02 02 02 02 02 02 15")
    sim.device.power_on()
    assert sim.read(count=4).data == MEMORY[:4]
