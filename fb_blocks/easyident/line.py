"""Blocks for the global commands, and for commissioning."""

from collections.abc import Iterable

from fb_blocks.behaviour import WithoutInputs
from fb_blocks.channel import DEFAULT_TIMEOUT_MS, Steps
from fb_blocks.easyident.base import (
    LONG_TIMEOUT_MS,
    LineBlock,
    module_addresses,
    unqueued,
    within,
)
from fb_blocks.easyident.channel import EasyidentChannel, EasyidentLineChannel
from specs import easyident_tables as tables
from specs.easyident import Request
from specs.status import Failure, Status
from stack.units import MS, NEVER

_MODULE_COUNTS = range(1, tables.MOST_MODULES + 1)


class EasyidentGlobalStatus(LineBlock):
    """Asks the status addresses 1 to `count`. `changed` holds those that have news."""

    def __call__(
        self,
        execute: bool,
        *,
        count: int = 0,
        abort: bool = False,
        timeout_ms: int = DEFAULT_TIMEOUT_MS,
    ) -> None:
        self._call(
            execute, abort, timeout_ms, lambda: self._run(within("count", count, _MODULE_COUNTS))
        )

    def clear_results(self) -> None:
        self.changed: tuple[int, ...] = ()

    def _run(self, count: int) -> Steps[None]:
        flags = yield from self._line.ask(Request.of(tables.GLOBAL_STATUS, response_size=count))
        self.changed = tuple(number for number, flag in enumerate(flags, 1) if flag)


class EasyidentResetStatusAddresses(LineBlock, WithoutInputs):
    """Takes all modules out of the global status request. None answers, so Done means sent."""

    def job(self) -> Steps[None]:
        yield from self._line.ask(Request.of(tables.RESET_STATUS_ADDRESSES))


class EasyidentResetAll(LineBlock, WithoutInputs):
    """Resets all modules. None answers, so Done means sent."""

    def job(self) -> Steps[None]:
        yield from self._line.ask(Request.of(tables.MAIN_RESET))


class EasyidentGetAddress(LineBlock, WithoutInputs):
    """Reads the `address` of the only module on the line."""

    def clear_results(self) -> None:
        self.address: int | None = None

    def job(self) -> Steps[None]:
        self.address = yield from self._line.find_address(tables.GET_ADDRESS)


class EasyidentIdentify(EasyidentGetAddress):
    """Reads the `address` of the one module that has a card in its field."""

    def job(self) -> Steps[None]:
        try:
            self.address = yield from self._line.find_address(tables.IDENTIFY)
        except Failure as failure:
            if failure.status is not Status.NO_ANSWER:
                raise
            raise Failure(
                Status.NO_TAG, "no module reports a card: hold one to an antenna"
            ) from None


class EasyidentProgramAddress(LineBlock):
    """Gives the only module on the line a new `address`. `old_address` is the one that it had."""

    def __call__(
        self,
        execute: bool,
        *,
        address: int = 0,
        abort: bool = False,
        timeout_ms: int = DEFAULT_TIMEOUT_MS,
    ) -> None:
        self._call(execute, abort, timeout_ms, lambda: self._run(tables.module_address(address)))

    def clear_results(self) -> None:
        self.old_address: int | None = None

    def _run(self, address: int) -> Steps[None]:
        # Every module would take the address. With more than one, this step fails.
        self.old_address = yield from self._line.find_address(tables.GET_ADDRESS)
        if self.old_address != tables.GLOBAL:  # a collision can pass for an address
            yield from self._line.module(self.old_address).version()
        yield from self._line.ask(Request.of(tables.PROGRAM_ADDRESS, address=address))
        found = yield from self._line.find_address(tables.GET_ADDRESS)
        if found != address:
            text = f"the module has the address {found:04X}, not {address:04X}: try again"
            raise Failure(Status.VERIFY_FAILED, text)


class EasyidentCommission(LineBlock):
    """Checks the modules of a line, and gives them their status addresses in order.

    Those in `addresses` come first. Until there are `count`, it waits for someone to hold a card
    to a further module, whose green LED then lights up. `found` grows as it goes.
    """

    def __init__(
        self, channel: EasyidentLineChannel | EasyidentChannel, *, name: str | None = None
    ) -> None:
        super().__init__(channel, name=name)
        self._queue = unqueued

    def __call__(
        self,
        execute: bool,
        *,
        addresses: Iterable[int] = (),
        count: int | None = None,
        abort: bool = False,
        timeout_ms: int = LONG_TIMEOUT_MS,
    ) -> None:
        def job() -> Steps[None]:
            known = module_addresses(addresses)
            wanted = within("count", len(known) if count is None else count, _MODULE_COUNTS)
            return self._run(
                known, wanted, self._plc.now + timeout_ms * MS if timeout_ms else NEVER
            )

        self._call(execute, abort, timeout_ms, job)

    def clear_results(self) -> None:
        self.found: tuple[int, ...] = ()

    def _run(self, known: tuple[int, ...], count: int, end: int) -> Steps[None]:
        line = self._line
        for address in known:
            yield from self._check(address)
        while len(self.found) < count:
            if self._plc.now >= end:
                text = f"{len(self.found)} of {count} modules were found in time"
                raise Failure(Status.TIMEOUT, f"{text}: hold a card to each, one after the other")
            try:
                address = yield from line.turn(self.name, line.find_address(tables.IDENTIFY))
            except Failure as failure:
                if failure.status is Status.NO_ANSWER:
                    continue
                raise
            if address != tables.GLOBAL and address not in self.found:
                yield from self._check(address)
                yield from line.turn(self.name, line.module(address).set_outputs(green=True))
        yield from line.number_modules(self.name, self.found)
        for address in self.found[len(known) :]:
            yield from line.turn(self.name, line.module(address).set_outputs(green=False))
        everyone = Request.of(tables.GLOBAL_STATUS, response_size=len(self.found))
        yield from line.turn(self.name, line.ask(everyone))

    def _check(self, address: int) -> Steps[None]:
        module_type, _ = yield from self._line.turn(self.name, self._line.module(address).version())
        if module_type != tables.MODULE_TYPE:
            text = f"module {address:04X} is of type {module_type:02X}, and so no FS-0018"
            raise Failure(Status.NOT_SUPPORTED, text)
        self.found += (address,)
