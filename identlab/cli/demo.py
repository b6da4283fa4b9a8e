"""`identlab demo`"""

from identlab.cli import new_app
from identlab.cli.options import TraceFile
from identlab.demo import cis3a, easyident, k1, k1_pfb
from identlab.demo.stage import Stage
from identlab.plant import Plant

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
