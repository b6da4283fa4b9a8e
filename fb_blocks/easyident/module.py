"""Blocks for the commands to one module."""

from fb_blocks.behaviour import WithoutInputs
from fb_blocks.channel import DEFAULT_TIMEOUT_MS, Steps
from fb_blocks.easyident.base import ModuleBlock, within
from specs import easyident_tables as tables
from specs.easyident import Request
from specs.easyident_tables import ModuleStatus
from specs.status import Failure, Status


class EasyidentVersion(ModuleBlock, WithoutInputs):
    """Reads `module_type` and `version`."""

    def clear_results(self) -> None:
        self.module_type: int | None = None
        self.version: int | None = None

    def job(self) -> Steps[None]:
        self.module_type, self.version = yield from self._module.version()


class EasyidentReadStatus(ModuleBlock, WithoutInputs):
    """Reads contacts, outputs and status address into `state`."""

    def clear_results(self) -> None:
        self.state = ModuleStatus()

    def job(self) -> Steps[None]:
        status = yield from self._module.status()
        edge = self._line.take_edge(self._module.address)
        self.state = status._replace(tamper_edge=edge or status.tamper_edge)


class EasyidentReadCard(ModuleBlock, WithoutInputs):
    """Reads the number of the card in the field into `tag`. An empty field is the error NO_TAG."""

    def clear_results(self) -> None:
        self.tag = ""

    def job(self) -> Steps[None]:
        tag = yield from self._module.card()
        if tag is None:
            raise Failure(Status.NO_TAG, "no card was read: hold one to the antenna")
        self.tag = tag


class EasyidentSetOutputs(ModuleBlock):
    """Switches relay and LEDs, and allows or bars offline operation. None leaves one as it is."""

    def __call__(
        self,
        execute: bool,
        *,
        relay: bool | None = None,
        green: bool | None = None,
        red: bool | None = None,
        offline_allowed: bool | None = None,
        abort: bool = False,
        timeout_ms: int = DEFAULT_TIMEOUT_MS,
    ) -> None:
        def job() -> Steps[None]:
            yield from self._module.set_outputs(
                relay=relay, green=green, red=red, offline_allowed=offline_allowed
            )

        self._call(execute, abort, timeout_ms, job)


class EasyidentSetStatusAddress(ModuleBlock):
    """Sets the module's place in the global status request. 0 takes it out."""

    def __call__(
        self,
        execute: bool,
        *,
        status_address: int = -1,
        abort: bool = False,
        timeout_ms: int = DEFAULT_TIMEOUT_MS,
    ) -> None:
        def job() -> Steps[None]:
            number = within("status_address", status_address, range(256))
            return self._module.set_status_address(number)

        self._call(execute, abort, timeout_ms, job)


class EasyidentSetTimers(ModuleBlock):
    """Stores the times of offline operation, which then starts at once if it is allowed.

    `tz` is the silence on the line before it starts, in units of 32 s. `pz` is the pause between
    card and relay, and `rz` how long the relay stays on, both in seconds.
    """

    def __call__(
        self,
        execute: bool,
        *,
        tz: int = 0,
        pz: int = 0,
        rz: int = 0,
        abort: bool = False,
        timeout_ms: int = DEFAULT_TIMEOUT_MS,
    ) -> None:
        def job() -> Steps[None]:
            address = self._module.address
            return self._run(Request.of(tables.SET_TIMERS, address, tz=tz, pz=pz, rz=rz))

        self._call(execute, abort, timeout_ms, job)

    def _run(self, question: Request) -> Steps[None]:
        yield from self._line.ask(question)


class EasyidentReset(ModuleBlock, WithoutInputs):
    """Clears outputs, status and status address, and allows offline operation."""

    def job(self) -> Steps[None]:
        yield from self._line.ask(Request.of(tables.MODULE_RESET, self._module.address))


class EasyidentRepeatAnswer(ModuleBlock):
    """Fetches the first `count` bytes of the module's last answer again, into `data`."""

    def __call__(
        self,
        execute: bool,
        *,
        count: int = 0,
        abort: bool = False,
        timeout_ms: int = DEFAULT_TIMEOUT_MS,
    ) -> None:
        def job() -> Steps[None]:
            return self._run(Request.of(tables.REPEAT_ANSWER, self._module.address, count))

        self._call(execute, abort, timeout_ms, job)

    def clear_results(self) -> None:
        self.data = b""

    def _run(self, question: Request) -> Steps[None]:
        self.data = yield from self._line.ask(question)
