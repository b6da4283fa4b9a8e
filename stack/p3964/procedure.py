"""The 3964R procedure: either end of it, for any device.

    sender     STX         block
    receiver        DLE            DLE, or NAK to have it repeated

Two things go beyond the Siemens description:

- Bytes given to a driver cannot be called back. So that a NAK can stop a block, the driver gets it
  in pieces, never more than `_LEAD` ahead of the wire.
- A wrong answer to STX is not acted on at once. It may be noise, our own echo or a power-up NAK,
  with the DLE just behind it, and a second STX would then become the first byte of the block.
"""

from collections import deque
from dataclasses import dataclass
from enum import Enum, auto

from specs import p3964
from specs.p3964 import DLE, NAK, STX
from specs.status import Failure, Status
from stack.machine import LineSettings, Machine
from stack.p3964.echo import EchoFilter
from stack.p3964.parameters import P3964Parameters
from stack.p3964.receiver import IncomingBlock
from stack.units import AT_ONCE, MS, NEVER

_LEAD = 32 * MS  # topped up at half, so a Windows timer that is one tick late leaves no gap
_SETTLE = 100 * MS  # for what is already under way to arrive; ZVZ if that is shorter
_BACKLOG = 64  # blocks and errors that wait to be fetched
_BABBLE = 4096  # bytes beyond the longest block, after which a pause is no longer waited for

_CHECK_LINE = "check the cable, the baud rate and the parity"


class _State(Enum):
    IDLE = auto()
    CONNECTING = auto()  # STX is out
    SENDING = auto()
    SENT = auto()  # the driver has the whole block
    DRAINING = auto()  # the rest of a refused block is still on the wire
    RECEIVING = auto()
    AWAITING_REPEAT = auto()
    DISCARDING = auto()  # until the line has been quiet for ZVZ; then NAK


@dataclass(eq=False)
class Transfer:
    """A block to be sent. It ends with `done` or a `failure`, which is the first one met."""

    core: bytes
    done: bool = False
    failure: Failure | None = None
    connections: int = 0  # how often STX went out
    copies: int = 0  # how often the whole block went out; the partner may have taken each

    @property
    def busy(self) -> bool:
        return not self.done and self.failure is None


@dataclass
class _Job:
    transfer: Transfer
    block: bytes
    first_fault: Failure | None = None
    failed_connections: int = 0
    failed_blocks: int = 0


