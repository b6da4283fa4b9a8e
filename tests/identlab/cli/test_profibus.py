"""Commissioning, and several slaves on one port."""

import json
import time

import pytest

from tests.gsd_sample import save_k1_pfb_gsd
from tests.peers import pyprofibus_master
from tests.support import needs_pty, serve

THREE = ("--address", "3", "--address", "4", "--address", "5")


@pytest.fixture
def gsd(tmp_path):
    """Our K1/PFB's GSD, with `old` replaced by `new`."""

    def write(old="", new=""):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.gsd"
        save_k1_pfb_gsd(path)
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))
        return str(path)

    return write


@needs_pty
def test_pyprofibus_exchanges_with_three_slaves_and_uses_sync_and_freeze(gsd):
    with serve("dp-slave", "--pty", "--gsd", gsd(), "--echo", *THREE) as server:
        master, slaves = pyprofibus_master(server.port, [3, 4, 5])

        def exchange(value):
            """What each slave echoes after five exchanges, less its address."""
            seen, give_up = {slave: [] for slave in slaves}, time.monotonic() + 20
            while min(map(len, seen.values())) < 5:
                assert time.monotonic() < give_up
                for slave in slaves:
                    slave.setMasterOutData(bytearray([value + slave.slaveAddr] * 16))
                slave = master.run()
                if slave and (inputs := slave.getMasterInData()) is not None:
                    seen[slave].append(inputs[15] - slave.slaveAddr)
            return [each[-1] for each in seen.values()]

        assert exchange(10) == [10, 10, 10]
        master.syncMode(0b001)
        master.freezeMode(0b010)
        assert exchange(20) == [10, 10, 20]
        master.syncMode(0b001)
        assert exchange(30) == [20, 10, 30]
        master.freezeMode(0b010)
        assert exchange(40) == [20, 30, 40]
        master.syncModeCancel(0)
        master.freezeModeCancel(0)
        assert exchange(50) == [50, 50, 50]
        master.destroy()


def test_scan_diag_and_set_address_on_a_port(cli, gsd):
    roomy = gsd("Max_Diag_Data_Len = 6", "Max_Diag_Data_Len = 9")
    with serve("dp-slave", "--tcp", "0", "--gsd", roomy, *THREE) as server:
        port = f"--port {server.port}"
        assert cli(f"profibus set-address 4 2 {port}").out == "station 4 is now station 2\n"
        server.type("3 diagnosis 80 41 86")
        assert "input channel 1 (byte): wire break" in cli(f"profibus diag 3 {port}").out
        found = cli(f"profibus scan --slot-time 10ms --master 1 --json {port}")
    assert json.loads(found.out)["stations"] == [
        {"address": address, "ident": 0x1234, "master": None, "config": "BF"}
        for address in (2, 3, 5)
    ]


def test_scan(cli):
    assert cli("profibus scan --port sim").out.splitlines()[1].split() == ["8", "0x1234", "-", "BF"]


def test_diag_learns_from_the_slave(cli):
    result = cli("profibus diag 8 --port sim")
    assert result.code == 0
    for text in ("0x1234", "BF (16 bytes in, 16 bytes out)", "waits for parameters", "succeeds"):
        assert text in result.out
    assert (
        json.loads(cli("profibus diag 8 --port sim --json").out)["diagnosis"] == "02 05 00 FF 12 34"
    )


@pytest.mark.parametrize(
    ("old", "new", "explanation"),
    [
        ("0x1234", "0x04B5", "the slave reports ident 0x1234, the GSD says 0x04B5"),
        ("0xBF", "0x9F, 0xAF", "the slave reports BF, the GSD says 9F AF"),
        (
            "EndModule",
            "EndModule\nMax_User_Prm_Data_Len=1\nExt_User_Prm_Data_Const(0)=7",
            "refuses its parameters (user parameters: 07)",
        ),
    ],
)
def test_each_failed_start_up_has_its_explanation(cli, gsd, old, new, explanation):
    result = cli("profibus", "diag", "8", "--port", "sim", "--gsd", gsd(old, new))
    assert result.code == 1
    assert explanation in result.err


def test_a_missing_station(cli):
    result = cli("profibus diag 9 --port sim --json")
    assert (result.code, json.loads(result.out)["status"]) == (1, "STATION_MISSING")


def test_a_k1_is_set_up_from_its_gsd(cli, gsd):
    read = ("k1", "read", "--port", "sim", "--profibus", "8", "--gsd")
    assert cli(*read, gsd()).out == "001F37BD92\n"
    assert "the GSD says 0x04B5" in cli(*read, gsd("0x1234", "0x04B5")).err
