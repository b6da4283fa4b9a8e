"""The K1's edge-triggered blocks. They are the same on RS-232 and on PROFIBUS."""

from collections.abc import Mapping

from fb_blocks.behaviour import ExecuteBlock, WithoutInputs
from fb_blocks.channel import DEFAULT_TIMEOUT_MS, Steps
from fb_blocks.k1.channel import K1Channel, raise_on_error
from specs.k1 import Request, Response
from specs.k1_tables import PARAMETERS, Mode, parameter_name, setting
from specs.status import Failure, Status
from stack.k1.replies import listed_parameter


def _get_if_there(channel: K1Channel, name: str) -> Steps[int | None]:
    """A parameter's value, or None if it is one that older firmware lacks."""
    try:
        return (yield from channel.get(name))
    except Failure as failure:
        if failure.status is not Status.UNKNOWN_COMMAND or name not in ("PM", "ALGO"):
            raise
    return None


class _K1Block(ExecuteBlock):
    _channel_type = K1Channel

    def __init__(self, channel: K1Channel, *, name: str | None = None) -> None:
        super().__init__(channel, name=name)
        self._channel = channel


class K1Command(_K1Block):
    """Sends any command. `lines` is its answer, without echo, reader number, checksum or CR."""

    def __call__(
        self,
        execute: bool,
        *,
        command: str = "",
        abort: bool = False,
        timeout_ms: int = DEFAULT_TIMEOUT_MS,
    ) -> None:
        self._call(execute, abort, timeout_ms, lambda: self._run(Request.of(command)))

    def clear_results(self) -> None:
        self.lines: tuple[str, ...] = ()
        self.error_number: int | None = None  # the reader's own, DIAG's 0x99 included

    def _run(self, command: Request) -> Steps[None]:
        answer = yield from self._channel.exchange(command)
        self.error_number = answer[-1].error
        raise_on_error(command, answer[-1])
        self.lines = tuple(str(line) for line in answer)


class K1ReadTag(_K1Block, WithoutInputs):
    """Reads one tag into `tag`. An empty field is the error NO_TAG."""

    def clear_results(self) -> None:
        self.tag = ""

    def job(self) -> Steps[None]:
        results: list[Response] = []
        channel, hides_tags = self._channel, False
        is_continuous = yield from channel.is_continuous()
        result = Response() if is_continuous else (yield from channel.run("GT"))[0]
        if not result.is_result:
            with channel.listening(results.append):
                if is_continuous:
                    yield from self._await_tag(results)
                if not results:  # CN 1 or CID 1 keeps the reader silent
                    hides_tags = bool((yield from channel.get("CID")))
            if results:
                result = next((each for each in reversed(results) if each.tag), results[-1])
            elif hides_tags:
                text = "no tag, or the same as last time: CID 1 suppresses a repeated tag"
                raise Failure(Status.NO_NEW_TAG, text)
        if result.tag is None:
            raise Failure(Status.NO_TAG, "no tag was read: bring one into the antenna's field")
        self.tag = result.tag

    def _await_tag(self, results: list[Response]) -> Steps[None]:
        """GT does nothing in mode 0, so listen for as long as it would try by default."""
        until_ms = self.now_ms + 500
        while not any(each.tag for each in results) and self.now_ms < until_ms:
            yield


class K1GetParameter(_K1Block):
    """Reads one parameter into `value`."""

    def __call__(
        self,
        execute: bool,
        *,
        parameter: str = "",
        abort: bool = False,
        timeout_ms: int = DEFAULT_TIMEOUT_MS,
    ) -> None:
        self._call(execute, abort, timeout_ms, lambda: self._run(parameter_name(parameter)))

    def clear_results(self) -> None:
        self.value: int | None = None

    def _run(self, name: str) -> Steps[None]:
        self.value = yield from self._channel.get(name)