class P3964(Machine):
    """`send` blocks, and take the partner's from `received`.

    `errors` says why a block from the partner never arrived. While `received` is full, the
    partner's STX gets NAK.
    """

    def __init__(self, settings: LineSettings, parameters: P3964Parameters | None = None) -> None:
        super().__init__(settings)
        self.parameters = parameters = parameters or P3964Parameters()
        self.received: deque[bytes] = deque()
        self.upsets = 0  # counts each STX that got no DLE, and all that was discarded
        self.errors: deque[Failure] = deque(maxlen=_BACKLOG)
        self._zvz, self._qvz = parameters.zvz_ms * MS, parameters.qvz_ms * MS
        self._settle = min(_SETTLE, self._zvz)
        self._jobs: deque[_Job] = deque()
        self._job: _Job | None = None  # the one that has been started
        self._unsent = b""
        self._heard = 0  # bytes, in this state
        self._wrong_answer: int | None = None  # to our STX
        self._gave_way = False
        self._incoming = IncomingBlock(parameters)
        self._busy_until = 0  # when the wire has taken all that the driver has
        self._clear_at = AT_ONCE  # for the next STX
        self._release_at = NEVER  # of a byte that the echo filter holds
        self._repeat_due_at = NEVER
        self._restart()

    def send(self, core: bytes) -> Transfer:
        """Queue a block. Raises ValueError if it is empty or too long."""
        if not 1 <= len(core) <= self.parameters.longest_block:
            longest = self.parameters.longest_block
            raise ValueError(f"a block has 1 to {longest} bytes, not {len(core)}")
        transfer = Transfer(bytes(core))
        self._jobs.append(_Job(transfer, p3964.encode(transfer.core, checksum=self.parameters.bcc)))
        self.wake()
        return transfer

    def withdraw(self, transfer: Transfer) -> None:
        """Send no more of a block. Any `copies` of it stay with the partner."""
        if transfer.busy:
            transfer.failure = Failure(Status.ABORTED, "the block was withdrawn")

    def reset(self, failure: Failure) -> None:
        """Start afresh. Every block that is still to be sent ends with `failure`."""
        for job in (self._job, *self._jobs):
            if job is not None and job.transfer.busy:
                job.transfer.failure = failure
        self._job = None
        self._jobs.clear()
        self._restart()

    def line_lost(self, failure: Failure) -> None:
        self.reset(failure)

    def receive(self, data: bytes, now: int) -> None:
        for raw in data:
            for byte in self._echo.filter(raw):
                self._take(byte, now)
        self._release_at = max(now, self._busy_until) + self._settle
        self._plan()

    def poll(self, now: int) -> bytes:
        if now >= self._release_at:
            for byte in self._echo.release():
                self._take(byte, now)
        if now >= self._timer:
            self._time_out(now)
        if self._state is _State.IDLE and not self._controls and now >= self._clear_at:
            self._connect(now)
        data = bytes(self._controls)
        self._controls.clear()
        self._echo.sent_controls(data)
        self._occupy_wire(data, now)
        if data:
            # An adapter that swallows the last byte of its echo would return the DLE of DLE STX.
            self._clear_at = now + self.settings.character_time * 3 // 2
        if self._state is _State.SENDING:
            data += self._next_piece(now)
        self._plan()
        return data

    def _restart(self) -> None:
        self._echo = EchoFilter()
        self._controls = bytearray([NAK] if self.parameters.nak_at_start else [])
        self._refusals: list[Failure] = []  # of the block that the partner is trying to send
        self._enter(_State.IDLE, NEVER)
        self.wake()

    def _enter(self, state: _State, timer: int) -> None:
        if state is not _State.SENT:
            stx_came_back = state is _State.SENDING and self._wrong_answer == STX
            self._echo.forget_block(stx_came_back=stx_came_back)
        self._state, self._timer, self._heard = state, timer, 0

    def _plan(self) -> None:
        if self._controls:
            self.deadline = AT_ONCE
        elif self._state is _State.IDLE and (self._job or self._jobs):
            self.deadline = self._clear_at
        else:
            self.deadline = min(self._timer, self._release_at if self._echo.held else NEVER)

    def _occupy_wire(self, data: bytes, now: int) -> None:
        self._busy_until = max(now, self._busy_until) + len(data) * self.settings.character_time

    def _take(self, byte: int, now: int) -> None:
        self._heard += 1
        match self._state:
            case _State.IDLE | _State.AWAITING_REPEAT if byte == STX:
                self._accept(now, gave_way=False)
            case _State.IDLE | _State.AWAITING_REPEAT if byte != NAK:
                self._discard(now)
            case _State.CONNECTING:
                self._take_answer_to_stx(byte, now)
            case _State.SENDING | _State.SENT:
                self._take_answer_to_block(byte, now)
            case _State.RECEIVING:
                self._take_block_byte(byte, now)
            case _State.DISCARDING:
                self._timer = max(now, self._busy_until) + self._zvz
        if self._heard > 2 * self.parameters.longest_block + _BABBLE:
            self.reset(Failure(Status.BAD_ANSWER, f"bytes come without a pause: {_CHECK_LINE}"))
            self._discard(now)

    def _time_out(self, now: int) -> None:
        match self._state:
            case _State.SENDING:
                return  # the next piece is due
            case _State.CONNECTING if self._wrong_answer == STX and self._is_low:
                self._accept(now, gave_way=True)
                return
            case _State.CONNECTING:
                self.upsets += 1
                self._connection_failed(self._why_no_connection())
            case _State.SENT:
                text = f"the partner does not acknowledge the block: {_CHECK_LINE}"
                self._block_failed(Failure(Status.NO_ANSWER, text))
            case _State.RECEIVING:
                self._end_reception(now)
                return
            case _State.AWAITING_REPEAT:
                self._give_up_reception()
            case _State.DISCARDING:
                self._say_nak()
        self._rest()

    def _rest(self) -> None:
        if self._refusals:
            self._enter(_State.AWAITING_REPEAT, self._repeat_due_at)
        else:
            self._enter(_State.IDLE, NEVER)

    def _discard(self, now: int) -> None:
        self.upsets += 1
        self._enter(_State.DISCARDING, max(now, self._busy_until) + self._zvz)

    def _say_nak(self) -> None:
        if NAK not in self._controls:
            self._controls.append(NAK)

    @property
    def _is_low(self) -> bool:
        return self.parameters.priority == "low"

    # Sending

    def _connect(self, now: int) -> None:
        while self._job is None or not self._job.transfer.busy:
            self._job = self._jobs.popleft() if self._jobs else None
            if self._job is None:
                return
        self._job.transfer.connections += 1
        self._controls.append(STX)
        self._wrong_answer = None
        self._enter(_State.CONNECTING, now + self._qvz)

    def _take_answer_to_stx(self, byte: int, now: int) -> None:
        assert self._job is not None
        if byte == DLE:
            self._job.failed_connections = 0
            self._unsent = self._job.block
            self._busy_until = min(self._busy_until, now)  # a pty is quicker than its baud rate
            self._enter(_State.SENDING, AT_ONCE)
            return
        self.upsets += 1
        if byte in (STX, NAK) or self._wrong_answer is None:
            self._wrong_answer = byte
        if byte == STX and self._is_low and self._echo.echoes:
            self._accept(now, gave_way=True)  # our own STX has come back already
        elif byte != STX or self._is_low:
            # A low partner may be about to give way. Its DLE must not cross our next STX.
            self._timer = min(self._timer, now + self._settle * (1 if self._is_low else 2))

    def _why_no_connection(self) -> Failure:
        if self._wrong_answer is None:
            return Failure(Status.NO_ANSWER, f"STX gets no answer: check power; {_CHECK_LINE}")
        if self._wrong_answer == NAK:
            return Failure(Status.REFUSED, f"the partner answers STX with NAK: {_CHECK_LINE}")
        if self._wrong_answer == STX:
            text = "STX gets only STX back: check the partner's power, and that priorities differ"
            return Failure(Status.NO_ANSWER, text)
        return Failure(Status.BAD_ANSWER, f"STX gets 0x{self._wrong_answer:02X}: {_CHECK_LINE}")

    def _next_piece(self, now: int) -> bytes:
        assert self._job is not None
        if not self._job.transfer.busy:
            self._discard(now)
            return b""
        if now < self._timer:
            return b""
        size = max(1, (now + _LEAD - self._busy_until) // self.settings.character_time)
        piece, self._unsent = self._unsent[:size], self._unsent[size:]
        self._echo.sent_piece(piece)
        self._occupy_wire(piece, now)
        self._timer = self._busy_until - _LEAD // 2
        if not self._unsent:
            self._job.transfer.copies += 1
            self._enter(_State.SENT, self._busy_until + self._qvz)
        return piece

    def _take_answer_to_block(self, byte: int, now: int) -> None:
        assert self._job is not None
        if byte == DLE and self._state is _State.SENT:
            self._job.transfer.done = self._job.transfer.failure is None
            self._busy_until = min(self._busy_until, now)
            self._rest()
        elif byte == NAK:
            self._block_failed(
                Failure(Status.REFUSED, f"the partner refuses the block with NAK: {_CHECK_LINE}")
            )
            if self._state is _State.SENDING or now < self._busy_until:
                self._enter(_State.DRAINING, max(now, self._busy_until) + self._settle)
            else:
                self._rest()
        else:
            self._block_failed(
                Failure(Status.BAD_ANSWER, f"the block gets 0x{byte:02X}: {_CHECK_LINE}")
            )
            self._controls.clear()  # one NAK is enough, and it has to wait for the pause
            self._discard(now)

    def _connection_failed(self, fault: Failure) -> None:
        assert self._job is not None
        self._job.failed_connections += 1
        left = self.parameters.connection_attempts - self._job.failed_connections
        self._attempt_failed(self._job, fault, left)

    def _block_failed(self, fault: Failure) -> None:
        assert self._job is not None
        self._job.failed_blocks += 1
        left = self.parameters.block_attempts - self._job.failed_blocks
        self._attempt_failed(self._job, fault, left)

    def _attempt_failed(self, job: _Job, fault: Failure, attempts_left: int) -> None:
        job.first_fault = job.first_fault or fault
        if not attempts_left and job.transfer.busy:
            job.transfer.failure = job.first_fault
            self._say_nak()

    # Receiving

    def _accept(self, now: int, *, gave_way: bool) -> None:
        if len(self.received) >= _BACKLOG:
            self._say_nak()
            self._rest()
            return
        self._controls.append(DLE)
        self._gave_way = gave_way
        self._incoming = IncomingBlock(self.parameters)
        self._enter(_State.RECEIVING, now + self.settings.character_time + self._zvz)

    def _take_block_byte(self, byte: int, now: int) -> None:
        if byte == STX and self._controls and not self._incoming.data:
            return  # a repeated STX that was waiting in the driver: our DLE is not out yet
        self._incoming.add(byte)
        self._timer = now + self._zvz
        if self._incoming.complete:
            self._end_reception(now)

    def _end_reception(self, now: int) -> None:
        try:
            self.received.append(self._incoming.core())
        except Failure as fault:
            self._refuse(fault, now)
        else:
            self._controls.append(DLE)
            self._refusals.clear()
        self._rest()

    def _refuse(self, fault: Failure, now: int) -> None:
        self._say_nak()
        data = self._incoming.data
        if data.startswith(bytes([DLE])):
            self._echo.reconsider()
        if data.strip(bytes([DLE, NAK])):
            self._refusals.append(fault)
            self._repeat_due_at = now + self.parameters.block_wait_ms * MS
            if len(self._refusals) >= self.parameters.block_attempts:
                self._give_up_reception()
        elif self._gave_way:  # to an STX with no block behind it
            self._connection_failed(self._why_no_connection())

    def _give_up_reception(self) -> None:
        self.errors.append(self._refusals[0])
        self._refusals.clear()
