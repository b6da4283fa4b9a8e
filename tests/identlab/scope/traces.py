"""Traces for the tests of `identlab report`."""

import json

from fb_blocks import K1Version
from identlab import Plant
from stack.units import MS

HOSTILE = "</script><!-- <img src=x onerror=alert(1)> $end \x1b[2J\n\ud800 ${data} Tür"


def write_trace(path, *records):
    """Each record is a time in ms, a kind, a source and the other fields."""
    lines = [{"format": "identlab-trace", "version": 1}] + [
        {"t": round(ms * MS), "kind": kind, "source": source, **fields}
        for ms, kind, source, fields in records
    ]
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))
    return path


def pins(ms, execute, status, source="gate.read"):
    return ms, "pins", source, {"execute": execute, "status": status}


def image(ms, outputs="", inputs="", source="gate"):
    sides = {"outputs": outputs.ljust(32, "0"), "inputs": inputs.ljust(32, "0")}
    return ms, "image", source, {**sides, "online": True}


def line(protocol, source="bus", settings="9600 8N1"):
    return 0, "line", source, {"protocol": protocol, "settings": settings, "host": "plc"}


def sent(ms, sender, data, source="bus"):
    return ms, "bytes", source, {"sender": sender, "data": data}


def stimulus(ms, action, source="gate"):
    return ms, "stimulus", source, {"action": action}


def hostile_trace(path):
    return write_trace(
        path,
        line("k1", HOSTILE, HOSTILE),
        pins(1, True, HOSTILE, HOSTILE),
        stimulus(2, f"tag {HOSTILE}".replace("\n", ""), HOSTILE),
        sent(3, "k1", b"</script><!--\r".hex(), HOSTILE),
        (4, "note", HOSTILE, {"text": HOSTILE}),
        (5, "fault", HOSTILE, {"fault": HOSTILE}),
    )


def version_trace(path):
    """VER at 40 ms, answered in four fragments; again at 200 ms, answered with L = 14."""
    with Plant(trace=path) as plant:
        gate = plant.add_k1_pfb(name="gate")
        gate.device.present("001F37BD92", at_ms=55, for_ms=70)
        version = K1Version(gate.channel)
        plant.add_program(lambda: version(execute=40 <= plant.now_ms < 120 or plant.now_ms >= 200))
        plant.at(190, lambda: gate.device.act("bad length"))
        plant.run_for(240)
    return path
