"""The K1/PFB: the handshake telegram by telegram, a gate, and a fault."""

from collections.abc import Iterator

from rich.text import Text

from fb_blocks import K1ReadTag, K1Version
from identlab.kit.stage import Stage, succeeded
from identlab.plant.bare import BarePlant
from identlab.readers.k1.wiring import K1Pfb
from specs import fdl, mailbox
from specs.text import hex_bytes, printable
from stack.trace import Kind
from stack.units import MS


def play(stage: Stage, plant: BarePlant) -> None:
    gate = K1Pfb(plant, address=8, name="gate")
    stage.heading("ARE K1/PFB on PROFIBUS-DP, 1.5 Mbaud: K1Version sends VER through the mailbox")
    version = plant.run_job(K1Version(gate.channel))
    succeeded(version)
    _show_handshake(stage, plant, gate.bus.name)
    stage.event(plant, f"Done: {' | '.join(version.lines)}")

    stage.heading("K1ReadTag, called once per scan, while pallets pass and the cable is pulled")
    start = plant.now_ms
    gate.device.present("001F37BD92", at_ms=start + 300, for_ms=60)
    gate.device.present("0000125ED1", at_ms=start + 1800, for_ms=80)
    plant.at(start + 1100, lambda: gate.line.cut(for_ms=200))
    read = K1ReadTag(gate.channel)
    while read.tag != "0000125ED1" and plant.now_ms < start + 3000:
        read(execute=not (read.done or read.error))
        if read.done:
            stage.event(plant, f"Done: tag {read.tag}")
        elif read.error:
            stage.event(plant, f"Error {read.status}: {read.message}")
        plant.scan()


def _show_handshake(stage: Stage, plant: BarePlant, bus: str) -> None:
    stage.say("           PLC  R  S  L  data")
    stage.say("        reader  st E  L  data")
    last = dict.fromkeys((True, False), bytes(mailbox.IMAGE_SIZE))
    for time, from_plc, image in _images(plant, bus):
        if image == last[from_plc]:
            continue
        explain = _explain_outputs if from_plc else _explain_inputs
        row = Text(f"{time / MS:6.1f} ms  {'-->' if from_plc else '<--'}  ")
        for old, new in zip(last[from_plc], image, strict=True):
            row.append(f"{hex_bytes(bytes([new]))} ", style="dim" if old == new else "bold cyan")
        stage.say(row.append(f" {explain(last[from_plc], image)}"))
        last[from_plc] = image


def _images(plant: BarePlant, bus: str) -> Iterator[tuple[int, bool, bytes]]:
    """The data of each Data_Exchange frame that crossed the line."""
    for record in plant.trace.of_kind(Kind.BYTES):
        data = record.fields["data"]
        frame = fdl.decode(data) if record.source == bus and isinstance(data, bytes) else None
        if isinstance(frame, fdl.Frame) and frame.dsap is None and frame.data:
            yield record.time, bool(frame.fc & fdl.REQUEST_BIT), frame.data


def _explain_outputs(before: bytes, after: bytes) -> str:
    old, new = mailbox.decode_request(before), mailbox.decode_request(after)
    if new.s != old.s:
        return f'S+1: send "{printable(new.fragment())}"'
    return "R+1: next, please" if new.r != old.r else "L=0: nothing to send"


def _explain_inputs(before: bytes, after: bytes) -> str:
    old, new = mailbox.decode_response(before), mailbox.decode_response(after)
    if new.e == old.e:
        return "flag: data waits"
    return f'E+1: "{printable(new.fragment())}"{"" if new.data_flag else ", flag clear"}'
