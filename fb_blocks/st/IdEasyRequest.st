(* Sends one request to an easyident module, and waits for its answer. The easyident blocks use it.

   Request:  2A, LEN, the address, the command, its data, Q1.   Answer:  the data, Q2. *)
FUNCTION_BLOCK IdEasyRequest
VAR_INPUT
    send : BOOL;                     (* true until txLength says that it has gone out *)
    address : WORD;
    command : BYTE;
    hasValue : BOOL;                 (* the command has one byte of data *)
    value : BYTE;
    answerLength : INT;              (* without Q2; at most 7 *)
    answerTime : TIME;
    restTime : TIME;                 (* after a missed answer, before another module is asked *)
    needsStray : BOOL;               (* a 00 or FF is known to come before the answer *)
    rx : ARRAY[0..255] OF BYTE;      (* what has come since the last call *)
    rxLength : INT;
END_VAR
VAR_OUTPUT
    status : WORD := 16#7000;
    answer : ARRAY[0..7] OF BYTE;
    tx : ARRAY[0..255] OF BYTE;      (* to be sent after this call *)
    txLength : INT;
END_VAR
VAR
    sentLength : INT;                (* tx keeps the request, to know its echo by *)
    wanted : INT;
    heard : ARRAY[0..31] OF BYTE;
    heardLength : INT;
    answerTimer : TON;
    waitTime : TIME;
    lastAddress : WORD;
    isOwed : BOOL;                   (* its answer may still come, and none names its module *)
    restTimer : TON;
END_VAR
VAR_TEMP
    i : INT;
    k : INT;
    first : INT;
    echoed : INT;
    hasStray : BOOL;
    total : BYTE;
    isEcho : BOOL;
    fits : BOOL;
    isMissed : BOOL;
END_VAR

txLength := 0;
isMissed := FALSE;
IF send AND (address = lastAddress OR (status <> 16#7001 AND NOT isOwed)) THEN
    isMissed := status = 16#7001;
    lastAddress := address;
    wanted := answerLength;
    sentLength := 6;
    IF hasValue THEN
        tx[5] := value;
        sentLength := 7;
    END_IF;
    tx[0] := 16#2A;
    tx[1] := INT_TO_BYTE(sentLength - 2 + wanted + 1); (* all that follows it, both ways *)
    tx[2] := WORD_TO_BYTE(SHR(address, 8));
    tx[3] := WORD_TO_BYTE(address AND 16#00FF);
    tx[4] := command;
    total := 16#00;
    FOR i := 1 TO sentLength - 2 DO
        total := IdEasyChecksum(soFar := total, nextByte := tx[i]);
    END_FOR;
    tx[sentLength - 1] := total;
    txLength := sentLength;
    heardLength := 0;
    waitTime := answerTime;
    answerTimer(IN := FALSE, PT := waitTime);
    status := 16#7001; (* BUSY *)
END_IF;

FOR i := 0 TO rxLength - 1 DO
    IF status <> 16#7001 OR txLength > 0 OR heardLength > 31 THEN
        EXIT;
    END_IF;
    heard[heardLength] := rx[i];
    heardLength := heardLength + 1;

    (* An RS-485 adapter may send the request back. *)
    isEcho := heardLength >= sentLength;
    FOR k := 0 TO sentLength - 1 DO
        IF isEcho THEN
            isEcho := heard[heardLength - sentLength + k] = tx[k];
        END_IF;
    END_FOR;
    IF isEcho THEN
        heardLength := 0;
    END_IF;

    (* The last bytes are the answer if Q2 fits. Before them may come only the start of an echo,
       and the 00 or FF of a driver that switches. *)
    first := heardLength - wanted - 1;
    IF first >= 0 THEN
        total := 16#01;
        FOR k := 0 TO wanted - 1 DO
            answer[k] := heard[first + k];
            total := IdEasyChecksum(soFar := total, nextByte := answer[k]);
        END_FOR;
        fits := total = rx[i];
        echoed := 0;
        hasStray := FALSE;
        FOR k := 0 TO first - 1 DO
            IF heard[k] = tx[echoed] THEN
                echoed := echoed + 1;
            ELSIF heard[k] = 16#00 OR heard[k] = 16#FF THEN
                hasStray := TRUE;
            ELSE
                fits := FALSE;
            END_IF;
        END_FOR;
        IF echoed > 0 THEN
            isEcho := heard[first] = tx[echoed];
        ELSE
            isEcho := wanted = 2 AND answer[0] = tx[0] AND answer[1] = tx[1] AND total = tx[2];
        END_IF;
        IF fits AND NOT isEcho AND (hasStray OR NOT needsStray) THEN
            status := 16#0000;
        END_IF;
    END_IF;
END_FOR;

IF status = 16#7001 THEN
    answerTimer(IN := TRUE, PT := waitTime);
    IF answerTimer.Q AND heardLength > wanted THEN
        status := 16#8303; (* BAD_CHECKSUM *)
    ELSIF answerTimer.Q THEN
        status := 16#8301; (* NO_ANSWER *)
    END_IF;
    isMissed := isMissed OR status <> 16#7001;
END_IF;

isOwed := isOwed OR isMissed;
restTimer(IN := isOwed AND NOT isMissed, PT := restTime);
IF restTimer.Q THEN
    isOwed := FALSE;
END_IF;
END_FUNCTION_BLOCK
