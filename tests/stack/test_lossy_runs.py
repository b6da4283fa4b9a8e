"""Seeded runs over faulty lines, against a snapshot of every byte and its time.

The campaigns say whether a link is right. This says that it has changed, also in a rule that only
rare faults reach. After a wanted change, run the campaigns, and then renew the snapshot:
python -m tests.stack.test_lossy_runs
"""

import zlib
from pathlib import Path

import pytest

from benchmarks.campaigns.judge import RIGS, run_rig
from stack.trace import Kind

SNAPSHOT = Path(__file__).with_name("lossy_runs.txt")
SEEDS = {"k1": 50, "k1-pfb": 14, "easyident": 40, "cis3a": 20}


def summary(reader, seed):
    rig, sent = RIGS[reader](seed), []
    rig.plant.trace.listeners.append(sent.append)
    tally = run_rig(rig, seed)
    assert tally.violations == []
    traffic = [(each.time, each.fields["data"]) for each in sent if each.kind is Kind.BYTES]
    return (
        f"{reader} {seed}: {tally.done} done in {rig.plant.now_ms} ms, "
        f"{len(traffic)} transmissions, CRC {zlib.crc32(repr(traffic).encode()):08X}"
    )


@pytest.mark.parametrize("reader", SEEDS)
def test_the_traffic_is_as_it_was(reader):
    lines = [line for line in SNAPSHOT.read_text().splitlines() if line.split()[0] == reader]
    assert len(lines) == SEEDS[reader]
    for seed, line in enumerate(lines):
        assert summary(reader, seed) == line


if __name__ == "__main__":
    runs = (summary(reader, seed) for reader, count in SEEDS.items() for seed in range(count))
    SNAPSHOT.write_text("\n".join(runs) + "\n")
