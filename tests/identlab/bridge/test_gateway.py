"""The gateway in virtual time, and the options of `serve k1-pfb`."""

import socket
import subprocess
import sys
from collections import Counter
from dataclasses import fields

import pytest

from fb_blocks import Mailbox, MailboxPins
from identlab import ReaderBehaviour
from identlab.bridge.gateway import Gateway
from identlab.checks.mailbox_rules import RULES, Violation
from identlab.kit.bridging import _report
from identlab.plant.bench import Bench
from identlab.readers.k1.serve import BehaviourOptions
from identlab.readers.k1.simulator.pfb import SimulatedK1Pfb
from stack.units import MS
from tests.support import OTHER_TAG, TAG, hx, serve


class Rig:
    def __init__(self, address=8, behaviour=None, **options):
        self.bench, self.found = Bench(), []
        self.device = SimulatedK1Pfb(self.bench, "k1", address, behaviour=behaviour)
        self.gateway = Gateway(self.bench, "k1", self.device.slave, self.found.append, **options)

    @property
    def rules(self):
        return [violation.rule.id for violation in self.found]

    def wait(self, ms):
        self.bench.clock.run_until(self.bench.clock.now + ms * MS)

    def send(self, s, data):
        self.gateway.write_outputs(0, bytes([0, s, len(data)]) + data)


@pytest.mark.parametrize(("baud", "address"), [(9600, 8), (187_500, 2), (12_000_000, 125)])
def test_writes_within_one_cycle_all_cross_the_bus_and_are_reported(baud, address):
    rig = Rig(address, baud=baud)
    for s, fragment in enumerate([b"T", b"OR ", b"7\r"], 1):
        rig.send(s, fragment)
    rig.wait(500)
    assert list(rig.device.commands) == ["TOR 7"]
    assert rig.rules == ["fragment-not-held"] * 2


def test_the_plc_is_judged_by_the_inputs_that_it_has_read():
    rig = Rig()
    rig.device.act("old data")
    rig.wait(50)
    rig.send(1, b"GT\r")
    rig.wait(50)
    assert (rig.gateway.read_inputs()[0], rig.rules) == (8, [])
    rig.wait(1)
    rig.send(2, b"GT\r")
    assert rig.rules == ["send-with-flag"]


@pytest.mark.parametrize("clears_l", [True, False])
def test_the_shortest_outage_leaves_the_plc_time_to_clear_l(clears_l):
    rig = Rig()
    rig.send(1, b"TOR\r")
    rig.wait(50)
    rig.device.act("power cycle")
    rig.wait(250)
    assert (rig.gateway.online, rig.gateway.read_inputs()) == (False, bytes(16))
    if clears_l:
        rig.gateway.write_outputs(2, b"\0")
    rig.wait(200)
    assert rig.gateway.online
    expected = (["TOR"], []) if clears_l else (["TOR", "TOR"], ["l-after-failure"])
    assert (list(rig.device.commands), rig.rules) == expected


@pytest.mark.parametrize("scan_ms", [1, 30])
def test_the_mailbox_block_with_an_awkward_reader(scan_ms):
    rig = Rig(behaviour=BehaviourOptions(awkward=True, pause=0).behaviour())  # old data is whole
    rig.device.act("old data")
    block, pins = Mailbox(), MailboxPins(execute=True, command=b"VER\r", lines=2, cycle_ms=50)
    while not (pins.done or pins.error):
        pins.online, pins.inputs = rig.gateway.online, rig.gateway.read_inputs()
        block(pins)
        rig.wait(scan_ms)
        pins.now_ms += scan_ms
        rig.gateway.write_outputs(0, bytes(pins.outputs))
    assert (pins.response, rig.rules) == (b"AEG ID - PFB V1.26\rAEG ID - A9 /PFB V1.28\r", [])


def test_a_rule_that_is_broken_by_doing_nothing():
    rig = Rig()
    rig.send(0, b"GT\r")
    rig.wait(2200)
    assert rig.rules == ["data-without-s"]


def test_a_write_past_the_image():
    with pytest.raises(ValueError, match="do not fit"):
        Rig().gateway.write_outputs(15, b"ab")


@pytest.mark.parametrize(
    ("actions", "inputs"),
    [
        (["old data"], "00 01 0B 30 31 32 33 34 35 36 37 38 39 0D 00 00"),
        (["old data", "E jump"], "00 02 0B 30 31 32 33 34 35 36 37 38 39 0D 00 00"),
        (["old data", "bad length"], "00 01 0E 30 31 32 33 34 35 36 37 38 39 0D 00 00"),
        (["power off", "old data", "power on"], "00" * 16),
    ],
)
def test_typed_trouble(actions, inputs):
    rig = Rig()
    for action in actions:
        rig.device.act(action)
    rig.wait(500)
    rig.gateway.write_outputs(0, b"\1")
    rig.wait(50)
    assert rig.gateway.read_inputs() == hx(inputs)


def test_every_behaviour_has_an_option_and_overrides_awkward():
    names = {field.name for field in fields(ReaderBehaviour)}
    assert {field.name for field in fields(BehaviourOptions)} == names | {"awkward"}
    assert BehaviourOptions().behaviour() == ReaderBehaviour()
    mixed = BehaviourOptions(awkward=True, delay=0, keeps_requests=False).behaviour()
    assert (mixed.delay, mixed.keeps_requests, mixed.cut) == (0, False, "random")


def test_repeats_are_thinned_out_and_the_readers_faults_left_out(capsys):
    counts = Counter()
    for rule in ["r-before-e"] * 250 + ["e-jump", "s-back"]:
        _report(counts, Violation(0, RULES[rule], "It happened"))
    lines = capsys.readouterr().out.splitlines()
    assert (len(lines), "200 times" in lines[-2], "s-back" in lines[-1]) == (23, True, True)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("", "--modbus PORT"),
        ("--modbus 0 --tcp 0", "one of"),
        ("--modbus 0 --address 8 --address 9", "one reader"),
        ("--modbus 0 --baud 0", "no baud rate 0"),
        ("--modbus 65536", "65535"),
        ("--tcp 0 --address 9 --address 9", "--address 9 is given 2 times"),
        ("--tcp 0 --plc-lag 20ms", "without --modbus"),
        ("--tcp 0 --cut anywhere", "line-ends"),
        ("--tcp 0 --fragment-size 14", "13"),
    ],
)
def test_wrong_usage(cli, options, complaint):
    result = cli(f"serve k1-pfb {options}")
    assert (result.code, result.out) == (2, "")
    assert complaint in result.err


def test_a_busy_port(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = cli(f"serve k1-pfb --modbus {taken.getsockname()[1]}")
    assert (result.code, "cannot listen on 127.0.0.1" in result.err) == (2, True)


def test_the_bridge_needs_no_pymodbus():
    code = "import sys; sys.modules['pymodbus'] = None; import identlab.bridge.modbus"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_several_awkward_readers_on_one_port(cli):
    options = f"--tcp 0 --address 8 --address 9 --awkward --tag {TAG}"
    with serve("k1-pfb", *options.split()) as server:

        def tags():
            return [cli(f"k1 read --port {server.port} --profibus {n}").out for n in (8, 9)]

        server.type(f"tag {OTHER_TAG}")
        server.type(f"9: tag {TAG}")
        assert tags() == [f"{OTHER_TAG}\n", f"{TAG}\n"]
        print("10 tag off", file=server.process.stdin, flush=True)
        assert "no reader has the address 10; choose from 8, 9" in server.process.stderr.readline()
