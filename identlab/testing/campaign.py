"""One test, repeated over reader behaviours and seeds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType

from identlab.plant.quirks import is_random
from identlab.plant.user_code import suggest
from profibus.mailbox_reader import Cut, Filler, ReaderBehaviour
from stack.faults import Fault

MAX_SEEDS = 10_000

# No name is part of another, so that -k can pick each.
BEHAVIOURS: Mapping[str, ReaderBehaviour] = MappingProxyType(
    {
        "manual": ReaderBehaviour(),
        "packed": ReaderBehaviour(cut=Cut.PACKED),
        "chopped": ReaderBehaviour(cut=Cut.RANDOM, fragment_size=5),
        "slow": ReaderBehaviour(delay=20, jitter=40),
        "pausing": ReaderBehaviour(fragment_size=7, pause=40),
        "junk": ReaderBehaviour(filler=Filler.RANDOM, reserved_bits=Filler.RANDOM),
        "wrapping": ReaderBehaviour(first_e=255),
        "mixed": ReaderBehaviour(
            cut=Cut.RANDOM,
            jitter=40,
            filler=Filler.STALE,
            reserved_bits=Filler.STALE,
            first_e=254,
            keeps_requests=True,
        ),
    }
)


@dataclass(frozen=True)
class Variant:
    """What sets one run of a campaign apart."""

    seed: int
    name: str
    behaviour: ReaderBehaviour
    faults: Mapping[str, float]
    quirks: str | None = None

    @property
    def id(self) -> str:
        return f"seed{self.seed}-{self.name}"  # in this order, -k seed1-slow spares seed10-slow

    def __str__(self) -> str:
        usual = vars(ReaderBehaviour())
        unusual = (f"{k} {v}" for k, v in vars(self.behaviour).items() if v != usual[k])
        faults = ", ".join(f"{fault} at rate {rate:g}" for fault, rate in self.faults.items())
        text = f"behaviour {self.name} ({', '.join(unusual) or 'the defaults'})"
        text += f", quirks {self.quirks}" if self.quirks else ""
        return f"{text}, faults: {faults}" if faults else text


class Campaign:
    """The arguments of the marker."""

    def __init__(
        self,
        behaviours: str | Iterable[str] | Mapping[str, ReaderBehaviour] = BEHAVIOURS,
        *,
        seeds: int | Sequence[int] = 3,
        faults: Mapping[str, float] | None = None,
        quirks: str | None = None,
    ) -> None:
        if quirks is not None and not is_random(quirks):
            raise ValueError('quirks is "random": set single ones with reader.device.use_quirks')
        self.quirks = quirks
        self.behaviours = _behaviours(behaviours)
        self.seeds = _seeds(seeds)
        self.faults = _faults({} if faults is None else faults)

    def variants(self, *, only_seed: int | None, at_least: int | None) -> list[Variant]:
        seeds = dict.fromkeys([*self.seeds, *range(at_least or 0)])
        return [
            Variant(seed, name, behaviour, self.faults, self.quirks)
            for seed in (seeds if only_seed is None else [only_seed])
            for name, behaviour in self.behaviours.items()
        ]


def _behaviours(given: object) -> Mapping[str, ReaderBehaviour]:
    if isinstance(given, Mapping):
        if given and all(isinstance(each, ReaderBehaviour) for each in given.values()):
            return given
    elif isinstance(given, Iterable):
        names = [given] if isinstance(given, str) else list(given)
        if names and all(isinstance(name, str) for name in names):
            return {name: BEHAVIOURS[_known("behaviour", name, list(BEHAVIOURS))] for name in names}
    raise ValueError('behaviours is like ["slow", "junk"] or {"mine": ReaderBehaviour(delay=9)}')


def _seeds(given: object) -> Sequence[int]:
    seeds = range(given) if isinstance(given, int) else given
    if not isinstance(seeds, Sequence) or not seeds or seeds[MAX_SEEDS:]:
        raise ValueError(f"seeds is a count from 1 to {MAX_SEEDS}, or a list like [3, 17]")
    if not all(isinstance(seed, int) for seed in seeds):
        raise ValueError("a seed is a whole number")
    return seeds


def _faults(given: object) -> Mapping[str, float]:
    if not isinstance(given, Mapping):
        raise ValueError('faults is like {"lose": 0.01}: each fault with its rate')
    for fault, rate in given.items():
        _known("fault", str(fault), list(Fault))
        if not isinstance(rate, int | float) or not 0 <= rate <= 1:
            raise ValueError(f"the rate of {fault} is between 0 and 1, not {rate!r}")
    return given


def _known(kind: str, name: str, known: Sequence[str]) -> str:
    if name not in known:
        remedy = suggest(name, known) or f"choose from {', '.join(known)}"
        raise ValueError(f"there is no {kind} {name}; {remedy}")
    return name
