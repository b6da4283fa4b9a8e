"""Any DP slave, as far as its GSD describes it."""

from collections.abc import Iterable, Mapping
from typing import ClassVar

from identlab.plant.bench import Bench
from identlab.plant.device import Device
from identlab.plant.dp_quirks import DP_QUIRKS, apply_dp_quirks
from identlab.plant.quirks import Quirk
from profibus.gsd import ConfiguredSlave
from profibus.slave import DpSlave
from profibus.slave_records import RecordServer
from specs.dp_diagnosis import Block, encode_blocks
from specs.dpv1 import Alarm, AlarmType, Identity, header
from specs.text import as_bytes, hex_bytes, parse_hex

_STANDARD_DIAGNOSIS_SIZE = 6


class SimulatedDpSlave(Device):
    """It takes only its own ident and modules, and parameters that its GSD allows.

    With `echo`, its inputs repeat its outputs as far as both reach.
    """

    ACTIONS = (
        *(*Device.ACTIONS, "inputs HEX", "diagnosis HEX", "diagnosis off"),
        *("record SLOT INDEX HEX", "alarm TYPE SLOT HEX"),
    )
    QUIRKS: ClassVar[Mapping[str, Quirk]] = {
        **DP_QUIRKS,
        "record_polls": Quirk((1, 0, 2, 20), range(1001)),
    }

    def __init__(
        self,
        bench: Bench,
        name: str,
        address: int,
        configured: ConfiguredSlave,
        *,
        echo: bool = False,
    ) -> None:
        super().__init__(bench, name)
        gsd, config = configured.gsd, configured.config
        self.outputs = bytes(config.output_size)
        self.parameters: dict[str, int] = {}  # the last good ones that a master has sent
        self._inputs = bytearray(config.input_size)
        self._configured = configured
        self._echo = echo
        self.slave = DpSlave(
            address,
            self,
            ident=gsd.ident,
            config=config.identifiers,
            accepts_user_prm=self._take_parameters,
            sync=gsd.sync,
            freeze=gsd.freeze,
            settable_address=gsd.settable_address,
            fail_safe=gsd.fail_safe,
        )
        self.records: dict[tuple[int, int], bytes] = {}  # by slot and index
        if gsd.dpv1:
            identity = Identity(0, gsd.dpv1.order_number or gsd.model, f"SIMULATED-{address}")
            slots = range(max(1, gsd.first_slot or 0) + len(configured.modules))
            self.slave.dpv1 = RecordServer(identity, slots, gsd.dpv1.longest_record)
            self.records = self.slave.dpv1.records

    @property
    def inputs(self) -> bytes:
        """What the slave sends to its master. Assign all the bytes at once."""
        return bytes(self._inputs)

    @inputs.setter
    def inputs(self, data: bytes) -> None:
        if len(data) != len(self._inputs):
            raise ValueError(f"{self.name} has {len(self._inputs)} input bytes, not {len(data)}")
        self._inputs[:] = data
        self.record(f"inputs {hex_bytes(self.inputs)}")

    def report_diagnosis(self, diagnosis: bytes | Iterable[Block] = b"") -> None:
        """Report extended diagnosis. With none, the trouble is over."""
        data = diagnosis if isinstance(diagnosis, bytes) else encode_blocks(diagnosis)
        limit = self._configured.gsd.limits.diagnosis
        if data and limit and _STANDARD_DIAGNOSIS_SIZE + len(data) > limit:
            room = max(0, limit - _STANDARD_DIAGNOSIS_SIZE)
            raise ValueError(f"Max_Diag_Data_Len leaves room for {room} bytes, not {len(data)}")
        self.slave.report_diagnosis(data)
        self.record(f"diagnosis {hex_bytes(data) or 'off'}")

    def raise_alarm(self, kind: str | int, slot: int, data: bytes = b"") -> None:
        """`kind` is a name such as "process", or the number of a vendor's alarm."""
        names = {each.name.lower(): each.value for each in AlarmType}
        number = names.get(kind.lower()) if isinstance(kind, str) else kind
        if number is None:
            raise ValueError(f"there is no alarm {kind!r}; choose from {', '.join(names)}")
        alarm = Alarm(number, slot, int(number == AlarmType.DIAGNOSTIC), as_bytes(data))
        self.slave.raise_alarm(alarm)
        self.record(f"alarm {kind} {slot} {hex_bytes(data)}".strip())

    # The slave calls these.

    def read_inputs(self) -> bytes:
        return self.inputs

    def write_outputs(self, outputs: bytes) -> None:
        self.outputs = outputs
        if self._echo:
            size = min(len(outputs), len(self._inputs))
            self._inputs[:size] = outputs[:size]

    def _take_parameters(self, data: bytes) -> bool:
        values = self._configured.read_user_prm(data)
        if values is not None:
            self.parameters = values
        return values is not None

    def on_quirks(self) -> None:
        apply_dp_quirks(self.slave, self.quirks)
        if self.slave.dpv1:
            self.slave.dpv1.polls = self.quirks["record_polls"]

    def on_power_off(self) -> None:
        self.slave.powered = False
        self.slave.restart()
        self.write_outputs(bytes(len(self.outputs)))
        self.parameters = {}

    def on_power_on(self) -> None:
        self.slave.powered = True

    def on_action(self, words: list[str]) -> bool:
        match words:
            case ["inputs", *digits]:
                self.inputs = parse_hex(" ".join(digits))
            case ["diagnosis", "off"]:
                self.report_diagnosis()
            case ["diagnosis", *digits] if digits:
                self.report_diagnosis(parse_hex(" ".join(digits)))
            case ["record", slot, index, *digits] if slot.isdecimal() and index.isdecimal():
                data = parse_hex(" ".join(digits))
                header(0, int(slot), int(index), len(data))  # checks the ranges
                self.records[int(slot), int(index)] = data
                self.record(" ".join(words))
            case ["alarm", kind, slot, *digits] if slot.isdecimal():
                named = int(kind) if kind.isdecimal() else kind
                self.raise_alarm(named, int(slot), parse_hex(" ".join(digits)))
            case _:
                return super().on_action(words)
        return True
