"""`serve k1-pfb --s7` against python-snap7's server, with our own SCL as the PLC's program."""

import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager

import pytest
from snap7.server import Server
from snap7.type import SrvArea

from identlab.bridge.s7 import show_inputs, steady_outputs
from identlab.st import load
from tests.support import TAG, hx

PROGRAM = """FUNCTION_BLOCK Plc
VAR_INPUT execute : BOOL; inputs : ARRAY[0..15] OF BYTE; counter : BYTE; bit0 : BOOL; END_VAR
VAR_OUTPUT outputs : ARRAY[0..15] OF BYTE; tag : STRING; done, error, online : BOOL; END_VAR
VAR bridge : "IdBridge"; reader : "IdK1PfbReadTag"; image : ARRAY[0..15] OF BYTE; END_VAR
BEGIN
"IdBridgeData".inputs := inputs; "IdBridgeData".counter := counter; "IdBridgeData".online := bit0;
bridge(outputs := image);
reader(execute := execute, inputs := bridge.inputs, online := bridge.online, busCycle := T#200ms,
       timeout := T#60s, outputs := image);
outputs := "IdBridgeData".outputs;
tag := reader.tag; done := reader.done; error := reader.error; online := bridge.online;
END_FUNCTION_BLOCK"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def cpu(port, block, kind=Server):
    server = kind(log=False)
    server.register_area(SrvArea.DB, 5, block)
    server.start_to("127.0.0.1", port)
    try:
        yield
    finally:
        server.stop()


@pytest.mark.filterwarnings("ignore::identlab.st.DialectWarning")
def test_our_blocks_read_a_tag_also_after_the_plc_was_away(cli, tmp_path):
    cli("st export --dialect tia", tmp_path / "st")
    (tmp_path / "st" / "Plc.scl").write_text(PROGRAM)
    plc, block, port = load(tmp_path / "st").instance("Plc"), bytearray(34), free_port()

    def scan_until(condition, execute=False):
        give_up = time.monotonic() + 30
        while True:
            held = bytes(block)
            plc(execute=execute, inputs=held[16:32], counter=held[32], bit0=held[33] == 1)
            block[:16] = plc.outputs
            if condition():
                return
            assert time.monotonic() < give_up
            time.sleep(0.01)

    command = [sys.executable, "-m", "identlab", "serve", "k1-pfb", "--db", "5", "--awkward"]
    command += ["--s7", f"127.0.0.1:{port}", "--tag", TAG, "--trace", tmp_path / "t.jsonl"]
    with ExitStack() as later:
        with cpu(port, block):
            pipe = subprocess.PIPE
            process = later.enter_context(
                subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True)
            )
            later.callback(process.kill)
            assert process.stdout.readline() == f"connected to s7://127.0.0.1:{port}\n"
            scan_until(lambda: plc.done or plc.error, execute=True)
            assert plc.tag == TAG
        assert process.stdout.readline().endswith("trying again\n")
        scan_until(lambda: not plc.online)
        block[16:] = bytes(18)  # as a download does
        with cpu(port, block):
            scan_until(lambda: plc.online)
            scan_until(lambda: plc.done or plc.error, execute=True)
            assert plc.tag == TAG
            process.terminate()
            said = process.stdout.read()
            assert ("connected to" in said, "PLC must" in said) == (True, False)
            assert block[33] == 0 or sys.platform == "win32"
    assert TAG in cli("decode profibus", tmp_path / "t.jsonl").out


class WithoutPutGet(Server):
    def _handle_read_area(self, request, client_address):
        return self._build_error_response(request, 0x8104)


@pytest.mark.parametrize(
    ("size", "db", "kind", "words"),
    [
        (32, 5, Server, "DB5 has fewer than 34 bytes, so nothing was written"),
        (36, 5, Server, "DB5 has more than 34 bytes"),
        (34, 6, Server, "turn 'Optimized block access' off"),
        (34, 5, WithoutPutGet, "permit access with PUT/GET"),
    ],
)
def test_a_block_that_does_not_fit_is_left_alone(cli, size, db, kind, words):
    block, port = bytearray(b"\x55" * size), free_port()
    with cpu(port, block, kind):
        result = cli(f"serve k1-pfb --s7 127.0.0.1:{port} --db {db}")
    assert (result.code, words in result.err, block) == (2, True, b"\x55" * size), result.err


def test_no_plc_and_no_cpu_in_that_slot(cli):
    assert "check the address" in cli(f"serve k1-pfb --db 5 --s7 127.0.0.1:{free_port()}").err
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=lambda: listener.accept()[0].close(), daemon=True).start()
        result = cli(f"serve k1-pfb --db 5 --slot 3 --s7 127.0.0.1:{listener.getsockname()[1]}")
    assert "no CPU in rack 0, slot 3" in result.err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--s7 127.0.0.1", "--db NUMBER"),
        ("--s7 127.0.0.1:0 --db 1", "the PLC's address"),
        ("--tcp 0 --db 1", "without --s7"),
        ("--s7 127.0.0.1 --db 1 --modbus 0", "one of"),
        ("--s7 127.0.0.1 --db 1 --address 3 --address 4", "one reader"),
    ],
)
def test_wrong_usage(cli, options, words):
    assert words in cli(f"serve k1-pfb {options}").err


class Scripted:
    def __init__(self, *reads):
        self.reads, self.writes = list(reads), []

    def read(self):
        return self.reads.pop(0)

    def write(self, offset, data):
        self.writes.append((offset, data))


def test_outputs_count_only_when_two_reads_agree():
    torn, whole = (hx(each).ljust(34, b"\0") for each in ("00 01 03 47", "00 01 03 47 54 0D"))
    assert steady_outputs(Scripted(torn, whole)) == (None, whole)
    assert steady_outputs(Scripted(whole, whole[:33] + b"\1"))[0] == whole[:16]


def test_the_data_is_written_before_e_and_the_online_bit_is_never_early():
    inputs, block = hx("08 01 02 35 0D").ljust(16, b"\0"), Scripted()
    show_inputs(block, bytes(34), inputs, True, 257)
    assert block.writes == [(18, inputs[2:]), (16, hx("08 01")), (32, hx("01 01"))]
    held, block = bytes(16) + inputs + hx("01 01"), Scripted()
    show_inputs(block, held, inputs, True, 1)
    assert not block.writes
    show_inputs(block, held, bytes(16), False, 1)
    assert [offset for offset, _ in block.writes] == [32, 18, 16]
