"""What can be seen of an ARE K1 and done to it: the field, the trigger, relays and LEDs."""

from abc import ABC, abstractmethod
from functools import partial
from typing import NamedTuple

from identlab.plant.bench import Bench
from identlab.plant.device import Device
from identlab.readers.k1.simulator.reading import Field, ReadingProcess
from specs.k1_tables import setting, tag_number
from stack.units import MS, NEVER

# Assumed: the manuals give no times.
_FLASH = 50 * MS
_BLINK = 500 * MS


class Leds(NamedTuple):
    """LEDs 1 to 8."""

    antenna: bool = False
    no_read: bool = False
    read: bool = False
    trigger: bool = False
    error: bool = False
    life: bool = False
    rxd: bool = False
    txd: bool = False


class K1Hardware(Device, ABC):
    ACTIONS = (
        *("tag ID", "tag off", "misread ID", "misread", "trigger on", "trigger off"),
        *("antenna fault", "antenna ok", "eeprom fault", "eeprom ok", "dip on", "dip off"),
        *Device.ACTIONS,
    )

    parameters: dict[str, int]

    def __init__(self, bench: Bench, name: str) -> None:
        super().__init__(bench, name)
        self.dip_switch_1 = False  # on: a cold start takes the factory parameters
        self.eeprom_fault = False
        self._field = Field()
        self._trigger = False
        self._process: ReadingProcess | None = None
        self._last_success: bool | None = None
        self._error_led = False
        self._received_at = self._sent_at = -NEVER

    def present(
        self,
        tag: str,
        *,
        at_ms: int | None = None,
        for_ms: int | None = None,
        every_ms: int | None = None,
        algo: int | None = None,
    ) -> None:
        """Put a tag in the field, in place of any other. With `algo`, only that ALGO reads it."""
        number = tag_number(tag)
        if algo is not None:
            setting("ALGO", algo)

        def enter() -> None:
            self.record(f"tag {number}")
            self._field.enter(number, algo, self._clock.now)

        def leave() -> None:
            if self._field.tag == number:
                self.remove()

        self.schedule(enter, leave, at_ms, for_ms, every_ms)

    def remove(self) -> None:
        """Empty the field."""
        self.record("tag off")
        self._field.enter(None, None, self._clock.now)

    def misread(self, *readings: str | None, at_ms: int | None = None) -> None:
        """Make the next single readings give these numbers, or NoRead for None."""
        numbers = [reading and tag_number(reading) for reading in readings or (None,)]

        def disturb() -> None:
            for number in numbers:
                self.record(f"misread {number or ''}".strip())
                self._field.misreadings.append(number)

        self.schedule(disturb, disturb, at_ms, None, None)

    def pulse_trigger(
        self, for_ms: int, *, at_ms: int | None = None, every_ms: int | None = None
    ) -> None:
        switch = partial(setattr, self, "trigger")
        self.schedule(partial(switch, True), partial(switch, False), at_ms, for_ms, every_ms)

    @property
    def trigger(self) -> bool:
        """The digital input."""
        return self._trigger

    @trigger.setter
    def trigger(self, level: bool) -> None:
        rising, self._trigger = level and not self._trigger, bool(level)
        self.record("trigger on" if level else "trigger off")
        if rising and self.powered:
            self._on_trigger()

    @abstractmethod
    def _on_trigger(self) -> None: ...

    @property
    def antenna_fault(self) -> bool:
        return self._field.antenna_fault

    @antenna_fault.setter
    def antenna_fault(self, broken: bool) -> None:
        self.record("antenna fault" if broken else "antenna ok")
        self._field.antenna_fault = broken

    @property
    def tag(self) -> str | None:
        """The tag in the field."""
        return self._field.tag

    @property
    def qr1(self) -> bool:
        """The digital output for "tag read"."""
        return self._output("QR1", self._last_success is True)

    @property
    def qn1(self) -> bool:
        """The digital output for NoRead."""
        return self._output("QN1", self._last_success is False)

    @property
    def leds(self) -> Leds:
        now = self._clock.now
        if not self.powered:
            return Leds()
        return Leds(
            antenna=self._process is not None,
            no_read=self._last_success is False,
            read=self._last_success is True,
            trigger=self._trigger,
            error=self._error_led,
            life=now // _BLINK % 2 == 0,
            rxd=now - self._received_at < _FLASH,
            txd=now - self._sent_at < _FLASH,
        )

    def states(self) -> dict[str, bool]:
        return super().states() | {
            f"tag {self.tag}" if self.tag else "no tag": True,
            f"mode {self.parameters['MD']}": self.powered,
            "trigger on": self.trigger,
            "antenna fault": self.antenna_fault,
        }

    def _output(self, name: str, by_result: bool) -> bool:
        return self.powered and (False, True, by_result)[self.parameters[name]]

    def on_action(self, words: list[str]) -> bool:
        match words:
            case ["tag", "off"]:
                self.remove()
            case ["tag", number]:
                self.present(number)
            case ["misread", *numbers]:
                self.misread(*numbers)
            case ["trigger", "on" | "off" as level]:
                self.trigger = level == "on"
            case ["antenna", "fault" | "ok" as state]:
                self.antenna_fault = state == "fault"
            case ["eeprom", "fault" | "ok" as state]:
                self.eeprom_fault = state == "fault"
            case ["dip", "on" | "off" as position]:
                self.dip_switch_1 = position == "on"
            case _:
                return super().on_action(words)
        return True
