"""What a PLC offers without being asked: functions in Python, and blocks in Structured Text."""

import re
from functools import cache
from pathlib import Path

from identlab.st.dialects import IEC, Dialect
from identlab.st.errors import Text
from identlab.st.library import codesys, records, siemens, siemens_io, standard
from identlab.st.runtime.builtins import Builtin
from identlab.st.syntax.parser import parse
from identlab.st.syntax.tree import Unit

_FUNCTIONS = {
    "standard": standard.function | records.function,
    "memory": codesys.function,
    "siemens": siemens.function | siemens_io.function,
}

Edition = tuple[str, str]
"""A file, and words to replace in it, as in `TON=LTON TIME=LTIME`."""

_INTEGERS = ("SINT", "INT", "DINT", "LINT", "USINT", "UINT", "UDINT", "ULINT")
_LIMITS = {
    name: (-(2**bits) // 2, 2**bits // 2 - 1) if name[0] != "U" else (0, 2**bits - 1)
    for name, bits in zip(_INTEGERS, (8, 16, 32, 64) * 2, strict=True)
}


def _counters(name: str, suffix: str, more: str = "") -> str:
    low, high = _LIMITS[name]
    renamed = " ".join(f"{word}={word}{suffix}" for word in ("CTU", "CTD", "CTUD"))
    return f"INT={name} LOWEST={low} HIGHEST={high} {renamed} {more}"


_EDITIONS: dict[str, list[Edition]] = {
    "standard": [
        ("timers", ""),
        ("timers", "TON=LTON TOF=LTOF TP=LTP TIME=LTIME"),
        ("edges", ""),
        ("records", ""),
        ("counters", _counters("INT", "")),
        *(("counters", _counters(name, f"_{name}")) for name in ("DINT", "UDINT")),
    ],
    "codesys": [
        ("edges", "S1=SET1 R=RESET S=SET R1=RESET1"),
        ("counters", _counters("UINT", "", "R=RESET LD=LOAD")),
        ("codesys", ""),
        ("serial_com", ""),
        ("serial_com_strings", ""),
        ("serial_com_strings", "SendString=SendString255 ReceiveString=ReceiveString255 80=255"),
    ],
    "siemens": [("siemens", ""), ("siemens_serial", "")],
    "tia": [
        ("tia_timers", ""),
        (
            "tia_timers",
            "IEC_TIMER=IEC_LTIMER TIME=LTIME "
            + " ".join(f"{t}_TIME={t}_LTIME" for t in ("TON", "TOF", "TP", "TONR")),
        ),
        ("tia", ""),
        *(
            (
                "tia_counters",
                f"INT={n} LOWEST={_LIMITS[n][0]} HIGHEST={_LIMITS[n][1]} "
                f"IEC_COUNTER=IEC_{n.removesuffix('INT')}COUNTER "
                + " ".join(f"{c}_INT={c}_{n}" for c in ("CTU", "CTD", "CTUD")),
            )
            for n in _INTEGERS
        ),
    ],
}


def functions(dialect: Dialect) -> dict[str, Builtin]:
    return {
        key: each for name in dialect.libraries for key, each in _FUNCTIONS.get(name, {}).items()
    }


def units(dialect: Dialect) -> list[Unit]:
    editions = (edition for name in dialect.libraries for edition in _EDITIONS.get(name, ()))
    return [unit for edition in editions for unit in _parsed(edition)]


@cache
def _parsed(edition: Edition) -> list[Unit]:
    name, changes = edition
    words = dict(pair.split("=") for pair in changes.split())
    text = Path(__file__).with_name(f"{name}.st").read_text("utf-8")
    text = re.sub(r"\b\w+\b(?!#)", lambda word: words.get(word[0], word[0]), text)
    parsed = parse([Text(f"our {name}.st", text, is_ours=True)], IEC)
    for error in parsed.errors:
        raise error
    return parsed.units
