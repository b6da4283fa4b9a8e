"""Runs the jobs of one seed, and holds each against the four rules."""

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

from benchmarks.campaigns.cis3a import Cis3aRig
from benchmarks.campaigns.easyident import EasyidentRig
from benchmarks.campaigns.k1 import K1PfbRig, K1Rig
from benchmarks.campaigns.rig import Job, Rig
from benchmarks.campaigns.st_blocks import StCis3aRig, StEasyidentRig, StK1PfbRig, StK1Rig

RIGS: dict[str, Callable[[int], Rig]] = {
    "k1": K1Rig,
    "k1-pfb": K1PfbRig,
    "easyident": EasyidentRig,
    "cis3a": Cis3aRig,
    "st-k1": StK1Rig,
    "st-k1-pfb": StK1PfbRig,
    "st-easyident": StEasyidentRig,
    "st-cis3a": StCis3aRig,
}
_ROUNDS, _JOBS_PER_ROUND = 2, 10  # the last job of a round comes after the faults have stopped
JOBS_PER_SEED = _ROUNDS * _JOBS_PER_ROUND


class Violation(NamedTuple):
    seed: int
    job: int
    rule: str  # time-out, wrong-data, ran-twice or recovery
    text: str


@dataclass
class Tally:
    jobs: int = 0
    met_fault: int = 0
    done: int = 0
    undetectable: int = 0
    unannounced_duplicates: int = 0
    errors: Counter[str] = field(default_factory=Counter)
    violations: list[Violation] = field(default_factory=list)

    def add(self, other: "Tally") -> None:
        for name, value in vars(other).items():
            setattr(self, name, getattr(self, name) + value)


class _Judge:
    def __init__(self, rig: Rig, seed: int) -> None:
        self.tally = Tally()
        self._rig, self._seed = rig, seed
        # Runs that each command has left. A late one may run during a later job of its round.
        self._allowed: dict[Hashable, int] = {}
        self._faults_before_last_job = 0

    def run_round(self) -> None:
        rig = self._rig
        for _ in range(_JOBS_PER_ROUND - 1):
            rig.new_tag()
            if rig.random.random() < 0.5:
                rig.plan_faults()
            self._run(rig.choose_job(), rig.random.choice(rig.timeouts_ms))
        rig.stop_faults()
        rig.new_tag()
        job, is_misled = rig.choose_job(), rig.has_unannounced_duplicate()  # by the job before
        self._run(job, rig.recovery_ms)
        if not job.block.done and (is_misled or rig.has_unannounced_duplicate()):
            self.tally.unannounced_duplicates += 1
        elif not job.block.done:
            self._violated("recovery", f"{job.block!r}")
        if rig.is_quiet():  # or copies may still wait, and the answers be one behind
            self._allowed = {order: min(1, self._allowed[order]) for order in job.orders}
            rig.duplicates = 0

    def _run(self, job: Job, timeout_ms: int) -> None:
        rig, block, tally = self._rig, job.block, self.tally
        faults, copies = rig.faults, rig.copies
        tally.jobs += 1
        rig.begin_job()
        truths = self._scan_to_end(job, timeout_ms)
        tally.met_fault += rig.faults > faults
        if block.busy:
            self._violated("time-out", f"{block.name} is still busy after {timeout_ms} ms")
        elif not block.done:
            tally.errors[block.status.name] += 1
        else:
            tally.done += 1
            if job.claim() not in truths:
                self._judge_wrong_data(job, truths)
        repeats = rig.repeats_per_fault * (rig.faults - self._faults_before_last_job)
        repeats += rig.copies - copies
        self._faults_before_last_job = faults
        self._count_runs(job, 1 + repeats)

    def _scan_to_end(self, job: Job, timeout_ms: int) -> list[object]:
        """Returns all that was true meanwhile."""
        plant = self._rig.plant
        end_ms = plant.now_ms + job.steps * timeout_ms + 2 * (job.steps - 1) * plant.scan_ms
        truths: list[object] = []
        while True:
            if (truth := job.truth()) not in truths:
                truths.append(truth)
            job.block(execute=True, timeout_ms=timeout_ms, **job.inputs)
            if not job.block.busy or plant.now_ms >= end_ms:
                return truths
            plant.scan()

    def _judge_wrong_data(self, job: Job, truths: list[object]) -> None:
        if self._rig.is_undetectable(job):
            self.tally.undetectable += 1
        elif self._rig.has_unannounced_duplicate():
            self.tally.unannounced_duplicates += 1
        else:
            text = f"{job.block.name} is Done with {job.claim()!r}; true were {truths}"
            self._violated("wrong-data", text)

    def _count_runs(self, job: Job, runs: int) -> None:
        allowed = self._allowed
        for order in job.orders:
            allowed[order] = allowed.get(order, 0) + runs
        for command in self._rig.take_commands():
            if command in allowed and not self._rig.is_forged(command):
                allowed[command] -= 1
                if allowed[command] < 0:
                    allowed[command] = 0
                    self._violated("ran-twice", f"{str(command)[:60]} ran once too often")

    def _violated(self, rule: str, text: str) -> None:
        self.tally.violations.append(Violation(self._seed, self.tally.jobs, rule, text))


def run_seed(reader: str, seed: int) -> Tally:
    return run_rig(RIGS[reader](seed), seed)


def run_rig(rig: Rig, seed: int) -> Tally:
    judge = _Judge(rig, seed)
    for _ in range(_ROUNDS):
        judge.run_round()
    return judge.tally
