"""The ARE K1's firmware. Subclasses give it an interface: RS-232 or PROFIBUS."""

from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Mapping
from random import Random
from typing import ClassVar

from identlab.plant.bench import Bench
from identlab.plant.quirks import Quirk, timing
from identlab.readers.k1.simulator.hardware import K1Hardware
from identlab.readers.k1.simulator.reading import ReadingProcess
from specs import k1
from specs.errors import ParseError
from specs.k1 import Request, Response
from specs.k1_tables import (
    COMMANDS,
    FIRMWARES,
    NO_READ,
    PARAMETERS,
    TOR_UNIT_MS,
    ErrorCode,
    Mode,
    setting,
)
from specs.text import CR, LF
from stack.units import MS

# All assumed: the manuals give no sizes and no times.
_QUEUED_LINES = 16
_RESULT_BACKLOG = 256  # unasked results are dropped while this many bytes wait to go out
_OUTPUT_BACKLOG = 4096  # and everything else from here on
_DEL = 0x7F


class SimulatedK1(K1Hardware):
    """`parameters` is the current set and `eeprom` the stored one, which it starts with."""

    QUIRKS: ClassVar[Mapping[str, Quirk]] = {
        **timing(20, 100, 250),
        "version": Quirk(
            ("", "ARE i9 V_1.011", "AEG ID Multi-ISO|V2.034 Build 7", "Reader 1.5"),
            is_free_text=True,
        ),
        "vs_order": Quirk(("manual", "reversed", "shuffled")),
        "vs_unknown_lines": Quirk((0, 1, 3), range(10)),
        "gt_in_mode_0": Quirk(("cr", "nothing")),
        "ack_form": Quirk(("old", "new")),
        "rst_baud": Quirk(("old", "new")),
        "telegram_ms": Quirk((10, 10, 12, 16), range(1, 101)),
        "longest_line": Quirk((64, 32, 128), range(16, 257)),
        "line_feed": Quirk(("ignored", "kept")),
        "delete": Quirk(("ignored", "erases")),
    }

    def __init__(
        self, bench: Bench, name: str, firmware: str, eeprom: Mapping[str, int] | None
    ) -> None:
        super().__init__(bench, name)
        if firmware.upper() not in FIRMWARES:
            raise ValueError(f"the K1's firmware is {' or '.join(FIRMWARES)}, not {firmware!r}")
        self._firmware = FIRMWARES[firmware.upper()]
        self.eeprom = self._firmware.defaults()
        for key, value in (setting(*item) for item in (eeprom or {}).items()):
            if key not in self.eeprom:
                raise ValueError(f"firmware {firmware} has no parameter {key}")
            self.eeprom[key] = value
        self.parameters = dict(self.eeprom)
        self.commands: deque[str] = deque(maxlen=1000)  # the latest that were run
        self.lost_results = 0  # dropped, because the host did not fetch the earlier ones
        self._serving_gt = self._is_slow = False
        self._line = bytearray()
        self._lines: deque[bytes] = deque()
        self._last_tag: str | None = None  # what CID compares with

    # The interface's side

    @abstractmethod
    def _transmit(self, data: bytes) -> None: ...

    @abstractmethod
    def _backlog(self) -> int:
        """How many bytes wait to go out."""

    def _version(self) -> tuple[str, ...]:
        return (self._firmware.version,)

    def _receive(self, data: bytes) -> None:
        if not self.powered:
            return
        self._received_at = self._clock.now
        quirks = self._quirks
        for byte in data:
            if quirks["when_busy"] == "lose" and (self._serving_gt or self._is_slow):
                return
            if byte == LF and quirks["line_feed"] == "ignored":
                continue
            if self.parameters["EC"]:
                self._send(bytes([byte]))
            if byte == CR:
                if len(self._lines) < _QUEUED_LINES:
                    self._lines.append(bytes(self._line))
                self._line.clear()
                self._run_lines()
            elif byte == _DEL:
                self._line = self._line[:-1] if quirks["delete"] == "erases" else self._line
            elif len(self._line) <= self._quirks["longest_line"]:
                self._line.append(byte)

    def _send(self, data: bytes) -> None:
        if self._backlog() < _OUTPUT_BACKLOG:
            self._sent_at = self._clock.now
            self._transmit(data)

    def _say(self, text: str = "", error: int | None = None) -> None:
        answer = Response(text, error, self.parameters["RNR"])
        self._send(k1.encode_response(answer, checksum=self.parameters.get("PM") == 1))

    # Starting

    def on_power_off(self) -> None:
        self._stop_reading()
        self._line.clear()
        self._lines.clear()
        self._is_slow = False

    def on_power_on(self) -> None:
        self.parameters = self._firmware.defaults() if self.dip_switch_1 else dict(self.eeprom)
        self._warm_start()
        if self.parameters["EC"]:
            self._show_version()

    def _use_baud(self, index: int) -> None:
        """Once what waits has gone out."""

    def _warm_start(self) -> None:
        self._use_baud(self.parameters["BD"])
        self._last_tag = self._last_success = None
        self._error_led = False
        self._enter_mode()

    def _show_version(self) -> None:
        for line in (
            self._quirks["version"].split("|") if self._quirks["version"] else self._version()
        ):
            self._say(line)

    # Commands

    def _run_lines(self) -> None:
        # Answers keep the order of their commands, so those behind a GT wait (assumed).
        while self._lines and not (self._serving_gt or self._is_slow):
            if delay := self.answer_delay():
                self._is_slow = True
                self.after(delay, self._run_late)
            else:
                self._run_line(self._lines.popleft())

    def _run_late(self) -> None:
        self._is_slow = False
        self._run_line(self._lines.popleft())
        self._run_lines()

    def _run_line(self, line: bytes) -> None:
        checksum = self.parameters.get("PM") == 1
        if len(line) > self._quirks["longest_line"]:
            self._say(error=ErrorCode.UNKNOWN_COMMAND)
            return
        try:
            command = k1.decode_request(line + b"\r", checksum=checksum)
        except ParseError as error:
            damaged = checksum and error.schema == k1.LINE.name
            self._say(error=ErrorCode.CHECKSUM if damaged else ErrorCode.UNKNOWN_COMMAND)
        else:
            self._run(Request(command.name.upper(), command.argument))

    def _run(self, command: Request) -> None:
        name, argument = command
        if name in self.parameters:
            self.commands.append(str(command))
            self._run_parameter(name, argument)
        elif name in COMMANDS and argument is None:
            self.commands.append(name)
            self._run_command(name)
        elif name in COMMANDS:
            self._say(error=ErrorCode.BAD_VALUE)
        else:
            self._say(error=ErrorCode.UNKNOWN_COMMAND if str(command) else None)

    def _run_parameter(self, name: str, argument: str | None) -> None:
        if argument is None:
            self._say(str(self.parameters[name]))
            return
        if not argument.isdigit() or int(argument) not in PARAMETERS[name].values:
            self._say(error=ErrorCode.BAD_VALUE)
            return
        old, value = self.parameters[name], int(argument)
        if self._quirks["ack_form"] == "new":
            self.parameters[name] = value
            if name == "EC" and value > old:
                checksum = self.parameters.get("PM") == 1
                self._send(k1.encode_request(Request(name, argument), checksum=checksum))
        self._say(str(value))
        self.parameters[name] = value
        if name == "CID" and value:
            self._last_tag = None
        elif name == "MD" and value != old:
            self._enter_mode()

    def _run_command(self, name: str) -> None:
        match name:
            case "DIAG":
                self._error_led |= self.antenna_fault
                self._say(error=ErrorCode.ANTENNA if self.antenna_fault else ErrorCode.ALL_WELL)
            case "GT":
                self._get_tag()
            case "INIT" | "RST":
                self._restart(factory_defaults=name == "INIT")
            case "VER":
                self._show_version()
            case "VS":
                self._list_parameters()
            case _:
                self._save()

    def _list_parameters(self) -> None:
        lines = [f"{key} {value}" for key, value in self.parameters.items() if key != "RNR"]
        lines += [f"OPT{number} 0" for number in range(self._quirks["vs_unknown_lines"])]
        if self._quirks["vs_order"] == "reversed":
            lines.reverse()
        elif self._quirks["vs_order"] == "shuffled":
            Random(self.seed).shuffle(lines)
        for line in lines:
            self._say(line)

    def _restart(self, factory_defaults: bool) -> None:
        after = self._firmware.defaults() if factory_defaults else self.parameters
        if self._quirks["rst_baud"] == "new":
            self._use_baud(after["BD"])
        if self.parameters["EC"] and (self._firmware.init_shows_version or not factory_defaults):
            self._show_version()
        else:
            self._say()
        self.parameters = after
        self._warm_start()

    def _save(self) -> None:
        if self.eeprom_fault:
            self._say(error=ErrorCode.EEPROM)
        else:
            self.eeprom = dict(self.parameters)
            self._say("ok")

    # Reading

    def _on_trigger(self) -> None:
        if self.parameters["MD"] == Mode.TRIGGERED and self._process is None:
            self._read(try_again=lambda: self._trigger)

    def _get_tag(self) -> None:
        if self.parameters["MD"] == Mode.CONTINUOUS:
            if self._quirks["gt_in_mode_0"] == "cr":
                self._say()
            return
        until = self._clock.now + self.parameters["TOR"] * TOR_UNIT_MS * MS
        self._read(try_again=lambda: self._clock.now < until)
        self._serving_gt = True

    def _enter_mode(self) -> None:
        self._stop_reading()
        if self.parameters["MD"] == Mode.CONTINUOUS:
            self._read(try_again=self._passes_over_no_read)

    def _passes_over_no_read(self) -> bool:
        self._last_success = False
        return self.parameters["CN"] == 1

    def _read(self, try_again: Callable[[], bool]) -> None:
        self._stop_reading()
        self._process = ReadingProcess(
            self._clock,
            self._field,
            self.parameters,
            telegram_time=self._quirks["telegram_ms"] * MS,
            try_again=try_again,
            on_result=self._report,
        )

    def _stop_reading(self) -> None:
        if self._process is not None:
            self._process.stop()
        self._process, self._serving_gt = None, False

    def _report(self, tag: str | None) -> None:
        asked = self._serving_gt
        self._last_success = tag is not None
        result = self._filtered(tag)
        if asked:
            self._say(*(result or ("", None)))
        elif result and self._backlog() < _RESULT_BACKLOG:
            self._say(*result)
        elif result:
            self.lost_results += 1
        self._enter_mode()
        self._run_lines()

    def _filtered(self, tag: str | None) -> tuple[str, int | None] | None:
        """The text and error number to report, if CID and CN let the result through."""
        if tag is None:
            as_number = (NO_READ[self.parameters["ALGO"]], None)
            return (as_number, None, ("", ErrorCode.NO_READ))[self.parameters["CN"]]
        repeated, self._last_tag = tag == self._last_tag, tag
        return None if repeated and self.parameters["CID"] else (tag, None)
