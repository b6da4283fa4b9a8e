"""Bodies that stand in a text file, but are not Structured Text."""

from identlab.st.syntax.lexer import Token

_BEFORE_BODY = ("END_VAR", "BEGIN")
_INSTRUCTIONS = {"LD", "LDN", "CAL"}


def mark_other_language(tokens: list[Token]) -> list[Token]:
    """The tokens of one unit, with one FOREIGN in place of a body in SFC, IL or STL."""
    for at in range(2, len(tokens) - 2):
        word, following = tokens[at].text.upper(), tokens[at + 1]
        if word == "NETWORK" and tokens[at - 1].text.upper() == "BEGIN":
            language = "STL" if following.type in ("NAME", "END") else None
        elif word == "INITIAL_STEP" and following.type == "NAME":
            language = "SFC"
        elif word in _INSTRUCTIONS and tokens[at - 1].type in _BEFORE_BODY:
            language = "IL" if following.type in ("NAME", "LITERAL", "ADDRESS") else None
        else:
            continue
        if language:
            ends = [token for token in tokens if token.text == f"END_{tokens[0].text.upper()}"]
            return [*tokens[:at], Token("FOREIGN", language, tokens[at].site), *ends[:1]]
    return tokens
