"""How a Siemens program reaches its stations, its serial modules and absolute addresses."""

from identlab.st import limits
from identlab.st.errors import Fault
from identlab.st.library.siemens import put_content
from identlab.st.memory_map import AREAS
from identlab.st.runtime.builtins import Registry
from identlab.st.runtime.cpu import Cpu, Module, Port
from identlab.st.runtime.pointers import Area, data_block
from identlab.st.types import String

function = Registry()

_NO_MODULE, _NO_READING, _NO_WRITING, _WRONG_LENGTH = 0x8090, 0x80A0, 0x80A1, 0x80B1
_AREAS = {0x81: "I", 0x01: "I", 0x82: "Q", 0x02: "Q", 0x83: "M"}
_WHERE = "area: COUNT, dbNumber: COUNT?, byteOffset: COUNT"
_BUSY, _SEND_FAILED, _BAD_LENGTH, _TOO_LONG = 0x7002, 0x81D4, 0x81D6, 0x8088


def _as_int(code: int) -> int:
    return code - 0x10000 if code else 0


def _trouble(module: Module | None, offset: int, size: int, room: int, offline: int) -> int:
    if module is None:
        return _NO_MODULE
    if size > room or not 0 <= offset <= module.size - size:
        return _WRONG_LENGTH
    return 0 if module.is_online() else offline


@function("__READ_INPUTS(ID: COUNT, OFFSET: COUNT, LEN: COUNT, RECORD: VARIANT): WORD")
def _read(cpu: Cpu, number: int, offset: int, size: int, record: Area) -> int:
    module = cpu.inputs.get(number)
    trouble = _trouble(module, offset, size, record.size, _NO_READING)
    if module and not trouble:
        start = module.address + offset
        record.write(cpu.memory.data[start : start + size])
    return trouble


@function("__WRITE_OUTPUTS(ID: COUNT, OFFSET: COUNT, LEN: COUNT, RECORD: VARIANT): WORD")
def _write(cpu: Cpu, number: int, offset: int, size: int, record: Area) -> int:
    module = cpu.outputs.get(number)
    trouble = _trouble(module, offset, size, record.size, _NO_WRITING)
    if module and trouble in (0, _NO_WRITING):  # the master keeps them for the station's return
        cpu.memory.put(module.address + offset, record.read(size))
        module.source = record.cell.address if size == module.size else 0
    return trouble


@function("__INPUT_SIZE(ID: COUNT): INT")
def _input_size(cpu: Cpu, number: int) -> int:
    return cpu.inputs[number].size if number in cpu.inputs else 0


@function("__OUTPUT_SIZE(ID: COUNT): INT")
def _output_size(cpu: Cpu, number: int) -> int:
    return cpu.outputs[number].size if number in cpu.outputs else 0


@function("DPRD_DAT SFC14(LADDR: COUNT, RECORD: OUT): INT")
def _read_all(cpu: Cpu, number: int, record: Area) -> int:
    return _as_int(_read(cpu, number, 0, _input_size(cpu, number), record))


@function("DPWR_DAT SFC15(LADDR: COUNT, RECORD: VARIANT): INT")
def _write_all(cpu: Cpu, number: int, record: Area) -> int:
    return _as_int(_write(cpu, number, 0, _output_size(cpu, number), record))


# PEEK and POKE


def _address(cpu: Cpu, area: int, number: int, offset: int, size: int) -> int:
    if area == 0x84:
        return cpu.memory.at(data_block(cpu, number), offset, size)
    if area not in _AREAS:
        raise Fault(f"there is no area 16#{area:X}: it is 16#81, 16#82, 16#83 or 16#84")
    letter = _AREAS[area]
    return cpu.memory.at(
        cpu.memory.pointer_to(AREAS[letter], limits.AREA_BYTES, f"%{letter}"), offset, size
    )


def _add_peek(names: str, result: str, size: int) -> None:
    @function(f"{names}({_WHERE}): {result}")
    def peek(cpu: Cpu, area: int, number: int, offset: int) -> int:
        address = _address(cpu, area, number, offset, size)
        return int.from_bytes(cpu.memory.data[address : address + size])


