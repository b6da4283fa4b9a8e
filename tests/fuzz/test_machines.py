"""Both ends of each protocol under rubbish, while jobs run, and a normal job behind it."""

from random import Random

import pytest

from fb_blocks import Cis3aRead, EasyidentReadCard, K1ReadTag, K1Version
from identlab import Plant
from profibus.framer import Framer
from profibus.mailbox_host import MailboxHost
from profibus.mailbox_reader import MailboxReader
from specs import fdl
from specs.status import Status
from stack.units import MS, SECOND
from tests.fuzz.rubbish import SCALE, deep_size, only_our_errors, randoms, rubbish, samples
from tests.fuzz.traffic import MASTER, MODULE, SLAVE, TRAFFIC
from tests.support import TAG


class Rig:
    """A reader in a plant. `ends` are its host and its device, as the line drives them."""

    def __init__(self):
        self.plant = Plant(scan_ms=20, skip_idle=False)
        self.reader = self.build(self.plant)
        self.clock = self.reader.line.clock
        self.ends = dict(zip(("host", "device"), self.reader.line._taps, strict=True))
        for tap in self.ends.values():
            forbid_spinning(tap.machine)

    def hear(self, end, data):
        """Let `data` take its time on the wire, and reach just this end."""
        tap = self.ends[end]
        self.clock.run_until(self.clock.now + len(data) * tap.machine.settings.character_time)
        if data:
            tap.machine.receive(data, self.clock.now)
            tap.set_alarm()

    def work(self):
        """One scan of a program that starts job after job."""
        self.block(execute=not (self.block.done or self.block.error), **self.inputs)
        self.plant.scan()

    def settle(self):
        while self.block.busy:
            self.work()
        self.plant.run_for(self.quiet_ms)

    def warm_up(self):
        """Fill the caches that ordinary work fills."""

    def undo_commands(self):
        """Rubbish with a right checksum is a command, and a device is right to obey it."""

    def job_succeeds(self):
        self.plant.run_job(self.block, **self.inputs)
        assert self.block.done, self.block.message
        assert self.is_right()


class K1(Rig):
    protocol, inputs, quiet_ms = "k1", {}, 1000

    def build(self, plant):
        reader = plant.add_k1()
        reader.device.present(TAG)  # or a GT in the rubbish would search for up to 25.5 s
        self.block = K1Version(reader.channel)
        return reader

    def settle(self):
        super().settle()
        self.hear("device", b"\r")  # see test_half_a_line_in_a_k1_costs_one_job_at_most
        super().settle()

    def is_right(self):
        return "V1.5" in str(self.block.lines)


class K1Pfb(Rig):
    protocol, inputs, quiet_ms = "profibus", {}, 5000

    def build(self, plant):
        reader = plant.add_k1_pfb(SLAVE, bus=plant.add_profibus(baud=19_200, master_address=MASTER))
        reader.device.present(TAG)
        self.block = K1ReadTag(reader.channel)
        return reader

    def warm_up(self):
        self.plant.run_until(lambda: self.reader.bus.master.cycles > 130, within_ms=60_000)

    def undo_commands(self):
        master = self.reader.bus.master
        if master.outage:  # an intact frame of another master stops ours, on purpose and for good
            assert master.outage.status is Status.OTHER_MASTER
            master.outage = None
            master.wake()
        slaves = self.reader.bus.slaves.slaves
        _, slave = slaves.popitem()
        slave.address, slaves[SLAVE] = SLAVE, slave
        slave.min_tsdr = 11  # Set_Prm can put it beyond the master's slot time

    def is_right(self):
        return self.block.tag == TAG


class Easyident(Rig):
    protocol, inputs, quiet_ms = "easyident", {}, 1000

    def build(self, plant):
        reader = plant.add_easyident(MODULE)
        reader.device.present(TAG)
        self.block = EasyidentReadCard(reader.channel)
        return reader

    def undo_commands(self):
        self.reader.device.address = MODULE

    def is_right(self):
        return self.block.tag == TAG


class Cis3a(Rig):
    protocol, inputs, quiet_ms = "3964r", {"start": 16, "count": 4}, 30_000

    def build(self, plant):
        reader = plant.add_cis3a()
        self.carrier = reader.device.present(bytes(range(116)))
        self.block = Cis3aRead(reader.channel)
        return reader

    def is_right(self):
        return self.block.data == self.carrier.memory[16:20]


class Bare3964(Rig):
    protocol = "3964r"

    def build(self, plant):
        self.transfer = None
        return plant.add_3964r()

    def work(self):
        if self.transfer is None or self.transfer.done or self.transfer.failure:
            self.transfer = self.reader.plc.send(b"busy")
        self.plant.scan()

    def settle(self):
        for _ in range(2):  # a full backlog holds the partner up
            self.reader.partner.received.clear()
            self.reader.plc.received.clear()
            self.clock.run_until(self.clock.now + 60 * SECOND)

    def job_succeeds(self):
        plc, partner = self.reader.plc, self.reader.partner
        for sender, receiver in ((plc, partner), (partner, plc)):
            transfer = sender.send(b"\x10\x03")
            self.clock.run_until(self.clock.now + SECOND)
            assert transfer.done
            assert receiver.received[-1] == b"\x10\x03"


