"""A user's Python file: loading it, and telling in one line where and why it has failed."""

import difflib
import linecache
import sys
import sysconfig
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import invalidate_caches
from importlib.util import decode_source
from pathlib import Path
from types import CodeType, FrameType, ModuleType

from specs.errors import IdentlabError
from specs.namesakes import PACKAGES, namesake
from stack.errors import FileError
from stack.text_files import read_text

_MAX_BYTES = 2_000_000
_MAX_MESSAGE = 300
_loaded: set[str] = set()  # these are a user's files, wherever they lie


class UserCodeError(IdentlabError):
    """A user's code has raised an exception."""


def load(path: str | Path) -> ModuleType:
    """Run a file as a module. From then on, the files beside it can be imported.

    Raises FileError if it is missing or is not Python, and UserCodeError if it raises.
    """
    path = Path(path)
    code = _compile(path)
    folder = str(path.resolve().parent)
    if folder not in sys.path:
        sys.path.insert(0, folder)
    invalidate_caches()
    # Under its own name, a mailbox.py or a random.py would take the place of Python's.
    module = ModuleType(f"_user_{path.stem.replace('.', '_')}")
    module.__file__ = code.co_filename
    sys.modules[module.__name__] = module  # dataclasses look for it there
    with blaming():
        exec(code, vars(module))
    return module


def find(module: ModuleType, name: str) -> object:
    """What a loaded file calls `name`. Raises FileError."""
    if name in vars(module):
        return vars(module)[name]
    callables = {key: value for key, value in vars(module).items() if callable(value)}
    own = [
        key
        for key, value in callables.items()
        if getattr(value, "__module__", None) == module.__name__ and not key.startswith("_")
    ]
    remedy = suggest(name, callables) or f"it defines {', '.join(own) or 'no class or function'}"
    lack = f"has no {name}" if name else "needs a name after it, as in FILE.py:NAME"
    raise FileError(f"{_shown(module.__file__ or '')} {lack}; {remedy}")


def suggest(word: str, known: Iterable[str]) -> str:
    """`did you mean ...?` with the nearest spelling, or nothing."""
    spellings = {each.lower(): each for each in known}
    nearest = difflib.get_close_matches(word.lower(), spellings, n=1)
    return f"did you mean {spellings[nearest[0]]}?" if nearest else ""


@contextmanager
def blaming(when: str = "") -> Iterator[None]:
    """Turn whatever is raised, but for Ctrl-C, into a UserCodeError. `when` is added to it."""
    try:
        yield
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        raise UserCodeError(describe(error) + (f" ({when})" if when else "")) from error


def describe(error: BaseException) -> str:
    """`block.py, line 7: KeyError: 'x'`, with the innermost line that is the user's."""
    place = locate(traceback.walk_tb(error.__traceback__))
    text = ""
    with suppress(Exception):  # its __str__ is the user's code too
        text = " ".join(str(error).split())[:_MAX_MESSAGE]
    if isinstance(error, ImportError | AttributeError):
        # Ours were imported first, so the user's `import stack` has not got the user's file.
        module = (
            error.name if isinstance(error, ImportError) else getattr(error.obj, "__name__", "")
        )
        text = namesake(str(module).partition(".")[0]) or text
    if isinstance(error, SystemExit):
        text = f"it ends the program, by exit({text})"
    return ": ".join(filter(None, (place, type(error).__name__, text)))


def locate(frames: Iterable[tuple[FrameType, int]]) -> str:
    """The file and line of the last of these frames that is the user's, or nothing."""
    places = [(frame.f_code.co_filename, line) for frame, line in frames]
    return next((_place(*place) for place in reversed(places) if _is_users(place[0])), "")


def definition(thing: object) -> str:
    """The file and line where a function starts, or an object's `__call__`; or nothing."""
    kind = thing if isinstance(thing, type) else type(thing)
    methods = (getattr(kind, name, None) for name in ("__call__", "__init__"))
    for function in (thing, *methods):
        code = getattr(function, "__code__", None)
        if isinstance(code, CodeType) and not code.co_filename.startswith("<"):
            return _place(code.co_filename, code.co_firstlineno)
    file = getattr(sys.modules.get(kind.__module__), "__file__", None)
    return _shown(file) if file and _is_users(file) else ""


def _compile(path: Path) -> CodeType:
    source, file = _read(path), str(path.absolute())
    try:
        code = compile(source, file, "exec", dont_inherit=True)
    except SyntaxError as error:
        place = _place(file, error.lineno or 1)
        raise FileError(f"{place}: {type(error).__name__}: {error.msg}") from error
    except (ValueError, RecursionError, MemoryError) as error:
        raise FileError(f"{path} cannot be compiled: check that it is Python") from error
    _loaded.add(file)
    # Tracebacks and debuggers could not read every encoding by themselves.
    linecache.cache[file] = (len(source), None, source.splitlines(keepends=True), file)
    return code


def _read(path: Path) -> str:
    with suppress(OSError, SyntaxError, UnicodeError):
        if not path.exists():
            remedy = suggest(path.name, (file.name for file in path.parent.glob("*.py*")))
            raise FileError(f"there is no file {path}; {remedy or 'check the path'}")
        if path.is_file() and path.stat().st_size <= _MAX_BYTES:
            source = decode_source(path.read_bytes())  # as Python would: it may name its coding
            if not {"\0", "\x1a", "\ufeff"} & set(source):
                return source
    return read_text(path, max_bytes=_MAX_BYTES)


def _is_users(file: str) -> bool:
    return file in _loaded or not (file.startswith("<") or _is_library(file))


@cache
def _is_library(file: str) -> bool:
    folders = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")]
    folders += (Path(__file__).parents[2] / package for package in PACKAGES)
    return any(Path(file).resolve().is_relative_to(folder.resolve()) for folder in folders)


def _place(file: str, line: int) -> str:
    return f"{_shown(file)}, line {line}"


def _shown(file: str) -> str:
    path = Path(file)
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
