"""`identlab demo`"""

from identlab import catalogue
from identlab.catalogue.plant import Plant
from identlab.kit.options import TraceFile
from identlab.kit.stage import Stage
from identlab.kit.verbs import new_app

app = new_app()


@app.command()
def demo(trace: TraceFile = None) -> None:
    """Watch function blocks at work in a simulated plant. No hardware is needed."""
    stage = Stage()
    with Plant(scan_ms=10, trace=trace) as plant:
        stage.say("A PLC with a 10 ms scan, and simulated readers. All times are virtual.")
        # The bus comes last, because once it is there it cycles for the rest of the run.
        for scene in sorted(catalogue.scenes().values(), key=lambda each: each.on_profibus):
            scene.play(stage, plant)
