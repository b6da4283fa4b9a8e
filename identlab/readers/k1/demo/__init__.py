"""The K1's scenes."""

from identlab.kit.stage import Scene
from identlab.readers.k1.demo import pfb, rs232

SCENES = {"k1": Scene(rs232.play), "k1-pfb": Scene(pfb.play, on_profibus=True)}