_add_peek("PEEK PEEK_BYTE", "BYTE", 1)
_add_peek("PEEK_WORD", "WORD", 2)
_add_peek("PEEK_DWORD", "DWORD", 4)


def _bit(bit: int) -> int:
    if not 0 <= bit <= 7:
        raise Fault(f"bitOffset is 0 to 7, not {bit}")
    return bit


@function(f"PEEK_BOOL({_WHERE}, bitOffset: COUNT): BOOL")
def _peek_bit(cpu: Cpu, area: int, number: int, offset: int, bit: int) -> int:
    return cpu.memory.data[_address(cpu, area, number, offset, 1)] >> _bit(bit) & 1


@function(f"POKE({_WHERE}, value: VARIANT)")
def _poke(cpu: Cpu, area: int, number: int, offset: int, value: Area) -> None:
    cpu.memory.put(_address(cpu, area, number, offset, value.size), value.read())


@function(f"POKE_BOOL({_WHERE}, bitOffset: COUNT, value: BOOL)")
def _poke_bit(cpu: Cpu, area: int, number: int, offset: int, bit: int, level: bool) -> None:
    cpu.memory.put_bit(_address(cpu, area, number, offset, 1), _bit(bit), level)


@function(
    "POKE_BLK(area_src: COUNT, dbNumber_src: COUNT, byteOffset_src: COUNT, "
    "area_dest: COUNT, dbNumber_dest: COUNT, byteOffset_dest: COUNT, count: COUNT)"
)
def _poke_block(cpu: Cpu, *numbers: int) -> None:
    size = max(numbers[6], 0)
    source, target = (_address(cpu, a, n, o, size) for a, n, o in (numbers[:3], numbers[3:6]))
    cpu.burn(size)
    cpu.memory.put(target, cpu.memory.data[source : source + size])


# Serial modules, for siemens_serial.st


def _port(cpu: Cpu, number: int) -> Port:
    if number not in cpu.ports:
        raise Fault(
            f"no serial module is at {number}: give a reader this hardware_id in the plant file"
        )
    return cpu.ports[number]


@function("__SEND(PORT: COUNT, BUFFER: VARIANT, LENGTH: COUNT): WORD")
def _send(cpu: Cpu, number: int, buffer: Area, size: int) -> int:
    data = (
        buffer.text.encode("latin-1", "replace")
        if isinstance(buffer.type, String)
        else buffer.read()
    )
    if not data or size > len(data):
        return _BAD_LENGTH
    _port(cpu, number).send(bytes(data[: size or None]))
    return 0


@function("__SEND_BLOCK(PORT: COUNT, DB_NO: COUNT, DBB_NO: COUNT, LEN: COUNT): WORD")
def _send_from_block(cpu: Cpu, number: int, block: int, offset: int, size: int) -> int:
    if not 1 <= size <= 1024:
        return _BAD_LENGTH
    address = _address(cpu, 0x84, block, offset, size)
    _port(cpu, number).send(bytes(cpu.memory.data[address : address + size]))
    return 0


@function("__SENT(PORT: COUNT): WORD")
def _sent(cpu: Cpu, number: int) -> int:
    return {None: _BUSY, True: 0, False: _SEND_FAILED}[_port(cpu, number).has_sent()]


@function("__RECEIVE(PORT: COUNT, BUFFER: VARIANT, LENGTH: OUT): WORD")
def _receive(cpu: Cpu, number: int, buffer: Area, size: Area) -> int:
    frame = _port(cpu, number).receive()
    if frame is None:
        return _BUSY
    room = buffer.size - getattr(buffer.type, "header", 0)
    put_content(buffer, frame)
    size.set(min(len(frame), room))
    return _TOO_LONG if len(frame) > room else 0


@function("__RECEIVE_BLOCK(PORT: COUNT, DB_NO: COUNT, DBB_NO: COUNT, LEN: OUT): WORD")
def _receive_into_block(cpu: Cpu, number: int, block: int, offset: int, size: Area) -> int:
    frame = _port(cpu, number).receive()
    if frame is None:
        return _BUSY
    start = _address(cpu, 0x84, block, offset, 1)
    if offset + len(frame) > cpu.memory.room(data_block(cpu, block)):
        return _TOO_LONG
    cpu.memory.put(start, frame)
    size.set(len(frame))
    return 0
