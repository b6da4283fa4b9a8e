"""What a Siemens program needs for `serve --s7`: the data block, and a block that copies it."""

import re

_DATA = """DATA_BLOCK "IdBridgeData"
{settings}// identlab reads bytes 0 to 15, and writes 16 to 33. Add nothing: it checks the size.
STRUCT
    outputs : ARRAY[0..15] OF BYTE;
    inputs : ARRAY[0..15] OF BYTE;
    counter : BYTE;                  // counts up while identlab runs
    online : BOOL;                   // the station is in data exchange
END_STRUCT;
BEGIN
END_DATA_BLOCK
"""
_BLOCK = """FUNCTION_BLOCK "IdBridge"
{settings}// Stands in for the station. Call it in each scan, before your block.
// identlab may come in the middle of a scan, so each image is moved in one piece.
VAR_INPUT
    outputs : ARRAY[0..15] OF BYTE;  // as your block has left them
END_VAR
VAR_OUTPUT
    inputs : ARRAY[0..15] OF BYTE;
    online : BOOL;
END_VAR
VAR
    lastCounter : BYTE;
    hasCounted : BOOL;
    silence : {timer};
END_VAR
VAR_TEMP
    counter : BYTE;
    wasOnline : BOOL;
    result : INT;
END_VAR
BEGIN
#wasOnline := "IdBridgeData".online;
{copies}
#counter := "IdBridgeData".counter;
#silence(IN := #counter = #lastCounter, PT := T#1s);
#hasCounted := #hasCounted OR #counter <> #lastCounter;
#lastCounter := #counter;
#online := #wasOnline AND "IdBridgeData".online AND #hasCounted AND NOT #silence.Q;
END_FUNCTION_BLOCK
"""
_TIA_COPIES = """UMOVE_BLK(IN := "IdBridgeData".inputs[0], COUNT := 16, OUT => #inputs[0]);
UMOVE_BLK(IN := #outputs[0], COUNT := 16, OUT => "IdBridgeData".outputs[0]);"""
_STEP7_COPIES = """#result := UBLKMOV(SRCBLK := "IdBridgeData".inputs, DSTBLK := #inputs);
#result := UBLKMOV(SRCBLK := #outputs, DSTBLK := "IdBridgeData".outputs);"""
_SYMBOLS = (("IdBridgeData", "DB 500", "DB 500"), ("IdBridge", "FB 499", "FB 499"))


def files(*, is_tia: bool) -> dict[str, str]:
    settings = "{ S7_Optimized_Access := 'FALSE' }\nVERSION : 1.0\n" * is_tia
    copies, timer = (_TIA_COPIES, "TON_TIME") if is_tia else (_STEP7_COPIES, "SFB4")
    block = _BLOCK.format(settings=settings, timer=timer, copies=copies)
    source = f"{_DATA.format(settings=settings)}\n{block}"
    if is_tia:
        return {"IdBridge.scl": source.replace("    result : INT;\n", "")}
    symbols = (*_SYMBOLS, ("UBLKMOV", "SFC 81", "SFC 81"))
    table = "".join(f'"{name}","{number}","{kind}",""\n' for name, number, kind in symbols)
    return {"IdBridge.scl": re.sub(r"(?<!\w)#", "", source), "IdBridge.sdf": table}
