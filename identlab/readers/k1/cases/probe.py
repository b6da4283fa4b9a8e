"""A K1 behind either interface.

There are two ways to talk. `ask` and `expect` are for the checks, and miss no byte. `query` and
`put` are for getting there and back, and overlook echo, reader numbers and unasked results.
"""

import re
from abc import abstractmethod
from collections.abc import Callable, Mapping
from functools import reduce
from operator import xor

from identlab.checks.device.checks import Skip
from identlab.checks.device.probe import Contents, Probe, Target, number_in
from identlab.plant.bench import Bench
from specs.k1_tables import BAUD_RATES, PARAMETERS
from specs.status import Failure, Status
from specs.text import printable

UNKNOWN_COMMAND, BAD_VALUE = b"\x15#00\r", b"\x15#02\r"

_PLAIN = {"PM": 0, "RNR": 0, "EC": 0, "CN": 0, "CID": 0, "TOR": 1, "MD": 2}
_ERROR = re.compile(rb"\x15(?!#09)[^\r]*\r")
_RESTART_MS = 150
_RESTART_TRIES = 5


def sealed(line: bytes) -> bytes:
    """A line with its PM 1 checksum and CR."""
    return b"%s%02X\r" % (line, reduce(xor, line, 0))


class K1Probe(Probe):
    def __init__(self, bench: Bench, target: Target) -> None:
        super().__init__(bench, target)
        self.found: dict[str, int] = {}  # the parameters before the run
        self.found_baud = 0
        self.current: dict[str, int] = {}
        self.version = b""
        self._found_mode: int | None = None

    # The interface

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    @abstractmethod
    def read(self, enough: Callable[[bytes], object], extra_ms: int = 0) -> bytes:
        """Take what comes, until it is `enough` or the reader has had its time."""

    @abstractmethod
    def drain(self, quiet_ms: int = 100) -> bytes:
        """Take what comes, until there is a pause."""

    @abstractmethod
    def _reach(self) -> int:
        """Get through to the reader, and return what `_ask_mode` gives."""

    def _return_to(self, baud: int) -> None:
        """Bring the reader back to a baud rate."""

    def before_restart(self, *, factory: bool) -> None:
        """Raise Skip if RST, or INIT, would put the reader out of reach."""

    # Strictly

    def lines(self, count: int, extra_ms: int = 0) -> bytes:
        return self.read(lambda heard: heard.count(b"\r") >= count, extra_ms)

    def ask(self, command: str, lines: int = 1, extra_ms: int = 0) -> bytes:
        self._say(command)
        return self.lines(lines, extra_ms)

    def ask_all(self, command: str, at_least: int = 1) -> bytes:
        """For an answer that has no end mark."""
        return self.ask(command, at_least) + self.drain()

    def expect(self, command: str, answer: bytes, hint: str = "") -> None:
        self.equal(answer, self.ask(command, answer.count(b"\r")), hint or f"sent: {command}")

    def set(self, name: str, value: int) -> None:
        self.expect(f"{name} {value}", b"%d\r" % value)
        self.current[name] = value

    def value(self, name: str) -> bytes:
        """What a query of `name` should get."""
        return b"%d\r" % self.current.get(name, PARAMETERS[name].default)

    # Leniently

    def query(self, name: str) -> int | None:
        self._say(name)
        return self._number()

    def put(self, name: str, value: int) -> None:
        self._say(f"{name} {value}")
        if name in ("PM", "MD"):  # the answer has either form, or comes among results
            self.read(lambda heard: re.search(rb"(?:^|[\r\n])(?:\d+ )?\d(?:\w\w)?\r", heard))
            self.drain(30)
        else:
            self._number()
        self.current[name] = value

    def given(self, **values: int) -> None:
        """Set those that differ. MD is last, so that nothing is read with half of them set."""
        for name in sorted(values, key=lambda name: name == "MD"):
            if name in self.current and self.current[name] != values[name]:
                if self.current["MD"] != 2 and name != "MD":
                    self.put("MD", 2)
                self.put(name, values[name])

    def await_restart(self) -> None:
        """The manual does not say how long one takes."""
        for _ in range(_RESTART_TRIES):
            self.drain(_RESTART_MS)
            if self._ask_mode() is not None:
                return

    def _say(self, command: str) -> None:
        line = command.encode()
        self.write(sealed(line) if self.current.get("PM") else line + b"\r")

    def _number(self) -> int | None:
        """The value in the next answer; None for an error, or none at all."""
        checksum = rb"[0-9A-Fa-f]{2}" if self.current.get("PM") else b""
        # 15 255<CR>, or any error but the NoRead of CN 2
        line = rb"(?:\d+ )?(?:(\d{1,3})%s|\x15(?!#09)[^\r]*)\r" % checksum
        answer = re.compile(rb"(?<![^\r\n])" + line)
        values = answer.findall(self.read(answer.search))
        return int(values[-1]) if values and values[-1] else None

    def _ask_mode(self) -> int | None:
        """Also learns whether checksums are on."""
        self.write(b"?\r")  # spoils half a command that someone has left; a bare CR would run it
        if not _ERROR.search(self.read(_ERROR.search)):
            self.write(b"MD\r")  # for a reader that is merely wrong about unknown commands
            if not re.search(rb"\d\r", self.drain(150)):
                return None
        self.drain(50)
        for checksum in (0, 1):
            self.current["PM"] = checksum
            mode = self.query("MD")
            # Twice, as an adapter's echo can cut a lone digit off an unasked result.
            if mode in (0, 1, 2) and mode == self.query("MD"):
                return mode
        return None

    # What the digital outputs allow

    def may_read(self) -> None:
        """An output with the value 2 follows each reading, and setting it to 0 may switch it."""
        if not self.target.allow_writes and {self.found.get(q) for q in ("QR1", "QN1")} - {0, 1}:
            raise Skip("reading switches a relay while QR1 or QN1 is 2: use --allow-writes")

    def may_restart(self, *, factory: bool = False) -> None:
        if not self.target.allow_writes and {self.found.get(q) for q in ("QR1", "QN1")} != {0}:
            raise Skip("RST resets the relays unless QR1 and QN1 are 0: use --allow-writes")
        self.before_restart(factory=factory)

    def needs_checksums(self) -> None:
        if "PM" not in self.found and b"V1.5" not in self.version:
            raise Skip("this firmware has no PM")

    # For the run

    def show(self, data: bytes) -> str:
        return printable(data)

    def find(self) -> str:
        self._take_hold()
        if not self.found:
            self.found = self.current | {"MD": self._found_mode or 0}
            self.found_baud = self.tap.settings.baud
        return ", ".join(f"{name} {value}" for name, value in self.found.items())

    def _take_hold(self) -> None:
        """Leaves the reader in mode 2, where it keeps quiet, and `current` as it has them."""
        mode = self._reach()
        if self._found_mode is None:
            self._found_mode = mode
        if mode != 2:
            self.put("MD", 2)
            self.drain()
        self.current = self._read_parameters() | {"MD": 2}

    def _read_parameters(self) -> dict[str, int]:
        values = {}
        for name, parameter in PARAMETERS.items():
            # One that cannot be read cannot be put back, so a lost answer must not count as that.
            for _ in range(2):
                value = self.query(name)
                if value is not None and value in parameter.values:
                    values[name] = value
                    break
        return values

    def save(self) -> Contents:
        return {"baud": self.found_baud, "parameters": self.found}

    @staticmethod
    def validate(contents: Contents) -> None:
        number_in(range(BAUD_RATES[0], 12_000_001), contents["baud"], "the baud rate")
        number_in(range(3), contents["parameters"]["MD"], "MD")
        for name, value in contents["parameters"].items():
            if name not in PARAMETERS:
                raise ValueError(f"the K1 has no parameter {name[:20]}")
            number_in(PARAMETERS[name].values, value, name)

    def prepare(self) -> None:
        self.given(**self.found | _PLAIN)
        if not self.version:
            self._meet()

    def _meet(self) -> None:
        """Learn what can only be learnt from a reader that talks plainly."""
        self.version = self.ask("VER") + self.drain(300) or b"?"

    def surplus(self) -> bytes:
        return self.drain(0)

    def recover(self) -> None:
        self._take_hold()
        self._return_to(self.found_baud)

    def restore(self, contents: Contents) -> None:
        wanted: Mapping[str, int] = contents["parameters"]
        self._take_hold()
        self._return_to(contents["baud"])
        self.given(**{**wanted, "MD": 2})
        actual: dict[str, int | None] = dict(self._read_parameters())
        if wanted["MD"] != 2:
            self._say(f"MD {wanted['MD']}")
            self._number()
            actual["MD"] = self.query("MD")
        wrong = [
            f"{name} is not {value}" for name, value in wanted.items() if actual.get(name) != value
        ]
        if wrong:
            raise Failure(Status.VERIFY_FAILED, ", ".join(wrong))
