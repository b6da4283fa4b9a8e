(* Sends one command to a CIS3A-Mini, and takes its reply. The CIS3A blocks use it.

   A telegram is its length, two letters, the head 01, the start (2 bytes), the count and data.
   TL (read) gets RL with the data. TP (write), and any command that fails, gets RF. *)
FUNCTION_BLOCK IdCis3aCommand
VAR_INPUT
    execute : BOOL;                  (* a rising edge starts a job *)
    isWrite : BOOL;
    start : INT;
    count : INT;
    data : ARRAY[0..31] OF BYTE;     (* to write *)
    timeout : TIME;
    rx : ARRAY[0..255] OF BYTE;      (* what has come since the last call *)
    rxLength : INT;
END_VAR
VAR_OUTPUT
    status : WORD := 16#7000;
    reply : ARRAY[0..127] OF BYTE;
    tx : ARRAY[0..255] OF BYTE;      (* to be sent after this call *)
    txLength : INT;
END_VAR
VAR
    wasExecute : BOOL;
    jobTime : TIME;
    jobTimer : TON;
    command : ARRAY[0..127] OF BYTE;
    isWriting : BOOL;
    isDue : BOOL;                    (* the command is yet to go out *)
    owed : INT;                      (* replies: each attempt may have reached the unit *)
    owedTimer : TON;
    link : Id3964R;
END_VAR
VAR_TEMP
    i : INT;
    send : BOOL;
    fits : BOOL;
END_VAR

IF status <> 16#7001 THEN
    IF execute AND NOT wasExecute THEN
        status := 16#7001; (* BUSY *)
        jobTime := timeout;
        jobTimer(IN := FALSE, PT := jobTime);
        isWriting := isWrite;
        isDue := TRUE;
        IF start < 0 OR start > 115 OR count < 1 OR count > 116 - start
           OR (isWrite AND (count > 32 OR count MOD 4 <> 0 OR start MOD 4 <> 0)) THEN
            status := 16#8101; (* BAD_INPUT *)
        ELSE
            command[0] := 16#07;
            command[1] := 16#54; (* T *)
            command[2] := 16#4C; (* L *)
            command[3] := 16#01;
            command[5] := INT_TO_BYTE(start);
            command[6] := INT_TO_BYTE(count);
            IF isWrite THEN
                command[0] := INT_TO_BYTE(7 + count);
                command[2] := 16#50; (* P *)
                FOR i := 0 TO count - 1 DO
                    command[7 + i] := data[i];
                END_FOR;
            END_IF;
        END_IF;
    ELSIF NOT execute THEN
        status := 16#7000; (* IDLE *)
    END_IF;
END_IF;
wasExecute := execute;

(* A reply does not say which command it is for, so the old ones have to come first. *)
send := status = 16#7001 AND isDue AND owed = 0;
isDue := isDue AND NOT send;
link(send := send, giveUp := status <> 16#7001 OR isDue, telegram := command,
     telegramLength := BYTE_TO_INT(command[0]), rx := rx, rxLength := rxLength);
txLength := link.txLength;
IF txLength > 0 THEN
    tx := link.tx;
END_IF;
owedTimer(IN := owed > 0 AND NOT link.transmitted, PT := T#4s);
IF owedTimer.Q THEN
    owed := 0;
ELSIF link.transmitted THEN
    owed := owed + 1;
ELSIF link.hasReceived AND owed = 1 THEN
    owed := 0; (* several cannot be counted off, as 3964R may deliver one of them twice *)
END_IF;

IF link.failed THEN
    status := 16#8301; (* NO_ANSWER *)
ELSIF link.hasReceived AND status = 16#7001 AND NOT isDue AND NOT link.sending THEN
    reply := link.received;
    fits := BYTE_TO_INT(reply[0]) = link.receivedLength AND reply[1] = 16#52; (* R *)
    status := 16#8302; (* BAD_ANSWER *)
    IF fits AND reply[2] = 16#4C AND NOT isWriting THEN (* RL *)
        IF reply[5] = command[5] AND reply[6] = command[6]
           AND link.receivedLength = 7 + BYTE_TO_INT(command[6]) THEN
            status := 16#0000;
        END_IF;
    ELSIF fits AND reply[2] = 16#46 AND link.receivedLength = 7 THEN (* RF *)
        CASE BYTE_TO_INT(reply[6]) OF
            0:
                IF isWriting THEN
                    status := 16#0000;
                END_IF;
            2: status := 16#8501; (* NO_TAG *)
            3: status := 16#8505; (* READ_FAILED *)
            4: status := 16#8506; (* WRITE_FAILED *)
            5, 7: status := 16#8503; (* TAG_LEFT *)
            6, 22: status := 16#8404; (* BAD_VALUE *)
            24, 29: status := 16#8504; (* WRONG_TAG_TYPE *)
            66: status := 16#8507; (* OUT_OF_WRITE_RANGE *)
        ELSE
            status := 16#8401; (* READER_ERROR *)
        END_CASE;
    END_IF;
END_IF;

IF status = 16#7001 AND jobTime > T#0s THEN
    jobTimer(IN := TRUE, PT := jobTime);
    IF jobTimer.Q THEN
        status := 16#8301; (* NO_ANSWER *)
    END_IF;
END_IF;
END_FUNCTION_BLOCK
