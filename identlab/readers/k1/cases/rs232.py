"""A K1 on RS-232, and the checks that only make sense there."""

from collections.abc import Callable

from identlab.checks.device.checks import Skip, Suite
from identlab.checks.device.probe import chosen_baud
from identlab.readers.k1.cases.probe import K1Probe
from identlab.readers.k1.cases.reading import result_in_field
from specs.k1_tables import BAUD_RATES, DEFAULT_BAUD
from specs.status import Failure, Status
from stack.machine import LineSettings

_ANSWER_MS = 1000  # the manual gives no time
_LONGEST_BURST_MS = 800


class SerialProbe(K1Probe):
    PROTOCOL = "k1"
    SPEAKS_TEXT = True

    def line_settings(self, baud: int | None) -> LineSettings:
        return LineSettings(chosen_baud(baud, BAUD_RATES, DEFAULT_BAUD))

    def write(self, data: bytes) -> None:
        self.tap.send(data)

    def read(self, enough: Callable[[bytes], object], extra_ms: int = 0) -> bytes:
        tap, end = self.tap, self.tap.now_ms + _ANSWER_MS + extra_ms
        heard = b""
        while not enough(heard) and tap.now_ms < end:
            tap.wait(end - tap.now_ms, lambda: tap.heard)
            heard += tap.take(1)
        return heard

    def drain(self, quiet_ms: int = 100) -> bytes:
        self.tap.wait_for_quiet(max(quiet_ms, 20), _LONGEST_BURST_MS)
        return self.tap.take()

    def _reach(self) -> int:
        self.tap.drop_echo(False)
        self.version = b""  # so that the adapter is met again
        rates = self.rates_to_try(BAUD_RATES)
        for baud in rates:
            self.tap.change_baud(baud)
            self.tap.take()
            if (mode := self._ask_mode()) is not None:
                return mode
        self.tap.change_baud(rates[0])
        tried = f" at {', '.join(map(str, rates))} baud" if self.sets_baud else ""
        raise Failure(Status.NO_ANSWER, f"no K1 answers{tried}: check its power, cable and port")

    def _meet(self) -> None:
        self.drain(0)
        self.tap.drop_echo(self.ask_all("MD").startswith(b"MD\r"))  # EC is 0 by now
        super()._meet()

    def before_restart(self, *, factory: bool) -> None:
        if self.found.get("BD") != BAUD_RATES.index(self.found_baud):
            raise Skip(
                f"BD does not say {self.found_baud} baud, so a restart might change the rate: "
                "give the reader's rate with --baud, or restart it first"
            )
        if factory and self.found_baud != DEFAULT_BAUD:
            self.needs_own_baud()

    def needs_own_baud(self) -> None:
        if not self.sets_baud:
            raise Skip("a change of baud rate cannot be followed over socket://")

    def await_restart(self) -> None:
        self.drain()
        self.tap.change_baud(BAUD_RATES[self.current["BD"]])
        super().await_restart()

    def _return_to(self, baud: int) -> None:
        if self.sets_baud and baud in BAUD_RATES and baud != self.tap.settings.baud:
            self.put("BD", BAUD_RATES.index(baud))
            self.ask("RST")
            self.await_restart()


suite = Suite[SerialProbe]("k1")


@suite.check("2.2/stream", "In mode 0 one result follows another, unasked")
def _stream(k1: SerialProbe) -> None:
    result = result_in_field(k1)
    k1.set("MD", 0)
    k1.equal(3 * result, k1.lines(3), "keep the field as it is during the check")
    k1.given(MD=2)
    k1.drain()


@suite.check("3.1/echo-at-once", "With EC 1 a character comes back before its line has ended")
def _echo_at_once(k1: SerialProbe) -> None:
    k1.given(EC=1)
    for character in (b"C", b"N"):
        k1.write(character)
        k1.equal(character, k1.read(len))
    k1.expect("", b"\r" + k1.value("CN"))


@suite.check("4.2/not-before-RST", "A new BD leaves the rate as it is until RST")
def _not_before_reset(k1: SerialProbe) -> None:
    # If the reader is wrong here, it is left at a rate that we have to be able to follow.
    k1.needs_own_baud()
    k1.set("BD", (k1.current["BD"] + 1) % 4)
    k1.drain()
    k1.expect("BD", k1.value("BD"), "the reader seems to have changed its rate at once")


def _add_rate(value: int, baud: int) -> None:
    @suite.check(f"4.2/{baud}-baud", f"After BD {value} and RST it talks at {baud}", writes=True)
    def _rate(k1: SerialProbe) -> None:
        k1.needs_own_baud()
        k1.may_restart()
        k1.set("BD", value)
        k1.ask("RST")
        k1.await_restart()
        k1.expect("BD", b"%d\r" % value, f"the reader is not at {baud} baud")
        k1.recover()


for _value, _baud in enumerate((4800, 9600, 19200, 38400)):
    _add_rate(_value, _baud)


@suite.check("5.2/no-handshake", "XOFF does not hold the reader's answers back")
def _no_handshake(k1: SerialProbe) -> None:
    k1.write(b"\x13\r")
    k1.drain()
    answer = k1.ask("TOR")
    k1.write(b"\x11\r")
    k1.drain()
    k1.equal(k1.value("TOR"), answer)
