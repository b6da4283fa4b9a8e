"""`identlab check device pebble`. Bytes are spelt out, so that a wrong schema cannot pass."""

from fb_blocks import Failure, Status
from identlab.kit import Bench, DeviceKind, Probe, Suite
from pebble_reader.simulator import SimulatedPebble
from stack import LineSettings, Machine


class PebbleProbe(Probe):
    PROTOCOL = "pebble"

    def line_settings(self, baud: int | None) -> LineSettings:
        return LineSettings(baud or 9600)

    def ask(self, request: str) -> bytes:
        self.tap.send(bytes.fromhex(request))
        self.tap.wait(200)
        return self.tap.take()

    def find(self) -> str:
        if not (response := self.ask("02 00 56 56")):
            raise Failure(Status.NO_ANSWER, "no Pebble answers: check its power and cable")
        return f"version {response[3:-1].decode(errors='replace')}"


suite = Suite[PebbleProbe]("pebble")


@suite.check("tag", "T gets 4 bytes, or none")
def _tag(probe: PebbleProbe) -> None:
    response = probe.ask("02 00 54 54")
    probe.judge(response[:3] in (b"\2\0t", b"\2\4t"), "02 00 74 or 02 04 74 first", response)
    probe.equal(response[:-1] + bytes([sum(response[2:-1]) % 256]), response, "its sum is wrong")


@suite.check("sum", "A request with a wrong sum gets no answer")
def _wrong_sum(probe: PebbleProbe) -> None:
    probe.equal(b"", probe.ask("02 00 54 55"))


def _simulate(bench: Bench, address: int, baud: int) -> Machine:
    device = SimulatedPebble(bench, "pebble")
    device.present("CAFE0001")
    return device.machine


DEVICES = {"pebble": DeviceKind(PebbleProbe, suite.checks, _simulate)}
