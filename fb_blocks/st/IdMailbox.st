(* Sends a command through the 16-byte mailbox of an AEG ID reader, and collects the answer.

   To the reader:    byte 0  R, the receive request number   byte 1  S, the send number
   From the reader:  byte 0  status; 16#08 is the data flag  byte 1  E, the acknowledge number
   Both ways:        byte 2  L, the number of data bytes     bytes 3 to 15  the data

   For example: command[0] := 16#56; command[1] := 16#45; command[2] := 16#52;
   command[3] := 16#0D; commandLength := 4 *)
FUNCTION_BLOCK IdMailbox
VAR_INPUT
    execute : BOOL;                  (* a rising edge starts a job *)
    command : ARRAY[0..255] OF BYTE; (* with its CR *)
    commandLength : INT;
    lines : INT := 1;                (* how many lines the answer has; each ends with CR *)
    timeout : TIME := T#5s;          (* T#0s for none *)
    inputs : ARRAY[0..15] OF BYTE;
    online : BOOL;                   (* the station is in data exchange *)
    busCycle : TIME;                 (* outputs that are held this long reach the reader *)
    restTime : TIME := T#2s;         (* to wait after a failed job, whose answer may come late *)
    isDoubtful : BOOL;               (* the last answer made no sense, so rest as well *)
    isK1 : BOOL;                     (* drop an echo of the command, and end at an error line *)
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
VAR CONSTANT
    IDLE : INT := 0;
    WAIT_ONLINE : INT := 1;
    DRAIN : INT := 2;                (* old data is fetched and dropped *)
    TRANSFER : INT := 3;
END_VAR
VAR
    phase : INT;
    wasExecute : BOOL;
    text : ARRAY[0..255] OF BYTE;    (* the inputs, as they were at the edge *)
    textLength : INT;
    linesLeft : INT;
    jobTime : TIME;
    sent : INT;                      (* bytes of the command *)
    lastE : INT;
    asked : BOOL;                    (* R has changed, and E not yet *)
    holdTime : TIME;
    jobTimer : TON;
    holdTimer : TON;
    mustRest : BOOL;
    restTimer : TON;
END_VAR
VAR_TEMP
    i : INT;
    k : INT;
    count : INT;
    newE : INT;
    dataWaits : BOOL;
    held : BOOL;
    isEcho : BOOL;
END_VAR

IF phase = IDLE THEN
    IF execute AND NOT wasExecute THEN
        text := command;
        textLength := commandLength;
        linesLeft := lines;
        jobTime := timeout;
        jobTimer(IN := FALSE, PT := jobTime);
        sent := 0;
        responseLength := 0;
        IF textLength < 1 OR textLength > 256 THEN
            status := 16#8101; (* BAD_INPUT *)
        ELSE
            status := 16#7001; (* BUSY *)
            phase := WAIT_ONLINE;
        END_IF;
    ELSIF NOT execute THEN
        status := 16#7000; (* IDLE *)
    END_IF;
END_IF;
wasExecute := execute;

IF phase = WAIT_ONLINE AND online THEN
    (* One cycle for the reader to see our R and S, and one for us to see its flag. *)
    holdTime := busCycle + busCycle;
    holdTimer(IN := FALSE, PT := holdTime);
    lastE := BYTE_TO_INT(inputs[1]);
    asked := FALSE;
    phase := DRAIN;
ELSIF phase >= DRAIN AND NOT online THEN
    status := 16#8203; (* STATION_LOST *)
    phase := IDLE;
END_IF;

(* Receive. L and the data count only when E has changed, whether we asked or not. *)
IF phase >= DRAIN THEN
    newE := BYTE_TO_INT(inputs[1]);
    IF newE <> lastE THEN
        count := BYTE_TO_INT(inputs[2]);
        IF phase = DRAIN THEN
            count := 0;
        ELSIF newE <> (lastE + 1) MOD 256 THEN
            status := 16#8304; (* MAILBOX_SEQUENCE *)
            phase := IDLE;
        ELSIF count > 13 THEN
            status := 16#8305; (* MAILBOX_LENGTH *)
            phase := IDLE;
        END_IF;
        FOR i := 3 TO count + 2 DO
            IF linesLeft <= 0 OR phase = IDLE THEN
                EXIT;
            ELSIF responseLength > 511 THEN
                status := 16#8104; (* OVERFLOW *)
                phase := IDLE;
            ELSE
                response[responseLength] := inputs[i];
                responseLength := responseLength + 1;
                IF inputs[i] = 16#15 AND isK1 THEN
                    linesLeft := 1; (* nothing follows the line of a NAK *)
                ELSIF inputs[i] = 16#0D THEN
                    isEcho := isK1 AND responseLength = textLength;
                    IF isEcho THEN
                        FOR k := 0 TO textLength - 1 DO
                            isEcho := isEcho AND response[k] = text[k];
                        END_FOR;
                    END_IF;
                    IF isEcho THEN
                        responseLength := 0;
                    ELSE
                        linesLeft := linesLeft - 1;
                    END_IF;
                END_IF;
            END_IF;
        END_FOR;
        lastE := newE;
        asked := FALSE;
    END_IF;
END_IF;

IF phase >= DRAIN THEN
    dataWaits := (inputs[0] AND 16#08) <> 16#00;
    IF dataWaits AND NOT asked THEN
        outputs[0] := INT_TO_BYTE((BYTE_TO_INT(outputs[0]) + 1) MOD 256);
    END_IF;
    asked := dataWaits;

    (* Send. The reader never acknowledges that, so each fragment is held for a bus cycle. *)
    IF sent < textLength OR linesLeft <= 0 THEN
        holdTimer(IN := TRUE, PT := holdTime);
        held := holdTimer.Q OR holdTime = T#0s;
        IF held AND sent >= textLength THEN
            status := 16#0000; (* by the count of lines: the flag may drop in mid-answer *)
            phase := IDLE;
        ELSIF held AND NOT dataWaits AND NOT mustRest THEN
            count := textLength - sent;
            IF count > 13 THEN
                count := 13;
            END_IF;
            FOR i := 0 TO 12 DO
                IF i < count THEN
                    outputs[3 + i] := text[sent + i];
                ELSE
                    outputs[3 + i] := 16#00;
                END_IF;
            END_FOR;
            outputs[2] := INT_TO_BYTE(count);
            (* S comes last, as any change of it orders a send. *)
            outputs[1] := INT_TO_BYTE((BYTE_TO_INT(outputs[1]) + 1) MOD 256);
            sent := sent + count;
            holdTime := busCycle;
            holdTimer(IN := FALSE, PT := holdTime);
            holdTimer(IN := TRUE, PT := holdTime);
            phase := TRANSFER;
        END_IF;
    END_IF;
END_IF;

IF phase <> IDLE AND jobTime > T#0s THEN
    jobTimer(IN := TRUE, PT := jobTime);
    IF jobTimer.Q THEN
        IF online THEN
            status := 16#8301; (* NO_ANSWER *)
        ELSE
            status := 16#8202; (* STATION_MISSING *)
        END_IF;
        phase := IDLE;
    END_IF;
END_IF;

IF phase <> TRANSFER THEN
    outputs[2] := 16#00; (* or a reader that restarts would run the command again *)
END_IF;
IF isDoubtful OR (busy AND phase = IDLE AND status <> 16#0000 AND sent > 0) THEN
    mustRest := TRUE;
END_IF;
IF mustRest THEN
    restTimer(IN := online, PT := restTime);
    IF restTimer.Q THEN
        restTimer(IN := FALSE, PT := restTime);
        mustRest := FALSE;
    END_IF;
END_IF;

busy := phase <> IDLE;
done := status = 16#0000;
error := (status AND 16#8000) <> 16#0000;
END_FUNCTION_BLOCK
