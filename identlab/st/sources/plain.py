"""Files that are text already: SCL, CODESYS 2.3 exports and plain ST."""

import re
from dataclasses import replace

from identlab.st.dialects import CODESYS, IEC, STEP7, TIA, Dialect
from identlab.st.errors import Site, SourceError, Text
from identlab.st.sources.source import Source

SUFFIXES = {".st", ".scl", ".udt", ".db", ".exp", ".awl"}

_FLAGS = re.IGNORECASE | re.MULTILINE
_COMMENTS = re.compile(r"\(\*.*?(?:\*\)|\Z)|//[^\n]*+|(?<=[=(,])[ \t]*+'[^'\n]*+'", re.DOTALL)
_TIA_MARKS = re.compile(r"S7_Optimized_Access|^[ \t]*+(?:REGION\b|VERSION : 0\.1|#[\w\"])", _FLAGS)
_STEP7_MARKS = re.compile(
    r"^[ \t]*+(?:(?:FUNCTION(?:_BLOCK)?|DATA_BLOCK|ORGANIZATION_BLOCK|TYPE)[ \t]++"
    r"(?:FB|FC|DB|OB|UDT)[ \t]*+\d++\b|VERSION[ \t]*+:[ \t]*+'|END_CONST\b|\{\s*+Scl_)",
    _FLAGS,
)
_SCL_MARKS = re.compile(
    r'^[ \t]*+(?:BEGIN[ \t]*+$|DATA_BLOCK\b|(?:FUNCTION|FUNCTION_BLOCK|TYPE)[ \t]++")', _FLAGS
)
_CODESYS_MARKS = re.compile(
    r"\{attribute\b|\b(?:POINTER|REFERENCE)\s++TO\b|\bADR\s*+\(|\bComBuffer\b", _FLAGS
)

# A SIMOTION unit lists what it uses and offers. Here all of it is global anyway.
_SIMOTION_UNIT = re.compile(r"^[ \t]*+END_IMPLEMENTATION\b", _FLAGS)
_SIMOTION_FRAME = re.compile(
    r"^[ \t]*+(?:(?:UNIT|USES|USEPACKAGE|USELIB|FUNCTION|FUNCTION_BLOCK|PROGRAM)\b[\w, \t]*+;"
    r"|(?:END_)?(?:INTERFACE|IMPLEMENTATION)\b)",
    _FLAGS,
)

# What CODESYS 2.3 exports beside the code, by its first and last line.
_NO_CODE = {
    "LIBRARY": "END_LIBRARY",
    "PLC_CONFIGURATION": "PLC_END",
    "RESOURCE": "END_RESOURCE",
    "VISUALISATION": "END_VISUALISATION",
    "_WORKSPACE": "_END_WORKSPACE",
    "_ALARMCONFIG": "_END_ALARMCONFIG",
}
_DRAWN_BODY = re.compile(r"_(LD|FBD|CFC)_BODY")
_BODY_END = re.compile("END_(FUNCTION_BLOCK|FUNCTION|PROGRAM|ACTION)")


def read(text: Text, suffix: str) -> Source:
    """Raises SourceError."""
    content = text.content
    if "TcEncryptedFile" in content[:100]:
        start = Site(replace(text, content=""))
        raise SourceError(start, "this file is encrypted: save it again without protection")
    if "\0" in content:
        start = Site(replace(text, content=""))
        raise SourceError(start, "this is not text: export the block as a source file")
    if suffix == ".exp" or "(* @NESTEDCOMMENTS" in content[:100]:
        return Source(text.file, CODESYS, texts=[replace(text, content=_code_of_export(content))])
    if _SIMOTION_UNIT.search(content):
        text = replace(text, content=_SIMOTION_FRAME.sub("", content))
    dialect, is_sure = _dialect(content, suffix)
    return Source(text.file, dialect, is_sure, [text])


def _dialect(content: str, suffix: str) -> tuple[Dialect, bool]:
    code = _COMMENTS.sub("", content)
    if _TIA_MARKS.search(code):
        return TIA, True
    if _STEP7_MARKS.search(code) or suffix == ".awl":
        return STEP7, True
    if suffix in (".scl", ".udt", ".db") or _SCL_MARKS.search(code):
        return TIA, False
    return CODESYS if _CODESYS_MARKS.search(code) else IEC, False


def _code_of_export(content: str) -> str:
    """Lines that are no ST are emptied, so that the others keep their numbers."""
    lines = re.sub(r"(?m)^(END_)?FUNCTIONBLOCK\b", r"\1FUNCTION_BLOCK", content).split("\n")
    last: str | None = None
    is_drawn, is_between = False, True
    for number, line in enumerate(lines):
        word = (line.split(maxsplit=1) or [""])[0]
        if _BODY_END.match(word) or word == "END_TYPE" or "@OBJECT_END" in line:
            is_drawn, is_between = False, True
        elif drawn := _DRAWN_BODY.fullmatch(word):
            lines[number], is_drawn = f"{{body in {drawn[1]}}}", True
            continue
        elif word.startswith(("FUNCTION", "PROGRAM", "ACTION", "TYPE", "VAR")) and not last:
            is_between = False
        elif is_between and last is None and line.startswith(word):
            last = _NO_CODE.get(word)
        if last or is_drawn:
            lines[number] = ""
        if word == last:
            last = None
    return "\n".join(lines)
