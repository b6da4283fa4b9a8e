"""The fragmentation vectors: against a reassembler of their own, the engine, and blocks."""

from itertools import pairwise

import pytest

from fb_blocks import Mailbox, MailboxPins
from identlab.checks.mailbox_rules import MailboxMonitor, Party, Sample
from identlab.vectors import load
from profibus.mailbox_host import MailboxHost
from specs.status import Failure

VECTORS = {vector["id"].removeprefix("fragmentation/"): vector for vector in load("fragmentation")}
each_vector = pytest.mark.parametrize("vector", VECTORS.values(), ids=VECTORS)


def images(vector):
    return [(bytes.fromhex(c["outputs"]), bytes.fromhex(c["inputs"])) for c in vector["cycles"]]


def reassemble(cycles):
    """The command, the answer and the fault in a run, by the manual and nothing else."""
    command, answer, asked = b"", b"", False
    for number, ((old_out, old_in), (out, new_in)) in enumerate(pairwise(cycles), 1):
        if new_in[1] != old_in[1]:
            assert asked, "data comes a cycle after the request at the earliest"
            asked = False
            if (new_in[1] - old_in[1]) % 256 != 1:
                return command, answer, {"reason": "sequence", "cycle": number}
            if new_in[2] > 13:
                return command, answer, {"reason": "length", "cycle": number}
            answer += new_in[3 : 3 + new_in[2]] if command else b""
        if out[0] != old_out[0]:
            assert old_in[0] & 8
            assert not asked
            asked = True
        if out[1] != old_out[1]:
            assert not old_in[0] & 8
            assert 1 <= out[2] <= 13
            command += out[3 : 3 + out[2]]
    return command, answer, None


@each_vector
def test_reassembler_agrees(vector):
    command, answer, fault = reassemble(images(vector))
    whole = bytes.fromhex(vector["answer"])
    assert (command, fault) == (bytes.fromhex(vector["command"]), vector.get("fault"))
    assert whole.startswith(answer)
    assert (answer == whole) == (vector["outcome"] == "done")
    assert whole.count(b"\r") == vector["lines"]
    assert images(vector)[-1][0][2] == 0, "L is 0 when the job is over"


@each_vector
def test_unused_bytes_do_not_count(vector):
    spoilt = [
        (
            out[: cycle["outputs_used"]].ljust(16, b"\r"),
            bytes([new[0] | 0xF7]) + new[1 : cycle["inputs_used"]].ljust(15, b"\r"),
        )
        for (out, new), cycle in zip(images(vector), vector["cycles"], strict=True)
    ]
    assert reassemble(spoilt) == reassemble(images(vector))


@each_vector
def test_engine_writes_these_outputs(vector):
    cycles = images(vector)
    host, received, fault = MailboxHost(cycles[0][0]), b"", None
    host.send(bytes.fromhex(vector["command"]))
    written = cycles[0][0]
    for number, ((outputs, inputs), cycle) in enumerate(zip(cycles, vector["cycles"], strict=True)):
        assert written[: cycle["outputs_used"]] == outputs[: cycle["outputs_used"]]
        try:
            data = host.read(inputs, delivered=True, now=0)
        except Failure as failure:
            fault = {"reason": failure.status.name.split("_")[1].lower(), "cycle": number}
            break
        received += data if cycle["sent"] else b""
        written = host.write(0)
    assert fault == vector.get("fault")
    assert fault or received == bytes.fromhex(vector["answer"])


@each_vector
def test_monitor_finds_nothing_wrong_with_the_plc(vector):
    samples = [Sample(n * 10**6, *pair) for n, pair in enumerate(images(vector))]
    broken = {violation.rule for violation in MailboxMonitor().check(samples)}
    assert [rule.id for rule in broken if rule.party == Party.PLC] == []
    assert bool(broken) >= (vector["result"] == "invalid")


