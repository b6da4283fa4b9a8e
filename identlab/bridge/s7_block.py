"""A data block in a Siemens PLC, through python-snap7. Each usual failure names its remedy."""

import logging
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

from stack.errors import PortError

T = TypeVar("T")

INPUTS, COUNTER, FLAGS, SIZE = 16, 32, 33, 34
S7_PORT = 102

_CONNECT_S = 3.0
_FUNCTION_NOT_AVAILABLE = 0x8104
_PUT_GET = (
    "in the CPU's properties, under Protection & Security, permit access with PUT/GET, and download"
)


class Target(NamedTuple):
    host: str
    port: int
    rack: int
    slot: int
    db: int

    def __str__(self) -> str:
        return f"s7://{self.host}:{self.port}"


class S7Block:
    """A connection to a block that has been found to have the right size. Raises PortError."""

    def __init__(self, target: Target) -> None:
        try:
            from snap7.client import Client
            from snap7.error import S7Error, S7ProtocolError
            from snap7.type import Area, WordLen
        except ImportError as error:
            raise PortError('--s7 needs an extra: pip install "identlab[s7]"') from error
        logging.getLogger("snap7").setLevel(logging.CRITICAL)  # our errors say it all
        self._target, self._client = target, Client()
        self._errors, self._refusal = (S7Error, OSError), S7ProtocolError
        self._area, self._word = Area.DB, WordLen.Word
        self._connect()
        try:
            self._check_size()
        except PortError:
            self.close()
            raise

    def read(self) -> bytes:
        return bytes(self._try(self._client.db_read, self._target.db, 0, SIZE))

    def write(self, offset: int, data: bytes) -> None:
        assert INPUTS <= offset <= SIZE - len(data)
        as_one = self._word if len(data) == 2 else None
        self._try(
            self._client.write_area, self._area, self._target.db, offset, bytearray(data), as_one
        )

    def close(self) -> None:
        with suppress(*self._errors):
            self._client.disconnect()

    def _connect(self) -> None:
        host, port, rack, slot, _ = target = self._target
        try:
            self._client.connect(host, rack, slot, port)
        except self._errors as error:
            self.close()
            try:
                socket.create_connection((host, port), _CONNECT_S).close()
            except (OSError, UnicodeError) as cause:
                raise PortError(
                    f"cannot reach {target} ({cause}): check the address and the cable. "
                    "PLCSIM needs NetToPLCsim"
                ) from error
            raise PortError(
                f"{target} answers, but has no CPU in rack {rack}, slot {slot}: give --rack and "
                "--slot. An S7-1200 or S7-1500 has slot 1, an S7-300 slot 2, an S7-400 mostly 3"
            ) from error

    def _check_size(self) -> None:
        name = f"DB{self._target.db}"
        if not self._has_byte(0):
            raise PortError(
                f"{name} cannot be read: check --db, and that the block is in the PLC. If it is, "
                "turn 'Optimized block access' off in its attributes, and download"
            )
        if not self._has_byte(SIZE - 1) or self._has_byte(SIZE):
            than = "more" if self._has_byte(SIZE) else "fewer"
            raise PortError(
                f"{name} has {than} than {SIZE} bytes, so nothing was written: give the number of "
                "the block IdBridgeData, which `identlab st export` writes"
            )

    def _has_byte(self, offset: int) -> bool:
        try:
            self._try(self._client.db_read, self._target.db, offset, 1)
        except PortError as error:
            cause = error.__cause__
            if isinstance(cause, self._refusal) and "Read operation failed" in str(cause):
                if "0x03" in str(cause):  # access denied
                    raise PortError(f"{self._target} denies access: {_PUT_GET}") from cause
                return False
            raise
        return True

    def _try(self, action: Callable[..., T], *arguments: Any) -> T:
        try:
            return action(*arguments)
        except self._errors as error:
            if getattr(error, "error_code", None) == _FUNCTION_NOT_AVAILABLE:
                raise PortError(f"{self._target} refuses PUT/GET: {_PUT_GET}") from error
            raise PortError(f"the connection to {self._target} has failed ({error})") from error
