"""A kind of block: its pins, its rules, and what runs it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, NamedTuple

from identlab.checks.block.rule import BlockRule

if TYPE_CHECKING:
    from identlab.checks.block.run import Run


class Carries(Enum):
    FLAG = auto()
    NUMBER = auto()
    TIME = auto()  # milliseconds
    IMAGE = auto()  # 16 bytes
    BYTES = auto()
    TAG = auto()  # ten hex digits


class Pin(NamedTuple):
    name: str
    carries: Carries
    is_input: bool
    synonyms: str = ""  # in small letters, the likeliest first; German ones too
    is_needed: bool = True  # without it, nothing can be judged


def pin_value(pin: str, value: object) -> str:
    """An address is in hex, as on the module's label."""
    return f"16#{value:04X}" if pin == "address" else str(value)


FLAGS = ("busy", "done", "error")
COMMON_PINS = (
    Pin(
        "execute",
        Carries.FLAG,
        True,
        "exec req request start trigger trig go run read send write "
        "anstoss starten lesen schreiben senden",
    ),
    Pin("now_ms", Carries.TIME, True, "now clock time systime tick", False),
    Pin(
        "timeout_ms",
        Carries.TIME,
        True,
        "timeout tout timelimit maxtime watchdog monitoringtime ueberwachungszeit ueberwachung",
        False,
    ),
    Pin("busy", Carries.FLAG, False, "active running aktiv laeuft", False),
    Pin("done", Carries.FLAG, False, "finished complete completed ndr valid ok ready fertig"),
    Pin("error", Carries.FLAG, False, "err fault failed failure fehler stoerung stoer", False),
)
IMAGE_PINS = (
    Pin(
        "inputs",
        Carries.IMAGE,
        True,
        "input in inimage inputimage imagein indata datain pae pii eingaenge",
    ),
    Pin(
        "outputs",
        Carries.IMAGE,
        False,
        "output out outimage outputimage imageout outdata dataout paa piq ausgaenge",
    ),
    Pin(
        "online", Carries.FLAG, True, "stationonline stationok busok connected dataexchange", False
    ),
    Pin(
        "cycle_ms",
        Carries.TIME,
        True,
        "cycle buscycle cycletime buscycletime hold holdtime buszyklus",
        False,
    ),
)
SERIAL_PINS = (
    Pin("rx", Carries.BYTES, True, "rxdata rxbuffer rxbuf rxbytes received"),
    Pin("tx", Carries.BYTES, False, "txdata txbuffer txbuf txbytes transmit"),
)
TAG_PIN = Pin(
    "tag",
    Carries.TAG,
    False,
    "tagid uid card cardid id tagnumber cardnumber number code transponder karte kartennr identnr",
)


@dataclass(frozen=True)
class BlockKind:
    title: str  # as in "Mailbox block"
    pins: Sequence[Pin]
    rules: Mapping[str, BlockRule]
    make_run: Callable[..., "Run[Any, Any]"]  # of a subject, a scenario and a guard
    our_block: str  # the one in fb_blocks/st that is of this kind
    has_cores: bool = False  # a PLC's serial module can run its procedure


def by_id(*rules: BlockRule) -> dict[str, BlockRule]:
    return {rule.id: rule for rule in rules}
