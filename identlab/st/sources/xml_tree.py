"""XML as a tree that knows its line numbers. It takes no DOCTYPE, and so expands no entities."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from identlab.st import limits
from identlab.st.errors import Site, SourceError, Text


@dataclass(slots=True)
class Element:
    tag: str  # without its namespace
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    text: str = ""  # its own, and that of the XHTML in it
    text_line: int = 0

    def find(self, path: str) -> "Element | None":
        return next(self.all(path), None)

    def all(self, path: str) -> Iterator["Element"]:
        """`a/b` gives each b in each a. A `*` stands for any tag."""
        first, _, rest = path.partition("/")
        for child in self.children:
            if first in ("*", child.tag):
                yield from child.all(rest) if rest else (child,)

    def walk(self) -> Iterator["Element"]:
        for child in self.children:
            yield child
            yield from child.walk()


def parse_xml(text: Text) -> Element:
    """Raises SourceError."""
    parser = expat.ParserCreate()
    top = Element("", {}, 1)
    path: list[tuple[Element, list[str]]] = [(top, [])]
    content = text.content.lstrip()
    skipped = text.content.count("\n", 0, len(text.content) - len(content))

    def refuse(message: str) -> SourceError:
        return SourceError(Site(text, parser.CurrentLineNumber - 1 + skipped), message)

    def start(name: str, attributes: dict[str, str]) -> None:
        if len(path) > limits.NESTING:
            raise refuse(f"the XML is nested more than {limits.NESTING} deep")
        element = Element(name.rpartition(":")[2], attributes, parser.CurrentLineNumber + skipped)
        path[-1][0].children.append(element)
        path.append((element, []))

    def end(name: str) -> None:
        element, pieces = path.pop()
        element.text = "\n" if element.tag == "br" else "".join(pieces)
        if element.tag in ("xhtml", "p", "br", "div", "span", "pre"):
            data(element.text, element.text_line or element.line)

    def data(piece: str, line: int = 0) -> None:
        element, pieces = path[-1]
        element.text_line = element.text_line or line or parser.CurrentLineNumber + skipped
        pieces.append(piece)

    def doctype(*_: object) -> None:
        raise refuse("XML with a DOCTYPE is not read, and no PLC tool writes it: export it again")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = data, doctype
    try:
        parser.Parse(content, True)
    except expat.ExpatError as error:
        reason = expat.ErrorString(error.code)
        raise refuse(f"the XML is damaged ({reason}): export the file again") from error
    return top.children[0]
