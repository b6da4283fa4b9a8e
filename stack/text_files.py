"""Text files as people save them: the one place that reads and writes them."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from stack.errors import FileError

# UTF-32 comes first, as one of its marks starts with one of UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SAMPLE_SIZE = 65_536
_LONGEST_LINE = 1_000_000
_SURELY_UTF8 = re.compile("[\xa0-\xff\u2010-\u20ac\ufeff]")  # cp1252 has no word with Ã¼ in it
# What cp1252 lacks becomes a control character, which no text has.
_STRAYS = {0xDC00 + n: bytes([n]).decode("cp1252", "ignore") or "\1" for n in range(0x80, 0x100)}
_DOS_UMLAUT = re.compile(rb"[A-Za-z][\x81\x84\x94][a-z]")
_WINDOWS_UMLAUT = re.compile(rb"[A-Za-z][\xe4\xf6\xfc][a-z]")


def read_text(path: str | Path, *, max_bytes: int, any_code_page: bool = False) -> str:
    """The text of a file of at most `max_bytes`, as `decode` gives it. Raises FileError.

    `any_code_page` is for files whose meaning is all in ASCII, so that a guess does no harm.
    """
    data = read_bytes(path, max_bytes=max_bytes)
    return (_decode_anyhow if any_code_page else decode)(data, str(path))


def read_bytes(path: str | Path, *, max_bytes: int, first: int | None = None) -> bytes:
    """All of a file of at most `max_bytes`, or its `first` ones. Raises FileError."""
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe, which has to be read to tell
            data = file.read(first or max_bytes + 1) if size <= max_bytes else b""
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror}; check the path") from error
    if max(size, len(data)) > max_bytes:
        raise FileError(
            f"{path} has more than {max_bytes:,} bytes: check that it is the right file"
        )
    return data


class Lines:
    """A text file that is too large to keep. Each loop over it reads its lines anew."""

    def __init__(self, path: str | Path, *, max_bytes: int) -> None:
        self.path, self.name = Path(path), str(path)
        start = read_bytes(path, max_bytes=max_bytes, first=_SAMPLE_SIZE)
        if not self.path.is_file():
            raise FileError(f"{path} is a pipe or a device: save it as a file first")
        self._encoding = _encoding(start)
        # The cut may be within a character.
        whole = start.decode(self._encoding, "ignore").encode()
        self.start = decode(start if start.startswith(_WORKBOOKS) else whole, self.name)

    def __iter__(self) -> Iterator[str]:
        """Each ends with LF."""
        errors = "surrogateescape" if self._encoding == "utf-8" else "replace"
        try:
            with self.path.open(encoding=self._encoding, errors=errors) as file:
                for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
                    if len(line) == _LONGEST_LINE:
                        raise FileError(f"{self.name}, line {number} is too long: check the file")
                    if not line.isascii():
                        line = line.translate(_STRAYS).replace("\ufeff", "")
                    yield line if line.endswith("\n") else line.rstrip("\x1a\0") + "\n"
        except OSError as error:
            raise FileError(f"cannot read {self.name}: {error.strerror}") from error


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 with its line ends as they are, whole or not at all. Raises FileError."""
    draft = Path(f"{path}.part")
    try:
        if Path(path).exists() and not Path(path).is_file():  # a device must not be replaced
            Path(path).write_bytes(text.encode())
            return
        draft.write_bytes(text.encode())
        draft.replace(path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        message = f"cannot write {path}: {error.strerror}; close it, or try another path"
        raise FileError(message) from error


def decode(data: bytes, name: str, *, keep_line_ends: bool = False) -> str:
    """UTF-8 or UTF-16, with or without a mark, or else cp1252. Every line end becomes LF.

    Raises FileError, in which `name` stands for the data.
    """
    if data.startswith(_WORKBOOKS):
        raise FileError(f"{name} is a workbook or an archive, not text: save it as CSV or text")
    encoding = _encoding(data)
    with suppress(UnicodeDecodeError):
        text = _utf8_or_cp1252(data) if encoding == "utf-8" else data.decode(encoding)
        text = text.rstrip("\x1a\0")  # the end mark of DOS, and padding
        if not re.search("[\0-\x08]", text):
            return text.replace("\ufeff", "") if keep_line_ends else _tidy(text)
    raise FileError(f"{name} is not text in UTF-8, UTF-16 or Windows-1252: save it as UTF-8")


def _utf8_or_cp1252(data: bytes) -> str:
    """In a file that is otherwise UTF-8, just the stray bytes are taken for cp1252."""
    with suppress(UnicodeDecodeError):
        return data.decode()
    sound = data.decode(errors="ignore")
    strays = len(data) - len(sound.encode())
    letters = len(sound) - len(sound.encode("ascii", "ignore"))
    # By chance cp1252 can be valid UTF-8, as the end of „Gruß“ is.
    if letters <= strays and not _SURELY_UTF8.search(sound):
        return data.decode("cp1252")
    return data.decode(errors="surrogateescape").translate(_STRAYS)


def _decode_anyhow(data: bytes, name: str) -> str:
    """As `decode`, but lines may differ in their encoding, and control characters stay."""
    if data.startswith(_WORKBOOKS):
        raise FileError(f"{name} is an archive or a document, not text: unpack or export it")
    encoding = _encoding(data)
    if encoding != "utf-8":
        return _tidy(data.decode(encoding, "replace").rstrip("\x1a\0"))
    is_dos = len(_DOS_UMLAUT.findall(data)) > len(_WINDOWS_UMLAUT.findall(data))

    def decode_line(line: bytes) -> str:
        try:
            return line.decode()
        except UnicodeDecodeError:
            return line.decode("cp850" if is_dos else "cp1252", "replace")

    lines = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\0").splitlines(keepends=True)
    return _tidy("".join(map(decode_line, lines)))


def _tidy(text: str) -> str:
    # The look-behind keeps a long run of CRs from being searched once for each of them.
    return re.sub("(?<!\r)\r++\n", "\n", text.replace("\ufeff", "")).replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # In UTF-16, every ASCII character has a zero on the same side.
    sample = data.rstrip(b"\0")[:_SAMPLE_SIZE]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if 8 * max(even, odd) > len(sample):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
