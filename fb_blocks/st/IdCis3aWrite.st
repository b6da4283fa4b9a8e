(* Writes 4 to 32 bytes to the carrier at a CIS3A-Mini.

   For example: start := 112; data[0] := 16#01; dataLength := 4 *)
FUNCTION_BLOCK IdCis3aWrite
VAR_INPUT
    execute : BOOL;                  (* a rising edge starts a job *)
    start : INT;                     (* a multiple of 4 *)
    data : ARRAY[0..31] OF BYTE;
    dataLength : INT;                (* a multiple of 4 *)
    timeout : TIME := T#10s;         (* T#0s for none *)
    rx : ARRAY[0..255] OF BYTE;      (* what has come since the last call *)
    rxLength : INT;
END_VAR
VAR_OUTPUT
    busy : BOOL;
    done : BOOL;
    error : BOOL;
    status : WORD := 16#7000;
    tx : ARRAY[0..255] OF BYTE;      (* to be sent after this call *)
    txLength : INT;
END_VAR
VAR
    unit : IdCis3aCommand;
END_VAR

unit(execute := execute, isWrite := TRUE, start := start, count := dataLength, data := data,
     timeout := timeout, rx := rx, rxLength := rxLength);
txLength := unit.txLength;
IF txLength > 0 THEN
    tx := unit.tx;
END_IF;

status := unit.status;
busy := status = 16#7001;
done := status = 16#0000;
error := (status AND 16#8000) <> 16#0000;
END_FUNCTION_BLOCK
