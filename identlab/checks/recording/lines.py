"""The rules of a line on which we have only listened. Its trace notes where one is broken."""

from identlab.checks.mailbox_rules import Grade, Party, Rule
from identlab.checks.recording.stations import seconds
from identlab.checks.recording.watch import Finding, Watch
from specs.text import hex_bytes
from stack.trace import Kind, Record

RULES = {
    rule.id: rule
    for rule in (
        Rule("damaged-telegram", Party.LINE, Grade.SHOULD, "Each telegram arrives whole."),
        Rule("missed-reply", Party.READER, Grade.SHOULD, "Each request gets its reply."),
    )
}

_SHOWN = 32  # bytes


class LineWatch(Watch[Record]):
    HEADING = f"{'':22} sender bytes"

    def __init__(self, source: str) -> None:
        super().__init__(source)
        self.telegrams = 0

    def feed(self, record: Record) -> list[Finding]:
        time, kind, _, fields = record
        if kind is Kind.BYTES:
            self.telegrams += 1
            self._remember(record)
        elif kind is Kind.NOTE and fields.get("rule") in RULES and self.telegrams:
            return [
                self._find(time, RULES[str(fields["rule"])], str(fields["text"]), seconds(time))
            ]
        return []

    def _line(self, sample: Record) -> str:
        data = sample.fields["data"]
        assert isinstance(data, bytes)
        shown = hex_bytes(data[:_SHOWN]) + " ..." * (len(data) > _SHOWN)
        return f"{seconds(sample.time):>22} {sample.fields['sender']!s:6} {shown}"
