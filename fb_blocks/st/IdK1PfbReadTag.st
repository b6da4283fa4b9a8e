(* Reads a tag with an ARE K1/PFB on PROFIBUS. An empty field gives the status 16#8501.

   For example: timeout := T#3s *)
FUNCTION_BLOCK IdK1PfbReadTag
VAR_INPUT
    execute : BOOL;                  (* a rising edge starts a job *)
    timeout : TIME := T#5s;          (* T#0s for none *)
    inputs : ARRAY[0..15] OF BYTE;
    online : BOOL;                   (* the station is in data exchange *)
    busCycle : TIME;                 (* outputs that are held this long reach the reader *)
END_VAR
VAR_OUTPUT
    busy : BOOL;
    done : BOOL;
    error : BOOL;
    status : WORD := 16#7000;
    tag : STRING;                    (* ten hex digits, while done is true *)
END_VAR
VAR_IN_OUT
    outputs : ARRAY[0..15] OF BYTE;
END_VAR
VAR
    mailbox : IdMailbox;
    answer : IdK1Answer;
    getTag : ARRAY[0..255] OF BYTE;
    image : ARRAY[0..15] OF BYTE;    (* STEP 7 cannot hand an in/out array on *)
END_VAR

getTag[0] := 16#47; (* G *)
getTag[1] := 16#54; (* T *)
getTag[2] := 16#0D;
image := outputs;
mailbox(execute := execute, command := getTag, commandLength := 3, lines := 1,
        timeout := timeout, inputs := inputs, online := online, busCycle := busCycle,
        isDoubtful := status = 16#8302, isK1 := TRUE, outputs := image);
outputs := image;

status := mailbox.status;
tag := '';
IF mailbox.done THEN
    answer(response := mailbox.response, responseLength := mailbox.responseLength,
           wantsTag := TRUE);
    status := answer.status;
    tag := answer.tag;
END_IF;
busy := status = 16#7001;
done := status = 16#0000;
error := (status AND 16#8000) <> 16#0000;
END_FUNCTION_BLOCK
