"""Measurements of the `identlab` command as a whole."""

import os
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable
from contextlib import redirect_stdout
from itertools import cycle, islice
from pathlib import Path
from statistics import mean, median
from subprocess import PIPE, STDOUT
from typing import NamedTuple

from identlab import catalogue
from identlab.cli import main
from identlab.scope.monitor import Monitor
from specs import fdl
from specs.text import hex_bytes
from stack.machine import LineSettings

TAG = "001F37BD92"
PASSES_PER_HOUR = 360
_PLANT = f"""
[plc]
scan = "10ms"

[profibus]
baud = 1_500_000

[[reader]]
name = "gate"
type = "k1-pfb"
address = 8
tags = [{{ id = "{TAG}", at = "1s", for = "500ms", every = "10s" }}]
"""
_GATE = """
[[reader]]
name = "gate{0}"
type = "k1-pfb"
address = 1{0}
tags = [{{ id = "001F37BD9{0}", at = "3{0}0ms", for = "300ms", every = "700ms" }}]
"""


class Process(NamedTuple):
    seconds: float  # by the wall clock, start-up included
    megabytes: float | None  # at the peak; None where the system does not tell
    output: str


def identlab(*arguments: str | Path) -> Process:
    start, megabytes = time.perf_counter(), None
    command = [sys.executable, "-m", "identlab", *map(str, arguments)]
    cached = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}  # as after an installation
    with subprocess.Popen(command, stdout=PIPE, stderr=STDOUT, env=cached) as process:
        assert process.stdout is not None
        output = process.stdout.read().decode()
        if sys.platform == "linux":
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            megabytes = usage.ru_maxrss * 1024 / 1e6
    if process.returncode:
        raise RuntimeError(f"{' '.join(command)} failed: {output[-500:]}")
    return Process(time.perf_counter() - start, megabytes, output)


def run_plant(folder: Path, hours: int, *, traced: bool) -> Process:
    plant = folder / "plant.toml"
    plant.write_text(_PLANT)
    trace = ("--trace", folder / "plant.jsonl") if traced else ()
    return identlab("run", plant, "--for", f"{hours}h", *trace)


def report(folder: Path, records: int) -> Process:
    """Of eight K1 on one PROFIBUS, each with a tag in every 700 ms."""
    plant, trace = folder / "eight.toml", folder / "eight.jsonl"
    plant.write_text("[profibus]\nbaud = 1_500_000\n" + "".join(map(_GATE.format, range(8))))
    identlab("run", plant, "--for", f"{records // 600}s", "--trace", folder / "all.jsonl")
    with (folder / "all.jsonl").open() as lines, trace.open("w") as file:
        file.writelines(islice(lines, 1 + records))
    process = min(identlab("report", trace) for _ in range(3))
    assert f"{records:,} records" in process.output
    return process


def check_table(folder: Path, megabytes: int) -> Process:
    path = folder / "table.csv"
    recording(path, 4 * 256)  # after which R, S and E begin again
    heading, _, *rows = path.read_text().splitlines()
    cells = cycle(row.partition(";")[2] for row in rows)
    with path.open("w") as file:
        file.write(f"{heading}\n")
        for number in range(megabytes * 10**6 // (len(rows[-1]) + 3)):
            file.write(f"{10 * number};{next(cells)}\n")
    return identlab("check", "trace", path)


def monitor(folder: Path, exchanges: int) -> float:
    """Bytes of PROFIBUS per second of CPU time, as an adapter hands them over. None is printed."""
    capture(path := folder / "capture", exchanges)
    data = path.read_bytes()
    listener = Monitor("profibus", catalogue.decoders()["profibus"], LineSettings(187_500, "E"))
    start = time.process_time()
    for at in range(0, len(data), 256):
        deque(listener.hear(data[at : at + 256], at * 100_000), maxlen=0)
    assert not listener.damaged
    return len(data) / (time.process_time() - start)


def growth(write: Callable[[Path, int], list[str]], folder: Path, size: int) -> float:
    """CPU time for ten times `size` over that for `size`, without start-up. Linear is 10."""

    def seconds(count: int) -> float:
        arguments = write(folder / "input", count)
        with Path(os.devnull).open("w") as nowhere, redirect_stdout(nowhere):
            start = time.process_time()
            code = main(arguments)
            elapsed = time.process_time() - start
        if code:
            raise RuntimeError(f"identlab {' '.join(arguments)} ended with {code}")
        return elapsed

    seconds(size // 10)  # imports
    return median(seconds(10 * size) / mean([seconds(size), seconds(size)]) for _ in range(3))


def _images(count: int) -> list[tuple[bytes, bytes]]:
    """Jobs of four samples each, GT and a tag that is never repeated."""
    samples, answer = [(bytes(16), bytes(16))], bytes(14)
    for job in range(count // 4):
        old, new = job % 256, (job + 1) % 256
        command, tag = b"\x03GT\r" + bytes(10), b"\x0b%010X\r\0\0" % job
        samples += [
            (bytes([old, new]) + command, bytes([0, old]) + answer),
            (bytes([old, new]) + command, bytes([8, old]) + answer),
            (bytes([new, new]) + command, bytes([8, old]) + answer),
            (bytes([new, new]) + bytes(14), bytes([0, new]) + tag),
        ]
        answer = tag
    return samples


def capture(path: Path, exchanges: int) -> list[str]:
    frames = (
        fdl.encode(fdl.Frame(8, 2, 0x5D | number % 2 << 5, outputs))
        + fdl.encode(fdl.Frame(2, 8, 0x08, inputs))
        for number, (outputs, inputs) in enumerate(_images(exchanges))
    )
    path.write_bytes(b"".join(frames))
    return ["decode", "profibus", str(path)]


def recording(path: Path, samples: int) -> list[str]:
    names = [f"{side}B{offset}" for side in "QI" for offset in range(16)]
    rows = (
        ";".join([str(10 * number), *(f"16#{byte}" for byte in hex_bytes(out + back).split())])
        for number, (out, back) in enumerate(_images(samples))
    )
    path.write_text("\n".join([";".join(["time [ms]", *names]), *rows]) + "\n")
    return ["check", "trace", str(path)]


def gsd(path: Path, modules: int) -> list[str]:
    parts = (
        f'ExtUserPrmData = {n} "Filter {n}"\nUnsigned8 1 0-9\nEndExtUserPrmData\n'
        f'Module = "Module {n}" 0x13, 0x21\n{n}\nExt_Module_Prm_Data_Len = 1\n'
        f"Ext_User_Prm_Data_Ref(0) = {n}\nEndModule\n"
        for n in range(1, modules + 1)
    )
    path.write_text("#Profibus_DP\nIdent_Number = 0x1234\nModular_Station = 1\n" + "".join(parts))
    return ["profibus", "gsd", str(path)]
