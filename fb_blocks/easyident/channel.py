"""The channels to an easyident line and to one module on it, and the steps that jobs share."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from fb_blocks.behaviour import checking_inputs
from fb_blocks.channel import DEFAULT_TIMEOUT_MS, Channel, LinkChannel, Steps, T
from fb_blocks.plc import Plc
from specs import easyident_tables as tables
from specs.easyident import Request, Response, decode_status, encode_request
from specs.easyident_cards import switch
from specs.easyident_tables import ModuleStatus
from specs.em4100 import NULL_NUMBER, card_in
from specs.status import Failure, Status
from specs.text import hex_bytes
from stack.easyident.link import TRIES, EasyidentLink, Query, Unconfirmed

_ORDERS = 3


class EasyidentLineChannel(LinkChannel[Query, bytes]):
    """The whole line. Its methods are steps within a job, unless they say otherwise."""

    def __init__(self, plc: Plc, name: str, link: EasyidentLink) -> None:
        super().__init__(plc, name, link)
        self.addresses: list[int] = []  # of the modules that the plant knows
        self.turn_timeout_ms = 2 * DEFAULT_TIMEOUT_MS
        self._easyident = link
        self._modules: dict[int, EasyidentChannel] = {}
        self._edges: set[int] = set()
        link.listeners.append(self._keep_edge)

    def module(self, address: int) -> EasyidentChannel:
        """The channel to the module with this address. Not a step."""
        if tables.module_address(address) not in self._modules:
            self._modules[address] = EasyidentChannel(self, address)
        return self._modules[address]

    def turn(self, holder: str, steps: Steps[T]) -> Steps[T]:
        """For long work, which must not keep the line: wait for it, run `steps`, and let go."""
        return self.job(holder, steps, self.turn_timeout_ms)

    def ask(self, question: Request, tries: int = TRIES) -> Steps[bytes]:
        return self._ask(Query(question, tries))

    def order(self, request: Request) -> Steps[bool]:
        """A command whose effect can be read back. False if its acknowledgement is in doubt."""
        try:
            yield from self._ask(Query(request, is_read_back=True))
        except Unconfirmed:
            return False
        return True

    def glance(self, count: int) -> Steps[bytes]:
        """The global status, without the long wait for a missing module. It may be short."""
        request = Request.of(tables.GLOBAL_STATUS, response_size=count)
        try:
            return (yield from self._ask(Query(request, is_read_back=True)))
        except Unconfirmed as partial:
            return partial.flags

    def exchange(self, request: Request) -> Steps[Response]:
        encode_request(request)  # a mistake has to come out here, and not in the link
        return Response(request.command, (yield from self._in_turn(self.ask(request))))

    @contextmanager
    def listening(self, listener: Callable[[int, ModuleStatus], None]) -> Iterator[None]:
        """Pass every status to `listener`, whoever asked for it."""
        self._easyident.listeners.append(listener)
        try:
            yield
        finally:
            self._easyident.listeners.remove(listener)

    def take_edge(self, address: int) -> bool:
        """Whether a tamper edge was read, by whatever job, and is unreported. Not a step."""
        seen = address in self._edges
        self._edges.discard(address)
        return seen

    def _keep_edge(self, address: int, status: ModuleStatus) -> None:
        if status.tamper_edge:
            self._edges.add(address)

    def find_address(self, command: tables.Command, tries: int = TRIES) -> Steps[int]:
        data = yield from self.ask(Request.of(command), tries)
        return int(command.response.parse(data).address)

    def number_modules(self, holder: str, addresses: Sequence[int]) -> Steps[None]:
        """Give these modules the status addresses from 1 up, and others none. Takes turns."""
        yield from self.turn(holder, self.ask(Request.of(tables.RESET_STATUS_ADDRESSES)))
        for number, address in enumerate(addresses, 1):
            yield from self.turn(holder, self.module(address).set_status_address(number))


class EasyidentChannel(Channel):
    """One module. Its jobs queue for the `line`, and those that go through slots for `memory`."""

    def __init__(self, line: EasyidentLineChannel, address: int) -> None:
        super().__init__(line.plc, f"{line.name}.{address:04X}")
        self.line = line
        self.address = address
        self.memory = LinkChannel(line.plc, self.name, line._easyident)

    def job(self, holder: str, steps: Steps[T], timeout_ms: int) -> Steps[T]:
        return self.line.job(holder, steps, timeout_ms)

    def outage(self) -> Failure | None:
        return self.line.outage()

    def exchange(self, request: Request) -> Steps[Response]:
        return self.line.exchange(request)

    def status(self, tries: int = TRIES) -> Steps[ModuleStatus]:
        data = yield from self.line.ask(Request.of(tables.GET_STATUS, self.address), tries)
        return decode_status(data)

    def version(self, tries: int = TRIES) -> Steps[tuple[int, int]]:
        data = yield from self.line.ask(Request.of(tables.GET_VERSION, self.address), tries)
        fields = tables.GET_VERSION.response.parse(data)
        return fields.type, fields.version

    def card(self, tries: int = TRIES) -> Steps[str | None]:
        """The card in the field. What a module gives for an empty field is not documented."""
        if not (yield from self.status(tries)).card_present:
            return None
        try:
            record = yield from self.line.ask(Request.of(tables.READ_CARD, self.address), 1)
        except Failure:  # it may be silent because the card has left
            if not (yield from self.status(tries)).card_present:
                return None
            record = yield from self.line.ask(Request.of(tables.READ_CARD, self.address), tries)
        card = card_in(record)
        if card is None:
            text = f"the card data {hex_bytes(record)} has wrong parity: present the card again"
            raise Failure(Status.READ_FAILED, text)
        return None if card.number == NULL_NUMBER else card.number

    def set_outputs(self, **wanted: bool | None) -> Steps[ModuleStatus]:
        """Set the outputs that are not None. Returns the status from before."""
        with checking_inputs():
            changes = {name: switch(name, on) for name, on in wanted.items() if on is not None}
        before = yield from self.status()
        outputs = {name: getattr(before, name) for name in tables.OUTPUTS} | changes
        for _ in range(_ORDERS):
            if (
                yield from self.line.order(Request.of(tables.SET_OUTPUTS, self.address, **outputs))
            ):
                return before
            after = yield from self.status()
            if all(getattr(after, name) == on for name, on in outputs.items()):
                return before
        text = f"module {self.address:04X} does not take its outputs: check the cable"
        raise Failure(Status.VERIFY_FAILED, text)

    def set_status_address(self, number: int, tries: int = TRIES) -> Steps[None]:
        question = Request.of(tables.SET_STATUS_ADDRESS, self.address, 1, status_address=number)
        (taken,) = yield from self.line.ask(question, tries)
        if taken != number:
            text = f"module {self.address:04X} took the status address {taken}, not {number}"
            raise Failure(Status.VERIFY_FAILED, text)

    def read_slot(self, slot: int) -> Steps[bytes]:
        """Takes a turn on the line, as does `write_slot`."""
        question = Request.of(tables.READ_SLOT, self.address, slot=slot)
        return self.line.turn(self.name, self.line.ask(question))

    def write_slot(self, slot: int, record: bytes) -> Steps[None]:
        question = Request.of(tables.WRITE_SLOT, self.address, slot=slot, record=record)
        for _ in range(2):  # noise can pass for the acknowledgement of a write that was lost
            yield from self.line.turn(self.name, self.line.order(question))
            if (found := (yield from self.read_slot(slot))) == record:
                return
        text = f"slot {slot} holds {hex_bytes(found)} after {hex_bytes(record)} was written"
        raise Failure(Status.VERIFY_FAILED, f"{text}: the module's EEPROM may be worn out")
