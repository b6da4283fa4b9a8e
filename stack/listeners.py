"""Endpoints that wait for another program: a pty and a TCP port.

Like a real device, neither cares whether anybody listens: what cannot be sent is lost.
"""

import os
import select
import socket
import sys
from contextlib import suppress

from stack.errors import PortError
from stack.machine import LineSettings
from stack.port import READ_TIMEOUT_S

if sys.platform != "win32":
    import termios
    import tty

_LARGEST_READ = 4096


def listen(host: str, port: int) -> tuple[socket.socket, str]:
    """A listening socket, and its HOST:PORT. Raises PortError."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        server = socket.create_server((host, port), family=family)
    except (OSError, OverflowError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise PortError(
            f"cannot listen on {host}:{port}: {cause}; check the host, or take port 0 "
            "for a free one"
        ) from error
    shown = f"[{host}]" if ":" in host else host
    return server, f"{shown}:{server.getsockname()[1]}"


class _Listener:
    def configure(self, settings: LineSettings) -> None:
        """There is no baud rate to set."""

    def reopen(self) -> None:
        """A client that fails is dropped; the listener itself stays open."""


class PtyListener(_Listener):
    """A pseudo-terminal, which other programs open like a serial port."""

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise PortError("Windows has no ptys: use a TCP port, or a pair of virtual COM ports")
        # The client's end stays open here too, or reading would fail between two clients.
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.name = os.ttyname(self._theirs)

    def read(self) -> bytes:
        readable, _, _ = select.select([self._ours], [], [], READ_TIMEOUT_S)
        self._allow_reopening()
        with suppress(BlockingIOError):
            return os.read(self._ours, _LARGEST_READ) if readable else b""
        return b""

    def write(self, data: bytes) -> None:
        with suppress(BlockingIOError):
            os.write(self._ours, data)

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)

    def _allow_reopening(self) -> None:
        # A pty drops the parity flag, and setting it up fails if parity is all that would
        # change. Undoing a flag that means nothing here gives each client something to change.
        attributes = termios.tcgetattr(self._theirs)
        if attributes[tty.CFLAG] & termios.CLOCAL:
            attributes[tty.CFLAG] &= ~termios.CLOCAL
            with suppress(termios.error):
                termios.tcsetattr(self._theirs, termios.TCSANOW, attributes)


class TcpListener(_Listener):
    """A TCP port that stands for one serial port: a new client takes it from the one before."""

    def __init__(self, host: str, port: int) -> None:
        self._server, address = listen(host, port)
        self._client: socket.socket | None = None
        self.name = f"socket://{address}"

    def read(self) -> bytes:
        client = self._client
        waiting = [self._server, client] if client else [self._server]
        readable, _, _ = select.select(waiting, [], [], READ_TIMEOUT_S)
        if client in readable and client:
            with suppress(OSError):
                if data := client.recv(_LARGEST_READ):
                    return data
            self._replace_client(None)
        elif readable:
            client, _ = self._server.accept()
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            client.setblocking(False)
            self._replace_client(client)
        return b""

    def write(self, data: bytes) -> None:
        if client := self._client:
            with suppress(OSError):
                client.send(data)

    def close(self) -> None:
        self._replace_client(None)
        self._server.close()

    def _replace_client(self, client: socket.socket | None) -> None:
        old, self._client = self._client, client
        if old:
            old.close()
