"""TwinCAT 3: one object in each file, whose parts lack their END words."""

import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from identlab.st.dialects import TWINCAT
from identlab.st.errors import Text
from identlab.st.sources.source import Source
from identlab.st.sources.xml_tree import Element, parse_xml

SUFFIXES = {".tcpou", ".tcdut", ".tcgvl", ".tcio"}

_LANGUAGES = {"NWL": "LAD or FBD", "LADDER": "LAD"}
_MEMBERS = ("Method", "Action", "Property", "Get", "Set")


def read(file: str, root: Element) -> Source:
    source = Source(file, TWINCAT)
    for element in root.children:
        if element.tag == "GVL":
            source.add_list_name(element.attributes["Name"], element.line)
        if element.tag in ("POU", "Itf", "DUT", "GVL"):
            _add(source, element, element.attributes["Name"])
    return source


def _add(source: Source, element: Element, name: str) -> None:
    if element.tag == "Action":
        source.add(f"ACTION {element.attributes['Name']}:", element.line)
    elif element.tag in ("Get", "Set"):
        source.add(element.tag.upper(), element.line)
    for part in element.all("Declaration"):
        source.add(part.text, part.text_line or part.line, f"the declaration of {name}")
    for body in element.all("Implementation/*"):
        if body.tag == "ST":
            source.add(body.text, body.text_line or body.line, f"the body of {name}")
        else:
            source.add_foreign_body(_LANGUAGES.get(body.tag, body.tag), body.line)
    for child in element.children:
        if child.tag in _MEMBERS:
            _add(source, child, f"{name}.{child.attributes.get('Name', child.tag)}")
    if element.tag not in ("DUT", "GVL"):
        source.add("{end}", element.line)


def project_files(project: Path, content: str) -> Iterator[Path]:
    """The sources that a .plcproj builds. Raises SourceError."""
    items = list(parse_xml(Text(str(project), content)).all("ItemGroup/*"))
    left_out = [
        _parts(item)
        for item in items
        if any(flag.text.strip().lower() == "true" for flag in item.all("ExcludeFromBuild"))
    ]
    for item in items:
        parts = _parts(item)
        is_source = item.tag == "Compile" and Path(*parts).suffix.lower() in SUFFIXES
        if is_source and not any(parts[: len(each)] == each for each in left_out):
            yield _in_any_case(project.parent, parts)


def _parts(item: Element) -> list[str]:
    return re.split(r"[\\/]+", unquote(item.attributes.get("Include", "")).replace("\0", ""))


def _in_any_case(path: Path, parts: list[str]) -> Path:
    """A project is written on Windows, where the case of a name does not matter."""
    for part in parts:
        if path.is_dir() and not (path / part).exists():
            part = next((p.name for p in path.iterdir() if p.name.lower() == part.lower()), part)
        path /= part
    return path
