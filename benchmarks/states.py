"""Walks every state that the real mailbox engine and the real reader side can reach together.

    python benchmarks/states.py

A scan and a bus cycle each have two halves, and the four may come in any order. The reader takes
every cut and every delay that its behaviour allows. In each state, what has arrived at either end
has to be the start of what was sent, and the end of the exchange has to be within reach.
"""

from __future__ import annotations

import sys
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass
from itertools import product
from random import Random
from typing import Any, NamedTuple

from profibus.mailbox_host import MailboxHost
from profibus.mailbox_reader import Cut, Filler, MailboxReader, ReaderBehaviour
from specs.status import Failure


class Counterexample(Exception):
    pass


class Model(NamedTuple):
    behaviour: ReaderBehaviour
    command: bytes
    answer: bytes
    r_and_s: bytes  # at the start
    echo: bool  # the reader also answers each fragment, so both directions are busy at once

    @property
    def expected(self) -> bytes:
        return b"." * (self.echo * -(-len(self.command) // 13)) + self.answer


class _Choices(Random):
    """Takes the given choices, then the lowest, and notes which others there were."""

    def __init__(self, given: tuple[int, ...]) -> None:
        self.made = list(given)
        self.others: list[tuple[int, ...]] = []
        self._asked = 0

    def randint(self, a: int, b: int) -> int:
        if self._asked == len(self.made):
            self.others += [(*self.made, other) for other in range(a + 1, b + 1)]
            self.made.append(a)
        self._asked += 1
        return self.made[self._asked - 1]


@dataclass
class _State:
    model: Model
    host: MailboxHost
    reader: MailboxReader
    outputs: bytes
    inputs: bytes
    delivered: bytes
    under_way: tuple[bytes, bytes] | None = None  # the outputs sent, and the reply to them
    in_scan: bool = False
    at_reader: bytes = b""
    at_host: bytes = b""

    def scan(self) -> None:
        if self.in_scan:
            self.outputs = self.host.write(now=0)
        else:
            delivered = self.delivered == self.outputs
            self.at_host += self.host.read(self.inputs, delivered=delivered, now=0)
        self.in_scan = not self.in_scan

    def cycle(self) -> None:
        if self.under_way is None:
            self.under_way = (self.outputs, self.reader.read_inputs())
            self.reader.write_outputs(self.outputs)
        else:
            (self.delivered, self.inputs), self.under_way = self.under_way, None

    def take(self, data: bytes) -> None:
        self.at_reader += data
        if self.model.echo:
            self.reader.send(b".")
        if self.at_reader == self.model.command:
            self.reader.send(self.model.answer)

    def fork(self, choices: _Choices) -> _State:
        new = copy(self)
        new.host, new.reader = copy(self.host), copy(self.reader)
        new.reader._waiting = bytearray(self.reader._waiting)
        new.reader._on_data, new.reader._random = new.take, choices
        return new

    def key(self) -> tuple[Any, ...]:
        """Every attribute that is data, so that none can be forgotten here."""
        values = (value for part in (self, self.host, self.reader) for value in vars(part).values())
        return tuple(
            bytes(value) if isinstance(value, bytearray) else value
            for value in values
            if isinstance(value, int | bytes | bytearray | tuple | None) and value is not self.model
        )


def _successors(state: _State) -> Iterator[_State]:
    for step in (_State.scan, _State.cycle):
        untried: list[tuple[int, ...]] = [()]
        while untried:
            choices = _Choices(untried.pop())
            new = state.fork(choices)
            try:
                step(new)
            except Failure as failure:
                raise Counterexample(failure.message) from failure
            untried += choices.others
            yield new


def walk(model: Model, host_type: Callable[[bytes], MailboxHost] = MailboxHost) -> int:
    """The number of states. Raises Counterexample."""
    outputs, reader = model.r_and_s + bytes(14), MailboxReader(lambda _: None, model.behaviour)
    reader.write_outputs(outputs)  # as in any start-up; it may leave a kept request
    start = _State(model, host_type(outputs), reader, outputs, reader.read_inputs(), outputs)
    start.host.send(model.command)
    numbers, waiting = {start.key(): 0}, deque([(0, start)])
    predecessors: dict[int, list[int]] = defaultdict(list)
    ends = []
    while waiting:
        number, state = waiting.popleft()
        for sent, arrived in ((model.command, state.at_reader), (model.expected, state.at_host)):
            if not sent.startswith(arrived):
                raise Counterexample(f"{arrived!r} has arrived of {sent!r}")
        if state.at_host == model.expected:
            ends.append(number)
        for new in _successors(state):
            known = len(numbers)
            successor = numbers.setdefault(new.key(), known)
            predecessors[successor].append(number)
            if successor == known:
                waiting.append((successor, new))
    alive = set(ends)
    while ends:
        earlier = set(predecessors[ends.pop()]) - alive
        alive |= earlier
        ends += earlier
    if len(alive) < len(numbers):
        raise Counterexample(f"deadlock: {len(numbers) - len(alive)} states cannot finish")
    return len(numbers)


def models() -> Iterator[Model]:
    starts = ((b"\0\0", 0), (b"\xfe\xff", 255), (b"\xff\xfe", 7))
    for command_size, response_size, (r_and_s, first_e), pause, keeps, echo in product(
        (1, 13, 14, 27), (1, 5), starts, (0, 2), (False, True), (False, True)
    ):
        behaviour = ReaderBehaviour(
            cut=Cut.RANDOM,
            fragment_size=3,
            jitter=2,
            pause=pause,
            filler=Filler.STALE,
            first_e=first_e,
            keeps_requests=keeps,
        )
        command, answer = bytes(range(1, 1 + command_size)), b"abcde"[:response_size]
        yield Model(behaviour, command, answer, r_and_s, echo)


def main() -> None:
    try:
        counts = [walk(model) for model in models()]
    except Counterexample as error:
        sys.exit(f"counterexample: {error}")
    print(f"{sum(counts):,} states in {len(counts)} models: none loses, repeats or deadlocks")


if __name__ == "__main__":
    main()
