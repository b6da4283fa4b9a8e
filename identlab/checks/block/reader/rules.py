"""The rules that hold for any block that reads or writes a tag, made from a reader's own jobs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from random import Random

from identlab.checks.block import pin_rules
from identlab.checks.block.kind import by_id
from identlab.checks.block.reader.scenario import (
    AFTERMATH,
    FLOOD,
    LATE,
    MUTE,
    OVERDUE,
    POWER_CYCLE,
    TAG_LEAVES,
    Job,
    Option,
    Scenario,
    Trouble,
    plain,
)
from identlab.checks.block.rule import BlockRule
from identlab.checks.block.scenario import Execute
from identlab.checks.mailbox_rules import Grade

should = partial(BlockRule, grade=Grade.SHOULD)

_RUNS = 12


@dataclass(frozen=True, kw_only=True)
class Cases:
    """What one reader says of its blocks."""

    first: Job
    second: Job  # with another content
    elsewhere: Sequence[Job] = ()  # at another reader on the same line
    how: str  # the plainest job, in a sentence or two
    valid: str  # what it may send
    advice: Mapping[str, str] = field(default_factory=dict)  # by case, in place of the general one
    contents: Sequence[Job]  # with bytes that are easy to get wrong
    draw: Callable[[Random], Job]
    longest_think_ms: int | None = None  # if the manual limits it
    has_inputs: bool = False
    writes: bool = False  # so that all its good answers are alike
    options: Sequence[Option] = ()  # which a block should work with
    troubles: Sequence[Trouble] = ()  # of its own, for the random runs

    def after(self, trouble: Trouble, **changes: int) -> Scenario:
        """A job that works, one that meets the trouble, and one that has to work again."""
        timeout_ms = 1000 if trouble in (MUTE, LATE, OVERDUE) else 0
        struck = replace(self.second, trouble=trouble, timeout_ms=timeout_ms)
        return plain(self.first, replace(struck, **changes), self.first)  # type: ignore[arg-type]

    def overtaken(self, *troubles: Trouble, idle_ms: int = 0) -> Scenario:
        """Each trouble leaves an answer to come, and the job after it starts at once."""
        struck = (replace(self.after(each).jobs[1], idle_ms=idle_ms) for each in troubles)
        following = replace(self.first, trouble=AFTERMATH, is_empty=self.writes)
        return plain(*(job for each in struck for job in (each, following)), self.second)

    def with_each(self, *options: Option) -> list[Scenario]:
        jobs = self.first, self.second, replace(self.first, is_empty=True), self.first
        return [plain(*jobs, options=(option,)) for option in options]

    def rules(
        self, musts: Sequence[BlockRule] = (), shoulds: Sequence[BlockRule] = ()
    ) -> dict[str, BlockRule]:
        random = pin_rules.random_rules(self._allowed, self._troubled)
        rules = by_id(*self._musts(), *musts, *self._shoulds(), *shoulds, *random)
        return rules | {key: rules[key]._replace(advice=own) for key, own in self.advice.items()}

    def _musts(self) -> list[BlockRule]:
        first, second = self.first, self.second
        empty, slowest = replace(first, is_empty=True), self.longest_think_ms or 2500
        copied = BlockRule(
            "inputs-copied",
            "The job's inputs are copied at the edge.",
            "Probably the block reads them during the job.",
            [plain(replace(first, inputs_change=True))],
        )
        return [
            BlockRule(
                "one-job", "A job ends with Done and the right result.", self.how, [plain(first)]
            ),
            *pin_rules.pin_musts(plain, first, replace(first, trouble=MUTE)),
            BlockRule(
                "valid-requests",
                "What the block sends is valid by the manual.",
                self.valid,
                [plain(first)],
            ),
            BlockRule(
                "next-job",
                "Each job starts afresh, and gives what is there now.",
                "Probably something of the last job is not reset: its bytes, a count, its step "
                "or its result.",
                [plain(first, first, second, first), plain(*[first, second] * 4)],
            ),
            BlockRule(
                "any-bytes",
                "The result is right whatever its bytes are.",
                "Probably a data byte is taken for a mark of the protocol, or zeros are lost.",
                [plain(job) for job in self.contents],
            ),
            BlockRule(
                "no-tag",
                "An empty field gives Error, or Done with an empty result.",
                "What the reader sends then is no number. Clear the last job's result too.",
                [plain(empty, first), plain(first, empty, second)],
            ),
            BlockRule(
                "timing",
                "The answer may come in any pieces, and the scan may be fast, slow or uneven.",
                "Collect the bytes over as many scans as it takes. Look for them in every scan, "
                "also while the command is still being sent.",
                [
                    plain(first, second, scan_ms=scan_ms, uneven=uneven)
                    for scan_ms, uneven in ((1, False), (3, True), (40, True), (80, False))
                ],
            ),
            BlockRule(
                "slow-reader",
                "The reader may take its time, within the time-out.",
                "Probably the block waits for a time of its own, or for a number of scans.",
                [
                    plain(replace(first, think_ms=slowest)),
                    plain(replace(first, think_ms=min(slowest, 300)), scan_ms=2),
                ],
            ),
            pin_rules.clock_rule(plain, first),
            *[copied] * self.has_inputs,
            BlockRule(
                "edge-while-busy",
                "An edge is ignored while the block is busy.",
                "Start a job only from the idle step, and do not keep the edge for later.",
                [
                    plain(
                        replace(first, think_ms=100, execute=Execute.BOUNCE, linger_ms=200), second
                    )
                ],
                needs=("execute-falls",),
            ),
            pin_rules.instances_rule(plain, (first, first), (replace(second, think_ms=20),)),
        ]

    def _shoulds(self) -> list[BlockRule]:
        slow = None if self.longest_think_ms else self.first
        quick = self.second, self.second, *self.elsewhere
        overdue = self.after(OVERDUE).jobs[1]
        return [
            pin_rules.prompt_rule(plain, self.first),
            should(
                "time-out",
                "A job that gets no answer ends with Error by timeout_ms, and the next one works.",
                "Run one timer from the edge through every step. On Error, go to the idle step, "
                "and go on receiving there.",
                [self.after(MUTE)],
                needs=("result-held",),
            ),
            pin_rules.timer_rule(plain, replace(self.first, trouble=MUTE), slow),
            should(
                "late-answer",
                "An answer that comes after its job has ended is not taken for the next job's.",
                "Throw away what has come before the block sends, and while it is idle.",
                [plain(overdue, replace(self.first, idle_ms=1000)), self.after(LATE)],
                needs=("time-out", "short-fragment", "old-data"),
            ),
            should(
                "overdue-answer",
                "An answer that comes when the next job has begun is not taken for that job's.",
                "An answer does not say which command it is for. After a time-out, send nothing "
                "until the old answer has come, or for two seconds.",
                [self.overtaken(OVERDUE, OVERDUE), self.overtaken(OVERDUE, idle_ms=5000)],
                needs=("time-out", "late-answer"),
            ),
            should(
                "no-needless-wait",
                "After Done, the next job works with a time-out of one second.",
                "Wait for old answers only after something has gone wrong.",
                [plain(self.first, *(replace(job, timeout_ms=1000) for job in quick))],
            ),
            should(
                "flood",
                "More bytes than any answer has give no wrong result, and the next job works.",
                "Compare the index with the size of the buffer before you store a byte.",
                [self.after(FLOOD, timeout_ms=3000)],
                needs=("cut-short",),
            ),
            should(
                "tag-leaves",
                "A tag that leaves gives its right result or none, and the next job works.",
                "Check the answer's status and form before you take its data. Zeros are no number.",
                [self.after(TAG_LEAVES, moment_ms=ms) for ms in (5, 25, 45, 70)],
                needs=("no-tag", "status"),
            ),
            should(
                "power-cycle",
                "When the reader's power fails, there is no wrong result, and the next job works.",
                "End the job by its time-out, and start each job with an empty buffer.",
                [self.after(POWER_CYCLE, moment_ms=ms, timeout_ms=2000) for ms in (5, 24, 43, 62)],
                needs=("time-out",),
            ),
        ]

    def _scenario(self, random: Random) -> Scenario:
        def job() -> Job:
            return replace(
                self.draw(random),
                is_empty=random.random() < 0.15,
                think_ms=random.choice((0, 0, random.randrange(100))),
                idle_ms=random.choice((0, random.randrange(50))),
                execute=random.choice((Execute.HELD, Execute.HELD, Execute.PULSE)),
            )

        return plain(
            *(job() for _ in range(3)),
            scan_ms=random.choice((4, 7, 10, 20, 40)),
            uneven=random.random() < 0.5,
            first_ms=random.choice((0, random.randrange(10**7))),
            seed=random.randrange(10**6),
        )

    def _allowed(self, seed: int) -> list[Scenario]:
        random = Random(f"must {seed}")
        return [self._scenario(random) for _ in range(_RUNS)]

    def _troubled(self, seed: int) -> list[Scenario]:
        random, scenarios = Random(f"should {seed}"), []
        for _ in range(_RUNS):
            scenario = self._scenario(random)
            drawn = random.sample(self.options, min(len(self.options), random.randrange(4)))
            trouble = random.choice((MUTE, TAG_LEAVES, POWER_CYCLE, *self.troubles))
            first, second, third = scenario.jobs
            timeout_ms = 2000 * (trouble in (MUTE, POWER_CYCLE))
            second = replace(
                second,
                is_empty=False,
                trouble=trouble,
                timeout_ms=timeout_ms,
                moment_ms=random.randrange(80),
            )
            options = tuple({each.name: each for each in drawn}.values())
            scenarios.append(replace(scenario, jobs=(first, second, third), options=options))
        return scenarios
