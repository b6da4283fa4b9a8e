"""A CIS3A-Mini in a campaign."""

from contextlib import suppress
from typing import Any

from benchmarks.campaigns.rig import Job, Rig
from fb_blocks import Cis3aRead, Cis3aWrite
from specs import cis3a, p3964
from specs.cis3a import Data, Write
from specs.errors import ParseError
from stack.p3964.parameters import P3964Parameters


class Cis3aRig(Rig):
    timeouts_ms = (300, 1500, 3000)
    repeats_per_fault = 2  # 3964R repeats the block, and the link asks again behind a fence

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        choice = self.random.choice
        parameters = P3964Parameters(
            priority=choice(("low", "low", "high")),
            qvz_ms=500,
            block_wait_ms=1000,
            nak_at_start=choice((False, True)),
        )
        self.reader = self.plant.add_cis3a(baud=choice(cis3a.BAUD_RATES), parameters=parameters)
        self.use_any_adapter()

    def _data(self, size: int) -> bytes:
        """Rich in the bytes that 3964R treats specially, or that its BCC cannot see."""
        choice = self.random.choice
        return bytes(choice((byte, byte, 0x00, 0x10, 0x03)) for byte in self.random.randbytes(size))

    def new_tag(self) -> None:
        self._carrier = self.reader.device.present(self._data(16))

    def choose_job(self) -> Job:
        channel, memory, random = self.reader.channel, self._carrier.memory, self.random
        start, count = random.choice((0, 4, 8)), random.choice((4, 4, 8))

        def stored() -> bytes:
            return bytes(memory[start : start + count])

        if random.random() < 0.6:
            read = Cis3aRead(channel)
            return Job(read, lambda: read.data, stored, {"start": start, "count": count})
        data = self._data(count)
        inputs: dict[str, Any] = {"start": start, "data": data, "verify": random.random() < 0.2}
        inputs["chunk_size"] = size = random.choice((4, 32))
        orders = [Write(start + at, data[at : at + size]) for at in range(0, count, size)]
        return Job(Cis3aWrite(channel), lambda: data, stored, inputs, orders)

    def is_undetectable(self, job: Job) -> bool:
        for sent, arrived in self.damage:
            with suppress(ParseError):
                core = p3964.decode(arrived)
                if job.orders:
                    meant, taken = map(cis3a.decode_request, (p3964.decode(sent), core))
                    if meant in job.orders and taken != meant:
                        return True
                elif isinstance(reply := cis3a.decode_response(core), Data) and (
                    reply.data == job.claim()
                ):
                    return True
        return False
