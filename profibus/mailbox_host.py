"""The PLC's side of the mailbox: a stream of bytes in each direction.

Ground rules:

- A send is never acknowledged, so a fragment stays in the outputs until it has crossed the bus.
- Any change of S orders a send, also the one that a reader sees when it restarts. L therefore
  goes back to 0 as soon as the command is no longer wanted.
- E is watched at all times, not only after R was changed, and data counts only when E changes.
"""

from specs import mailbox
from specs.errors import ParseError
from specs.mailbox import FRAGMENT_SIZE, Request, following
from specs.status import Failure, Status
from specs.text import as_bytes
from stack.units import NEVER, SECOND

# A reader may have missed a change of R. One that is merely slow takes the two as one.
_ASK_AGAIN_AFTER = 2 * SECOND


class MailboxHost:
    """Call `read` with the inputs at the start of a scan, and `write` at its end."""

    def __init__(self, outputs: bytes = bytes(mailbox.IMAGE_SIZE)) -> None:
        self._request = mailbox.decode_request(outputs)
        self._unsent = b""
        self.go_offline()

    def go_offline(self) -> None:
        """The station is out of data exchange. It may come back with any E."""
        self.withdraw()
        self._e: int | None = None
        self._asked_at = NEVER
        self._flag = False
        self._flag_overruled = False
        self._crossed = False

    @property
    def clear_to_send(self) -> bool:
        """Whether a command that is handed over now goes out in this scan."""
        return self._may_order() and not self._unsent

    @property
    def has_crossed(self) -> bool:
        """Whether the last fragment has surely reached the reader."""
        return self._crossed

    @property
    def data_waits(self) -> bool:
        return self._flag

    def overrule_flag(self) -> None:
        """Allow a send in this scan though the data flag is set, against the manual's rule."""
        self._flag_overruled = True

    def send(self, data: bytes) -> None:
        self._unsent += as_bytes(data, "what you send")

    def withdraw(self) -> None:
        """Take back what is left of a command, so that nothing can run it again."""
        self._unsent = b""
        if self._request.length:
            self._request = self._request._replace(length=0)

    def read(self, inputs: bytes, *, delivered: bool, now: int) -> bytes:
        """The bytes that came with these inputs. Raises Failure if some were lost.

        `delivered` says that the outputs last written have surely reached the reader.
        """
        response = mailbox.cached_decode_response(bytes(inputs))
        self._crossed |= delivered
        self._flag = response.data_flag
        self._flag_overruled = False
        previous, self._e = self._e, response.e
        changed = previous is not None and previous != response.e
        if changed or not self._flag or now - self._asked_at >= _ASK_AGAIN_AFTER:
            self._asked_at = NEVER
        if previous is None or not changed:
            return b""
        if response.e != following(previous):
            message = f"the mailbox lost a fragment: E went from {previous} to {response.e}"
            raise Failure(Status.MAILBOX_SEQUENCE, message)
        try:
            return response.fragment()
        except ParseError as error:
            raise Failure(Status.MAILBOX_LENGTH, str(error)) from error

    def write(self, now: int) -> bytes:
        """The outputs for the bus."""
        request = self._request
        if self._unsent and self._may_order():
            fragment, self._unsent = self._unsent[:FRAGMENT_SIZE], self._unsent[FRAGMENT_SIZE:]
            request = Request.of(fragment, r=request.r, s=following(request.s))
            self._crossed = False
        if self._flag and self._asked_at == NEVER:
            request = request._replace(r=following(request.r))
            self._asked_at = now
        self._request = request
        return mailbox.cached_encode_request(request)

    def _may_order(self) -> bool:
        return self._crossed and (not self._flag or self._flag_overruled)
