"""An SCL source for TIA Portal or STEP 7."""

import re
from collections.abc import Sequence
from dataclasses import replace

from identlab.st.export.pou import Pou, our_blocks

_TOKEN = re.compile(r"\(\*.*?\*\)|'[^']*'|\w+#\w+|\w+|\s+|:=|=>|.", re.DOTALL)
_FORMAL_NAMES = {"CONCAT": ("IN1", "IN2"), "MID": ("IN", "L", "P"), "SHR": ("IN", "N")}
_STANDARD_BLOCKS = {"CONCAT": "FC 2", "MID": "FC 26", "DPRD_DAT": "SFC 14", "DPWR_DAT": "SFC 15"}
_FIRST_NUMBER = 500


def source(blocks: Sequence[Pou], *, is_tia: bool) -> str:
    names = {*our_blocks(), *(block.name for block in blocks)}
    return "\n".join(_block(block, names, is_tia) for block in blocks)


def symbol_table(blocks: Sequence[Pou]) -> str:
    """STEP 7 knows a block by its number."""
    numbers = {
        block.name: f"{'FC' if block.result else 'FB'} {number}"
        for number, block in enumerate(blocks, _FIRST_NUMBER)
    }
    code = "".join(block.body for block in blocks)
    numbers |= {name: each for name, each in _STANDARD_BLOCKS.items() if f"{name}(" in code}
    return "".join(f'"{name}","{number}","{number}",""\n' for name, number in numbers.items())


def _block(block: Pou, names: set[str], is_tia: bool) -> str:
    types = {name: f'"{name}"' for name in names} | {"TON": "TON_TIME" if is_tia else "SFB4"}
    sections = {
        "VAR_TEMP" if block.result and word == "VAR" else word: tuple(
            each._replace(type=types.get(each.type, each.type)) for each in variables
        )
        for word, variables in block.sections.items()
    }
    settings = ""
    if is_tia:
        settings = "{ S7_Optimized_Access := 'TRUE' }\nVERSION : 1.0\n"
    elif constants := sections.pop("VAR CONSTANT", ()):
        lines = (each.line().replace(f" : {each.type}", "") for each in constants)
        settings = "\n".join(["CONST", *lines, "END_CONST\n"])
    comment = "".join(f"// {line.strip()}".rstrip() + "\n" for line in block.comment.splitlines())
    respelt = replace(block, name=f'"{block.name}"', sections=sections)
    marked = {name: "#" * is_tia + name for name in (*block.variables, block.name)}
    body = _body(block.body, types | marked)
    head = f"{respelt.head}\n{settings}{comment}"
    return f"{head}{respelt.declarations()}BEGIN\n{body}END_{block.kind}\n"


def _body(text: str, spellings: dict[str, str]) -> str:
    """SCL marks each name, and wants formal names for the inputs of a function."""
    tokens, result = _TOKEN.findall(text), []
    calls: list[list[str]] = []  # the formal names that each open bracket has left
    previous = ""
    for at, token in enumerate(tokens):
        if token.isspace() or token.startswith("(*"):
            result.append(token)
            continue
        if previous in ("(", ",") and calls and calls[-1]:
            result.append(f"{calls[-1].pop(0)} := ")
        is_formal = bool(calls) and "".join(tokens[at + 1 : at + 3]).strip() in (":=", "=>")
        result.append(token if previous == "." or is_formal else spellings.get(token, token))
        if token == "(":
            calls.append(list(_FORMAL_NAMES.get(previous, ())))
        elif token == ")":
            calls.pop()
        previous = token
    return "".join(result)
