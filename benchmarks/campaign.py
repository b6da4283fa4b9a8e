"""Runs jobs on each simulated reader under seeded faults. docs/figures.md has the method.

python benchmarks/campaign.py [--jobs 100000] [--reader NAME] [--seed N] [--json]
"""

import argparse
import json
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from benchmarks.campaigns.judge import JOBS_PER_SEED, RIGS, Tally, run_seed


def _run(reader: str, seeds: range) -> Tally:
    total = Tally()
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for tally in pool.map(partial(run_seed, reader), seeds, chunksize=10):
            total.add(tally)
    return total


def _replay(reader: str, seed: int) -> str:
    return f"python benchmarks/campaign.py --reader {reader} --seed {seed} --jobs {JOBS_PER_SEED}"


def _show(reader: str, tally: Tally, seconds: float) -> None:
    print(
        f"{reader}: {tally.jobs} jobs in {seconds:.0f} s, {tally.met_fault} met a fault, "
        f"{tally.done} Done, {tally.errors.total()} Error, {tally.undetectable} undetectable, "
        f"{tally.unannounced_duplicates} unannounced duplicates, {len(tally.violations)} violations"
    )
    print("  " + ", ".join(f"{status} {count}" for status, count in tally.errors.most_common()))
    for seed, job, rule, text in tally.violations:
        print(f"  {rule} in job {job}: {text}\n    {_replay(reader, seed)}")
    sys.stdout.flush()


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description="Seeded fault campaigns.")
    parser.add_argument("--jobs", type=int, default=100_000, help="for each reader")
    parser.add_argument("--reader", choices=RIGS, help="only this one")
    parser.add_argument("--seed", type=int, default=0, help=f"the first; {JOBS_PER_SEED} jobs each")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args(arguments)
    if options.jobs < 1:
        parser.error("--jobs is at least 1")
    seeds = range(options.seed, options.seed + (options.jobs - 1) // JOBS_PER_SEED + 1)
    results = {}
    for reader in [options.reader] if options.reader else RIGS:
        began = time.perf_counter()
        tally = _run(reader, seeds)
        seconds = time.perf_counter() - began
        found = [v._asdict() | {"replay": _replay(reader, v.seed)} for v in tally.violations]
        results[reader] = vars(tally) | {"violations": found, "seconds": round(seconds, 1)}
        if not options.json:
            _show(reader, tally, seconds)
    if options.json:
        print(json.dumps(results, indent=2))
    return int(any(result["violations"] for result in results.values()))


if __name__ == "__main__":
    sys.exit(main())
