"""Counts the pallets that pass the gate:

identlab run examples/gate.toml examples/gate_program.py --for 1min
"""

from fb_blocks import K1ReadTag

pallets = 0
present = False


def setup(plant):
    global read
    read = K1ReadTag(plant.readers["gate"].channel)


def scan(plant):
    global pallets, present
    read(execute=not (read.done or read.error))  # a new job as soon as one has ended
    if read.done and not present:
        pallets += 1
        print(f"pallet {pallets}: {read.tag} at {plant.now_ms} ms")
    if read.done or read.error:
        present = read.done
