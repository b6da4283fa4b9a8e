"""The mailbox's rules, for a block that reads a tag through it. Words and grades are the same."""

from dataclasses import replace
from typing import Any

from identlab.checks.block.mailbox import MAILBOX
from identlab.checks.block.reader.rules import Cases
from identlab.checks.block.reader.scenario import MUTE, OFFLINE, Option, Scenario, Trouble, plain
from identlab.checks.block.rule import BlockRule
from identlab.checks.mailbox_rules import Grade
from profibus.mailbox_reader import Cut, Filler

BAD_LENGTHS = {Trouble(f"the reader shows L = {length}"): length for length in (14, 255)}


def _mailbox(name: str, *values: object) -> list[Option]:
    return [Option("mailbox", name, value) for value in values]


_CUTS = [*_mailbox("fragment_size", 1, 10), *_mailbox("cut", Cut.RANDOM)]
_FILLED, _RESERVED = _mailbox("filler", Filler.RANDOM), _mailbox("reserved_bits", Filler.RANDOM)
_ANY_E, _LAST_E = _mailbox("first_e", 100), _mailbox("first_e", 254, 255)
_DELAY, _LONG_DELAY = _mailbox("delay", 4, 40)
MAILBOXES = [*_CUTS, _DELAY, *_FILLED, *_RESERVED, *_ANY_E, *_LAST_E]


def handshake_rules(cases: Cases, old_answer: bytes) -> tuple[list[BlockRule], list[BlockRule]]:
    """The Musts and the Shoulds. `old_answer` is a sound one, with another result."""
    first, second = cases.first, cases.second
    after_old = replace(second, old=old_answer)

    def both(*options: Option) -> Scenario:
        return plain(first, second, options=options)

    scenarios = {
        "length": [both(*_FILLED)],
        "short-fragment": list(map(both, _CUTS)),
        "wait-for-e": [both(_DELAY), both(_LONG_DELAY, *_FILLED)],
        "reserved-bits": [both(*_RESERVED)],
        "e-is-not-r": [both(*_ANY_E)],
        "wrap-e": list(map(both, _LAST_E)),
        # The long runs go all the way round, for a block that keeps a count of its own.
        "wrap-r": [both(Option("outputs", "R", 255)), replace(both(_CUTS[0]), rounds=12)],
        "wrap-s": [both(Option("outputs", "S", 255)), plain(first, rounds=257, scan_ms=20)],
        "hold": [plain(first, second, scan_ms=4, bus_ms=50)],
        "send-with-flag": [
            plain(first, replace(after_old, any_result=True), options=(_LONG_DELAY,))
        ],
        "old-data": [
            plain(first, after_old, first, options=options) for options in ((), (_LONG_DELAY,))
        ],
        "flag-drops": [both(_CUTS[1], pause) for pause in _mailbox("pause", 2, 60)],
        "unasked-data": [both(*_mailbox("keeps_requests", True), Option("outputs", "R", 7))],
        "l-cleared": [
            plain(job, also_judged="l-cleared")
            for job in (first, replace(first, trouble=MUTE, timeout_ms=1000))
        ],
        "start-offline": [cases.after(OFFLINE, timeout_ms=1000)],
        "bad-length": [
            replace(cases.after(trouble, timeout_ms=3000), options=options)
            for trouble in BAD_LENGTHS
            for options in ((), (_CUTS[1],))
        ],
    }
    rules = [
        MAILBOX.rules[name]._replace(scenarios=each, **_OWN_WORDS.get(name, {}))
        for name, each in scenarios.items()
    ]
    musts = [rule for rule in rules if rule.grade is Grade.MUST]
    return musts, [rule for rule in rules if rule not in musts]


_OWN_WORDS: dict[str, dict[str, Any]] = {
    "hold": {
        "text": "The command stays in the outputs for cycle_ms.",
        "advice": "A send is never acknowledged, and the scan may be faster than the bus.",
        "needs": ("wait-for-e",),
    },
    "short-fragment": {
        "advice": "A reader may cut anywhere. Take just L bytes of each fragment, up to the CR.",
        "needs": ("wait-for-e",),
    },
    "wrap-s": {"needs": ("wrap-e", "wrap-r")},
    "old-data": {"needs": ("e-is-not-r", "wait-for-e", "short-fragment")},
    "flag-drops": {"text": "The answer ends at its CR, as the flag may drop in the middle of it."},
    "start-offline": {
        "text": "A job that starts offline ends with Error by timeout_ms, and the next one works.",
        "needs": ("time-out", "l-cleared", "old-data"),
    },
    "bad-length": {"text": "If L is above 13, there is no wrong result, and the next job works."},
}
