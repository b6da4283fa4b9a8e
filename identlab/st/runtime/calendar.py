"""Dates as Siemens stores them."""

import struct
from datetime import datetime, timedelta

from identlab.st.errors import Fault

_EPOCH = datetime(1970, 1, 1)
_DTL = struct.Struct(">HBBBBBBI")
_S5_BASES = (10, 100, 1000, 10_000)  # ms


def moment_of(nanoseconds: int) -> datetime:
    try:
        return _EPOCH + timedelta(microseconds=nanoseconds // 1000)
    except OverflowError:
        raise Fault("this date is outside the years 1 to 9999") from None


def _seconds(*parts: int) -> int:
    year, month, day, hour, minute, second = parts
    try:
        return (datetime(year, month, day, hour, minute, second) - _EPOCH) // timedelta(seconds=1)
    except ValueError:
        raise Fault(f"{year}-{month}-{day}-{hour}:{minute}:{second} is no date") from None


def _weekday(moment: datetime) -> int:
    return moment.isoweekday() % 7 + 1  # Sunday is 1


def to_dtl(nanoseconds: int) -> bytes:
    moment = moment_of(nanoseconds)
    day, clock = moment.timetuple()[:3], moment.timetuple()[3:6]
    return _DTL.pack(*day, _weekday(moment), *clock, nanoseconds % 10**9)


def from_dtl(data: bytes) -> int:
    year, month, day, _, hour, minute, second, rest = _DTL.unpack(data)
    return _seconds(year, month, day, hour, minute, second) * 10**9 + int(rest)


def encode_bcd(milliseconds: int, size: int) -> int:
    """An S5TIME, or a DATE_AND_TIME."""
    if size == 2:
        base = next(n for n, unit in enumerate(_S5_BASES) if milliseconds // unit <= 999)
        return int(f"{base}{milliseconds // _S5_BASES[base]:03}", 16)
    moment = moment_of(milliseconds * 10**6)
    return int(f"{moment:%y%m%d%H%M%S}{milliseconds % 1000:03}{_weekday(moment)}", 16)


def decode_bcd(bits: int, size: int) -> int:
    digits = f"{bits or 0x9001010000000002 * (size == 8):0{2 * size}X}"
    if not digits.isdigit():
        raise Fault(f"16#{digits} is no time in BCD")
    if size == 2:
        return int(digits[1:]) * _S5_BASES[int(digits[0]) % 4]
    year, *rest = (int(digits[at : at + 2]) for at in range(0, 12, 2))
    return _seconds(year + (1900 if year >= 90 else 2000), *rest) * 1000 + int(digits[12:15])