class K1SetParameter(_K1Block):
    """Changes one parameter, until the reader is next switched off."""

    def __call__(
        self,
        execute: bool,
        *,
        parameter: str = "",
        value: int = -1,
        abort: bool = False,
        timeout_ms: int = DEFAULT_TIMEOUT_MS,
    ) -> None:
        self._call(execute, abort, timeout_ms, lambda: self._run(*setting(parameter, value)))

    def _run(self, name: str, value: int) -> Steps[None]:
        yield from self._channel.run(name, value)


class K1ReadParameters(_K1Block, WithoutInputs):
    """Reads every parameter that the firmware has into `parameters`."""

    def clear_results(self) -> None:
        self.parameters: dict[str, int] = {}

    def job(self) -> Steps[None]:
        lines = yield from self._channel.run("VS")
        listed = dict(filter(None, map(listed_parameter, lines)))
        listed["RNR"] = lines[-1].reader_number  # it has no line, but stands in front of each
        parameters = {}
        for name in PARAMETERS:
            if name in listed:
                parameters[name] = listed[name]
            elif (value := (yield from _get_if_there(self._channel, name))) is not None:
                parameters[name] = value
        self.parameters = parameters


class K1Configure(_K1Block):
    """Applies several parameters, and stores them if `save` is set.

    All are checked before any is sent. `applied` says which the reader has taken.
    """

    def __call__(
        self,
        execute: bool,
        *,
        parameters: Mapping[str, int] | None = None,
        save: bool = False,
        abort: bool = False,
        timeout_ms: int = DEFAULT_TIMEOUT_MS,
    ) -> None:
        def job() -> Steps[None]:
            return self._run([setting(*item) for item in (parameters or {}).items()], save)

        self._call(execute, abort, timeout_ms, job)

    def clear_results(self) -> None:
        self.applied: dict[str, int] = {}

    def _run(self, settings: list[tuple[str, int]], save: bool) -> Steps[None]:
        # Continuous mode is left first and entered last, so that no result comes half set up.
        def rank(item: tuple[str, int]) -> int:
            return 0 if item[0] != "MD" else -1 if item[1] == Mode.ON_COMMAND else 1

        for name, value in sorted(settings, key=rank):
            yield from self._channel.run(name, value)
            self.applied[name] = value
        if save:
            yield from self._channel.run("VSAVE")


class K1Save(_K1Block, WithoutInputs):
    """Stores the current parameters in the reader's EEPROM."""

    def job(self) -> Steps[None]:
        yield from self._channel.run("VSAVE")


class K1Reset(_K1Block):
    """Restarts the reader, and is done when it answers again. The EEPROM stays as it is."""

    def __call__(
        self,
        execute: bool,
        *,
        factory_defaults: bool = False,
        abort: bool = False,
        timeout_ms: int = DEFAULT_TIMEOUT_MS,
    ) -> None:
        self._call(execute, abort, timeout_ms, lambda: self._run(factory_defaults))

    def _run(self, factory_defaults: bool) -> Steps[None]:
        yield from self._channel.run("INIT" if factory_defaults else "RST")


class K1Version(_K1Block, WithoutInputs):
    """Reads the firmware version into `lines`: one line on RS-232, two on PROFIBUS."""

    def clear_results(self) -> None:
        self.lines: tuple[str, ...] = ()

    def job(self) -> Steps[None]:
        self.lines = tuple(line.text for line in (yield from self._channel.run("VER")))


class K1Find(_K1Block, WithoutInputs):
    """Finds a reader whose settings are unknown, and changes none of them."""

    def clear_results(self) -> None:
        self.baud: int | None = None
        self.echo = self.checksum = False
        self.reader_number = 0

    def job(self) -> Steps[None]:
        self._channel.search()
        echo = yield from self._channel.get("EC")
        number = yield from self._channel.get("RNR")
        checksum = yield from _get_if_there(self._channel, "PM")
        self.baud, self.reader_number = self._channel.baud, number
        self.echo, self.checksum = bool(echo), bool(checksum)


class K1Diagnose(_K1Block, WithoutInputs):
    """Runs the self-test. Done means that all is well."""

    def job(self) -> Steps[None]:
        yield from self._channel.run("DIAG")
