"""The K1 in a campaign, on RS-232 and on PROFIBUS."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

from benchmarks.campaigns.rig import Job, Rig
from benchmarks.campaigns.spell import Spell
from fb_blocks import K1GetParameter, K1ReadContinuous, K1ReadTag, K1SetParameter
from profibus.mailbox_reader import Cut, Filler, ReaderBehaviour
from specs.k1_tables import BAUD_RATES
from stack.k1.lines import decode_or_none
from stack.trace import Kind, Record

_NO_TEXT = bytes(range(0x20)) + bytes(range(0x7F, 0x100))
_MOST_LINES_WAITING = 5


class _K1Rig(Rig):
    keeps_up = True  # with the results of mode 0

    def __init__(self, seed: int, scans_ms: Sequence[int] = (10, 20, 50, 100)) -> None:
        super().__init__(seed, scans_ms)
        self._tags: set[str] = set()

    def _choose_eeprom(self) -> dict[str, int]:
        choice = self.random.choice
        return {
            "EC": choice((0, 0, 1)),
            "RNR": choice((0, 0, 7, 42)),
            "PM": choice((0, 1)),
            "MD": choice((0, 1, 1, 2, 2, 2, 2, 2, 2, 2)),
            "CN": choice((0, 1, 2)),
            "TOR": choice((1, 2)),
        }

    def new_tag(self) -> None:
        self._tags.add(tag := f"{self.random.getrandbits(40):010X}")
        self.reader.device.present(tag)

    def _read_continuously(self) -> Job:
        """It may report any tag that has been there, and has to put the old mode back."""
        device, block = self.reader.device, K1ReadContinuous(self.reader.channel)
        mode = self.random.randrange(2) if self.keeps_up else 1
        seen: list[str] = []
        modes = {device.parameters["MD"]}  # until the block has its answer
        found: set[int | None] = set()

        def has_seen() -> bool:
            seen.extend(block.tags)
            if not found:
                modes.add(device.parameters["MD"])
            if block._old_mode is not None:
                found.add(block._old_mode)
            if block.active and mode == 1 and device.tag not in seen and not device.trigger:
                device.pulse_trigger(150)
            return device.tag in seen

        def claim() -> object:
            left = device.parameters["MD"]
            is_restored = left in (*(modes & found), device.eeprom["MD"])
            return next(
                (tag for tag in seen if tag not in self._tags), "right" if is_restored else left
            )

        return Job(
            Spell(block, has_seen, is_timed=True, mode=mode), claim, lambda: "right", steps=4
        )

    def choose_job(self) -> Job:
        channel, device, dice = self.reader.channel, self.reader.device, self.random.random()
        if dice < 0.05:
            return self._read_continuously()
        if dice < 0.4:
            read = K1ReadTag(channel)
            return Job(read, lambda: read.tag, lambda: device.tag, orders=["GT"])
        if dice < 0.7:
            get = K1GetParameter(channel)
            asked = self.random.choice(("QN1", "QR1", "RNR", "TOR", "MD"))
            inputs = {"parameter": asked}
            return Job(get, lambda: get.value, lambda: device.parameters[asked], inputs)
        name, value = self.random.choice(("QN1", "QR1", "CN")), self.random.randrange(3)
        order = f"{name} {value}"
        return Job(
            K1SetParameter(channel),
            lambda: value,
            # The power may fail between the command and the next scan.
            lambda: value if order in device.commands else device.parameters[name],
            {"parameter": name, "value": value},
            [order],
        )


class K1Rig(_K1Rig):
    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        eeprom = self._choose_eeprom() | {"BD": self.random.randrange(4)}
        self.reader = self.plant.add_k1(baud=BAUD_RATES[eeprom["BD"]], eeprom=eeprom)
        self._said = self._heard = b""
        self._asked: set[bytes] = set()
        self._forged: list[bytes] = []
        link = self.reader.channel._link
        receive = link.receive

        def overhear(data: bytes, now: int) -> None:
            self._heard += data
            receive(data, now)

        link.receive = overhear
        self.use_any_adapter()

    def begin_job(self) -> None:
        super().begin_job()
        self._asked.clear()
        self._faults_before = self.faults - self.reader.line.is_cut
        self._heard = self._heard.rpartition(b"\r")[2]
        # Lines that are still on their way were sent all the same.
        late = sum(burst.data.count(b"\r") for burst in self.reader.line.bursts)
        self._said = b"\r".join(self._said.split(b"\r")[-late - 1 :])

    def stop_faults(self) -> None:
        super().stop_faults()
        # A line that mode 0 keeps full never makes up for a delay, so the reader has to pause.
        if len(self.reader.line.bursts) > _MOST_LINES_WAITING:
            self.reader.device.power_off()
            self._await_late_bytes()
            self.reader.device.power_on()

    def is_undetectable(self, job: Job) -> bool:
        # The link's first command has no checksum, and neither need its answer have one.
        checksum, said = self.reader.channel._link._reader.checksum, self._said.split(b"\r")
        for sent, arrived in self.damage:
            answer = decode_or_none(arrived, checksum)
            if answer and answer.tag == job.claim() and answer.text.encode() not in sent:
                return True
            meant = decode_or_none(sent, checksum)
            if answer and meant and meant.text != answer.text == str(job.claim()):
                return True
        # An echo that is cut short may stand in front of an answer.
        echoes = {line[:size] for line in self._asked for size in range(len(line))}
        for line in set(self._heard.split(b"\r")[:-1]) - set(said):
            for text in {line.lstrip(_NO_TEXT).removeprefix(echo) for echo in echoes}:
                answer = decode_or_none(text + b"\r", checksum)
                if answer and text not in said and self.faults > self._faults_before:
                    value = int(answer.text) if answer.text.isdigit() else None
                    if job.claim() in (answer.tag, value):
                        return True
        return False

    def is_quiet(self) -> bool:
        return super().is_quiet() and not self.reader.device._lines

    def is_forged(self, command: Hashable) -> bool:
        if forged := (line := f"{command}".encode()) in self._forged:
            self._forged.remove(line)
        return forged

    def _note(self, record: Record) -> None:
        super()._note(record)
        data = record.fields.get("data")
        if record.kind is Kind.BYTES and record.fields["sender"] == "plc":
            self._asked.add(self._sent)
        elif record.kind is Kind.BYTES:
            self._said += self._sent
        elif record.fields.get("sender") == "plc" and isinstance(data, bytes):
            self._forged += [line for line in data.split(b"\r") if line + b"\r" != self._sent]


class K1PfbRig(_K1Rig):
    timeouts_ms = (500, 1500, 3000)
    recovery_ms = 15_000  # the slowest mailbox needs 3 s just for the boot message
    repeats_show = False  # thanks to the frame count bit

    def __init__(self, seed: int) -> None:
        super().__init__(seed, scans_ms=(20, 50, 100))
        choice = self.random.choice
        behaviour = ReaderBehaviour(
            cut=choice(list(Cut)),
            fragment_size=choice((13, 13, 13, 13, 7)),
            delay=choice((0, 0, 1)),
            jitter=choice((0, 0, 2)),
            pause=choice((0, 0, 1)),
            filler=choice(list(Filler)),
            reserved_bits=choice((*Filler, *[Filler.ZERO, Filler.STALE] * 3)),
            first_e=choice((0, 1, 254, 255)),
            keeps_requests=choice((False, True)),
        )
        eeprom, baud = self._choose_eeprom(), choice((19_200, 19_200, 19_200, 45_450))
        self.keeps_up = eeprom["MD"] == 0
        if self.keeps_up:
            eeprom["NRD"], baud, self.plant.scan_ms = 2, 93_750, 10
            behaviour = replace(behaviour, cut=Cut.LINE_ENDS, fragment_size=13, delay=0, jitter=0)
        bus = self.plant.add_profibus(baud=baud)
        self.reader = self.plant.add_k1_pfb(bus=bus, eeprom=eeprom, behaviour=behaviour)

    def _transmissions_to_spare(self) -> int:
        return self.random.randrange(2)

    def _place(self, inject: Callable[[], None]) -> None:
        # A fault that waits on the line would keep idle cycles from being skipped.
        self.plant.at(self.plant.now_ms + self.random.randrange(100), inject)
