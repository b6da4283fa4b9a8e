(* Reads bytes from the carrier at a CIS3A-Mini. A read-only carrier has 5, from the start 0.

   For example: start := 0; count := 4 *)
FUNCTION_BLOCK IdCis3aRead
VAR_INPUT
    execute : BOOL;                  (* a rising edge starts a job *)
    start : INT;                     (* 0 to 115 *)
    count : INT;
    timeout : TIME := T#10s;         (* T#0s for none *)
    rx : ARRAY[0..255] OF BYTE;      (* what has come since the last call *)
    rxLength : INT;
END_VAR
VAR_OUTPUT
    busy : BOOL;
    done : BOOL;
    error : BOOL;
    status : WORD := 16#7000;
    data : ARRAY[0..115] OF BYTE;
    dataLength : INT;                (* 0 unless done is true *)
    tx : ARRAY[0..255] OF BYTE;      (* to be sent after this call *)
    txLength : INT;
END_VAR
VAR
    unit : IdCis3aCommand;
END_VAR
VAR_TEMP
    i : INT;
END_VAR

unit(execute := execute, isWrite := FALSE, start := start, count := count, timeout := timeout,
     rx := rx, rxLength := rxLength);
txLength := unit.txLength;
IF txLength > 0 THEN
    tx := unit.tx;
END_IF;

status := unit.status;
dataLength := 0;
IF status = 16#0000 THEN
    dataLength := BYTE_TO_INT(unit.reply[6]);
    FOR i := 0 TO dataLength - 1 DO
        data[i] := unit.reply[7 + i];
    END_FOR;
END_IF;
busy := status = 16#7001;
done := status = 16#0000;
error := (status AND 16#8000) <> 16#0000;
END_FUNCTION_BLOCK
