"""`identlab demo`"""

from identlab.catalogue.plant import Plant
from identlab.cli import new_app
from identlab.kit.options import TraceFile
from identlab.kit.stage import Stage
from identlab.readers.cis3a import demo as cis3a
from identlab.readers.easyident import demo as easyident
from identlab.readers.k1.demo import pfb as k1_pfb
from identlab.readers.k1.demo import rs232 as k1

app = new_app()


@app.command()
def demo(trace: TraceFile = None) -> None:
    """Watch function blocks at work in a simulated plant. No hardware is needed."""
    stage = Stage()
    with Plant(scan_ms=10, trace=trace) as plant:
        stage.say("A PLC with a 10 ms scan, and simulated readers. All times are virtual.")
        # The bus comes last, because once it is there it cycles for the rest of the run.
        for scene in (k1, easyident, cis3a, k1_pfb):
            scene.play(stage, plant)