def forbid_spinning(machine):
    """A deadline that stays in the past would have the driver poll for ever."""
    poll, polls = machine.poll, [0]

    def counted_poll(now):
        data = poll(now)
        polls[0] = polls[0] + 1 if machine.deadline <= now else 0
        assert polls[0] < 50, f"the deadline of {machine} stays in the past"
        return data

    machine.poll = counted_poll


RIGS = pytest.mark.parametrize("make", [K1, K1Pfb, Easyident, Cis3a, Bare3964])
ENDS = pytest.mark.parametrize("end", ["host", "device"])


@RIGS
@ENDS
def test_a_job_succeeds_after_rubbish(make, end):
    for random in randoms(3):
        rig = make()
        for _ in range(40):
            if random.random() < 0.5:
                rig.work()
            data = TRAFFIC[rig.protocol](random)
            cut = random.choice((0, random.randint(0, len(data))))
            rig.hear(end, data[:cut])
            rig.hear(end, data[cut:])
            rig.undo_commands()
        rig.work()
        rig.undo_commands()
        rig.settle()
        rig.job_succeeds()


def test_half_a_line_in_a_k1_costs_one_job_at_most():
    """The reader keeps it until a CR comes, and so takes it for the start of the next command."""
    rig = K1()
    rig.job_succeeds()
    rig.hear("device", b"x")
    assert rig.plant.run_job(rig.block).status in (Status.OK, Status.UNKNOWN_COMMAND)
    rig.job_succeeds()


FLOODS = {
    "random": lambda random, protocol: random.randbytes(250),
    "letters": lambda random, protocol: b"A" * 250,
    "telegrams": lambda random, protocol: REPEATED[protocol] * (250 // len(REPEATED[protocol])),
}
REPEATED = {
    "profibus": bytes.fromhex("68 05 05 68 88 82 6D 3C 3E F1 16"),
    "k1": b"VER\r001F37BD92\r",
    "easyident": bytes.fromhex("2A 0E 12 34 AF 00 2A 94"),
    "3964r": bytes.fromhex("02 07 54 4C 01 00 00 05 10 03 08"),
}


@RIGS
@ENDS
@pytest.mark.parametrize("flood", FLOODS)
def test_nothing_grows_under_a_flood(make, end, flood):
    """The measure takes in the device, the line and the clock's alarms."""
    rounds = 20 * min(SCALE, 30)
    if (make, end, flood) == (K1Pfb, "host", "telegrams"):
        rounds *= 4  # the master has stopped, and job after job fails
    rig, random, sizes = make(), Random(0), []
    rig.warm_up()
    for _ in range(2):
        for left in reversed(range(rounds)):
            rig.work()
            rig.hear(end, FLOODS[flood](random, rig.protocol))
            if hasattr(rig.reader, "device"):
                rig.reader.device.commands.clear()  # a log of fixed length, which fills slowly
            if left < min(2 * SCALE, 20):  # several, as the size swings within a job
                sizes.append(deep_size(rig.ends[end].machine))
    half = len(sizes) // 2
    assert max(sizes[half:]) < max(sizes[:half]) + 4000
    if flood == "telegrams":
        rig.undo_commands()
    rig.settle()
    rig.job_succeeds()


def test_the_measure_sees_a_buffer_behind_a_callback():
    rig = K1()
    before = deep_size(rig.ends["device"].machine)
    rig.reader.device.kept = [bytes(5000)]
    assert deep_size(rig.ends["device"].machine) > before + 5000


def test_the_framer_is_in_step_after_a_pause_or_a_frame_length():
    good = bytes.fromhex("10 08 02 49 53 16")
    for random in randoms(60):
        framer = Framer(0, 10 * MS)
        empty = deep_size(framer)
        for _ in range(10):
            framer.feed(TRAFFIC["profibus"](random), 0)
            assert deep_size(framer) < empty + 2 * fdl.MAX_FRAME_SIZE
        found = framer.feed(good, SECOND) if random.random() < 0.5 else framer.feed(good * 44, 0)
        assert found[-1] == fdl.Frame(8, 2, 0x49)


def test_both_sides_of_the_mailbox_work_after_random_images():
    images = samples("mailbox-")
    for random in randoms(20):
        heard, got = bytearray(), bytearray()
        host, reader = MailboxHost(), MailboxReader(heard.extend)
        empty = deep_size(host) + deep_size(reader)
        for now in range(100):
            image = rubbish(random, images)[:16].ljust(16, b"\0")
            with only_our_errors(image):
                host.read(image, delivered=random.random() < 0.5, now=now)
            host.write(now)
            reader.write_outputs(image)
            reader.read_inputs()
        assert deep_size(host) + deep_size(reader) < empty + 1000

        for cycle in range(20):
            if cycle == 5:
                heard.clear()
                got.clear()
                host.send(b"a command of two fragments\r")
            if cycle == 10:
                reader.send(b"an answer of two fragments\r")
            with only_our_errors(cycle):
                got += host.read(reader.read_inputs(), delivered=True, now=cycle * SECOND)
            reader.write_outputs(host.write(cycle * SECOND))
        assert (heard, got) == (b"a command of two fragments\r", b"an answer of two fragments\r")