def passes(block, vector, cycle_ms=1):
    """The procedure of docs/vectors.md, with a scan of 1 ms."""
    cycles, row = vector["cycles"], 0
    pins = MailboxPins(command=bytes.fromhex(vector["command"]), lines=vector["lines"])
    pins.online, pins.cycle_ms = True, cycle_ms
    pins.outputs[:] = bytes.fromhex(cycles[0]["outputs"])
    sent, requests, asked_e = b"", 0, None
    while not (pins.done or pins.error) and pins.now_ms < 3000:
        pins.inputs, pins.execute = bytes.fromhex(cycles[row]["inputs"]), pins.now_ms > 2
        r, s = pins.outputs[:2]
        block(pins)
        flag, length = pins.inputs[0] & 8, pins.outputs[2]
        if pins.outputs[1] != s and length:
            if flag or length > 13:
                return False
            sent += pins.outputs[3 : 3 + length]
        if pins.outputs[0] != r and flag:
            if asked_e == pins.inputs[1]:
                return False
            requests, asked_e = requests + 1, pins.inputs[1]
        ahead = cycles[min(row + 1, len(cycles) - 1)]
        if len(sent) >= ahead["sent"] and requests >= ahead["requests"]:
            row = min(row + 1, len(cycles) - 1)
        pins.now_ms += 1
    if sent != pins.command:
        return False
    if vector["outcome"] == "error":
        return pins.error and row >= vector["fault"]["cycle"]
    return pins.done and pins.response == bytes.fromhex(vector["answer"])


@each_vector
@pytest.mark.parametrize("cycle_ms", [1, 7])
def test_block_passes_whatever_its_timing(vector, cycle_ms):
    assert passes(Mailbox(), vector, cycle_ms)


def misreading(change):
    """Our block with a bug, made by changing the inputs that it sees."""
    block = Mailbox()

    def call(pins):
        real = pins.inputs
        pins.inputs = bytes(change(bytearray(real), pins.outputs))
        block(pins)
        pins.inputs = real

    return call


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("reserved-bits/stale", lambda i, _: [8 * (i[0] == 8), *i[1:]]),
        ("reserved-bits/random", lambda i, _: [8 * (i[0] != 0), *i[1:]]),
        ("past-length/stale", lambda i, _: [*i[:2], len(i[3:].rstrip(b"\0")), *i[3:]]),
        ("past-length/stale-cr", lambda i, _: [*i[:2], i[3:].rfind(13) + 1 or i[2], *i[3:]]),
        ("bad-length/255-first", lambda i, _: [*i[:2], min(i[2], 13), *i[3:]]),
        ("wrap/e-at-once", lambda i, _: [i[0], i[1] % 255, *i[2:]]),
        ("content/any-byte", lambda i, _: i[:3] + i[3:].replace(b"\x13", b"\r")),
    ],
)
def test_vector_catches_a_bug_that_the_manuals_example_misses(name, change):
    assert passes(misreading(change), VECTORS["manual/ver"])
    assert not passes(misreading(change), VECTORS[name])


def test_every_size_cut_and_wrap_is_there():
    for size in (1, 12, 13, 14, 25, 26, 27, 200):
        assert len(bytes.fromhex(VECTORS[f"command/{size}"]["command"])) == size
        for cut in ("one-line", "line-ends", "packed", "random", "single-bytes"):
            assert len(bytes.fromhex(VECTORS[f"answer/{size}/{cut}"]["answer"])) == size
    for number, side, offset in (("r", 0, 0), ("s", 0, 1), ("e", 1, 1)):
        for name, step in (("at-once", (255, 0)), ("midway", (255, 0)), ("sign", (127, 128))):
            values = [pair[side][offset] for pair in images(VECTORS[f"wrap/{number}-{name}"])]
            assert step in pairwise(values)


@pytest.mark.parametrize(
    ("cut", "lengths"),
    [("line-ends", [13, 6, 8]), ("packed", [13, 13, 1]), ("single-bytes", [1] * 27)],
)
def test_cuts(cut, lengths):
    cycles = VECTORS[f"answer/27/{cut}"]["cycles"]
    assert [cycle["inputs_used"] - 3 for cycle in cycles if cycle["inputs_used"] > 2] == lengths
