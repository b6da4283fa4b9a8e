"""The first stage: from the files that tools save to pieces of Structured Text."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from identlab.st import limits
from identlab.st.dialects import CODESYS, IEC, STEP7, TIA, TWINCAT, Dialect
from identlab.st.errors import Site, SourceError, Text
from identlab.st.sources import plain, plcopen, simatic, twincat
from identlab.st.sources.source import Source
from identlab.st.sources.xml_tree import parse_xml
from stack.errors import FileError
from stack.text_files import read_text

_SUFFIXES = {".xml", *plain.SUFFIXES, *twincat.SUFFIXES}
_FOLDERS_OF_TOOLS = {"_boot", "_compileinfo", "_libraries", "__macosx"}


def read_sources(paths: Iterable[str | Path]) -> list[Source]:
    """Each file once. Raises FileError if one is missing, too big, or not a source at all."""
    files: dict[Path, tuple[Path, bool]] = {}
    size = 0
    for given in map(Path, paths):
        for path in _files(given):
            files.setdefault(path.resolve(), (path, not given.is_dir()))
            size += path.stat().st_size if path.is_file() and path.suffix.lower() != ".xml" else 0
            if len(files) > limits.FILES or size > limits.PROJECT_BYTES:
                raise FileError(
                    f"{given} has more than {limits.FILES:,} sources or {limits.PROJECT_BYTES:,} "
                    "bytes: name the folder of one project"
                )
    sources = [source for each in files.values() if (source := _read(*each))]
    if not sources:
        raise FileError("there is no Structured Text here: name a source file, or its folder")
    return sources


def common_dialect(sources: list[Source]) -> Dialect:
    """Files that do not tell their dialect go with the others. Raises FileError."""
    told = {source.dialect: source.file for source in sources if source.is_sure}
    found = told or {source.dialect: source.file for source in sources}
    dialect = next(each for each in (TIA, STEP7, TWINCAT, CODESYS, IEC) if each in found)
    for other, file in told.items():
        if other.is_scl != dialect.is_scl:
            raise FileError(
                f"{found[dialect]} is for {dialect.name}, and {file} for {other.name}: "
                "name the files of one PLC, or choose with --dialect"
            )
    return dialect


def _files(given: Path) -> Iterator[Path]:
    if given.suffix.lower() == ".plcproj" and not given.is_dir():
        yield from twincat.project_files(given, _text(given))
    elif not given.is_dir():
        yield given
    for folder, folders, names in os.walk(given):
        folders[:] = sorted(
            name for name in folders if name[0] != "." and name.lower() not in _FOLDERS_OF_TOOLS
        )
        paths = (Path(folder, name) for name in sorted(names) if not name.startswith((".", "~$")))
        yield from (path for path in paths if path.suffix.lower() in _SUFFIXES and path.is_file())


def _text(path: Path) -> str:
    return read_text(path, max_bytes=limits.FILE_BYTES, any_code_page=True)


def _read(path: Path, is_named: bool) -> Source | None:
    """In a folder, a file that only shares its extension with a source is passed over."""
    suffix = path.suffix.lower()
    may_be_other = suffix in (".xml", ".db") and not is_named
    try:
        text = Text(str(path), _text(path))
    except FileError:
        if may_be_other:
            return None
        raise
    if may_be_other and not any(mark in text.content.upper() for mark in _MARKS[suffix]):
        return None
    try:
        if not text.content.lstrip().startswith("<"):
            return plain.read(text, suffix)
        root = parse_xml(text)
    except SourceError as error:
        dialect = TWINCAT if suffix in twincat.SUFFIXES else IEC
        return Source(text.file, dialect, is_sure=False, errors=[error])
    reader = {"TcPlcObject": twincat, "project": plcopen, "Document": simatic}.get(root.tag)
    if reader is None and is_named:
        raise FileError(f"{path} is XML, but neither PLCopen's nor TwinCAT's: export it again")
    try:
        return reader.read(text.file, root) if reader else None
    except KeyError as error:
        missing = SourceError(Site(text), f"the XML lacks {error}: export the file again")
        return Source(text.file, IEC, is_sure=False, errors=[missing])


_MARKS = {".xml": ("PLCOPEN.ORG/XML/TC6", "<SW.BLOCKS."), ".db": ("DATA_BLOCK",)}
