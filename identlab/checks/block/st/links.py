"""How the value of one of our pins gets into a block's variables, or out of them."""

from collections.abc import Callable, Sequence
from typing import Any

from identlab.checks.block.finding import RAISES, Finding
from identlab.plant.st_program.serial import Ring
from identlab.st.runtime.values import Cell
from identlab.st.types import Integer, String, is_elementary
from specs.text import CR

_DIGITS, _NUMBER_SIZE = 10, 5
_FRAME_GAP_MS = 4


def room(cell: Cell) -> int:
    return cell.type.length if isinstance(cell.type, String) else cell.type.size


def number_writer(cell: Cell) -> Callable[[int], None]:
    """A pin that is too small gets the low bits, as from a careless caller."""
    kind = cell.type
    assert isinstance(kind, Integer)
    if kind.unit not in (0, 10**6) or kind.is_bcd:
        return cell.set
    return lambda value: cell.set(kind.wrap(value))


def bytes_writer(cell: Cell, length: Cell | None) -> Callable[[bytes], None]:
    kind, size = cell.type, room(cell)

    def write(data: bytes) -> None:
        if isinstance(kind, String):
            cell.memory.put_text(cell.address, kind, data.decode("latin-1"))
        else:
            cell.memory.put(cell.address, data.ljust(size, b"\0"))
        if length:
            length.set(len(data))

    return write


def bytes_reader(cell: Cell, length: Callable[[], int | None]) -> Callable[[], bytes]:
    """With no length, an array ends with its last CR before the first NUL."""
    kind = cell.type

    def read() -> bytes:
        if isinstance(kind, String):
            return cell.memory.text(cell.address, kind, kind.size - (not kind.header)).encode(
                "latin-1"
            )
        data, count = cell.data, length()
        if count is None:
            text = data.partition(b"\0")[0]
            return text[: text.rfind(CR) + 1 or None]
        if not 0 <= count <= len(data):
            raise Finding(f"{cell.name} has {len(data)} bytes, but its length is {count}", RAISES)
        return data[:count]

    return read


def tag_reader(cell: Cell) -> Callable[[], str]:
    """Ten digits as text, or the five bytes of the number. All zeros are no number."""

    def read() -> str:
        if isinstance(cell.type, String):
            return str(cell.get())
        if is_elementary(cell.type):
            return f"{cell.get():010X}" if cell.get() else ""
        data = cell.data
        if len(data) < _DIGITS:
            return data[:_NUMBER_SIZE].hex() if any(data) else ""
        return data.partition(b"\0")[0].decode("latin-1")

    return read


class Span:
    """Bytes that lie in one or several variables."""

    def __init__(self, cells: Sequence[Cell]) -> None:
        self._data = cells[0].memory.data
        self.parts = [slice(cell.address, cell.address + cell.type.size) for cell in cells]

    def read(self) -> bytes:
        if len(self.parts) == 1:
            return bytes(self._data[self.parts[0]])
        return b"".join(self._data[part] for part in self.parts)

    def write(self, data: bytes) -> None:
        for part in self.parts:
            size = part.stop - part.start
            self._data[part], data = data[:size], data[size:]


class Everywhere(dict[int, Any]):
    """One module or port, whatever its hardware id."""

    def __init__(self, only: object) -> None:
        super().__init__()
        self._only = only

    def __contains__(self, key: object) -> bool:
        return True

    def __missing__(self, key: int) -> object:
        return self._only

    def get(self, key: int, default: object = None) -> Any:
        return self._only


class Feeder:
    """Gives the received bytes to a buffer as fast as that has room."""

    def __init__(
        self, target: Ring | Callable[[bytes], None], size: int = 0, *, drops_nul: bool = False
    ) -> None:
        self._target, self._size, self._drops_nul = target, size, drops_nul
        self._waiting = b""

    def reset(self) -> None:
        self._waiting = b""

    def __call__(self, data: bytes) -> None:
        self._waiting += data.replace(b"\0", b"") if self._drops_nul else data
        target = self._target
        size = target.room if isinstance(target, Ring) else self._size
        part, self._waiting = self._waiting[:size], self._waiting[size:]
        target.put(part) if isinstance(target, Ring) else target(part)


class SerialModule:
    """What Send_P2P and its kin talk to. Without `cores`, a frame ends at a pause."""

    def __init__(self, *, cores: bool) -> None:
        self._cores = cores
        self.reset()

    def reset(self) -> None:
        self._frames: list[bytes] = []
        self._pending = self._sent = b""
        self._heard_at = 0

    def hear(self, data: bytes, now_ms: int) -> None:
        self._pending += data
        self._heard_at = now_ms if data else self._heard_at
        if self._pending and (self._cores or now_ms - self._heard_at >= _FRAME_GAP_MS):
            self._frames.append(self._pending)
            self._pending = b""

    def take(self) -> bytes:
        sent, self._sent = self._sent, b""
        return sent

    def send(self, frame: bytes) -> None:
        self._sent += frame

    has_sent: Callable[[], bool | None]

    def receive(self) -> bytes | None:
        return self._frames.pop(0) if self._frames else None
