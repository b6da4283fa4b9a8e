(* Sends a command to an ARE K1/PFB on PROFIBUS, and collects the answer.

   For example: command[0] := 16#56; command[1] := 16#45; command[2] := 16#52;
   command[3] := 16#0D; commandLength := 4 *)
FUNCTION_BLOCK IdK1PfbCommand
VAR_INPUT
    execute : BOOL;                  (* a rising edge starts a job *)
    command : ARRAY[0..255] OF BYTE; (* with its CR *)
    commandLength : INT;
    lines : INT := 1;                (* how many lines the answer has; each ends with CR *)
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
    response : ARRAY[0..511] OF BYTE;
    responseLength : INT;
END_VAR
VAR_IN_OUT
    outputs : ARRAY[0..15] OF BYTE;
END_VAR
VAR
    mailbox : IdMailbox;
    answer : IdK1Answer;
    image : ARRAY[0..15] OF BYTE;    (* STEP 7 cannot hand an in/out array on *)
END_VAR

image := outputs;
mailbox(execute := execute, command := command, commandLength := commandLength, lines := lines,
        timeout := timeout, inputs := inputs, online := online, busCycle := busCycle,
        isK1 := TRUE, outputs := image);
outputs := image;

status := mailbox.status;
responseLength := 0;
IF mailbox.done THEN
    response := mailbox.response;
    responseLength := mailbox.responseLength;
    answer(response := response, responseLength := responseLength, wantsTag := FALSE);
    status := answer.status;
END_IF;
busy := status = 16#7001;
done := status = 16#0000;
error := (status AND 16#8000) <> 16#0000;
END_FUNCTION_BLOCK
