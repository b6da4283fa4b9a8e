"""Reads tags with the block in my_block.py:

identlab run plant.toml program.py --for 6s
"""

from my_block import MyMailbox

block = MyMailbox()
last_answer = b""


def scan(plant):
    global last_answer
    pins = plant.readers["gate"].pins
    pins.command, pins.lines = b"GT\r", 1  # Get Tag, which is answered with one line
    pins.execute = pins.online and not (pins.done or pins.error)  # one job after the other
    block(pins)
    if pins.error:
        print(f"{plant.now_ms} ms: error")
    elif pins.done and pins.response != last_answer:
        last_answer = pins.response
        tag = last_answer.decode().strip()
        print(f"{plant.now_ms} ms: {'no tag' if tag == 'FFFFFFFFFF' else tag}")
