(* Sends a command to an ARE K1 on RS-232, and collects the answer.

   The reader has to be in mode 2 and without checksums (MD 2 and PM 0), as it leaves the factory.

   For example: command[0] := 16#56; command[1] := 16#45; command[2] := 16#52;
   command[3] := 16#0D; commandLength := 4 *)
FUNCTION_BLOCK IdK1Command
VAR_INPUT
    execute : BOOL;                  (* a rising edge starts a job *)
    command : ARRAY[0..255] OF BYTE; (* with its CR *)
    commandLength : INT;
    lines : INT := 1;                (* how many lines the answer has; each ends with CR *)
    timeout : TIME := T#5s;          (* T#0s for none *)
    restTime : TIME := T#2s;         (* of quiet after a failed job, whose answer may come late *)
    wantsTag : BOOL;                 (* the command is GT *)
    rx : ARRAY[0..255] OF BYTE;      (* what has come since the last call *)
    rxLength : INT;
END_VAR
VAR_OUTPUT
    busy : BOOL;
    done : BOOL;
    error : BOOL;
    status : WORD := 16#7000;
    response : ARRAY[0..511] OF BYTE;
    responseLength : INT;
    tag : STRING;                    (* with wantsTag *)
    tx : ARRAY[0..255] OF BYTE;      (* to be sent after this call *)
    txLength : INT;
END_VAR
VAR
    wasExecute : BOOL;
    jobTime : TIME;
    jobTimer : TON;
    sentLength : INT;                (* tx keeps the command, to know its echo by *)
    linesLeft : INT;
    isDue : BOOL;                    (* the command is yet to go out *)
    jobLines : INT;
    mayRepeat : BOOL;
    mustRest : BOOL;
    restTimer : TON;
    answer : IdK1Answer;
END_VAR
VAR_TEMP
    i : INT;
    k : INT;
    isEcho : BOOL;
END_VAR

txLength := 0;
IF status <> 16#7001 THEN
    IF execute AND NOT wasExecute THEN
        status := 16#7001; (* BUSY *)
        jobTime := timeout;
        jobTimer(IN := FALSE, PT := jobTime);
        responseLength := 0;
        jobLines := lines;
        mayRepeat := TRUE;
        sentLength := commandLength;
        IF commandLength < 1 OR commandLength > 256 OR lines < 1 THEN
            status := 16#8101; (* BAD_INPUT *)
        ELSE
            tx := command;
            isDue := TRUE;
        END_IF;
    ELSIF NOT execute THEN
        status := 16#7000; (* IDLE *)
    END_IF;
END_IF;
wasExecute := execute;

FOR i := 0 TO rxLength - 1 DO
    IF status <> 16#7001 OR isDue THEN
        mustRest := TRUE; (* nobody has asked for this *)
    ELSIF responseLength > 511 THEN
        status := 16#8104; (* OVERFLOW *)
        mustRest := TRUE;
    ELSE
        response[responseLength] := rx[i];
        responseLength := responseLength + 1;
        IF rx[i] = 16#15 THEN
            linesLeft := 1; (* nothing follows the line of a NAK *)
        ELSIF rx[i] = 16#0D THEN
            isEcho := responseLength = sentLength;
            FOR k := 0 TO sentLength - 1 DO
                isEcho := isEcho AND response[k] = tx[k];
            END_FOR;
            IF isEcho THEN
                responseLength := 0;
            ELSIF linesLeft > 1 THEN
                linesLeft := linesLeft - 1;
            ELSE
                answer(response := response, responseLength := responseLength,
                       wantsTag := wantsTag);
                status := answer.status;
                tag := answer.tag;
                mustRest := status <> 16#0000 AND status <> 16#8501;
                IF status = 16#8403 AND mayRepeat THEN
                    (* The reader may still have had a piece of an old command. *)
                    status := 16#7001;
                    isDue := TRUE;
                    mayRepeat := FALSE;
                END_IF;
            END_IF;
        END_IF;
    END_IF;
END_FOR;

IF status = 16#7001 AND jobTime > T#0s THEN
    jobTimer(IN := TRUE, PT := jobTime);
    IF jobTimer.Q THEN
        status := 16#8301; (* NO_ANSWER *)
        mustRest := mustRest OR NOT isDue;
    END_IF;
END_IF;

restTimer(IN := mustRest AND rxLength = 0, PT := restTime);
IF restTimer.Q THEN
    mustRest := FALSE;
END_IF;
IF status = 16#7001 AND isDue AND NOT mustRest THEN
    txLength := sentLength;
    responseLength := 0;
    linesLeft := jobLines;
    isDue := FALSE;
END_IF;

IF status <> 16#0000 THEN
    tag := '';
END_IF;
busy := status = 16#7001;
done := status = 16#0000;
error := (status AND 16#8000) <> 16#0000;
END_FUNCTION_BLOCK
