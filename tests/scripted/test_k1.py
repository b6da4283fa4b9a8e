import pytest

import fb_blocks as fb
from fb_blocks import Status
from identlab import Plant
from stack.machine import LineSettings
from tests.scripted.wire import Scripted, time_per_job
from tests.support import scan_for, scan_until

TAG = "8A1F37BD92"
FACTORY = {"EC": 0, "BD": 2, "MD": 2, "ALGO": 1, "CID": 0, "CN": 0, "NID": 1, "NRD": 1, "PM": 0}
FACTORY |= {"QN1": 2, "QR1": 2, "TOR": 5}


class Reader(Scripted):
    def __init__(self, scan_ms=10, baud=19200):
        self.plant = Plant(scan_ms)
        k1 = self.plant.add_k1()
        k1.unplug()
        super().__init__(k1.line, LineSettings(baud))
        self.line, self.channel = k1.line, k1.channel
        self.values, self.commands, self.takes_ms = dict(FACTORY), [], {}
        self.answers = {"GT": TAG, "VER": "ARE i9 V_1.011", "VSAVE": "ok", "RST": ""}
        self.answers["DIAG"] = "\x15#99"
        self._line, self._busy_until = b"", 0

    def hear(self, byte):
        if byte != 0x0D:
            self._line += bytes([byte])
            return
        command, self._line = self._line.decode("latin-1"), b""
        self.commands.append(command)
        name, _, value = command.partition(" ")
        if name in self.values and value and name not in self.answers:
            self.values[name] = int(value)
        listing = "\r".join(f"{key} {number}" for key, number in self.values.items())
        answer = {**self.values, "VS": listing, "RNR": 0, **self.answers}.get(name, "\x15#00")
        self._busy_until = max(self._busy_until, self.now) + self.takes_ms.get(name, 0.5) * 1e6
        if answer is not None:
            self.say(f"{answer}\r".encode(), (self._busy_until - self.now) / 1e6)

    def run(self, kind, **inputs):
        return self.plant.run_job(kind(self.channel), **inputs)

    def get(self, name, **inputs):
        return self.run(fb.K1GetParameter, parameter=name, **inputs).value


@pytest.fixture
def reader():
    """One that has had its first job."""
    reader = Reader()
    assert reader.get("TOR") == 5
    reader.commands.clear()
    return reader


def test_a_healthy_line_carries_only_the_commands(reader):
    commands = [
        "GT",
        "GT",
        "VER",
        "VER",
        "TOR",
        "QR1",
        "CN 1",
        "CID 1",
        "VS",
        "VS",
        "VSAVE",
        "DIAG",
    ]
    for command in commands:
        assert reader.run(fb.K1Command, command=command).done
    assert reader.commands == commands


@pytest.mark.parametrize("scan_ms", [1, 10])
@pytest.mark.parametrize(
    ("kind", "inputs", "characters"),
    [(fb.K1ReadTag, {}, 14), (fb.K1GetParameter, {"parameter": "TOR"}, 6), (fb.K1Version, {}, 19)],
)
def test_a_job_takes_little_more_than_its_bytes(scan_ms, kind, inputs, characters):
    reader = Reader(scan_ms)
    least = characters * 10 / 19.2 + 0.5
    assert time_per_job(reader.plant, kind(reader.channel), **inputs) <= 1.3 * least + 2 * scan_ms


@pytest.mark.parametrize("is_first_job", [False, True])
@pytest.mark.parametrize("takes_ms", [1000, 4000])
@pytest.mark.parametrize("command", ["VSAVE", "DIAG", "RST", "GT", "VER", "TOR", "CN 1"])
def test_a_slow_command_is_left_alone(command, takes_ms, is_first_job):
    reader = Reader()
    if not is_first_job:
        reader.get("QN1")
    reader.takes_ms[command.split()[0]] = takes_ms
    assert reader.run(fb.K1Command, command=command).done
    assert [each for each in reader.commands if each not in ("MD", "QN1")] == [command]


@pytest.mark.parametrize("takes_ms", [700, 1500])
def test_a_reader_that_is_slow_with_everything(takes_ms):
    reader = Reader()
    reader.takes_ms = dict.fromkeys(("MD", "VS", "GT", "TOR"), takes_ms)
    assert reader.run(fb.K1ReadTag, timeout_ms=10_000).tag == TAG
    assert reader.get("TOR", timeout_ms=10_000) == 5


def test_a_tag_has_40_bits(reader):
    assert reader.run(fb.K1ReadTag).tag == "8A1F37BD92"


@pytest.mark.parametrize("version", ["ARE i9 V_1.011", "AEG ID\rV 2.0", "MD", "V1", "1.5"])
def test_no_text_is_relied_on(version):
    reader = Reader()
    reader.answers["VER"] = version
    assert reader.run(fb.K1SetParameter, parameter="TOR", value=9).done
    assert reader.values["TOR"] == 9
    if version != "MD":  # which is the echo of a command
        for _ in range(2):
            assert reader.run(fb.K1Version).lines == tuple(version.split("\r"))


def test_no_line_of_vs_is_dropped(reader):
    reader.values = {"XYZ": 7, **dict(reversed(FACTORY.items())), "ABC": 1}
    for _ in range(2):
        lines = reader.run(fb.K1Command, command="VS").lines
        assert (len(lines), lines[0], lines[-1]) == (14, "XYZ 7", "ABC 1")
    assert reader.run(fb.K1ReadParameters).parameters == {**FACTORY, "RNR": 0}


