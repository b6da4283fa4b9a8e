"""The K1 on RS-232: a reader that somebody else has set up."""

from fb_blocks import K1Find, K1ReadTag
from identlab.kit.stage import Stage, succeeded
from identlab.plant.bare import BarePlant
from identlab.readers.k1.wiring import K1


def play(stage: Stage, plant: BarePlant) -> None:
    reader = K1(plant, name="spare", eeprom={"BD": 1, "EC": 1, "RNR": 15, "PM": 1})
    reader.device.present("001F37BD92")
    stage.heading("ARE K1 on RS-232: K1Find looks for a reader whose settings nobody knows")
    find = plant.run_job(K1Find(reader.channel))
    succeeded(find)
    form = f"EC {find.echo:d}, RNR {find.reader_number}, PM {find.checksum:d}"
    stage.event(plant, f"Done: {find.baud} baud, {form}")
    read = plant.run_job(K1ReadTag(reader.channel))
    succeeded(read)
    stage.event(plant, f"Done: tag {read.tag}")
