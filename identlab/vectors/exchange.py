"""A fragmentation vector: one job between the two sides of the mailbox, recorded cycle by cycle.

The PLC's side reacts in the very next cycle and holds a fragment for just one. No correct block
is faster, so a test that plays the reader's side only ever has to wait for the block.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

from identlab.vectors.files import Vector
from identlab.vectors.spelling import spell
from profibus.mailbox_host import MailboxHost
from profibus.mailbox_reader import MailboxReader, ReaderBehaviour
from specs.mailbox import DATA, FRAGMENT_SIZE, E, L, R, Request, S, encode_request, following
from specs.status import Failure
from specs.text import CR, hex_bytes

MAX_SIZE = 1024  # of a command, and of an answer
MAX_CYCLES = 10_000

Images = tuple[bytes, bytes]  # the outputs and the inputs of one bus cycle


class Mistake(NamedTuple):
    """What the reader does wrong, and with which fragment, counted from 1."""

    fragment: int
    make: Callable[[MailboxReader], None]


@dataclass(frozen=True)
class Job:
    command: bytes
    answer: bytes
    reader: ReaderBehaviour = field(default_factory=ReaderBehaviour)
    first_r: int = 0
    first_s: int = 0
    seed: int = 0
    old_data: bytes = b""  # waits in the reader when the job starts
    mistake: Mistake | None = None

    def __post_init__(self) -> None:
        for name, data in (("command", self.command), ("answer", self.answer)):
            if not 1 <= len(data) <= MAX_SIZE:
                raise ValueError(f"the {name} has {len(data):,} bytes: give 1 to {MAX_SIZE:,}")
        if self.answer[-1] != CR:
            raise ValueError("a block knows the end of an answer by its last CR: add 0D")


def exchange(vector_id: str, job: Job, catches: str) -> Vector:
    """The vector of a job. Raises ValueError if it takes too many cycles."""
    images = list(islice(_run(job), MAX_CYCLES + 1))
    if len(images) > MAX_CYCLES:
        raise ValueError(
            f"this takes more than {MAX_CYCLES:,} bus cycles: "
            "choose less delay, longer fragments or a shorter answer"
        )
    return recorded(vector_id, job, catches, images)


def recorded(
    vector_id: str, job: Job, catches: str, images: list[Images], source: str | None = None
) -> Vector:
    """The vector of a job whose images are given. `source` is their place in a manual."""
    fault = _fault(images)
    must = not (fault or job.old_data or job.reader.pause)
    return {
        "id": vector_id,
        "kind": "exchange",
        "result": "invalid" if fault else "valid",
        **({"origin": "manual", "source": source} if source else {"origin": "generated"}),
        "catches": catches,
        "grade": "must" if must else "should",
        "meaning": {"command": spell(job.command), "answer": spell(job.answer)},
        **({"fault": fault} if fault else {}),
        "command": hex_bytes(job.command),
        "answer": hex_bytes(job.answer),
        "lines": job.answer.count(CR),
        "outcome": "error" if fault else "done",
        "cycles": list(_cycles(images)),
    }


def _run(job: Job) -> Iterator[Images]:
    heard = bytearray()

    def hear(fragment: bytes) -> None:
        heard.extend(fragment)
        if heard == job.command:
            reader.send(job.answer)

    outputs = encode_request(Request(job.first_r, job.first_s))
    reader = MailboxReader(hear, job.reader, seed=job.seed)
    reader.mute = True  # while it learns where R and S stand
    reader.write_outputs(outputs)
    reader.mute = False
    reader.send(job.old_data)
    host = MailboxHost(outputs)
    host.send(job.command)

    mistake, fragments, missing = job.mistake, 0, len(job.old_data + job.answer)
    while missing:
        if mistake and mistake.fragment == fragments + 1:
            mistake.make(reader)
            mistake = None
        inputs = reader.read_inputs()  # the reply is ready before the request arrives
        reader.write_outputs(outputs)
        yield outputs, inputs
        try:
            fragment = host.read(inputs, delivered=True, now=0)
        except Failure:
            break
        fragments += bool(fragment)
        missing -= len(fragment)
        outputs = host.write(0)
    yield outputs[:L] + b"\0" + outputs[DATA:], reader.read_inputs()


def _steps(images: list[Images]) -> Iterable[tuple[Images, Images]]:
    """Each cycle's images behind those of the cycle before."""
    return zip([images[0], *images[:-1]], images, strict=True)


def _fault(images: list[Images]) -> dict[str, Any] | None:
    for cycle, ((_, before), (_, inputs)) in enumerate(_steps(images)):
        if inputs[E] not in (before[E], following(before[E])):
            return {"reason": "sequence", "cycle": cycle}
        if inputs[E] != before[E] and inputs[L] > FRAGMENT_SIZE:
            return {"reason": "length", "cycle": cycle}
    return None


def _cycles(images: list[Images]) -> Iterator[dict[str, Any]]:
    sent = requests = 0
    for (old_outputs, old_inputs), (outputs, inputs) in _steps(images):
        sends, delivers = outputs[S] != old_outputs[S], inputs[E] != old_inputs[E]
        sent += outputs[L] if sends else 0
        requests += outputs[R] != old_outputs[R]
        yield {
            "outputs": hex_bytes(outputs),
            "inputs": hex_bytes(inputs),
            "outputs_used": _used(outputs, sends),
            "inputs_used": _used(inputs, delivers),
            "sent": sent,
            "requests": requests,
        }


def _used(image: bytes, is_new: bool) -> int:
    """How many bytes count, from the first on."""
    if not is_new:
        return L
    return DATA + (image[L] if image[L] <= FRAGMENT_SIZE else 0)
