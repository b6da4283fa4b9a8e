"""Our blocks in Structured Text in a campaign, on the readers' raw ports and images."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import fb_blocks
from benchmarks.campaigns.cis3a import Cis3aRig
from benchmarks.campaigns.easyident import EasyidentRig
from benchmarks.campaigns.rig import Job, Rig
from identlab.st import load
from identlab.st.project import Project
from specs.cis3a import Write
from specs.k1_tables import BAUD_RATES
from specs.status import Status

_RX_SIZE = 256
_SCANS_MS = (10, 20, 50)


@cache
def _project() -> Project:
    return load(Path(fb_blocks.__file__).parent / "st")


class StBlock:
    """It is called in each scan. To the judge, it looks like one of our blocks in Python."""

    def __init__(self, rig: "StRig", name: str) -> None:
        self.name, self._rig = name, rig
        self._block = _project().instance(name, clock=lambda: rig.plant.now_ms)
        self._inputs: dict[str, Any] = {}
        self._needs_reset = self.busy = self.done = False
        self.status, self.result = Status.IDLE, b""

    def begin(self) -> None:
        self._inputs, self.busy, self.done = {}, True, False

    def __call__(self, *, execute: bool, timeout_ms: int, **inputs: Any) -> None:
        # The judge's clock runs while the last result is cleared, and until it sees this one.
        self._inputs = inputs | {"timeout": timeout_ms - 4 * self._rig.plant.scan_ms}

    def scan(self, **link: Any) -> bytes:
        block, execute = self._block, self.busy and bool(self._inputs) and not self._needs_reset
        block(execute=execute, **self._inputs, **link)
        self._needs_reset = execute and not block.busy
        if self._needs_reset:
            self.busy, self.done, self.status = False, block.done, Status(block.status)
            self.result = self._rig.result_of(block) if block.done else b""
        return block.tx[: block.txLength] if "rx" in link else b""

    def __repr__(self) -> str:
        return f"<{self.name}: {self.status.name}>"


class StRig(Rig):
    """One block has the line to itself. It does not look for duplicates, so none has a sign."""

    timeouts_ms = (500, 3000, 6000)
    recovery_ms = 10_000  # after a failed job, a block may wait 4 s for its answer
    block: StBlock

    def start(self, name: str, scan: Callable[[], None] | None = None) -> None:
        self.block, self._waiting = StBlock(self, name), b""
        self.heard = b""
        self._port: Any = None if scan else getattr(self.reader, "bus", self.reader).host_end.serial
        self.plant.add_program(scan or self._scan)

    def _scan(self) -> None:
        self._waiting += self._port.read()
        rx, self._waiting = self._waiting[:_RX_SIZE], self._waiting[_RX_SIZE:]
        self.heard += rx
        if tx := self.block.scan(rx=rx.ljust(_RX_SIZE, b"\0"), rxLength=len(rx)):
            self._port.write(tx)

    def result_of(self, block: Any) -> Any:
        return block.tag

    def begin_job(self) -> None:
        self.damage.clear()
        self.heard = b""
        self.block.begin()

    def has_unannounced_duplicate(self) -> bool:
        return self.repeats_show and self.duplicates > 0


class StK1Rig(StRig):
    def __init__(self, seed: int) -> None:
        super().__init__(seed, _SCANS_MS)
        choice = self.random.choice
        self._tags: set[str] = set()
        self._connect({"EC": choice((0, 1)), "RNR": choice((0, 7, 42)), "CN": choice((0, 1, 2))})

    def _connect(self, eeprom: dict[str, int]) -> None:
        rate = self.random.randrange(4)
        self.echoes = ("none",) if eeprom["EC"] else ("none", "whole")  # two would be mixed up
        self.reader = self.plant.add_k1(baud=BAUD_RATES[rate], eeprom=eeprom | {"BD": rate})
        self.use_any_adapter()
        self.start("IdK1ReadTag")

    def plan_faults(self) -> None:
        self.reader.line.mend()  # a job has few transmissions, so waiting faults would pile up
        super().plan_faults()

    def new_tag(self) -> None:
        self._tags.add(tag := f"{self.random.getrandbits(39):010X}")
        self.reader.device.present(tag)

    def choose_job(self) -> Job:
        return Job(
            self.block, lambda: self.block.result, lambda: self.reader.device.tag, orders=["GT"]
        )

    def is_undetectable(self, job: Job) -> bool:
        """The line has no checksum: damage has made ten digits that no tag has had."""
        claim = str(job.claim())
        return bool(self.damage) and claim not in self._tags and f"{claim}\r".encode() in self.heard


class StK1PfbRig(StK1Rig):
    repeats_show = False

    def _connect(self, eeprom: dict[str, int]) -> None:
        bus = self.plant.add_profibus(baud=self.random.choice((19_200, 45_450)))
        self.reader = self.plant.add_k1_pfb(bus=bus, eeprom=eeprom)
        self.start("IdK1PfbReadTag", self._exchange)

    def _exchange(self) -> None:
        image = self.reader.image
        outputs = bytearray(image.outputs)
        self.block.scan(
            inputs=image.inputs, online=image.online, busCycle=image.cycle_ms, outputs=outputs
        )
        image.outputs[:] = outputs

    def _place(self, inject: Callable[[], None]) -> None:
        self.plant.at(self.plant.now_ms + self.random.randrange(100), inject)


class StEasyidentRig(StRig, EasyidentRig):
    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self.plant.scan_ms = self.random.choice(_SCANS_MS)
        self.start("IdEasyReadCard")

    def choose_job(self) -> Job:
        device = self.reader.device
        return Job(
            self.block, lambda: self.block.result, lambda: device.tag, {"address": device.address}
        )

    def take_commands(self) -> Any:
        return iter(())  # it only asks


class StCis3aRig(StRig, Cis3aRig):
    """Each seed either reads or writes."""

    echoes = ("none",)
    repeats_per_fault = 1

    def __init__(self, seed: int) -> None:
        Rig.__init__(self, seed, _SCANS_MS)
        self.reader, self._writes = self.plant.add_cis3a(), self.random.random() < 0.5
        self.use_any_adapter()
        self.start("IdCis3aWrite" if self._writes else "IdCis3aRead")

    def result_of(self, block: Any) -> Any:
        return block.data[: block.dataLength]

    def choose_job(self) -> Job:
        memory, start = self._carrier.memory, self.random.choice((0, 4, 8))
        data = self._data(self.random.choice((4, 4, 8)))

        def stored() -> bytes:
            return bytes(memory[start : start + len(data)])

        if not self._writes:
            return Job(
                self.block, lambda: self.block.result, stored, {"start": start, "count": len(data)}
            )
        inputs = {"start": start, "data": data.ljust(32, b"\0"), "dataLength": len(data)}
        return Job(self.block, lambda: data, stored, inputs, [Write(start, data)])
