(* Reads a tag with an ARE K1 on RS-232. An empty field gives the status 16#8501.

   For example: timeout := T#3s *)
FUNCTION_BLOCK IdK1ReadTag
VAR_INPUT
    execute : BOOL;                  (* a rising edge starts a job *)
    timeout : TIME := T#5s;          (* T#0s for none *)
    restTime : TIME := T#2s;         (* of quiet after a failed job, whose answer may come late *)
    rx : ARRAY[0..255] OF BYTE;      (* what has come since the last call *)
    rxLength : INT;
END_VAR
VAR_OUTPUT
    busy : BOOL;
    done : BOOL;
    error : BOOL;
    status : WORD := 16#7000;
    tag : STRING;                    (* ten hex digits, while done is true *)
    tx : ARRAY[0..255] OF BYTE;      (* to be sent after this call *)
    txLength : INT;
END_VAR
VAR
    reader : IdK1Command;
    getTag : ARRAY[0..255] OF BYTE;
END_VAR

getTag[0] := 16#47; (* G *)
getTag[1] := 16#54; (* T *)
getTag[2] := 16#0D;
reader(execute := execute, command := getTag, commandLength := 3, lines := 1,
       timeout := timeout, restTime := restTime, wantsTag := TRUE, rx := rx, rxLength := rxLength);
txLength := reader.txLength;
IF txLength > 0 THEN
    tx := reader.tx;
END_IF;

status := reader.status;
tag := reader.tag;
busy := status = 16#7001;
done := status = 16#0000;
error := (status AND 16#8000) <> 16#0000;
END_FUNCTION_BLOCK
