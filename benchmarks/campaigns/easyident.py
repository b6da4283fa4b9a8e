"""A line of easyident modules in a campaign."""

from contextlib import suppress
from typing import Any

from benchmarks.campaigns.rig import Job, Rig
from benchmarks.campaigns.spell import Spell
from fb_blocks import (
    EasyidentPoll,
    EasyidentReadCard,
    EasyidentReadSlot,
    EasyidentReadStatus,
    EasyidentSetOutputs,
    EasyidentWriteSlot,
)
from specs import easyident_tables as tables
from specs import em4100
from specs.easyident import Request, decode_request, decode_status, q2
from specs.em4100 import Card
from specs.errors import ParseError

_SLOTS = 4


class EasyidentRig(Rig):
    repeats_per_fault = 2  # once for want of an answer, and a doubtful answer has to come twice

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        addresses = self.random.sample(range(1, 0xFFFF), self.random.choice((1, 1, 2, 3)))
        self._modules = [
            self.plant.add_easyident(address, cards=[self._number() for _ in range(_SLOTS)])
            for address in addresses
        ]
        self.reader = self._modules[0]
        self.use_any_adapter()

    def _number(self) -> str:
        return f"{self.random.randrange(1, 0xF0 << 32):010X}"

    def new_tag(self) -> None:
        self.reader = self.random.choice(self._modules)
        self.reader.device.present(self._number())
        self.reader.device.door_open = self.random.random() < 0.5

    def choose_job(self) -> Job:
        channel, device, dice = self.reader.channel, self.reader.device, self.random.randrange(6)
        slot = self.random.randrange(_SLOTS)

        def stored() -> object:
            return device.eeprom.slots[slot]

        if self.random.random() < 0.05:
            return self._poll()
        if dice < 2:
            card = EasyidentReadCard(channel)
            return Job(card, lambda: card.tag, lambda: device.tag)
        if dice == 2:
            status = EasyidentReadStatus(channel)
            return Job(
                status,
                lambda: (status.state.door_open, status.state.card_present),
                lambda: (device.door_open, device.tag is not None),
            )
        if dice == 3:
            read = EasyidentReadSlot(channel)
            return Job(read, lambda: read.record, stored, {"slot": slot})
        if dice == 4:
            record = em4100.encode(Card(self._number()))
            inputs: dict[str, Any] = {"slot": slot, "record": record}
            order = Request.of(tables.WRITE_SLOT, device.address, **inputs)
            return Job(EasyidentWriteSlot(channel), lambda: record, stored, inputs, [order])
        return self._set_outputs()

    def _poll(self) -> Job:
        """It has to report the card, and nothing that is not so."""
        block, meant = EasyidentPoll(self.reader.channel), self.reader.device
        true: set[tuple[int, str, str]] = set()
        told: list[tuple[int, str, str]] = []

        def has_seen() -> bool:
            for device in self.devices:
                true.add((device.address, "door-opened" if device.door_open else "door-closed", ""))
                true.add((device.address, "card", device.tag))
            told.extend(
                each for each in block.events if not each.kind.endswith(("left", "lost", "back"))
            )
            return (meant.address, "card", meant.tag) in told

        def untrue() -> object:
            return [each for each in told if each not in true]

        return Job(Spell(block, has_seen, is_timed=False), untrue, list, steps=3)

    def _set_outputs(self) -> Job:
        device = self.reader.device
        wanted = {name: self.random.random() < 0.5 for name in ("relay", "green", "red")}
        inputs = wanted | {"offline_allowed": False}
        order = Request.of(tables.SET_OUTPUTS, device.address, **inputs)

        def shown() -> object:
            # The power may fail between the command and the next scan.
            ran = order in device.commands
            return wanted if ran else {name: getattr(device, name) for name in wanted}

        return Job(EasyidentSetOutputs(self.reader.channel), lambda: wanted, shown, inputs, [order])

    def is_undetectable(self, job: Job) -> bool:
        for sent, arrived in self.damage:
            with suppress(ParseError):  # damage that Q1 cannot see has asked for another slot
                asked, slots = decode_request(arrived), self.reader.device.eeprom.slots
                slot = int.from_bytes(asked.data)
                if asked.command is tables.READ_SLOT and slots[slot : slot + 1] == [job.claim()]:
                    return True
            frame = arrived[-len(sent) :]
            if len(frame) != len(sent) or frame == sent or q2(frame[:-1]) != frame[-1]:
                continue
            claim: object = frame[:-1]
            if len(frame) == 3:
                status = decode_status(frame[:-1])
                claim = (status.door_open, status.card_present)
            if claim == job.claim():
                return True
        return False
