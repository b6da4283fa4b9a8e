"""The DP start-up that chapter 2 of the PROFIBUS manual presumes, frame by frame.

No output here has L above 0, so the mailbox takes nothing.
"""

from identlab.checks.device.checks import Suite
from identlab.readers.k1.cases.pfb import PfbProbe, is_frame
from specs import fdl

suite = Suite[PfbProbe]("pfb")

_RD_INP, _RD_OUTP, _GET_CFG, _SLAVE_DIAG, _SET_PRM, _CHK_CFG = 56, 57, 59, 60, 61, 62
_FIRST = 0x6D  # SRD, high priority, and the start of a sequence
_LOCK, _UNLOCK, _WATCHDOG = 0x80, 0x40, 0x08


def _framed(*unit: int) -> bytes:
    head = b"\x10" if len(unit) == 3 else bytes([0x68, len(unit), len(unit), 0x68])
    return head + bytes([*unit, sum(unit) % 256, 0x16])


def _request(k1: PfbProbe, sap: int | None, data: bytes = b"", fc: int = _FIRST) -> bytes:
    slave, master = k1.target.address, k1.master_address
    if sap is None:
        return _framed(slave, master, fc, *data)
    return _framed(slave | 0x80, master | 0x80, fc, sap, 62, *data)


def _data(k1: PfbProbe, sap: int | None, data: bytes = b"", fc: int = _FIRST) -> bytes:
    """Call a service that answers with data."""
    raw = k1.frame(_request(k1, sap, data, fc))
    reply = fdl.decode(raw) if is_frame(raw) else None
    ends = (k1.master_address, k1.target.address, sap and 62, sap)
    right = (
        isinstance(reply, fdl.Frame)
        and reply.fc in (0x08, 0x0A)
        and (reply.da, reply.sa, reply.dsap, reply.ssap) == ends
    )
    k1.judge(right, "a frame with FC 08 or 0A, addresses and SAPs swapped", raw)
    assert isinstance(reply, fdl.Frame)
    return reply.data


def _parameters(k1: PfbProbe, flags: int = _LOCK, ident_change: int = 0) -> None:
    ident = ((k1.setup.ident or 0) ^ ident_change).to_bytes(2)
    data = bytes([flags, 30, 1, 0, *ident, 0]) + k1.setup.user_prm  # a watchdog of 300 ms
    k1.equal(b"\xe5", k1.frame(_request(k1, _SET_PRM, data)))


def _configuration(k1: PfbProbe, config: bytes | None = None) -> None:
    k1.equal(b"\xe5", k1.frame(_request(k1, _CHK_CFG, config or k1.setup.config or b"")))


def _diagnosis(k1: PfbProbe, words: str, mask: int, bits: int, owner: int | None = None) -> None:
    """`mask` and `bits` are for its first two bytes. A slave may need a while to get there."""
    for _ in range(20):
        data = _data(k1, _SLAVE_DIAG)
        right = len(data) >= 6 and int.from_bytes(data[:2]) & mask == bits
        if right := right and owner in (None, data[3]):
            break
        k1.tap.wait(100)
    k1.judge(right, f"a diagnosis with {words}", data)


def _released(k1: PfbProbe) -> None:
    _parameters(k1, _UNLOCK)


def _started(k1: PfbProbe, flags: int = _LOCK) -> None:
    _released(k1)
    _parameters(k1, flags)
    _configuration(k1)
    _diagnosis(k1, "no fault, ready, and our master", 0x4601, 0, k1.master_address)


def _refusal(k1: PfbProbe) -> bytes:
    return _framed(k1.master_address, k1.target.address, 0x03)


@suite.check("2/fdl-status", "An FDL status request is answered as by a slave")
def _fdl_status(k1: PfbProbe) -> None:
    expected = _framed(k1.master_address, k1.target.address, 0x00)
    k1.equal(expected, k1.frame(_request(k1, None, fc=0x49)))


@suite.check("2/slave-diag", "Slave_Diag has 6 bytes or more, and its fixed bit")
def _slave_diag(k1: PfbProbe) -> None:
    _diagnosis(k1, "bit 2 of its second byte set", 0x0004, 0x0004)


