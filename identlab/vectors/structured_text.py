"""Vectors as IEC 61131-3 constants.

A suite becomes one set of tables, so that one loop runs all its vectors. Commands and answers
appear as byte arrays and in comments, never in a string or an identifier.
"""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

from identlab.vectors.export import COUNTS, escaped, in_words, literals
from identlab.vectors.files import FORMAT, VERSION, Vector
from specs.mailbox import IMAGE_SIZE

_INDENT = " " * 8
_PER_LINE = 16


def as_structured_text(suite: str, vectors: list[Vector]) -> str:
    prefix = f"TV_{suite.upper().replace('-', '_')}_"
    tables = [
        f"COUNT : INT := {len(vectors)};",
        _strings("ID", [vector["id"] for vector in vectors]),
        _column("VALID", "BOOL", [str(each["result"] == "valid").upper() for each in vectors]),
        *(_exchange_tables if "cycles" in vectors[0] else _frame_tables)(vectors),
    ]
    lines = [
        f"(* {FORMAT}, version {VERSION}, suite {suite} *)",
        *(line for number, each in enumerate(vectors, 1) for line in _description(number, each)),
        "",
        "VAR_GLOBAL CONSTANT",
        *(f"    {prefix}{table}" for table in tables),
        "END_VAR\n",
    ]
    return "\n".join(lines).replace("\n", "\r\n")


def _description(number: int, vector: Vector) -> Iterator[str]:
    yield ""
    yield f"(* {number}: {vector['id']}, {vector['result']} *)"
    for name in ("origin", "source", "catches", "meaning", "fault"):
        if value := vector.get(name):
            text = value if isinstance(value, str) else in_words(value)
            # Whatever could end a comment, or start a nested one, a pragma or a string.
            text = escaped(text, r"""[*{}'"]|/(?=/)""")
            for line in textwrap.wrap(f"{name}: {text}", 90, subsequent_indent="  "):
                yield f"(*    {line} *)"


def _frame_tables(vectors: list[Vector]) -> Iterator[str]:
    yield _strings("KIND", [vector["kind"] for vector in vectors])
    yield _strings("CONTEXT", [in_words(vector.get("context", {})) for vector in vectors])
    yield from _byte_tables("BYTES", [vector["bytes"] for vector in vectors])


def _exchange_tables(vectors: list[Vector]) -> Iterator[str]:
    yield _column("MUST", "BOOL", [str(each["grade"] == "must").upper() for each in vectors])
    yield _column("LINES", "INT", [vector["lines"] for vector in vectors])
    for name in ("command", "answer"):
        yield from _byte_tables(name.upper(), [vector[name] for vector in vectors])
    jobs = [vector["cycles"] for vector in vectors]
    yield from _index_tables("CYCLES", [len(cycles) for cycles in jobs])
    rows = f"0..{sum(map(len, jobs)) - 1}"
    for name in ("outputs", "inputs"):
        images = [[byte for cycle in job for byte in literals(cycle[name])] for job in jobs]
        yield _array(name.upper(), f"{rows}, 0..{IMAGE_SIZE - 1}", "BYTE", _numbered(images))
    for name in COUNTS:
        counts = [[cycle[name] for cycle in job] for job in jobs]
        yield _array(name.upper(), rows, "INT", _numbered(counts))


def _byte_tables(name: str, hex_texts: list[str]) -> Iterator[str]:
    """The bytes of all vectors in a row, and where each vector has its own."""
    groups = [literals(text) for text in hex_texts]
    yield from _index_tables(name, [len(group) for group in groups])
    yield _array(name, f"0..{sum(map(len, groups)) - 1}", "BYTE", _numbered(groups))


def _index_tables(name: str, sizes: list[int]) -> Iterator[str]:
    yield _column(f"{name}_FIRST", "INT", [0, *accumulate(sizes[:-1])])
    yield _column(f"{name}_SIZE", "INT", sizes)


def _strings(name: str, texts: list[str]) -> str:
    """For the format's own words: at most 80 characters, with no quotation mark and no $."""
    return _array(name, f"1..{len(texts)}", "STRING", (f"'{text}'" for text in texts))


def _column(name: str, type_name: str, values: Sequence[object]) -> str:
    return _array(name, f"1..{len(values)}", type_name, _lines(values))


def _array(name: str, bounds: str, type_name: str, lines: Iterable[str]) -> str:
    body = ",\n".join(_INDENT + line for line in lines)
    return f"{name} : ARRAY[{bounds}] OF {type_name} := [\n{body}\n    ];"


def _numbered(groups: Sequence[Sequence[object]]) -> Iterator[str]:
    for number, group in enumerate(groups, 1):
        for index, line in enumerate(_lines(group)):
            yield line if index else f"(* {number} *)\n{_INDENT}{line}"


def _lines(values: Sequence[object]) -> Iterator[str]:
    for start in range(0, len(values), _PER_LINE):
        yield ", ".join(map(str, values[start : start + _PER_LINE]))
