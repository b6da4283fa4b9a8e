import warnings

import pytest

from identlab import st


@pytest.fixture
def load(tmp_path):
    """Loads a text as one file."""

    def load(text, dialect=None, name="code.st", **options):
        (tmp_path / name).write_text(text, "utf-8")
        return st.load(tmp_path / name, dialect=dialect, **options)

    return load


@pytest.fixture
def block(load):
    """A block with these variables and statements. Its first statement is in line 3."""

    def block(variables, body, dialect="twincat", *, more="", **options):
        sections = variables if variables.startswith("VAR") else f"VAR {variables} END_VAR"
        text = f"FUNCTION_BLOCK FB\n{sections}\n{body}\nEND_FUNCTION_BLOCK\n{more}"
        return load(text, dialect, **options).instance("FB")

    return block


@pytest.fixture
def result(block):
    """The variable r after one scan, whatever choices that depends on."""

    def result(*arguments, **options):
        instance = block(*arguments, **options)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", st.DialectWarning)
            instance()
        return instance.r

    return result
