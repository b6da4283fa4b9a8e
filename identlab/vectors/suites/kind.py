"""How the suites write down a vector that is a single frame."""

from dataclasses import dataclass, field
from typing import Any

from identlab.vectors.files import Vector
from specs.text import hex_bytes


@dataclass(frozen=True)
class Kind:
    """Vectors for one decoder, with ids below `path`. `context` is what it has to be told."""

    path: str
    name: str
    context: dict[str, Any] = field(default_factory=dict)

    def valid(
        self, name: str, data: bytes | str, catches: str, /, source: str = "", **meaning: Any
    ) -> Vector:
        """`data` as text is hex. `source` is the place in a manual where these bytes stand."""
        plain = {
            key: hex_bytes(value) if isinstance(value, bytes) else value
            for key, value in meaning.items()
        }
        return self._vector(name, "valid", data, catches, source) | {"meaning": plain}

    def invalid(
        self, name: str, data: bytes | str, catches: str, reason: str, offset: int
    ) -> Vector:
        fault = {"reason": reason, "offset": offset}
        return self._vector(name, "invalid", data, catches, "") | {"fault": fault}

    def _vector(
        self, name: str, result: str, data: bytes | str, catches: str, source: str
    ) -> Vector:
        return {
            "id": f"{self.path}/{name}",
            "kind": self.name,
            "result": result,
            **({"origin": "manual", "source": source} if source else {"origin": "generated"}),
            "catches": catches,
            **({"context": self.context} if self.context else {}),
            "bytes": hex_bytes(bytes.fromhex(data) if isinstance(data, str) else data),
        }


def flipped(data: bytes, offset: int, bits: int = 0x01) -> bytes:
    damaged = bytearray(data)
    damaged[offset] ^= bits
    return bytes(damaged)
