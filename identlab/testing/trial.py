"""One test's plant: making it, and what is said and kept of it when the test fails."""

import re
from contextlib import suppress
from pathlib import Path
from zlib import crc32

import pytest

from identlab.catalogue.plant import Plant
from identlab.plant.snapshot import PlantTimeout
from identlab.testing.campaign import Variant
from identlab.testing.markers import call_with
from specs.text import printable
from stack.errors import FileError

_LONGEST_NAME = 100  # Windows allows 260 characters for a whole path


class Trial:
    def __init__(self, item: pytest.Item, variant: Variant | None) -> None:
        self._item = item
        self._variant = variant
        self._failed = False
        self._trace: Path | None = None
        marker = item.get_closest_marker("identlab_plant") or pytest.mark.identlab_plant.mark
        self.plant = call_with(marker, self._make_plant)
        if variant is not None:
            self.plant.use_behaviour(variant.behaviour)
            if variant.quirks:
                self.plant.use_quirks(variant.quirks)
            for fault, rate in variant.faults.items():
                self.plant.inject_everywhere(fault, rate=rate)

    def _make_plant(
        self,
        file: str | Path | None = None,
        *,
        scan_ms: float | None = None,
        seed: int = 0,
        realtime: bool = False,
    ) -> Plant:
        """Its parameters are the marker's."""
        if not isinstance(file, str | Path | None) or not isinstance(scan_ms, int | float | None):
            raise ValueError('it takes a file, as in "plant.toml", or a number, as in scan_ms=2')
        if not isinstance(seed, int):
            raise ValueError("a seed is a whole number")
        chosen = self._variant.seed if self._variant else self._option("identlab_seed")
        seed = seed if chosen is None else int(chosen)
        self._trace = self._trace_path()
        if file is None:
            plant = Plant(seed=seed, realtime=realtime, trace=self._trace)
        else:
            from identlab.plant_file import load_plant

            path = self._item.path.parent / file
            plant = load_plant(path, seed=seed, realtime=realtime, trace=self._trace)
        self._item.addfinalizer(plant.close)
        if scan_ms is not None:
            plant.scan_ms = scan_ms
        return plant

    def _option(self, name: str) -> str | int | None:
        value: str | int | None = self._item.config.getoption(name)
        return value

    def _trace_path(self) -> Path | None:
        given = self._option("identlab_traces")
        if given is None:
            return None
        folder = self._item.config.invocation_params.dir / str(given)
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            remedy = "give --identlab-traces another one"
            raise FileError(
                f"cannot make the folder {given}: {error.strerror}; {remedy}"
            ) from error
        return folder / f"{_file_name(self._item.nodeid)}.jsonl"

    def follow(self, report: pytest.TestReport, error: BaseException | None) -> None:
        """Take note of how the set-up, the call or the teardown has gone."""
        if report.failed and not self._failed:
            self._failed = True
            text = self._account(with_snapshot=not isinstance(error, PlantTimeout))
            # As a part of the traceback it reaches JUnit XML too, and --show-capture spares it.
            if add_section := getattr(report.longrepr, "addsection", None):
                add_section("identlab", text)
            else:
                report.sections.append(("identlab", text))
        if report.when == "teardown" and self._trace and not self._failed:
            with suppress(OSError):  # Windows refuses while a virus scanner reads it
                self._trace.unlink()

    def _account(self, *, with_snapshot: bool) -> str:
        seed = self.plant.seed
        lines = [
            f"run:    seed {seed}" + (f", {self._variant}" if self._variant else ""),
            f"repeat: {repeat_command(self._item, seed)}",
        ]
        if self._trace is None:
            lines.append("trace:  add --identlab-traces=traces to keep it")
        else:
            path = Path(str(self._option("identlab_traces")), self._trace.name).as_posix()
            lines.append(f'trace:  identlab report "{path}" -o trace.html')
        return "\n".join([*map(printable, lines), *[self.plant.snapshot()] * with_snapshot])


def repeat_command(item: pytest.Item, seed: int) -> str:
    here = item.config.invocation_params.dir
    file = item.path.relative_to(here) if item.path.is_relative_to(here) else item.path
    return f'pytest "{file.as_posix()}::{item.nodeid.partition("::")[2]}" --identlab-seed={seed}'


def _file_name(node_id: str) -> str:
    """A name that any file system takes, and that no other test has."""
    name = re.sub(r"\.py::|::|[/\[]", "-", node_id.removesuffix("]"))
    # Capitals count as lost, since Windows does not tell them from small letters.
    if re.fullmatch(r"[a-z0-9_-]+", name) and len(name) <= _LONGEST_NAME:
        return name
    plain = re.sub(r"[^A-Za-z0-9_-]+", "_", name)[-_LONGEST_NAME:].lstrip("-")
    return f"{plain}-{crc32(ascii(node_id).encode()):08x}"