def test_an_answer_that_has_lost_a_line_is_asked_for_again(reader):
    reader.answers["VER"] = "AEG ID\rV 2.0"
    reader.run(fb.K1Version)
    reader.answers["VER"] = "V 2.0"
    reader.plant.at(reader.plant.now_ms + 50, lambda: reader.answers.update(VER="AEG ID\rV 2.0"))
    assert reader.run(fb.K1Version).lines == ("AEG ID", "V 2.0")


def test_a_reader_that_ignores_gt_in_mode_0():
    reader = Reader()
    reader.values |= {"MD": 0, "CN": 1}
    reader.answers["GT"] = None
    assert reader.run(fb.K1ReadTag).status is Status.NO_TAG


def test_a_flood_that_makes_no_sense_does_not_keep_the_reader_in_mode_0(reader):
    def flood():
        if reader.values["MD"] == 0:
            reader.say(b"ID=8A1F37BD92;OK\r", 0)

    watch = fb.K1ReadContinuous(reader.channel)
    scan_for(reader.plant, 3000, lambda: (watch(enable=True), flood()))
    assert (reader.values["MD"], watch.tags) == (0, ())
    assert watch.garbled > 100
    scan_until(reader.plant, lambda: not watch.busy, lambda: (watch(enable=False), flood()))
    assert (reader.values["MD"], watch.error) == (2, False)


@pytest.mark.parametrize("given_up", range(1, 5))
def test_answers_to_jobs_that_were_given_up_answer_no_other(reader, given_up):
    reader.values["TOR"] = 1
    reader.takes_ms = dict.fromkeys(("MD", "VS", "TOR"), 400)
    for _ in range(given_up):
        assert reader.get("TOR", timeout_ms=100) is None
    reader.takes_ms = {}
    reader.answers["QR1"] = "\x15#02"
    assert reader.run(fb.K1SetParameter, parameter="QR1", value=1).status is not Status.OK
    assert reader.get("QN1") == 2


def test_a_late_tag_does_not_answer_the_next_read(reader):
    reader.takes_ms["GT"] = 500
    assert reader.run(fb.K1ReadTag, timeout_ms=100).error
    reader.answers["GT"] = "FFFFFFFFFF"
    assert reader.run(fb.K1ReadTag).status is Status.NO_TAG


def test_after_one_duplicate_it_guards_against_more(reader):
    reader.answers["TOR"] = "5\r5"
    assert reader.get("TOR") == 5
    reader.answers["TOR"] = "5"
    for _ in range(2):
        assert reader.get("TOR") == 5
        reader.say(b"5\r", 15)  # it would come just after the next command
        reader.takes_ms["NID"] = 30
        assert reader.get("NID") == 1


@pytest.mark.parametrize(
    ("command", "answer"),
    [
        pytest.param("QR1", "QR\r1\r2", id="a broken echo"),
        pytest.param("QR1", "Q\xb21\r1\r2", id="a damaged echo"),
        pytest.param("TOR", "0CE4BCT0O9RF\r1\r5", id="a result that the echo has cut"),
        pytest.param("TOR", "\x15#00\r5", id="noise that the reader took for a line"),
    ],
)
def test_an_odd_number_is_taken_from_the_list(reader, command, answer):
    reader.answers[command] = answer
    assert reader.get(command) == FACTORY[command]


def test_the_answer_to_a_fence_does_not_complete_a_broken_tag(reader):
    reader.answers["GT"] = None
    reader.say(b"8A1F37BD9", 20)
    assert reader.run(fb.K1ReadTag).status is Status.BAD_ANSWER
    assert reader.commands.count("GT") == 1


def test_an_echo_that_has_landed_in_a_result_makes_no_other_tag(reader):
    seen = []
    reader.answers["CN"] = "CN 12371456789\r1"  # the echo's 1 is inside the tag 1237456789
    with reader.channel.listening(seen.append):
        reader.run(fb.K1Command, command="CN 1")
    assert seen == []


def test_a_piece_of_the_list_that_passes_for_its_end_leaves_no_answer_behind(reader):
    reader.answers |= {"QN1": "QN\r2", "VS": "EC 0\rBD 2\rQN1 2"}
    reader.takes_ms = {"MD": 200, "RNR": 200, "QR1": 200}
    pieces = [(b"1\r", 5), (b"CID 0\r", 30)]

    @reader.plant.add_program
    def end_the_list_late():
        while pieces and "MD" in reader.commands:
            reader.say(*pieces.pop())

    for name, value in (("QN1", 2), ("RNR", 0), ("QR1", 2), ("TOR", 5)):
        assert reader.get(name) in (value, None)
    assert reader.get("NID") == 1


def test_a_command_whose_checksum_is_refused_goes_out_once_more(reader):
    reader.answers["GT"] = "\x15#32"
    assert reader.run(fb.K1ReadTag).status is Status.BAD_CHECKSUM
    assert reader.commands == ["GT", "MD", "GT", "MD"]


@pytest.mark.parametrize("baud", [4800, 9600, 38400])
@pytest.mark.parametrize("kind", [fb.K1Find, fb.K1ReadTag])
def test_the_baud_rate_is_found(baud, kind):
    reader = Reader(baud=baud)
    assert reader.run(kind).done
    assert reader.channel.baud == baud
