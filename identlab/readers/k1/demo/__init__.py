"""The K1's scenes."""

from importlib import resources

from identlab.kit.stage import Scene
from identlab.readers.k1.demo import pfb, rs232

PROJECTS = {
    "python": resources.files(__name__) / "project",
    "st": resources.files(__name__) / "project_st",
}
SCENES = {"k1": Scene(rs232.play), "k1-pfb": Scene(pfb.play, on_profibus=True)}
