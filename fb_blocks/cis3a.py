"""The CIS3A-Mini's blocks: read a carrier, read its id, write it."""

from collections.abc import Callable

from fb_blocks.behaviour import ExecuteBlock
from fb_blocks.channel import LinkChannel, Steps
from fb_blocks.plc import Plc
from specs import cis3a
from specs.cis3a import BLOCK_SIZE, Data, Read, Report, Request, Response, StatusNumber, Write
from specs.status import Failure, Status
from stack.cis3a.link import Cis3aLink

TIMEOUT_MS = 15_000  # lets 3964R make all six attempts, of 2 s each
RETRIES = 2

# the unit's number: our status, and the remedy
_FAILURES: dict[int, tuple[Status, str]] = {
    StatusNumber.NO_CARRIER: (Status.NO_TAG, "bring one to the head, and check DIP switch 8"),
    StatusNumber.READ_ABORTED: (Status.READ_FAILED, "keep the carrier at the head"),
    StatusNumber.WRITE_FAILED: (Status.WRITE_FAILED, "check the carrier and DIP switch 8"),
    StatusNumber.CARRIER_LEFT: (Status.TAG_LEFT, "bring it back and write again"),
    StatusNumber.UNALIGNED: (Status.BAD_VALUE, "write whole blocks"),
    StatusNumber.LEFT_IN_TG_MODE: (Status.TAG_LEFT, "bring it back"),
    StatusNumber.TOO_LONG: (Status.BAD_VALUE, "lower the chunk size"),
    StatusNumber.NOT_READ_ONLY: (Status.WRONG_TAG_TYPE, "set DIP switch 8 off and restart it"),
    StatusNumber.OUTSIDE_ID: (Status.WRONG_TAG_TYPE, "read its id instead"),
    StatusNumber.OUT_OF_WRITE_RANGE: (Status.OUT_OF_WRITE_RANGE, "bring it nearer"),
}


class Cis3aChannel(LinkChannel[Request, Response]):
    def __init__(self, plc: Plc, name: str, link: Cis3aLink) -> None:
        super().__init__(plc, name, link)
        self._cis3a = link

    def exchange(self, request: Request) -> Steps[Response]:
        cis3a.encode_request(request)  # a mistake has to come out here, and not in the link
        return self._in_turn(self._ask(request))

    @property
    def possible_writes(self) -> int:
        """Counts each telegram that may have changed a carrier."""
        return self._cis3a.possible_writes


class _Cis3aBlock(ExecuteBlock):
    _channel_type = Cis3aChannel

    def __init__(self, channel: Cis3aChannel, *, name: str | None = None) -> None:
        super().__init__(channel, name=name)
        self._channel = channel
        self._retries = RETRIES

    def clear_results(self) -> None:
        self.status_number: int | None = None  # the unit's own, 0 after a success

    def _call_with_retries(
        self,
        execute: bool,
        abort: bool,
        timeout_ms: int,
        retries: int,
        job: Callable[[], Steps[None]],
    ) -> None:
        def checked_job() -> Steps[None]:
            if retries < 0:
                raise ValueError(f"retries is at least 0, not {retries}")
            self._retries = retries
            return job()

        self._call(execute, abort, timeout_ms, checked_job)

    def _ask(self, command: Request) -> Steps[bytes]:
        """The data of the reply, if it has any. An error fails the job."""
        for _ in range(1 + self._retries):
            self.status_number = None
            reply = yield from self._channel.exchange(command)
            self.status_number = 0 if isinstance(reply, Data) else reply.number
            if self.status_number not in cis3a.TRY_AGAIN:
                break
        if isinstance(reply, Data):
            return reply.data
        if reply != Report(StatusNumber.OK):
            status, remedy = _FAILURES.get(reply.number, (Status.READER_ERROR, "try again"))
            raise Failure(status, f"the unit reports status {reply}: {remedy}")
        return b""


class Cis3aRead(_Cis3aBlock):
    """Reads `count` bytes from the address `start` into `data`."""

    def __call__(
        self,
        execute: bool,
        *,
        start: int = 0,
        count: int = 0,
        retries: int = RETRIES,
        abort: bool = False,
        timeout_ms: int = TIMEOUT_MS,
    ) -> None:
        def job() -> Steps[None]:
            cis3a.check_range(start, count)
            return self._run(Read(start, count))

        self._call_with_retries(execute, abort, timeout_ms, retries, job)

    def clear_results(self) -> None:
        super().clear_results()
        self.data = b""

    def _run(self, command: Read) -> Steps[None]:
        self.data = yield from self._ask(command)