@suite.check("2/low-priority", "A request of low priority is served too")
def _low_priority(k1: PfbProbe) -> None:
    _data(k1, _SLAVE_DIAG, fc=0x6C)


@suite.check("2/get-cfg", "Get_Cfg gives the modules that Chk_Cfg takes")
def _get_cfg(k1: PfbProbe) -> None:
    _started(k1)
    k1.equal(k1.setup.config or b"", _data(k1, _GET_CFG))


@suite.check("2/start-up", "Set_Prm and Chk_Cfg get E5, and make the slave ready")
def _start_up(k1: PfbProbe) -> None:
    _started(k1)


@suite.check("2/unlock", "A released slave asks for parameters, and has no master")
def _unlock(k1: PfbProbe) -> None:
    _started(k1)
    _released(k1)
    _diagnosis(k1, "Station_Not_Ready, Prm_Req and master FF", 0x0201, 0x0201, 0xFF)


@suite.check("2/wrong-ident", "Set_Prm with another ident number sets Prm_Fault")
def _wrong_ident(k1: PfbProbe) -> None:
    _released(k1)
    _parameters(k1, ident_change=0x0100)
    _diagnosis(k1, "Prm_Fault", 0x4000, 0x4000)


@suite.check("2/wrong-modules", "Chk_Cfg with other modules sets Cfg_Fault")
def _wrong_modules(k1: PfbProbe) -> None:
    _released(k1)
    _parameters(k1)
    _configuration(k1, b"\x10")
    _diagnosis(k1, "Cfg_Fault", 0x0400, 0x0400)


@suite.check("2/watchdog", "The watchdog ends data exchange when the master falls silent")
def _watchdog(k1: PfbProbe) -> None:
    _started(k1, _LOCK | _WATCHDOG)
    k1.tap.wait(600)
    data = _data(k1, _SLAVE_DIAG)
    k1.judge(data[1:2] and data[1] & 0x01, "a diagnosis with Prm_Req", data)


@suite.check("2/exchange-before-set-up", "Data_Exchange before the set-up gets RS", assumed=True)
def _too_early(k1: PfbProbe) -> None:
    _released(k1)
    k1.equal(_refusal(k1), k1.frame(_request(k1, None, bytes(16))))


@suite.check("2/wrong-length", "Data_Exchange with 15 bytes gets RS", assumed=True)
def _wrong_length(k1: PfbProbe) -> None:
    _started(k1)
    k1.equal(_refusal(k1), k1.frame(_request(k1, None, bytes(15))))


@suite.check("2/read-outputs", "Rd_Outp gives the last outputs", assumed=True)
def _read_outputs(k1: PfbProbe) -> None:
    _started(k1)
    outputs = bytes(3) + b"identlab".ljust(13)
    _data(k1, None, outputs)
    k1.equal(outputs, _data(k1, _RD_OUTP))


@suite.check("2/read-inputs", "Rd_Inp gives 16 bytes", assumed=True)
def _read_inputs(k1: PfbProbe) -> None:
    _started(k1)
    data = _data(k1, _RD_INP)
    k1.judge(len(data) == 16, "16 bytes", data)


@suite.check("2/retry", "A request with the same FCB is a retry, and not run", assumed=True)
def _retry(k1: PfbProbe) -> None:
    _started(k1)
    first = k1.frame(_request(k1, _SLAVE_DIAG, fc=0x5D))
    k1.equal(first, k1.frame(_request(k1, _GET_CFG, fc=0x5D)))


def _add_damage(name: str, words: str, at: int) -> None:
    @suite.check(f"2/wrong-{name}", f"A frame with a wrong {words} gets no answer")
    def _damaged(k1: PfbProbe) -> None:
        request = bytearray(_request(k1, _SLAVE_DIAG))
        request[at] ^= 0x01
        k1.equal(b"", k1.frame(bytes(request)))
        _data(k1, _SLAVE_DIAG)


_add_damage("FCS", "checksum", -2)
_add_damage("end", "end byte", -1)
_add_damage("LE", "repeated length", 2)


@suite.check("2.1/sixteen-bytes", "Data_Exchange carries 16 bytes each way")
def _sixteen_bytes(k1: PfbProbe) -> None:
    _started(k1)
    data = _data(k1, None, bytes(16))
    k1.judge(len(data) == 16, "16 input bytes", data)
