"""A short example for a block, which wires it to the station or port as its PLC does."""

import re
from typing import NamedTuple

from identlab.st.export.pou import Pou, our_blocks

_SETTINGS = re.compile(r"For example: (.*)", re.DOTALL)
_OF_THE_LINK = ("tx", "txLength")
_IMAGE, _BUFFER = "ARRAY[0..15] OF BYTE", "ARRAY[0..255] OF BYTE"


class _Link(NamedTuple):
    """`CALL(` stands for the start of the block's call."""

    body: str
    statics: str = ""
    inputs: str = ""
    outputs: str = ""


def _records(module: str, arrow: str) -> _Link:
    return _Link(
        f"""result := DPRD_DAT(LADDR := module, RECORD {arrow} inputs);
CALL(inputs := inputs, online := result = 0, busCycle := T#10ms, outputs := outputs);
result := DPWR_DAT(LADDR := module, RECORD := outputs);
""",
        f"inputs : {_IMAGE};\noutputs : {_IMAGE};\nresult : INT;",
        module,
    )


_LINKED_IMAGES = _Link(
    "CALL(inputs := inputs, online := online, busCycle := T#10ms, outputs := outputs);\n",
    f"inputs AT %I* : {_IMAGE}; (* link both to the station *)\noutputs AT %Q* : {_IMAGE};",
    "online : BOOL := TRUE; (* from the master's diagnosis *)",
)
_STATIONS = {
    "iec": _Link(
        _LINKED_IMAGES.body,
        inputs=f"inputs : {_IMAGE}; (* from the station *)\n{_LINKED_IMAGES.inputs}",
        outputs=f"outputs : {_IMAGE}; (* to the station *)",
    ),
    "tia": _records("module : HW_IO := 269; (* the hardware id of its 16 bytes *)", "=>"),
    "step7": _records("module : WORD := 16#0100; (* the first address of its 16 bytes *)", ":="),
}
_ANY_PORT = _Link(
    """CALL(rx := rx, rxLength := rxLength);
tx := reader.tx;
txLength := reader.txLength;
""",
    inputs=f"rx : {_BUFFER}; (* from your serial driver, in each scan *)\nrxLength : INT;",
    outputs=f"tx : {_BUFFER}; (* to your serial driver, in each scan *)\ntxLength : INT;",
)
_PORTS = {
    "tia": _Link(
        """receiver(PORT := portId, BUFFER := rx);
rxLength := 0;
IF receiver.NDR THEN
    rxLength := UINT_TO_INT(receiver.LENGTH);
END_IF;
CALL(rx := rx, rxLength := rxLength);

(* What comes while the module is still sending has to wait. *)
FOR i := 0 TO reader.txLength - 1 DO
    IF waitingLength <= 255 THEN
        waiting[waitingLength] := reader.tx[i];
        waitingLength := waitingLength + 1;
    END_IF;
END_FOR;
IF sender.DONE OR sender.ERROR THEN
    isSending := FALSE;
ELSIF NOT isSending AND waitingLength > 0 THEN
    tx := waiting;
    txLength := INT_TO_UINT(waitingLength);
    waitingLength := 0;
    isSending := TRUE;
END_IF;
sender(REQ := isSending, PORT := portId, BUFFER := tx, LENGTH := txLength);
""",
        f"receiver : Receive_P2P;\nsender : Send_P2P;\nrx : {_BUFFER};\nrxLength : INT;\n"
        f"waiting : {_BUFFER};\nwaitingLength : INT;\ntx : {_BUFFER};\ntxLength : UINT;\n"
        "isSending : BOOL;\ni : INT;",
        "portId : PORT := 270; (* set to Freeport; a frame ends at a pause *)",
    ),
    "twincat": _Link(
        """rxLength := 0;
REPEAT
    receiver(RxBuffer := rxBuffer);
    IF receiver.ByteReceived THEN
        rx[rxLength] := receiver.ReceivedByte;
        rxLength := rxLength + 1;
    END_IF;
UNTIL NOT receiver.ByteReceived OR rxLength > 255
END_REPEAT;
CALL(rx := rx, rxLength := rxLength);
FOR i := 0 TO reader.txLength - 1 DO
    sender(SendByte := reader.tx[i], TxBuffer := txBuffer);
END_FOR;
""",
        "rxBuffer : ComBuffer; (* give both to SerialLineControl, in a fast task *)\n"
        "txBuffer : ComBuffer;\nreceiver : ReceiveByte;\nsender : SendByte;\n"
        f"rx : {_BUFFER};\nrxLength : INT;\ni : INT;",
    ),
}


def examples_for(dialect: str) -> list[Pou]:
    """A block's comment ends with the inputs to show. A block without them is only a part."""
    found = ((block, _SETTINGS.search(block.comment)) for block in our_blocks().values())
    return [_example(block, settings[1], dialect) for block, settings in found if settings]


def _example(block: Pou, settings: str, dialect: str) -> Pou:
    is_serial = "rx" in block.variables
    link = _PORTS.get(dialect, _ANY_PORT) if is_serial else _STATIONS.get(dialect, _LINKED_IMAGES)
    results = [each for each in block.sections["VAR_OUTPUT"] if each.name not in _OF_THE_LINK]
    sections = {
        "VAR_INPUT": f"execute : BOOL;\n{link.inputs}",
        "VAR_OUTPUT": "".join(f"{each.name} : {each.type};\n" for each in results) + link.outputs,
        "VAR": f"reader : {block.name};\n{link.statics}",
    }
    declarations = "".join(
        "\n    ".join([word, *lines.strip().splitlines()]) + "\nEND_VAR\n"
        for word, lines in sections.items()
    )
    return Pou.of(
        f"(* Wires up {block.name}. Call it in each scan, and set execute. *)\n"
        f"FUNCTION_BLOCK Example{block.name.removeprefix('Id')}\n{declarations}\n"
        + "".join(f"reader.{each.strip()};\n" for each in settings.split(";"))
        + link.body.replace("CALL(", "reader(execute := execute,\n       ")
        + "".join(f"{each.name} := reader.{each.name};\n" for each in results)
        + "END_FUNCTION_BLOCK\n"
    )
