"""The rules of execute, busy, done, error and the time-out, for a block of any kind."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from identlab.checks.block.rule import BlockRule
from identlab.checks.block.scenario import BaseJob, BaseScenario, Execute
from identlab.checks.mailbox_rules import Grade

Plain = Callable[..., BaseScenario[Any]]
"""Makes a scenario of jobs and settings."""

_MIXED = "No single difficulty shows this. The table's last line has those that it takes."


def pin_musts(plain: Plain, job: BaseJob, mute: BaseJob) -> list[BlockRule]:
    """`mute` is a job that the reader never answers."""
    failing = plain(replace(mute, timeout_ms=1000, any_result=True))
    pulse = plain(replace(job, execute=Execute.PULSE))
    return [
        BlockRule(
            "busy",
            "Busy is true from the edge until Done or Error.",
            "Set busy when execute rises, and clear it in the same scan that sets done or error.",
            [plain(job)],
            pin="busy",
        ),
        BlockRule(
            "one-state",
            "At most one of Busy, Done and Error is true.",
            "Derive all three from the block's step at the end of each scan.",
            [plain(job), failing],
        ),
        BlockRule(
            "edge",
            "Only a rising edge of execute starts a job.",
            "Probably execute is used as a level. Compare it with its value in the last scan.",
            [plain(replace(job, idle_ms=300, linger_ms=300))],
        ),
        BlockRule(
            "result-held",
            "Done with its result, or Error, stays for as long as execute is true.",
            "Probably the result is a pulse, or the timer runs on after the job.",
            [plain(replace(job, linger_ms=70_000)), failing],
        ),
        BlockRule(
            "execute-falls",
            "A job carries on when execute falls, and still shows its result.",
            "Probably the block is reset by execute being false. Show Done for one scan even then.",
            [pulse],
        ),
        BlockRule(
            "result-cleared",
            "Done and Error go when execute is false.",
            "Clear them whenever the block is idle and execute is false, not only on an edge. "
            "Stop the timer with the job, or it sets Error again.",
            [plain(job), pulse, failing],
        ),
    ]


def clock_rule(plain: Plain, job: BaseJob) -> BlockRule:
    return BlockRule(
        "clock",
        "The clock may start anywhere, and a job's time counts from its edge.",
        "When execute rises, reset the timer or note the time, and measure from there.",
        [plain(job, first_ms=86_400_000), plain(job, replace(job, idle_ms=100_000))],
    )


def instances_rule(
    plain: Plain, jobs: tuple[BaseJob, ...], others: tuple[BaseJob, ...]
) -> BlockRule:
    return BlockRule(
        "two-instances",
        "Two instances for two readers do not disturb each other.",
        "Probably they share a variable: a global or static one, or one of the class.",
        [plain(*(replace(job, idle_ms=ms) for job in jobs), neighbour=others) for ms in (0, 30)],
    )


def prompt_rule(plain: Plain, job: BaseJob) -> BlockRule:
    return BlockRule(
        "prompt",
        "Busy shows in the scan of the edge, and a result for just one scan if execute has fallen.",
        "Set busy, done and error at the end of the scan, from the step that it has reached.",
        [plain(job, replace(job, execute=Execute.PULSE), also_judged="prompt")],
        Grade.SHOULD,
        needs=("busy", "result-cleared"),
    )


def timer_rule(plain: Plain, mute: BaseJob, slow: BaseJob | None) -> BlockRule:
    """`slow` is a job whose reader may take as long as it likes."""
    short = replace(mute, timeout_ms=1000)
    runs = [
        plain(replace(short, execute=Execute.PULSE)),
        plain(replace(short, execute=Execute.BOUNCE)),
        plain(replace(short, later_timeout_ms=30_000)),
        plain(replace(mute, timeout_ms=400)),  # sooner than a block runs out of attempts
        *(plain(short, first_ms=ms) for ms in (32_000, 65_000, 86_400_000, 2**31 - 700)),
        *(plain(replace(mute, timeout_ms=ms), scan_ms=100) for ms in (40_000, 70_000)),
    ]
    if slow is not None:
        runs += [
            plain(replace(slow, think_ms=600, timeout_ms=5000, later_timeout_ms=100)),
            *(
                plain(replace(slow, think_ms=1200, timeout_ms=3000), first_ms=ms)
                for ms in (32_000, 65_000)
            ),
            *(
                plain(replace(slow, think_ms=t, timeout_ms=ms), scan_ms=100)
                for t, ms in ((34_000, 40_000), (50_000, 70_000))
            ),
        ]
    return BlockRule(
        "time-out-as-given",
        "The time-out is the one given at the edge, whatever execute, the pin and the clock do.",
        "Copy timeout_ms at the edge, run the timer on the block's own step and not on execute, "
        "and count the time in 32 bits.",
        runs,
        Grade.SHOULD,
        needs=("time-out", "clock", "slow-reader", "edge-while-busy"),
    )


def random_rules(
    allowed: Callable[[int], Any], troubled: Callable[[int], Any]
) -> tuple[BlockRule, BlockRule]:
    return (
        BlockRule(
            "random-readers", "Random mixes of all that the manual allows work.", _MIXED, allowed
        ),
        BlockRule(
            "random-plants",
            "Random mixes of what plants do to a block are survived.",
            _MIXED,
            troubled,
            Grade.SHOULD,
        ),
    )
