"""Collects one 3964R block, byte by byte."""

from specs import p3964
from specs.errors import ParseError
from specs.p3964 import DLE, ETX
from specs.status import Failure, Status
from stack.p3964.parameters import P3964Parameters


class IncomingBlock:
    """Reads on to the end whatever goes wrong, but keeps no more than the longest block."""

    def __init__(self, parameters: P3964Parameters) -> None:
        self.data = bytearray()
        self.complete = False
        self._parameters = parameters
        self._after_dle = False
        self._after_etx = False
        self._size = 0  # of the core

    def add(self, byte: int) -> None:
        if self._size <= self._parameters.longest_block:
            self.data.append(byte)
        if self._after_etx:
            self.complete = True
        elif self._after_dle and byte == ETX:
            self._after_etx = True
            self.complete = not self._parameters.bcc
        else:
            self._after_dle = byte == DLE and not self._after_dle
            self._size += not self._after_dle

    def core(self) -> bytes:
        """Raises Failure, if the block has to be refused."""
        longest = self._parameters.longest_block
        if self._size > longest:
            raise Failure(Status.OVERFLOW, f"a block had more than the {longest} bytes allowed")
        if not self.complete:
            text = f"a block broke off after {len(self.data)} bytes: check the cable and ZVZ"
            raise Failure(Status.BAD_ANSWER, text)
        try:
            core = p3964.decode(bytes(self.data), checksum=self._parameters.bcc)
        except ParseError as error:
            status = Status.BAD_CHECKSUM if error.field == "bcc" else Status.BAD_ANSWER
            raise Failure(status, f"{error}: check the cable") from error
        if not core:
            raise Failure(Status.BAD_ANSWER, "a block was empty: check the cable")
        return core
