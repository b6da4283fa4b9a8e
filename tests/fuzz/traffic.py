"""Rubbish for each protocol. Half of it has a right checksum, and so gets past the framing."""

from specs import easyident, fdl, k1, p3964
from specs.easyident_tables import COMMANDS
from specs.k1_tables import PARAMETERS
from tests.fuzz.rubbish import mutated, rubbish, samples

MASTER, SLAVE, MODULE = 2, 8, 0x1234

_DP_DATA = samples("dp-", "mailbox-")
_LINES = [line.rstrip(b"\r") for line in samples("k1-")]
_CORES = samples("cis3a-")


def _frame(random):
    data = rubbish(random, _DP_DATA)[:244]
    sap = random.choice((None, None, *range(55, 63)))
    other = sap and 62
    if sap is None and random.random() < 0.7:
        data = data[:16].ljust(16, b"\0")
    if random.random() < 0.5:
        fc = random.choice((0x08, 0x08, 0x0A, random.randrange(0x40)))
        return fdl.encode(fdl.Frame(MASTER, SLAVE, fc, data, other, sap))
    fc = random.choice((0x5D, 0x7D, 0x6D, 0x46, random.randrange(0x40, 0x100)))
    to = random.choice((SLAVE, SLAVE, SLAVE, fdl.BROADCAST))
    return fdl.encode(fdl.Frame(to, MASTER, fc, data, sap, other))


def _line(random):
    setting = f"{random.choice(list(PARAMETERS))} {random.choice((0, 1, 2, 9, 255, -1))}".encode()
    text = random.choice((setting, random.choice(_LINES), mutated(random, random.choice(_LINES))))
    text = bytes(byte for byte in text if 0x20 <= byte < 0x7F).decode()
    return k1.encode_request(k1.Request.of(text), checksum=random.random() < 0.3)


def _question(random):
    command = random.choice(COMMANDS)
    size = random.choice(command.response_sizes)
    if random.random() < 0.3:
        return easyident.encode_response(easyident.Response(command, random.randbytes(size)))
    data = bytes(random.choice((0, 1, random.randrange(256))) for _ in range(command.request_size))
    to = random.choice((MODULE, MODULE, 0))
    return easyident.encode_request(easyident.Request(command, to, data, size))


def _block(random):
    core = bytearray(rubbish(random, _CORES)[:200] or b"\0")
    core[0] = len(core)
    return random.choice((b"\x02", b"\x10", b"\x15", *[p3964.encode(bytes(core))] * 2))


def _mixed(framed, *kinds):
    valid = samples(*kinds)
    return lambda random: framed(random) if random.random() < 0.5 else rubbish(random, valid)


TRAFFIC = {
    "profibus": _mixed(_frame, "fdl-"),
    "k1": _mixed(_line, "k1-"),
    "easyident": _mixed(_question, "easyident-"),
    "3964r": _mixed(_block, "3964r-"),
}
