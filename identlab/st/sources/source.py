"""What the first stage makes of one file."""

from dataclasses import dataclass, field

from identlab.st.dialects import Dialect
from identlab.st.errors import SourceError, Text


@dataclass
class Source:
    file: str
    dialect: Dialect
    is_sure: bool = True  # of the dialect
    texts: list[Text] = field(default_factory=list)  # read one after the other, they are ST
    errors: list[SourceError] = field(default_factory=list)

    def add(self, content: str, line: int, part: str = "") -> None:
        self.texts.append(Text(self.file, content, line, part))

    def add_foreign_body(self, language: str, line: int) -> None:
        self.add(f"{{body in {language}}}", line)

    def add_list_name(self, name: str, line: int) -> None:
        """Of the global variables that follow."""
        self.add(f"{{list {name}}}", line)
