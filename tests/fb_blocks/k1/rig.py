from identlab import Plant, ReaderBehaviour

AWKWARD = ReaderBehaviour(
    cut="random", delay=2, jitter=9, pause=30, filler="random", reserved_bits="random", first_e=250
)


def behind_adapter(plant, **options):
    reader = plant.add_k1(**options)
    reader.line.use_adapter(echo="whole", batch_ms=16)
    return reader


WAYS = {
    "rs-232": lambda plant, **options: plant.add_k1(**options),
    "rs-232 adapter": behind_adapter,
    "profibus": lambda plant, **options: plant.add_k1_pfb(**options),
    "awkward profibus": lambda plant, **options: plant.add_k1_pfb(behaviour=AWKWARD, **options),
}
FORMS = [
    {"EC": echo, "RNR": number, "PM": checksum}
    for echo in (0, 1)
    for number in (0, 15)
    for checksum in (0, 1)
]


class Rig:
    def __init__(self, way="profibus", scan_ms=10, seed=0, **options):
        self.plant = Plant(scan_ms, seed=seed)
        self.reader = WAYS[way](self.plant, **options)
        self.device, self.channel = self.reader.device, self.reader.channel

    def run(self, kind, **inputs):
        return self.plant.run_job(kind(self.channel), **inputs)

    def done(self, kind, **inputs):
        block = self.run(kind, **inputs)
        assert block.done, block
        return block
