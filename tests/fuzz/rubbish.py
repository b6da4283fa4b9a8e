"""Seeded rubbish, and a measure of memory. IDENTLAB_FUZZ=100 runs a hundred times as much."""

import gc
import os
import re
import sys
from contextlib import contextmanager
from random import Random
from types import BuiltinFunctionType, FrameType, FunctionType, ModuleType

from identlab.vectors import SUITES, load
from specs.errors import IdentlabError
from stack.trace import Trace

SCALE = int(os.environ.get("IDENTLAB_FUZZ", "1"))
VECTORS = [each for suite in SUITES for each in load(suite) if each["kind"] != "exchange"]

_MARKERS = bytes.fromhex("00 02 03 0A 0D 10 15 16 20 2A 68 7F 80 A2 DC E5 FF")
_WORDS = (
    *("", "0", "-1", "1", "255", "256", "65536", "1e999", "nan", "inf", "0.0", "0x", "16#", "²"),
    *("9" * 19, "9" * 400, "9" * 5000, "0x" + "F" * 5000, "A" * 300, "٣", "\x1b[2J", "\x85"),
    *("true", "null", "[]", "{}", "[[]]", '""', '" "', '"0s"', '"0"', '"\\u0000"', '"\\ud800"'),
    *('"', "\\", "\n", ";", ",", "=", "(", "-", "#", "25:61:61", "31.02.2024", "[" * 2000),
)
_TOKEN = re.compile(r'"[^"\n]*"|[\w.#]+|\s+|.')


def randoms(count):
    """One generator for each input, so that a longer run starts with the inputs of a shorter."""
    return map(Random, range(count * SCALE))


def samples(*kinds):
    return [bytes.fromhex(each["bytes"]) for each in VECTORS if each["kind"].startswith(kinds)]


def mutated(random, data):
    data = bytearray(data)
    for _ in range(random.choice((1, 1, 2, 5))):
        at, size = random.randint(0, len(data)), random.choice((1, 1, 2, 8))
        match random.randrange(6):
            case 0 if at < len(data):
                data[at] ^= 1 << random.randrange(8)
            case 1:
                del data[at : at + size]
            case 2:
                data[at:at] = data[at : at + size] * random.choice((1, 2, 40))
            case 3:
                data[at : at + random.randrange(2)] = [random.choice(_MARKERS)]
            case 4:
                del data[at:]
            case _:
                data[at : at + size] = random.randbytes(size)
    return bytes(data)


def rubbish(random, valid):
    """Random bytes, bytes that mean something to a protocol, or one of `valid`, mostly spoilt."""
    size = random.choice((1, 2, 7, 16, 40, 300))
    match random.randrange(8):
        case 0:
            return random.randbytes(size)
        case 1:
            return bytes(random.choices(_MARKERS, k=size))
        case 2:
            return random.choice(valid)
    return mutated(random, random.choice(valid))


def miswritten(random, text):
    """A file in which words or lines are wrong, which gets further than one with wrong bytes."""
    if random.random() < 0.2:
        return rubbish(random, [text.encode(random.choice(("utf-8", "utf-8-sig", "utf-16")))])
    for _ in range(random.choice((1, 1, 2, 4))):
        by_line = random.random() < 0.25
        parts = (text.splitlines(keepends=True) if by_line else _TOKEN.findall(text)) or [""]
        words = [at for at, part in enumerate(parts) if len(part.strip()) > 1 or part.isalnum()]
        at = random.choice(words if words and random.random() < 0.8 else range(len(parts)))
        other = parts[random.choice(words or [0])]
        parts[at] = random.choice(("", other, parts[at] * 2, other, *random.sample(_WORDS, 4)))
        text = "".join(parts)
    return text.encode()


@contextmanager
def only_our_errors(data):
    try:
        yield
    except IdentlabError:
        pass
    except Exception as error:
        error.add_note(f"the input was {data!r:.3000}")
        raise


def deep_size(root):
    """The bytes of all that `root` keeps alive, apart from code and the plant's trace."""
    # One kept error holds some kB of frames. A traceback that grows shows without them too.
    shared = (type, ModuleType, FunctionType, BuiltinFunctionType, FrameType, Trace)
    seen, waiting = {}, [root]
    while waiting:
        each = waiting.pop()
        if id(each) not in seen and not isinstance(each, shared):
            seen[id(each)] = each
            waiting += gc.get_referents(each)
    return sum(map(sys.getsizeof, seen.values()))
