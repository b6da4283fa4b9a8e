"""The CIS3A-Mini: a read on 3964R byte by byte, and a carrier that leaves too early."""

from fb_blocks.cis3a import Cis3aRead, Cis3aWrite
from identlab.kit.stage import Scene, Stage, succeeded
from identlab.plant.bare import BarePlant
from identlab.readers.cis3a.wiring import Cis3a
from specs.p3964 import CONTROL_NAMES
from specs.text import hex_bytes, printable
from stack.trace import Kind
from stack.units import MS


def play(stage: Stage, plant: BarePlant) -> None:
    spindle = Cis3a(plant, name="spindle")
    carrier = spindle.device.present(bytes(16) + b"T042")
    stage.heading("CIS3A-Mini on 3964R, 9600 baud: Cis3aRead from address 16, whose 10 is doubled")
    read = plant.run_job(Cis3aRead(spindle.channel), start=16, count=4)
    succeeded(read)
    for record in plant.trace.of_kind(Kind.BYTES):
        data = record.fields["data"]
        if record.source == spindle.name and isinstance(data, bytes):
            arrow = "-->" if record.fields["sender"] == "plc" else "<--"
            meaning = CONTROL_NAMES[data[0]] if len(data) == 1 else printable(data[1:3])
            stage.say(f"{record.time // MS:6} ms  {arrow}  {meaning:<3}  {hex_bytes(data)}")
    stage.event(plant, f"Done: {printable(read.data)}")

    stage.heading("Cis3aWrite of all 116 bytes, and the carrier leaves too early")
    write, data = Cis3aWrite(spindle.channel), bytes(range(116))
    plant.at(plant.now_ms + 500, spindle.device.remove)
    plant.run_job(write, data=data)
    stage.event(plant, f"Error {write.status}: {write.written} written, {write.in_doubt} in doubt")
    spindle.device.present(carrier)
    start = write.written
    succeeded(plant.run_job(write, start=start, data=data[start:], verify=True))
    stage.event(plant, f"Done: it is back, and the other {write.written} are written and verified")


SCENES = {"cis3a": Scene(play)}
