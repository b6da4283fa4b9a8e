"""Standard Structured Text."""

import re
from collections.abc import Sequence

from identlab.st.export.pou import Pou

_BYTES = re.compile(r"ARRAY\[0\.\.(\d+)\] OF BYTE")


def source(blocks: Sequence[Pou]) -> str:
    """Arrays get named types: to a strict compiler, two that are only alike are not the same."""
    text = "\n".join(
        f"(* {each.comment} *)\n{each.head}\n{each.declarations()}\n{each.body}END_{each.kind}\n"
        for each in blocks
    )
    ends = sorted(set(map(int, _BYTES.findall(text))))
    types = "".join(f"    IdBytes{end + 1} : ARRAY[0..{end}] OF BYTE;\n" for end in ends)
    return f"TYPE\n{types}END_TYPE\n\n" + _BYTES.sub(lambda m: f"IdBytes{int(m[1]) + 1}", text)
