"""The errors that bad data can cause. A programmer's own mistakes raise ValueError."""


class IdentlabError(Exception):
    """Base of every error caused by bytes, files or ports. Its text is one line."""


class ParseError(IdentlabError):
    """Bytes do not fit their schema. `byte` is None if the data ended too early."""

    def __init__(self, schema: str, field: str, offset: int, byte: int | None, reason: str) -> None:
        found = "is missing" if byte is None else f"is 0x{byte:02X}"
        super().__init__(f"{schema}: {field} at offset {offset} {found}: {reason}")
        self.schema = schema
        self.field = field
        self.offset = offset
        self.byte = byte
        self.reason = reason
