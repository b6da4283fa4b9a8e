"""The easyident FS-0018. Its manual has no numbers, so an id names a command or a heading."""

import re

from identlab.checks.device.kinds import Addressing, DeviceKind, Permission
from identlab.plant.bench import Bench
from identlab.readers.easyident.cases import reads, writes
from identlab.readers.easyident.cases.probe import TIMER_RANGES, Module
from identlab.readers.easyident.simulator.module import DEFAULT_ADDRESS, SimulatedEasyident
from specs.easyident_tables import module_address
from stack.machine import Machine

_CARD = "010055EEAD"


def _simulate(bench: Bench, address: int, baud: int) -> Machine:
    device = SimulatedEasyident(bench, "easyident", address)
    device.present(_CARD)
    return device.machine


def _address(text: str) -> int:
    digits = re.fullmatch(r"(?:0x|\$|16#)?([0-9a-f]{1,8})", text.strip().lower())
    if digits is None:
        raise ValueError(f"{text!r} is no address: give the hex digits on the module's label")
    return module_address(int(digits[1], 16))


def _timers(text: str) -> tuple[int, int, int]:
    if given := re.fullmatch(r"\s*" + r"[\s,;]+".join(["([0-9]{1,3})"] * 3) + r"\s*", text):
        tz, pz, rz = map(int, given.groups())
        if all(map(range.__contains__, TIMER_RANGES.values(), (tz, pz, rz))):
            return tz, pz, rz
    raise ValueError(
        f"--timers takes TZ 1 to 10, PZ 1 to 50 and RZ 1 to 250, as in 10,30,3; not {text!r}"
    )


DEVICES = {
    "easyident": DeviceKind(
        Module,
        (*reads.suite.checks, *writes.suite.checks),
        _simulate,
        Addressing(DEFAULT_ADDRESS, _address, "{:04X}".format, "in hex, "),
        [
            Permission(
                "timers", "easyident: check its timers, and leave these.", "TZ,PZ,RZ", _timers
            )
        ],
    )
}
