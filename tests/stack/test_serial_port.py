import errno

import pytest
import serial

from stack.errors import PortError
from stack.machine import LineSettings
from stack.serial_port import SerialPort


@pytest.mark.parametrize(
    ("error", "remedy"),
    [
        (serial.SerialException(errno.EACCES, "no"), "access is denied"),
        (serial.SerialException(errno.EBUSY, "no"), "access is denied"),
        (serial.SerialException("could not open port: PermissionError(13)"), "access is denied"),
        (serial.SerialException("could not open port: FileNotFoundError(2)"), "does not exist"),
        (serial.SerialException(errno.EIO, "no"), "that it is a serial port"),
    ],
)
def test_why_a_port_cannot_be_opened_on_linux_and_on_windows(monkeypatch, error, remedy):
    def fail(self):
        raise error

    monkeypatch.setattr(serial.Serial, "open", fail)
    with pytest.raises(PortError, match=remedy):
        SerialPort("COM3", LineSettings(9600))


def test_a_bare_network_address_gets_its_url():
    with pytest.raises(PortError, match=r"write socket://127\.0\.0\.1:4001"):
        SerialPort("127.0.0.1:4001", LineSettings(9600))
