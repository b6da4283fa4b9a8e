"""An easyident FS-0018 door module."""

from collections import deque
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, ClassVar

from identlab.plant.bench import Bench
from identlab.plant.device import Device
from identlab.plant.quirks import Quirk, timing
from identlab.readers.easyident.simulator.offline import Eeprom, OfflineOperation, Outputs
from specs import easyident_tables as tables
from specs import em4100
from specs.easyident import Request, Response, encode_response
from specs.easyident_cards import card_list
from specs.easyident_tables import GLOBAL, ModuleStatus
from specs.em4100 import NULL_NUMBER, Card, card_number
from specs.errors import ParseError
from stack.easyident.responder import TURNAROUND, EasyidentResponder
from stack.units import MS, NEVER, SECOND

DEFAULT_ADDRESS = 0x1234

_TURN = 10 * MS  # longer than any answer to a global request
_STORING = (tables.WRITE_SLOT, tables.SET_TIMERS, tables.PROGRAM_ADDRESS)
_STRAY = Quirk(("none", "none", "00", "ff"), is_shared=True)  # it comes from the line's bias
_BLINK = 250 * MS  # assumed


class SimulatedEasyident(Device):
    """`machine` is its end of the line, and `cards` is what its EEPROM starts with."""

    ACTIONS = (
        *("tag ID", "tag off", "door open", "door close", "tamper open", "tamper close"),
        *("eeprom fault", "eeprom ok"),
        *Device.ACTIONS,
    )
    QUIRKS: ClassVar[Mapping[str, Quirk]] = {
        **timing(5, 30, 80),
        "stray_before": _STRAY,
        "stray_after": _STRAY,
        "empty_field": Quirk(("zeros", "last-card", "silence")),
        "global_answers": Quirk(("at-once", "in-turn"), is_shared=True),
        "behind_gap": Quirk(("silent", "answer"), is_shared=True),
        "sent_to_0000": Quirk(("run", "ignored")),
        "write_ms": Quirk((12, 8, 16), range(8, 17)),
        "abandon_ms": Quirk((50, 20, 150), range(2, 1001)),
    }

    def __init__(
        self,
        bench: Bench,
        name: str,
        address: int = DEFAULT_ADDRESS,
        cards: Iterable[Card | str] = (),
    ) -> None:
        super().__init__(bench, name)
        self.address = tables.module_address(address)
        self.machine: EasyidentResponder = EasyidentResponder(self._serve)
        self.eeprom = Eeprom()
        for slot, card in enumerate(card_list(cards)):
            self.eeprom.slots[slot] = em4100.encode(card)
        self.eeprom_fault = False  # writes to a slot are acknowledged, and have no effect
        self.commands: deque[Request] = deque(maxlen=1000)  # the latest that were run
        self.turn = 0  # its place among the modules, if they answer in turn
        self._tag: str | None = None
        self._last_tag = NULL_NUMBER
        self._door_open = self._tamper_open = False
        self._offline: OfflineOperation | None = None
        self.on_power_on()

    # The world's side

    def present(
        self,
        tag: str,
        *,
        at_ms: int | None = None,
        for_ms: int | None = None,
        every_ms: int | None = None,
    ) -> None:
        """Put a card in the field, in place of any other."""
        number = card_number(tag)

        def leave() -> None:
            if self._tag == number:
                self.remove()

        self.schedule(partial(self._set_field, number), leave, at_ms, for_ms, every_ms)

    def remove(self) -> None:
        """Empty the field."""
        self._set_field(None)

    @property
    def tag(self) -> str | None:
        return self._tag

    @property
    def door_open(self) -> bool:
        return self._door_open

    @door_open.setter
    def door_open(self, is_open: bool) -> None:
        self.record("door open" if is_open else "door close")
        self._changed |= bool(is_open) != self._door_open
        self._door_open = bool(is_open)

    @property
    def tamper_open(self) -> bool:
        return self._tamper_open

    @tamper_open.setter
    def tamper_open(self, is_open: bool) -> None:
        self.record("tamper open" if is_open else "tamper close")
        if bool(is_open) != self._tamper_open:
            self._changed = self._tamper_edge = True
        self._tamper_open = bool(is_open)

    @property
    def relay(self) -> bool:
        return self._outputs.relay

    @property
    def red(self) -> bool:
        return self._outputs.red

    @property
    def green(self) -> bool:
        if self._offline is not None and self._offline.pausing:
            return self._clock.now // _BLINK % 2 == 0
        return self._outputs.green

    @property
    def offline(self) -> bool:
        """Whether it is opening the door on its own."""
        return self._offline is not None

    @property
    def cards(self) -> list[Card]:
        """The stored cards that count in offline operation."""
        return [card for card in self.eeprom.cards() if em4100.encode(card) != tables.DELETED]

    def states(self) -> dict[str, bool]:
        return super().states() | {
            f"tag {self.tag}" if self.tag else "no tag": True,
            "door open": self.door_open,
            "tamper open": self.tamper_open,
            "relay on": self.relay,
            "green on": self.green,
            "red on": self.red,
            "offline operation": self.offline,
        }

    def on_action(self, words: list[str]) -> bool:
        match words:
            case ["tag", "off"]:
                self.remove()
            case ["tag", *number] if number:
                self.present(" ".join(number))
            case ["door" | "tamper" as contact, "open" | "close" | "closed" as state]:
                setattr(self, f"{contact}_open", state == "open")
            case ["eeprom", "fault" | "ok" as state]:
                self.record(f"eeprom {state}")
                self.eeprom_fault = state == "fault"
            case _:
                return super().on_action(words)
        return True

    def _set_field(self, number: str | None) -> None:
        self.record(f"tag {number or 'off'}")
        if number != self._tag:
            self._tag, self._changed = number, True
            self._last_tag = number or self._last_tag
            if self._offline is not None:
                self._offline.see(number)

    def on_quirks(self) -> None:
        machine, quirks = self.machine, self.quirks
        machine.strays = tuple(
            bytes.fromhex(quirks[name].replace("none", ""))
            for name in ("stray_before", "stray_after")
        )
        machine.abandon_after = quirks["abandon_ms"] * MS
        machine.skips_gaps = quirks["behind_gap"] == "answer"

    # Power and offline operation

    def on_power_off(self) -> None:
        self._leave_offline()
        self._reset()
        self.machine.reset()

    def on_power_on(self) -> None:
        self._reset()
        self.machine.reset()
        self._last_data = b""
        self._busy_until = 0
        self._offline_at = NEVER  # when TZ runs out
        self._go_offline()

    def _reset(self) -> None:
        self.status_address = 0
        self._outputs = Outputs()
        self._tamper_edge = self._changed = False

    def _go_offline(self) -> None:
        if self._outputs.offline_allowed and self._offline is None:
            self._offline = OfflineOperation(self.eeprom, self._outputs, self.after)
            self._offline.see(self._tag)

    def _leave_offline(self) -> None:
        if self._offline is not None:
            self._offline.end()
            self._offline = None

    def _restart_dead_time(self) -> None:
        was_running = self._offline_at != NEVER
        dead_time = self.eeprom.timers["tz"] * tables.TZ_UNIT_S * SECOND
        self._offline_at = self._clock.now + dead_time
        if not was_running:
            self._watch_dead_time()

    def _watch_dead_time(self) -> None:
        # One timer serves all requests. It looks in once a unit, as TZ may have been shortened.
        left = self._offline_at - self._clock.now
        if left > 0:
            self.after(min(left, tables.TZ_UNIT_S * SECOND), self._watch_dead_time)
        else:
            self._offline_at = NEVER
            self._go_offline()

    # The line's side

    def _serve(self, question: Request) -> None:
        quirks, now = self._quirks, self._clock.now
        addresses = (GLOBAL,) if question.command.is_global else (self.address,)
        is_for_all = question.address == GLOBAL and quirks["sent_to_0000"] == "run"
        if not self.powered or not (question.address in addresses or is_for_all):
            return
        if now < self._busy_until and quirks["when_busy"] == "lose":
            return
        # The flags of the global status follow each other, so only the first can be late.
        is_flag = question.command is tables.GLOBAL_STATUS and self.status_address != 1
        delay = 0 if is_flag else self.answer_delay()
        if is_flag or (not delay and now >= self._busy_until):
            self._run(question)
        else:
            self._busy_until = max(self._busy_until, now) + delay
            self.after(self._busy_until - now, partial(self._run, question))

    def _run(self, question: Request) -> None:
        command, quirks, now = question.command, self._quirks, self._clock.now
        self._leave_offline()
        self._restart_dead_time()
        try:
            fields = command.request.parse(question.data)
        except ParseError:
            return
        self.commands.append(question)
        if command is tables.GLOBAL_STATUS:
            if 0 < self.status_address <= question.response_size:
                flag = tables.CHANGED if self._changed else tables.UNCHANGED
                self.machine.answer(bytes([flag]), now, behind=self.status_address - 1)
            return
        delay = TURNAROUND
        if command in _STORING:
            delay = quirks["write_ms"] * MS
            self.after(delay, partial(self._store, command, fields))
        else:
            self._obey(command, fields)
        is_asked = command.has_q2 and (command.is_global or question.address != GLOBAL)
        is_shy = command is tables.READ_CARD and quirks["empty_field"] == "silence"
        if command.is_global and quirks["global_answers"] == "in-turn":
            delay += self.turn * _TURN
        if is_asked and (self._tag is not None or not (is_shy or command is tables.IDENTIFY)):
            data = command.response.build(self._report(question, fields))[: question.response_size]
            if data and command is not tables.REPEAT_ANSWER:
                self._last_data = data
            self.machine.answer(encode_response(Response(command, data)), now, delay=delay)
        if command is tables.GET_STATUS:
            self._tamper_edge = self._changed = False

    def _obey(self, command: tables.Command, fields: Any) -> None:
        match command:
            case tables.SET_STATUS_ADDRESS:
                self.status_address = fields.status_address
            case tables.RESET_STATUS_ADDRESSES:
                self.status_address = 0
            case tables.MODULE_RESET | tables.MAIN_RESET:
                self._reset()
            case tables.SET_OUTPUTS:
                self._outputs = Outputs(**{name: fields[name] for name in tables.OUTPUTS})

    def _store(self, command: tables.Command, fields: Any) -> None:
        if command is tables.PROGRAM_ADDRESS:
            self.address = fields.address
        elif command is tables.SET_TIMERS:
            self.eeprom.timers = {name: fields[name] for name in self.eeprom.timers}
            self._go_offline()
        elif not self.eeprom_fault:
            self.eeprom.slots[fields.slot] = fields.record

    def _report(self, question: Request, fields: Any) -> dict[str, Any]:
        """The fields of the answer."""
        match question.command:
            case tables.GET_VERSION:
                return {"type": tables.MODULE_TYPE, "version": tables.MODULE_VERSION}
            case tables.REPEAT_ANSWER:
                return {"data": self._last_data.ljust(question.response_size, b"\0")}
            case tables.SET_STATUS_ADDRESS:
                return {"status_address": self.status_address}
            case tables.GET_ADDRESS | tables.IDENTIFY:
                return {"address": self.address}
            case tables.GET_STATUS:
                return ModuleStatus(
                    tamper_edge=self._tamper_edge,
                    tamper_open=self._tamper_open,
                    door_open=self._door_open,
                    card_present=self._tag is not None,
                    status_address=self.status_address,
                    **vars(self._outputs),
                )._asdict()
            case tables.READ_CARD:
                is_stale = self._quirks["empty_field"] == "last-card"
                number = self._tag or (self._last_tag if is_stale else NULL_NUMBER)
                return {"record": em4100.encode(Card(number, relay=False))}
            case tables.READ_SLOT:
                return {"record": self.eeprom.slots[fields.slot]}
        return {}
