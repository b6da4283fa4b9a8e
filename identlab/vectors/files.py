"""The vector files that ship in `specs/vectors`."""

import json
from importlib import resources
from typing import Any

from specs.vectors import SUITES

FORMAT, VERSION = "identlab-vectors", 1
SCHEMA_FILE = "schema.json"

Vector = dict[str, Any]
"""One vector, just as it stands in a JSON file."""


def load(suite: str) -> list[Vector]:
    """The vectors of one of the `SUITES`."""
    if suite not in SUITES:
        raise ValueError(f"there is no suite {suite!r}; there are {', '.join(SUITES)}")
    return list(json.loads(shipped_text(f"{suite}.json"))["vectors"])


def shipped_text(name: str) -> str:
    return (resources.files("specs") / "vectors" / name).read_text("ascii")
