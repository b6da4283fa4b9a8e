"""One suite for a virtual line, a pty and socket://."""

from types import SimpleNamespace

import pytest

import fb_blocks as e
from fb_blocks import EasyidentEvent, EasyidentEventKind, Status
from identlab import Plant
from identlab.readers.easyident.simulator.module import SimulatedEasyident
from stack.easyident.responder import SharedPort
from tests.support import TRANSPORTS, offer, scan_until, serve

CARD, OTHER = "010055EEAD", "0400C0FFEE"


def build(plant, transport, addresses):
    if transport == "virtual":
        doors = [plant.add_easyident(address) for address in addresses]
        devices = [door.device for door in doors]
    else:

        def make(bench):
            devices = [SimulatedEasyident(bench, f"far {each}", each) for each in addresses]
            return devices, SharedPort([device.machine for device in devices])

        devices, port = offer(plant, transport, "easyident", make)
        doors = [plant.add_easyident(address, port=port) for address in addresses]

    def run(block, status=Status.OK, **inputs):
        job = plant.run_job(block(doors[0].channel), **inputs)
        assert job.status is status, job
        return job

    return SimpleNamespace(plant=plant, doors=doors, devices=devices, run=run)


@pytest.fixture(params=TRANSPORTS)
def wire(request):
    with Plant(scan_ms=2) as plant:
        yield lambda *addresses: build(plant, request.param, addresses)


def test_commands_to_one_module(wire):
    rig = wire(0x1234)
    run, (device,) = rig.run, rig.devices
    version = run(e.EasyidentVersion)
    assert (version.module_type, version.version) == (0x6B, 0x14)
    assert run(e.EasyidentRepeatAnswer, count=2).data == b"\x6b\x14"
    run(e.EasyidentReadCard, Status.NO_TAG)
    device.present(CARD)
    assert run(e.EasyidentReadCard).tag == CARD

    run(e.EasyidentSetOutputs, relay=True)
    run(e.EasyidentSetOutputs, red=True)
    assert (device.relay, device.red, device.green) == (True, True, False)
    run(e.EasyidentSetStatusAddress, status_address=3)
    device.door_open = True
    assert run(e.EasyidentReadStatus).state == (
        False,
        False,
        True,
        True,
        True,
        True,
        False,
        True,
        3,
    )
    run(e.EasyidentReset)
    assert (device.relay, device.status_address) == (False, 0)
    run(e.EasyidentSetTimers, tz=1, pz=2, rz=3)
    assert (device.eeprom.timers, device.offline) == ({"tz": 1, "pz": 2, "rz": 3}, True)

    assert run(e.EasyidentIdentify).address == 0x1234
    assert run(e.EasyidentProgramAddress, address=0xBEEF).old_address == 0x1234
    assert device.address == 0xBEEF


def test_memory(wire):
    rig = wire(0x1234)
    cards = [e.EasyidentCard(CARD), e.EasyidentCard(OTHER, relay=False, red=True)]
    assert rig.run(e.EasyidentDownloadCards, cards=cards).written == 2
    assert rig.devices[0].cards == cards
    assert list(rig.run(e.EasyidentUploadCards).cards) == cards
    rig.run(e.EasyidentVerifyCards, cards=cards[::-1])
    assert rig.run(e.EasyidentReadSlot, slot=1).card == cards[1]
    rig.run(e.EasyidentConfigure, bistable=True)
    assert rig.run(e.EasyidentReadConfiguration).bistable


def test_a_line_of_modules(wire):
    rig = wire(0x1234, 0x5678)
    first, second = rig.devices
    rig.run(e.EasyidentCommission, addresses=[0x5678, 0x1234])
    first.door_open = True
    assert rig.run(e.EasyidentGlobalStatus, count=2).changed == (2,)

    poll, events = e.EasyidentPoll(rig.doors[0].bus.channel), []

    def program():
        poll(enable=True)
        events.extend(poll.events)

    scan_until(rig.plant, lambda: poll.active, program)
    second.present(CARD)
    scan_until(rig.plant, lambda: len(events) == 2, program)
    assert events == [(0x1234, "door-opened", ""), (0x5678, "card", CARD)]
    poll(enable=False)

    opener = e.EasyidentOpenDoor(rig.doors[1].channel)
    scan_until(rig.plant, lambda: second.relay, lambda: opener(True, for_ms=20))
    scan_until(rig.plant, lambda: opener.done, lambda: opener(True))
    assert not second.relay
    rig.run(e.EasyidentResetStatusAddresses)
    scan_until(rig.plant, lambda: (first.status_address, second.status_address) == (0, 0))


def test_a_mute_module_and_its_return(wire):
    rig = wire(0x1234)
    rig.devices[0].power_off()
    assert "1234" in rig.run(e.EasyidentVersion, Status.NO_ANSWER, timeout_ms=300).message
    rig.devices[0].power_on()
    assert rig.run(e.EasyidentVersion).version == 0x14


def test_an_unplugged_port_and_its_return():
    with Plant() as plant:
        with serve("easyident", "--tcp", "0") as served:
            version = e.EasyidentVersion(plant.add_easyident(port=served.port).channel)
            assert plant.run_job(version).done
        scan_until(
            plant, lambda: plant.run_job(version, timeout_ms=100).status is Status.PORT_FAILED
        )
        with serve("easyident", "--tcp", served.port.rpartition(":")[2]):
            assert plant.run_job(version).done


def test_an_event_shows_its_address_as_on_the_label():
    event = EasyidentEvent(0x1234, EasyidentEventKind.CARD, "010055EEAD")
    assert f"{event}" == "EasyidentEvent(address=0x1234, kind='card', tag='010055EEAD')"
