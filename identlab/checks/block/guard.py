"""Runs a user's code so that it can neither hang the check nor print into the report.

The work is done in a thread while the caller watches it, as Windows has no alarm signal.
"""

import ctypes
import io
import os
import sys
import threading
import traceback
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import perf_counter
from typing import TypeVar

from identlab.plant import user_code

T = TypeVar("T")

CALL_LIMIT = 2.0  # seconds, as all of these
IMPORT_LIMIT = 6.0
WAITING_LIMIT = 3.0  # for all slow calls together
_SLOW_CALL = 0.0009
_POLL = 0.05
_PRINT_LIMIT = 200  # bytes that are kept of each scan


class Hang(Exception):
    """The user's code does not return. The text says where it is."""


class _Stop(BaseException):
    """Raised in the thread, to end it."""


class _Park(BaseException):
    """For code that catches even _Stop: making this exception puts its thread to sleep for good."""

    def __init__(self) -> None:
        threading.Event().wait()


class _Printed(io.BytesIO):
    def write(self, data: bytes, /) -> int:  # type: ignore[override]
        super().write(data[: max(0, _PRINT_LIMIT - self.tell())])
        return len(data)

    def close(self) -> None:
        """Stay open: each stream that is wrapped around this one closes it when it goes."""


class Guard:
    def __init__(self, limit: float | None = None) -> None:
        self._limit = limit or CALL_LIMIT
        self._entered: float | None = None  # when the call began that is under way
        self._waited = 0.0
        self._stopped = False
        self._seen_at: Counter[str] = Counter()
        self._printed = _Printed()

    def run(self, work: Callable[[], T]) -> T:
        """Do work that reaches the user's code through `call`. Raises Hang."""
        results: list[T] = []
        errors: list[BaseException] = []

        def target() -> None:
            try:
                results.append(work())
            except BaseException as error:
                errors.append(error)

        thread = threading.Thread(target=target, name="block under test", daemon=True)
        with _console_replaced(self._printed):
            thread.start()
            try:
                self._watch(thread)
            except BaseException:
                self._stop(thread)
                raise
        if errors:
            raise errors[0]
        return results[0]

    def call(self, function: Callable[..., T], *arguments: object) -> T:
        self._entered = entered = perf_counter()
        try:
            return function(*arguments)
        finally:
            self._entered = None
            if (taken := perf_counter() - entered) > _SLOW_CALL:
                self._waited += taken
            if self._stopped:
                raise _Stop

    def printed(self) -> str:
        """What has been printed since the last time."""
        if not self._printed.tell():
            return ""
        text = self._printed.getvalue().decode(errors="replace")
        self._printed.seek(0)
        self._printed.truncate()
        return " ".join(text.split())

    def _watch(self, thread: threading.Thread) -> None:
        # Polls are counted rather than seconds, so that a computer that stalls is not a hang.
        call, places = None, Counter[str]()
        while True:
            thread.join(_POLL)
            if not thread.is_alive():
                return
            entered, frame = self._entered, sys._current_frames().get(thread.ident or 0)
            if entered is None or frame is None:
                continue
            if entered != call:
                call, places = entered, Counter()
            place = user_code.locate(reversed(list(traceback.walk_stack(frame))))
            places[place] += 1
            self._seen_at[place] += 1
            if places.total() * _POLL >= self._limit:
                raise _hang(places, f"it has not returned after {self._limit:g} s")
            if self._waited > max(WAITING_LIMIT, self._limit):
                raise _hang(self._seen_at, f"its calls have waited for {WAITING_LIMIT:g} s in all")

    def _stop(self, thread: threading.Thread) -> None:
        self._stopped = True
        for exception in (_Stop, _Park):
            if thread.is_alive():
                ident = ctypes.c_ulong(thread.ident or 0)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, ctypes.py_object(exception))
                thread.join(2 * _POLL)


def _hang(places: Counter[str], text: str) -> Hang:
    place = places.most_common(1)[0][0]
    return Hang(f"{place or 'The block'}: {text}")


@contextmanager
def _console_replaced(printed: _Printed) -> Iterator[None]:
    """There is nothing to read, and what is written goes to `printed` or, from C, nowhere."""
    streams = sys.stdin, sys.stdout, sys.stderr
    _flush()
    saved = os.dup(1)
    with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), 1)
    sys.stdin = io.StringIO()
    sys.stdout = sys.stderr = io.TextIOWrapper(printed, "utf-8", "replace", write_through=True)
    try:
        yield
    finally:
        sys.stdin, sys.stdout, sys.stderr = streams
        _flush()
        os.dup2(saved, 1)
        os.close(saved)


def _flush() -> None:
    if sys.__stdout__ is not None:
        with suppress(OSError, ValueError):
            sys.__stdout__.flush()
