"""A device name or URL, opened through pyserial."""

import errno
import re
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import serial
from serial.rs485 import RS485Settings
from serial.tools.list_ports import comports

from stack.errors import PortError
from stack.machine import LineSettings
from stack.port import READ_TIMEOUT_S

if sys.platform == "win32":
    _OTHER_ERRORS: tuple[type[Exception], ...] = (ValueError,)
else:
    import termios

    _OTHER_ERRORS = (ValueError, termios.error)

_WRITE_TIMEOUT_S = 2
_LARGEST_READ = 4096


@contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except _OTHER_ERRORS as error:
        raise OSError(*error.args) from error


class SerialPort:
    """An endpoint. Raises PortError if the port cannot be opened.

    RTS switches on the transmitter of some RS-485 adapters, so `only_listens` clears it.
    """

    def __init__(self, name: str, settings: LineSettings, *, only_listens: bool = False) -> None:
        self._only_listens = only_listens
        self.name = name
        self._settings = settings
        self._port = self._open()

    def read(self) -> bytes:
        with _as_os_error():
            data = self._port.read(1)
            # socket:// reports one waiting byte however many there are.
            with suppress(OSError):  # keep what came before a failure; the next read meets it
                while data and len(data) < _LARGEST_READ and (waiting := self._port.in_waiting):
                    data += self._port.read(waiting)
        return data

    def write(self, data: bytes) -> None:
        with _as_os_error():
            self._port.write(data)

    def configure(self, settings: LineSettings) -> None:
        self._settings = settings
        with _as_os_error():
            self._port.flush()
            self._port.baudrate = settings.baud

    def reopen(self) -> None:
        self.close()
        self._port = self._open()

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()

    def _open(self) -> serial.Serial:
        name, settings = self.name, self._settings
        # rs485://COM3?rts=low
        rs485 = re.fullmatch(r"rs485://([^?]+)(?:\?rts=(high|low))?", name)
        if rs485:
            name = rs485[1]
        try:
            with _as_os_error():
                # Changing a time-out later loses data on Windows, so they are set here for good.
                port = serial.serial_for_url(
                    name,
                    baudrate=settings.baud,
                    parity="N" if _is_pty(name) else settings.parity,
                    stopbits=settings.stop_bits,
                    timeout=READ_TIMEOUT_S,
                    write_timeout=None if name.startswith("rfc2217:") else _WRITE_TIMEOUT_S,
                    do_not_open=True,
                )
                if self._only_listens:
                    port.rts = bool(rs485 and rs485[2] == "low")
                port.open()
        except (OSError, TypeError, KeyError) as error:  # pyserial trips over some bad URLs
            raise PortError(f"cannot open the port {name}: {_explain(name, error)}") from error
        if rs485:
            _control_direction(port, name, rts_while_sending=rs485[2] != "low")
        connection = getattr(port, "_socket", None)
        if connection is not None:
            # Otherwise the second of two short writes waits 40 ms.
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return port


def _control_direction(port: serial.Serial, name: str, rts_while_sending: bool) -> None:
    """Have the driver switch the transmitter. Python itself would be far too slow for that."""
    try:
        if "://" in name:
            raise NotImplementedError
        port.rs485_mode = RS485Settings(rts_while_sending, not rts_while_sending)
    except (OSError, ValueError, NotImplementedError) as error:
        port.close()
        raise PortError(
            f"the port {name} has no such RS-485 direction control: leave out rs485://, "
            "as most USB adapters switch direction by themselves"
        ) from error


def _is_pty(name: str) -> bool:
    """A pty has no parity, and Linux refuses to be asked for it twice."""
    return "://" not in name and Path(name).resolve().parent == Path("/dev/pts")


def _explain(name: str, error: Exception) -> str:
    if "://" in name:
        if isinstance(error.__context__, ConnectionError | TimeoutError | socket.gaierror):
            return f"{error.__context__}; check the host and port, and that the server is running"
        if "does not seem to support RFC2217" in str(error):
            raw = name.replace("rfc2217:", "socket:").partition("?")[0]
            return f"the server answers, but does not speak RFC 2217; for a raw one write {raw}"
        return "the URL is not understood; write socket://HOST:PORT or rfc2217://HOST:PORT"
    if name == "sim":
        return (
            "in Python, a device is simulated if you leave out its port; "
            "for a command that needs a real port, `identlab serve` offers one"
        )
    if re.fullmatch(r"[\w.-]+:\d+", name):
        return f"for a network address, write socket://{name}"
    number = getattr(error, "errno", None)
    # On Windows, pyserial has the cause only in its text.
    if number == errno.ENOENT or "FileNotFoundError" in str(error):
        ports = ", ".join(sorted(port.device for port in comports())) or "none"
        return f"it does not exist; serial ports on this computer: {ports}"
    if number in (errno.EACCES, errno.EBUSY) or "PermissionError" in str(error):
        return "access is denied; close any program that uses it, and check your permissions"
    return f"{error}; check that it is a serial port and supports these settings"