class Cis3aReadId(_Cis3aBlock):
    """Reads all 5 bytes of a read-only carrier into `tag`, as ten hex digits."""

    def __call__(
        self,
        execute: bool,
        *,
        retries: int = RETRIES,
        abort: bool = False,
        timeout_ms: int = TIMEOUT_MS,
    ) -> None:
        self._call_with_retries(execute, abort, timeout_ms, retries, self._run)

    def clear_results(self) -> None:
        super().clear_results()
        self.tag = ""

    def _run(self) -> Steps[None]:
        self.tag = (yield from self._ask(Read(0, cis3a.ID_SIZE))).hex().upper()


class Cis3aWrite(_Cis3aBlock):
    """Writes `data` from the address `start`, in as many telegrams as it takes.

    However the job ends, the first `written` bytes of `data` are on the carrier, the next
    `in_doubt` may or may not be, and the rest was not touched.
    """

    def __call__(
        self,
        execute: bool,
        *,
        start: int = 0,
        data: bytes = b"",
        verify: bool = False,
        read_modify_write: bool = False,
        chunk_size: int = cis3a.LONGEST_WRITE,
        retries: int = RETRIES,
        abort: bool = False,
        timeout_ms: int = TIMEOUT_MS,
    ) -> None:
        def job() -> Steps[None]:
            _check_write(start, data, read_modify_write, chunk_size)
            return self._run(start, bytes(data), verify, chunk_size)

        self._call_with_retries(execute, abort, timeout_ms, retries, job)

    def clear_results(self) -> None:
        super().clear_results()
        self.written = 0
        self.in_doubt = 0

    def _run(self, start: int, data: bytes, verify: bool, chunk_size: int) -> Steps[None]:
        first = start - start % BLOCK_SIZE
        blocks = yield from self._fill_blocks(start, data)

        def share(size: int) -> int:
            """How much of `data` lies in the first `size` bytes of `blocks`."""
            return min(len(data), max(0, first + size - start))

        confirmed = 0
        while chunk := blocks[confirmed : confirmed + chunk_size]:
            writes_before = self._channel.possible_writes
            try:
                yield from self._ask(Write(first + confirmed, chunk))
                confirmed += len(chunk)
            except Failure:
                # The manual gives two limits for one telegram. This unit may have the lower.
                too_long = self.status_number == StatusNumber.TOO_LONG
                if not too_long or len(chunk) <= cis3a.LONGEST_SAFE_WRITE:
                    raise
                chunk_size = cis3a.LONGEST_SAFE_WRITE
            finally:  # after an abort or a time-out too
                touched = self._channel.possible_writes > writes_before
                self.in_doubt = share(confirmed + len(chunk) * touched) - share(confirmed)
            self.written, self.in_doubt = share(confirmed), 0
        if verify:
            found = yield from self._ask(Read(first, len(blocks)))
            for at, (is_there, wanted) in enumerate(zip(found, blocks, strict=True)):
                if is_there != wanted:
                    self.written, self.in_doubt = share(at), len(data) - share(at)
                    raise Failure(
                        Status.VERIFY_FAILED,
                        f"address {first + at} reads back as {is_there:02X}, not {wanted:02X}: "
                        "check that the carrier is sound and was not changed, and write again",
                    )

    def _fill_blocks(self, start: int, data: bytes) -> Steps[bytes]:
        """`data`, between the carrier's own bytes that share its first and last block."""
        end = start + len(data)
        if before := start % BLOCK_SIZE:
            data = (yield from self._ask(Read(start - before, BLOCK_SIZE)))[:before] + data
        if used := end % BLOCK_SIZE:
            data += (yield from self._ask(Read(end - used, BLOCK_SIZE)))[used:]
        return data


def _check_write(start: int, data: bytes, read_modify_write: bool, chunk_size: int) -> None:
    if not isinstance(data, bytes | bytearray):
        raise ValueError(f"data is bytes, not {type(data).__name__}: use bytes.fromhex or encode")
    cis3a.check_range(start, len(data))
    if not (read_modify_write or cis3a.is_aligned(start, len(data))):
        raise ValueError(
            f"a carrier is written in blocks of 4 bytes, which start {start} and count "
            f"{len(data)} do not fit: use multiples of 4, or ask for read-modify-write"
        )
    if chunk_size not in range(BLOCK_SIZE, cis3a.LONGEST_WRITE + 1, BLOCK_SIZE):
        raise ValueError(f"the chunk size is a multiple of 4 from 4 to 32, not {chunk_size}")
