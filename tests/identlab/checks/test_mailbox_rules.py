"""The monitor: each rule on literal images, and no false alarm for our own blocks."""

from random import Random

import pytest

from fb_blocks import K1ReadTag, K1Version, Mailbox
from identlab import Plant, ReaderBehaviour
from identlab.checks.mailbox_rules import RULES, MailboxMonitor, Sample
from profibus.mailbox_reader import Cut, Filler
from stack.trace import Kind
from stack.units import MS
from tests.support import TAG, hx, scan_for, scan_until

GT = "03 47 54 0D"
TOR = "04 54 4F 52 0D"
OK = "03 4F 4B 0D"


def samples(script):
    """`ms: outputs / inputs; ...`, with `off` as the inputs of a station that has failed."""
    for step in script.split(";"):
        time, images = step.split(":")
        outputs, inputs = images.split("/")
        padded = [hx(text.replace("off", "")).ljust(16, b"\0") for text in (outputs, inputs)]
        yield Sample(int(time) * MS, *padded, "off" not in inputs)


def judge(script, **options):
    monitor = MailboxMonitor(**{"cycle": 5 * MS, **options})
    return [(found.rule.id, found.time // MS) for found in monitor.check(samples(script))]


BROKEN = [
    ("send-with-flag", 20, f"0: / ; 10: / 08; 20: 00 01 {GT} / 08"),
    ("send-length", 10, "0: / ; 10: 00 01 0E / "),
    ("data-after-s", 20, f"0: / ; 10: 00 01 / ; 20: 00 01 {GT} / ; 9000: 00 01 {GT} / "),
    ("data-after-s", 12, f"0: / ; 10: 00 01 {GT} / ; 12: 00 01 {TOR} / "),
    ("data-without-s", 2010, f"0: / ; 10: 00 00 {GT} / ; 9000: 00 00 {GT} / ; 9999: / "),
    ("fragment-not-held", 14, f"0: / ; 10: 00 01 {GT} / ; 14: 00 02 {TOR} / "),
    (
        "fragment-not-held",
        51,
        f"0: / ; 10: 00 01 {GT} / ; 11: 00 01 / ; 50: 00 02 {GT} / ; 51: 00 02 / ",
    ),
    ("r-before-e", 30, f"0: 00 01 {GT} / 08; 20: 01 01 {GT} / 08; 30: 02 01 {GT} / 08"),
    ("r-before-e", 30, "0: / 08; 10: 01 / 08; 20: 02 / 08; 30: 03 / 08"),
    ("r-without-flag", 10, "0: / F7; 10: 01 / F7"),
    ("s-back", 30, f"0: / ; 10: 00 01 {GT} / ; 20: 00 01 {GT} / 00; 30: 00 00 {GT} / "),
    ("l-after-failure", 50, f"0: 00 01 {GT} / ; 10: 00 01 {GT} / off; 50: 00 01 {GT} / "),
    ("l-after-failure", 1010, f"0: 00 01 {GT} / ; 10: 00 01 {GT} / off; 5000: / off; 6000: / "),
    (
        "l-after-job",
        30_020,
        f"0: 00 01 {GT} / 08; 10: 01 01 {GT} / 08; 20: 01 01 {GT} / 00 01 {OK};"
        f"60000: 01 01 {GT} / 00 01 {OK}; 99000: 01 01 {GT} / 00 01 {OK}",
    ),
    ("e-jump", 20, f"0: / 08; 10: 01 / 08; 20: 01 / 00 02 {OK}"),
    ("e-jump", 20, f"0: / 08 05; 10: 01 / 08 05; 20: 01 / 00 04 {OK}"),
    ("e-unasked", 20, f"0: / ; 10: / 08 01 {OK}; 20: / 00 02 {OK}"),
    ("answer-length", 20, "0: / 08; 10: 01 / 08; 20: 01 / 00 01 0E"),
    ("flag-dropped", 10, "0: / 08; 10: / 00"),
]


@pytest.mark.parametrize(("rule", "at_ms", "script"), BROKEN)
def test_a_broken_rule_is_found_once_and_nothing_else(rule, at_ms, script):
    assert judge(script) == [(rule, at_ms)]


def test_every_rule_has_a_case():
    assert {rule for rule, _, _ in BROKEN} == set(RULES)


LEGAL = {
    "the flag rises as S changes": f"0: / ; 10: 00 01 {GT} / 08",
    "data first, S in a later write": f"0: / ; 10: 00 00 {GT} / ; 11: 00 01 {GT} / ; 9000: 00 01 /",
    "data waits while old data is drained": f"0: / 08; 10: 01 00 {GT} / 08;"
    f"5000: 01 00 {GT} / 00 01 {OK}; 5010: 01 01 {GT} / 00 01 {OK}",
    "S toggles": f"0: / ; 10: 00 01 {GT} / ; 50: 00 01 / ; 60: 00 00 {GT} / ",
    "S wraps under the same command": f"0: 00 FF {GT} / ; 10: 00 00 {GT} / ",
    "S is reset with L at 0": f"0: 00 07 / 08; 10: / 08; 20: 00 00 {GT} / 08",
    "bytes past L change": f"0: / ; 10: 00 01 {GT} / ; 11: 00 01 {GT} FF / ; 9000: 00 01 / ",
    "a time-out just after a send": f"0: / ; 10: 00 01 {GT} / ; 11: 00 01 / ",
    "asking again after a while": f"0: 00 01 {GT} / 08; 9: 01 01 {GT} / 08; 2009: 02 01 {GT} / 08",
    "a new job asks again": "0: / 08; 10: 01 / 08; 20: 02 / 08",
    "a coarse recording": f"0: 00 01 {GT} / 08; 50: 01 01 {GT} / 08 01 {OK};"
    f"99: 02 01 {GT} / 08 01 {OK}",
    "E wraps": f"0: / 08 FF; 10: 01 / 08 FF; 20: 01 / 00 00 {OK}",
    "rubbish until E changes": "0: / 08; 10: 01 / 08 00 FF 12",
    "anything after an outage": f"0: 05 01 {GT} / 00 09; 10: 05 01 / off; 20: / 08 70",
    "a command that waits for start-up": f"0: 00 01 {GT} / off; 5000: 00 01 {GT} / ",
    "stopping a flood": f"0: 01 / 08; 10: 02 / 08 01 {OK}; 20: 03 / 08 02 {OK};"
    f"30: 04 / 08 03 {OK}; 1000: 04 01 {GT} / 08 03 {OK}",
}


@pytest.mark.parametrize("name", LEGAL)
def test_what_a_correct_block_may_do(name):
    assert judge(LEGAL[name]) == []


def test_lag_and_cycle_are_the_callers_to_give():
    late = f"0: / ; 10: / 08; 20: 00 01 {GT} / 08"
    assert (judge(late, lag=10 * MS), judge(late, lag=9 * MS)) == ([], [("send-with-flag", 20)])
    assert judge(f"0: 00 01 {GT} / ; 10: 00 01 {GT} / off; 20: 00 01 {GT} / ", lag=50 * MS) == []
    assert judge(f"0: / ; 10: 00 01 {GT} / ; 11: 00 02 {TOR} / ", cycle=0) == []


def test_a_violation_in_words():
    (found,) = MailboxMonitor().check(samples("0: / ; 1250: 00 01 0E / "))
    assert str(found) == (
        "1.250 s  PLC must [send-length]: S went from 0 to 1 with L = 14, more than the image "
        "holds. Send at most 13 bytes at a time."
    )


def test_samples_that_cannot_be():
    with pytest.raises(ValueError, match="16 bytes each, not 15 and 16"):
        MailboxMonitor().feed(Sample(0, bytes(15), bytes(16)))
    with pytest.raises(ValueError, match="backwards"):
        judge("5: / ; 4: / ")


class Watched:
    """A plant with a random reader and random trouble, whose image records feed a monitor."""

    def __init__(self, seed):
        self.random = random = Random(seed)
        behaviour = ReaderBehaviour(
            cut=random.choice(list(Cut)),
            fragment_size=random.choice([1, 5, 13, 13]),
            delay=random.choice([0, 1, 9]),
            jitter=random.choice([0, 5]),
            pause=random.choice([0, 1, 8]),
            filler=random.choice(list(Filler)),
            reserved_bits=random.choice(list(Filler)),
            first_e=random.choice([0, 7, 254]),
            keeps_requests=random.random() < 0.5,
        )
        self.plant = Plant(random.choice([2, 7, 10, 40]), seed=seed)
        self.plant.add_profibus(baud=93_750)
        self.gate = self.plant.add_k1_pfb(behaviour=behaviour, eeprom={"EC": random.randrange(2)})
        self.gate.image.outputs[:2] = random.choice([b"\0\0", b"\xfe\xff", b"\x07\xfd"])
        self.gate.device.present(TAG)
        self.monitor = MailboxMonitor(cycle=5 * MS)  # an exchange takes 5.9 ms
        self.found = []
        self.plant.trace.listeners.append(self._feed)

    def _feed(self, record):
        if record.kind is Kind.IMAGE:
            image = (record.fields[name] for name in ("outputs", "inputs", "online"))
            self.found += map(str, self.monitor.feed(Sample(record.time, *image)))

    def plan_trouble(self):
        device, line = self.gate.device, self.gate.line
        trouble = [
            lambda: device.power_cycle(self.random.choice([0, 50])),
            lambda: line.cut(self.random.choice([30, 400])),
            lambda: device.act("old data"),
            lambda: device.act("mute on") or self.plant.at(self.plant.now_ms + 300, unmute),
            lambda: None,
        ]

        def unmute():
            device.act("mute off")

        self.plant.at(self.plant.now_ms + self.random.randrange(300), self.random.choice(trouble))


SEEDS = [*range(25), 84, 222]  # the last two have two requests under way at once


@pytest.mark.parametrize("seed", SEEDS)
def test_the_mailbox_block_comes_out_clean(seed):
    rig = Watched(seed)
    pins, block = rig.gate.pins, Mailbox()
    for _ in range(6):
        rig.plan_trouble()
        pins.command = rig.random.choice([b"VER\r", b"GT\r", b"TOR " + b"0" * 30 + b"7\r"])
        pins.execute, pins.lines = True, rig.random.choice([1, 2])
        pins.timeout_ms = rig.random.choice([200, 700])
        scan_until(rig.plant, lambda: not pins.busy, lambda: block(pins))
        pins.execute = False
        scan_for(rig.plant, rig.random.choice([1, 100]), lambda: block(pins))
    assert rig.found == []


@pytest.mark.parametrize("seed", SEEDS)
def test_the_k1_blocks_come_out_clean(seed):
    rig = Watched(seed)
    channel = rig.gate.channel
    for _ in range(5):
        rig.plan_trouble()
        block = rig.random.choice([K1Version, K1ReadTag])(channel)
        rig.plant.run_job(block, timeout_ms=rig.random.choice([200, 1500]))
    assert rig.found == []


def test_the_k1_blocks_may_stop_a_flood():
    rig = Watched(0)
    rig.plant.scan_ms = 40
    rig.gate.device.mailbox.behaviour = ReaderBehaviour()
    rig.gate.device.eeprom.update(MD=0, EC=0)
    rig.gate.device.power_cycle(0)
    channel = rig.gate.channel
    scan_for(rig.plant, 500)
    assert rig.plant.run_job(K1Version(channel), timeout_ms=20_000).done
    assert "with the data flag set" in rig.plant.trace.of_kind(Kind.NOTE)[0].fields["text"]
    assert rig.found == []


def test_a_reader_that_is_told_to_break_the_rules_is_caught():
    rig = Watched(0)
    channel = rig.gate.channel
    assert rig.plant.run_job(K1Version(channel)).done
    for action, rule in (("e jump", "e-jump"), ("bad length", "answer-length")):
        rig.gate.device.act(action)
        rig.plant.run_job(K1Version(channel))
        rig.plant.scan()
        assert f"reader must [{rule}]" in rig.found.pop()
    assert rig.found == []
