"""The file that holds a device's old contents while checks write to it."""

import json
import os
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import NamedTuple

from identlab.checks.device.probe import Contents, Probe, number_in
from stack.errors import FileError
from stack.text_files import read_text

_FORMAT, _VERSION = "identlab-backup", 1
_LARGEST = 100_000


class Backup(NamedTuple):
    device: str
    address: int
    contents: Contents

    def write(self, path: Path | None) -> Path:
        """To a new file, by default in the current folder. Raises FileError."""
        now = datetime.now().astimezone()
        head = {"format": _FORMAT, "version": _VERSION, "made": now.isoformat(timespec="seconds")}
        data = json.dumps({**head, **self._asdict()}, indent=2).encode() + b"\n"
        stem = f"identlab-backup-{self.device}-{now:%Y%m%d-%H%M%S}"
        names = (Path(f"{stem}{f'-{n}' if n > 1 else ''}.json") for n in count(1))
        path = path or next(name for name in names if not os.path.lexists(name))
        created = False
        try:
            with path.open("xb") as file:
                created = True
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            if created:
                with suppress(OSError):
                    path.unlink()
            raise FileError(
                f"cannot write the backup {path}: {error.strerror}; nothing was changed, "
                "so name a new file with --backup"
            ) from error
        return path.absolute()

    @classmethod
    def read(cls, path: Path, device: str, probe: type[Probe]) -> "Backup":
        """Raises FileError."""
        text = read_text(path, max_bytes=_LARGEST)
        try:
            fields = json.loads(text)
            if fields["format"] != _FORMAT:
                raise ValueError(f"its format is not {_FORMAT}")
            if number_in(range(1000), fields["version"], "the version") != _VERSION:
                raise FileError(f"{path} is a backup of another version: update identlab")
            if fields["device"] != device:
                raise FileError(f"{path} is for {fields['device']}, not {device}: name that device")
            probe.validate(fields["contents"])
            address = number_in(range(0x10000), fields["address"], "the address")
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise FileError(
                f"{path} is no backup, or is damaged ({cause}): "
                "give the file that --allow-writes made"
            ) from error
        return cls(device, address, fields["contents"])
