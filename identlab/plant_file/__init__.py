"""Plant files. docs/plant-file.md has the format."""

from pathlib import Path

from identlab.catalogue.plant import Plant
from identlab.kit.mistakes import Mistake
from identlab.plant_file.building import Builder
from identlab.plant_file.reading import read_plant_file
from stack.errors import FileError

__all__ = ["load_plant"]


def load_plant(
    path: str | Path, *, seed: int = 0, realtime: bool = False, trace: str | Path | None = None
) -> Plant:
    """The plant that a file describes, before its first scan. The options are those of Plant.

    A mistake in the file raises an IdentlabError, before any port or the trace is opened.
    """
    try:
        file = read_plant_file(Path(path))
        Builder(file, Plant(), rehearsal=True).build()
        for source in (Path(path), *file.named_files()):
            refuse_to_overwrite(source, trace)
        plant = Plant(file.plc.scan, seed=seed, realtime=realtime, trace=trace)
        try:
            Builder(file, plant, rehearsal=False).build()
        except BaseException:
            plant.close()
            raise
    except Mistake as mistake:
        raise FileError(", ".join((str(path), *mistake.place)) + f": {mistake}") from mistake
    return plant


def refuse_to_overwrite(source: Path, trace: str | Path | None) -> None:
    if trace is not None and Path(trace).exists() and source.samefile(trace):
        raise FileError(f"the trace would overwrite {source}: give it another name")
