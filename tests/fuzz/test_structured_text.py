"""Damaged sources give our errors, and no others, from the file to the run."""

import re
import warnings
from contextlib import suppress

import pytest

from identlab import IdentlabError, st
from identlab.st import limits
from identlab.st.checking import check_project
from identlab.st.dialects import DIALECTS
from tests.fuzz.rubbish import mutated, randoms
from tests.identlab.st import test_language, test_sources

USER = """FUNCTION_BLOCK Main VAR s : Square(3); c : Cube(2); i : IShape; p : POINTER TO Square; n : INT := 2;
    a : ARRAY[0..3] OF BYTE := [1, 2(3)]; t : STRING(9) := 'ab'; x : REAL; d : TIME := T#1s; w : WORD;
    e : (Red, Green); timer : TON; ref : REFERENCE TO INT; END_VAR VAR CONSTANT K : INT := 2; END_VAR
    i := c; p := ADR(s); p^(); ref REF= n; x := INT_TO_REAL(i.Area()) / 2.5; w.3 := x > 1 AND NOT timer.Q;
    FOR n := 0 TO K DO a[n] := SHL(a[n], 1) XOR t[n]; END_FOR MEMCPY(ADR(a), ADR(w), SIZEOF(w));
    CASE e OF Red: t := CONCAT(t, TO_STRING(d * 2)); 1..3: ref := SEL(w = 0, LEN(t), MAX(n, -1)); END_CASE
    timer(IN := TRUE, PT := d - T#5ms, ET => d); END_FUNCTION_BLOCK"""
SAMPLES = {
    "a.scl": test_language.TIA,
    "b.scl": test_language.STEP7,
    "a.st": test_language.SHAPES + USER,
    "a.exp": test_sources.EXPORT,
    "a.xml": test_sources.CODESYS_XML,
    "a.TcPOU": test_sources.TC_POU,
}
_TOKEN = re.compile(r"'[^'\n]*'|[\w#%]+|:=|\s+|.")


def shuffled(random, text):
    """Most of these still parse, and so get further than damaged bytes do."""
    tokens = _TOKEN.findall(text)
    words = [
        at
        for at, token in enumerate(tokens)
        if token[-1].isalnum() and not token.startswith(("END", "VAR"))
    ]
    for _ in range(random.choice((1, 1, 2, 3))):
        odd = (
            "0",
            "-1",
            "1e400",
            "99999999999",
            "''",
            "T#1s",
            "ANY",
            "VOID",
            "(a.b)",
            "NULL",
            "x[0]^",
        )
        word = random.choice(
            (tokens[random.choice(words)], tokens[random.choice(words)], random.choice(odd))
        )
        tokens[random.choice(words)] = word
    return "".join(tokens).encode()


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_source(name, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ROUNDS", 2000)
    path, text, refused = tmp_path / name, SAMPLES[name], 0
    for random in randoms(40):
        path.write_bytes(
            shuffled(random, text) if random.random() < 0.8 else mutated(random, text.encode())
        )
        dialect = random.choice((None, None, None, *DIALECTS)) if name == "a.st" else None
        with suppress(IdentlabError), warnings.catch_warnings(action="ignore"):
            (report,) = check_project([path], dialect)
            refused += bool(report.errors)
            project = st.load(path, dialect=dialect)
            for unit in report.units:
                with suppress(IdentlabError):
                    instance = project.instance(unit)
                    instance()
                    repr(instance)
    assert refused
