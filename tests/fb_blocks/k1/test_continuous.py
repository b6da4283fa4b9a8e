import pytest

from fb_blocks import K1GetParameter, K1ReadContinuous, Status
from tests.fb_blocks.k1.rig import FORMS, WAYS, Rig
from tests.support import OTHER_TAG, TAG, scan_for, scan_until


class Watch(Rig):
    def __init__(self, *arguments, mode=0, **options):
        super().__init__(*arguments, **options)
        self.block, self.results, self.mode = K1ReadContinuous(self.channel), [], mode
        scan_until(self.plant, lambda: self.block.active, self.call)

    def call(self, enable=True):
        self.block(enable, mode=self.mode)
        self.results += self.block.results
        assert self.block.tags == tuple(filter(None, self.block.results))

    def stop(self):
        scan_until(self.plant, lambda: not self.block.busy, lambda: self.call(enable=False))


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("form", [FORMS[0], FORMS[-1]], ids=str)
@pytest.mark.parametrize("scan_ms", [2, 100])
def test_no_tag_is_lost_between_scans(way, form, scan_ms):
    watch = Watch(way, scan_ms, eeprom={**form, "CN": 1, "CID": 1, "NRD": 0, "NID": 0})
    tags = [f"{number:010X}" for number in range(12)]
    for number, tag in enumerate(tags):
        watch.device.present(tag, at_ms=watch.plant.now_ms + 25 * number, for_ms=25)
    scan_for(watch.plant, 400, watch.call)
    watch.block(False, timeout_ms=30_000)
    watch.results += watch.block.results
    scan_until(watch.plant, lambda: not watch.block.busy, lambda: watch.call(False), 30_000)
    assert (watch.results, watch.block.status) == (tags, Status.IDLE)
    assert watch.device.parameters["MD"] == 2


@pytest.mark.parametrize("cn", [0, 2])
def test_mode_1_gives_one_result_for_each_trigger(cn):
    watch = Watch(mode=1, eeprom={"CN": cn})
    watch.device.present(TAG, for_ms=500)
    watch.device.present(OTHER_TAG, at_ms=900)
    watch.device.pulse_trigger(100, at_ms=100, every_ms=300)
    scan_for(watch.plant, 1200, watch.call)
    assert watch.results == [TAG, TAG, None, OTHER_TAG]


def test_other_blocks_work_meanwhile_and_the_mode_is_read_live():
    watch = Watch()
    watch.device.present(TAG)
    assert watch.done(K1GetParameter, parameter="MD").value == 0
    scan_for(watch.plant, 100, watch.call)
    assert TAG in watch.results
    watch.mode = 1
    scan_for(watch.plant, 100, watch.call)
    assert watch.device.parameters["MD"] == 1
    watch.stop()
    assert watch.device.parameters["MD"] == 2


@pytest.mark.parametrize(
    ("spoil", "status"),
    [
        (lambda watch: watch.device.power_cycle(100), Status.STATION_MISSING),
        (lambda watch: watch.device.parameters.update(MD=2), Status.READER_RESTARTED),
        (lambda watch: watch.device.act("mute on"), Status.NO_ANSWER),
        (lambda watch: setattr(watch, "mode", 2), Status.BAD_INPUT),
    ],
)
def test_an_error_stays_until_enable_falls(spoil, status):
    watch = Watch(eeprom={"CN": 1})
    spoil(watch)
    scan_until(watch.plant, lambda: watch.block.error, watch.call)
    watch.device.act("mute off")
    scan_for(watch.plant, 200, watch.call)
    assert (watch.block.status, watch.block.active) == (status, False)
    watch.mode = 0
    watch.call(enable=False)
    scan_until(watch.plant, lambda: watch.block.active, watch.call)
    assert watch.device.parameters["MD"] == 0


def test_a_lost_fragment_is_counted():
    watch = Watch()
    watch.device.mailbox.skip_number()
    scan_for(watch.plant, 200, watch.call)
    assert (watch.block.busy, watch.block.garbled) == (True, 1)
