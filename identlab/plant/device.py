"""What all simulated devices share: power, timers, a timetable and typed actions."""

from collections.abc import Mapping
from functools import partial
from random import Random
from types import MappingProxyType
from typing import Any, ClassVar

from fb_blocks.spelling import Spelt
from identlab.plant.bench import Bench
from identlab.plant.quirks import Quirk, Quirks, choose
from profibus.slave import DpSlave
from stack.clock import Action
from stack.machine import Machine
from stack.trace import Kind
from stack.units import MS, parse_duration


class Device(Spelt):
    """Its public methods are what the world does to it. Times in them are the plant's."""

    ACTIONS: ClassVar[tuple[str, ...]] = (
        *("power off", "power on", "power cycle", "unplug", "unplug TIME", "plug in"),
    )
    QUIRKS: ClassVar[Mapping[str, Quirk]] = {}

    # Its end of the cable is one of these.
    machine: Machine
    slave: DpSlave

    def __init__(self, bench: Bench, name: str) -> None:
        self.name = name
        self.powered = True
        self.seed = f"{bench.seed}/{name}"  # for its own random choices
        self._bench = bench
        self._clock = bench.clock
        self._outages = 0
        self._pluggings = 0
        self._quirks: dict[str, Any] = {name: each.draws[0] for name, each in self.QUIRKS.items()}
        self._jitter = Random(f"{self.seed}/jitter")

    @property
    def quirks(self) -> Mapping[str, Any]:
        """How it behaves where its manual is silent."""
        return MappingProxyType(self._quirks)

    def use_quirks(self, quirks: Quirks | None = None, /, **more: str | int) -> None:
        """Set quirks by name. The word "random" has the seed choose one, or all."""
        seeds = self.seed, self._bench.seed
        chosen = choose(self.QUIRKS, {} if quirks is None else quirks, *seeds)
        self._quirks |= chosen | choose(self.QUIRKS, more, *seeds)
        self.on_quirks()

    def on_quirks(self) -> None:
        """They have changed."""

    def answer_delay(self) -> int:
        """What the quirks answer_ms and jitter_ms add to the next answer, in nanoseconds."""
        least, more = (self._quirks.get(name, 0) * MS for name in ("answer_ms", "jitter_ms"))
        return int(least + (more and self._jitter.randrange(more)))

    def power_off(self) -> None:
        self._outages += 1
        if self.powered:
            self.record("power off")
            self.powered = False
            self.on_power_off()

    def power_on(self) -> None:
        if not self.powered:
            self.record("power on")
            self.powered = True
            self.on_power_on()

    def power_cycle(self, off_ms: int = 500) -> None:
        self.power_off()
        if off_ms:
            self.after(off_ms * MS, self.power_on)
        else:
            self.power_on()

    @property
    def plugged(self) -> bool:
        return self._cable.plugged

    def unplug(self, for_ms: int | None = None) -> None:
        """Pull its cable, until `plug_in` or for a time. It keeps its power."""
        if for_ms is not None and for_ms <= 0:
            raise ValueError(f"for_ms is above 0, not {for_ms}")
        self._plug(False)
        if for_ms is not None:
            self._clock.call_later(round(for_ms * MS), partial(self._plug_back, self._pluggings))

    def plug_in(self) -> None:
        self._plug(True)

    def act(self, text: str) -> None:
        """Do one of `ACTIONS`, given as a person types it. Raises ValueError."""
        if not self.on_action(text.lower().split()):
            raise ValueError(f"{text.strip()!r} is no action; try {', '.join(self.ACTIONS)}")

    def on_action(self, words: list[str]) -> bool:
        """Do a typed line, given in small letters. False if it is none of `ACTIONS`."""
        match words:
            case ["power", "off"]:
                self.power_off()
            case ["power", "on"]:
                self.power_on()
            case ["power", "cycle"]:
                self.power_cycle(off_ms=0)
            case ["unplug"]:
                self.unplug()
            case ["unplug", "for", *time] | ["unplug", *time]:
                self.unplug(-(-parse_duration("".join(time)) // MS))
            case ["plug", "in"] | ["plug_in"] | ["plug-in"]:
                self.plug_in()
            case _:
                return False
        return True

    def on_power_off(self) -> None:
        """Lose what is not stored. Timers are void already."""

    def on_power_on(self) -> None:
        """Start afresh."""

    def states(self) -> dict[str, bool]:
        """For the watch table, which shows each state that holds."""
        return {"no power": not self.powered, "unplugged": not self.plugged}

    def record(self, action: str) -> None:
        """Note in the trace what the world has done to it."""
        self._bench.trace.add(self._clock.now, Kind.STIMULUS, self.name, action=action)

    def after(self, delay: int, action: Action) -> None:
        """A timer of the device itself, which does not outlive a loss of power."""
        outages = self._outages
        self._clock.call_later(delay, lambda: outages == self._outages and action())

    def schedule(
        self,
        begin: Action,
        end: Action,
        at_ms: int | None,
        for_ms: int | None,
        every_ms: int | None,
    ) -> None:
        """Call `begin` now or at `at_ms`, `end` `for_ms` later, and both again `every_ms`."""
        clock = self._clock
        if at_ms is not None and at_ms < clock.now // MS:
            raise ValueError(f"at_ms={at_ms} has passed: it is {clock.now // MS} ms already")
        if for_ms is not None and for_ms <= 0:
            raise ValueError(f"for_ms is above 0, not {for_ms}")
        if every_ms is not None and every_ms <= (for_ms or 0):
            raise ValueError(f"every_ms={every_ms} leaves no pause after for_ms={for_ms or 0}")

        def occur() -> None:
            begin()
            if for_ms is not None:
                clock.call_later(for_ms * MS, end)
            if every_ms is not None:
                clock.call_later(every_ms * MS, occur)

        if at_ms is None or at_ms * MS <= clock.now:
            occur()
        else:
            clock.call_at(at_ms * MS, occur)

    @property
    def _cable(self) -> Machine | DpSlave:
        return self.slave if hasattr(self, "slave") else self.machine

    def _plug(self, plugged: bool) -> None:
        self._pluggings += 1
        if plugged != self.plugged:
            self.record("plug in" if plugged else "unplug")
            self._cable.plugged = plugged

    def _plug_back(self, pluggings: int) -> None:
        if pluggings == self._pluggings:  # or someone has been at the cable since
            self._plug(True)
