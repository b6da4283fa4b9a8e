"""The keywords and signs, each with its token in grammar.lark."""


def _all(token: str, words: str) -> dict[str, str]:
    return dict.fromkeys(words.split(), token)


def _themselves(words: str) -> dict[str, str]:
    return {word: word for word in words.split()}


RESERVED = {
    **_themselves(
        "IF THEN ELSIF ELSE END_IF CASE OF END_CASE FOR TO BY DO END_FOR WHILE END_WHILE "
        "REPEAT UNTIL END_REPEAT RETURN NOT STRUCT END_STRUCT END_VAR END_CONST END_LABEL "
        "FUNCTION_BLOCK DATA_BLOCK END_RESOURCE"
    ),
    **_all("OPERATOR", "AND OR XOR MOD AND_THEN OR_ELSE"),
    **_all(
        "VAR",
        "VAR VAR_INPUT VAR_OUTPUT VAR_IN_OUT VAR_TEMP VAR_GLOBAL VAR_EXTERNAL VAR_STAT VAR_INST "
        "VAR_CONFIG VAR_CONSTANT",
    ),
    **_all(
        "END",
        "END_FUNCTION END_FUNCTION_BLOCK END_PROGRAM END_ORGANIZATION_BLOCK END_DATA_BLOCK "
        "END_TYPE END_INTERFACE END_METHOD END_PROPERTY END_ACTION END_GET END_SET END_CLASS "
        "END_CONFIGURATION",
    ),
    "ORGANIZATION_BLOCK": "PROGRAM",
    **_all("END_VAR", "END_VAR_INPUT END_VAR_OUTPUT END_VAR_IN_OUT END_VAR_TEMP END_VAR_CONSTANT"),
    "VAR_GENERIC": "GENERIC",
    "END_UNION": "END_STRUCT",
    "REF_TO": "POINTER",
    "__TRY": "TRY",
    "__CATCH": "CATCH",
    "__FINALLY": "FINALLY",
    "__ENDTRY": "ENDTRY",
}

SOFT = {
    **_themselves(
        "FUNCTION PROGRAM INTERFACE TYPE CONFIGURATION METHOD PROPERTY ACTION GET SET BEGIN "
        "CONST LABEL EXTENDS IMPLEMENTS RESOURCE ON TASK WITH AT ARRAY UNION EXIT CONTINUE GOTO"
    ),
    **_all("MODIFIER", "PUBLIC PRIVATE PROTECTED INTERNAL FINAL ABSTRACT OVERRIDE"),
    **_all("QUALIFIER", "CONSTANT RETAIN NON_RETAIN PERSISTENT DB_SPECIFIC"),
    **_all("EDGE", "R_EDGE F_EDGE"),
    "CLASS": "FUNCTION_BLOCK",
    "JMP": "GOTO",
    "DIV": "OPERATOR",
}
"""Some dialect lets a variable have each of these names, so the parser decides."""

SYMBOLS = {
    **_all("OPERATOR", "* / ** = <> < <= > >= &"),
    **_all("SIGN", "+ -"),
    **_all("ASSIGN", ":= += -= *= /= ?="),
    "=>": "OUTPUT",
    "..": "_DOTS",
    ".": "DOT",
    ",": "COMMA",
    ":": "COLON",
    ";": "SEMICOLON",
    "^": "CIRCUMFLEX",
    "(": "LPAR",
    ")": "RPAR",
    "[": "LSQB",
    "]": "RSQB",
}

UNIT_STARTS = set(
    _themselves(
        "FUNCTION FUNCTION_BLOCK PROGRAM ORGANIZATION_BLOCK DATA_BLOCK TYPE INTERFACE CLASS "
        "CONFIGURATION"
    )
)
OPENERS = {"IF": "END_IF", "CASE": "END_CASE", "FOR": "END_FOR", "WHILE": "END_WHILE"} | {
    "REPEAT": "END_REPEAT",
    "STRUCT": "END_STRUCT",
}

HEADER_WORDS = dict.fromkeys(
    ("TITLE", "VERSION", "AUTHOR", "FAMILY", "NAME"), True
) | dict.fromkeys(
    ("KNOW_HOW_PROTECT", "NON_RETAIN", "READ_ONLY", "UNLINKED", "CODE_VERSION1"), False
)
"""Of an SCL block, and whether each has a value."""
