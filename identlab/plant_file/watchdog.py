"""Whether a slave's watchdog outlasts the bus cycle. docs/profibus.md has the formula."""

from profibus.master import DpMaster
from profibus.timing import MIN_TSDR, BusParameters
from specs import fdl
from stack.units import MS


def check_watchdog(watchdog_ms: int, master: DpMaster, on_port: bool) -> None:
    """Raises ValueError. With `on_port`, the master stands in for one on a real port."""
    cycle = longest_cycle(master, on_port)
    if watchdog_ms * MS <= cycle:
        raise ValueError(
            f"{watchdog_ms} ms is shorter than the bus cycle of {cycle / MS:.2f} ms, so the "
            "station would keep failing: lengthen it, delete it, or raise the baud rate"
        )


def longest_cycle(master: DpMaster, on_port: bool = False) -> int:
    """The time of a cycle that announces the mode, and needs no retry."""
    bus = BusParameters.for_port(master.settings.baud) if on_port else master.parameters
    characters = len(fdl.encode(fdl.Token(0, 0))) + _frame_size(0)  # and a poll of the GAP
    pauses = bus.idle_after_send + bus.gap_wait + 2 * bus.sync_time + master.announcement_time
    for station in master.stations:
        reply = _frame_size(len(station.inputs)) if station.inputs else 1
        characters += _frame_size(len(station.outputs)) + reply
        pauses += bus.settings.bit_times(MIN_TSDR) + bus.idle_after_reply
    return max(characters * bus.settings.character_time + pauses, master.min_cycle)


def _frame_size(data_size: int) -> int:
    return len(fdl.encode(fdl.Frame(0, 0, fdl.REQUEST_BIT, bytes(data_size)), sd3=False))
