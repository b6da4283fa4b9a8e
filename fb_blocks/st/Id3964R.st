(* The procedure 3964R with low priority, for a serial port that does not run it by itself.

   Sender:  STX        the telegram with each DLE doubled, DLE, ETX, BCC
   Receiver:     DLE                                                      DLE, or NAK *)
FUNCTION_BLOCK Id3964R
VAR_INPUT
    send : BOOL;                     (* true for one call *)
    giveUp : BOOL;                   (* on what is not sent yet *)
    telegram : ARRAY[0..127] OF BYTE; (* it has to stay as it is while sending is true *)
    telegramLength : INT;            (* 1 to 126 *)
    ackTime : TIME := T#2s;          (* QVZ *)
    charTime : TIME := T#220ms;      (* ZVZ *)
    rx : ARRAY[0..255] OF BYTE;      (* what has come since the last call *)
    rxLength : INT;
END_VAR
VAR_OUTPUT
    sending : BOOL;
    transmitted : BOOL;              (* in this call, the telegram has gone into tx *)
    failed : BOOL;                   (* in this call, the sixth attempt has failed *)
    hasReceived : BOOL;              (* in this call *)
    received : ARRAY[0..127] OF BYTE;
    receivedLength : INT;
    tx : ARRAY[0..255] OF BYTE;      (* to be sent after this call *)
    txLength : INT;
END_VAR
VAR CONSTANT
    STX : BYTE := 16#02;
    ETX : BYTE := 16#03;
    DLE : BYTE := 16#10;
    NAK : BYTE := 16#15;
    IDLE : INT := 0;
    CONNECTING : INT := 1;           (* our STX waits for its DLE *)
    CONFIRMING : INT := 2;           (* our telegram waits for its DLE *)
    RECEIVING : INT := 3;
    AFTER_DLE : INT := 4;
    AFTER_ETX : INT := 5;
    DISCARDING : INT := 6;           (* until the line is quiet; then NAK *)
END_VAR
VAR
    phase : INT;
    attempts : INT;
    bcc : BYTE;
    ackTimer : TON;
    charTimer : TON;
END_VAR
VAR_TEMP
    i : INT;
    k : INT;
    got : BYTE;
END_VAR

txLength := 0;
transmitted := FALSE;
failed := FALSE;
hasReceived := FALSE;
IF send THEN
    sending := telegramLength >= 1 AND telegramLength <= 126;
    failed := NOT sending;
    attempts := 0;
ELSIF giveUp THEN
    sending := FALSE;
END_IF;
IF NOT sending AND (phase = CONNECTING OR phase = CONFIRMING) THEN
    phase := IDLE;
END_IF;

FOR i := 0 TO rxLength - 1 DO
    got := rx[i];
    IF txLength > 0 THEN
        EXIT; (* the other side has not waited for our answer *)
    ELSIF phase <= CONFIRMING AND got = STX THEN (* we give way, and try again afterwards *)
        tx[0] := DLE;
        txLength := 1;
        bcc := 16#00;
        receivedLength := 0;
        phase := RECEIVING;
    ELSIF phase = IDLE THEN
        IF got <> NAK THEN
            phase := DISCARDING;
        END_IF;
    ELSIF phase = CONNECTING AND got = DLE THEN
        FOR k := 0 TO telegramLength - 1 DO
            tx[txLength] := telegram[k];
            txLength := txLength + 1;
            IF telegram[k] = DLE THEN
                tx[txLength] := DLE;
                txLength := txLength + 1;
            END_IF;
        END_FOR;
        tx[txLength] := DLE;
        tx[txLength + 1] := ETX;
        bcc := 16#00;
        FOR k := 0 TO txLength + 1 DO
            bcc := bcc XOR tx[k];
        END_FOR;
        tx[txLength + 2] := bcc;
        txLength := txLength + 3;
        transmitted := TRUE;
        phase := CONFIRMING;
    ELSIF phase <= CONFIRMING THEN (* anything but DLE refuses this attempt *)
        sending := got <> DLE;
        phase := IDLE;
    ELSIF phase = AFTER_ETX THEN
        hasReceived := got = bcc;
        IF hasReceived THEN
            tx[0] := DLE;
        ELSE
            tx[0] := NAK;
        END_IF;
        txLength := 1;
        phase := IDLE;
    ELSIF phase <> DISCARDING THEN
        bcc := bcc XOR got;
        IF phase = RECEIVING AND got = DLE THEN
            phase := AFTER_DLE;
        ELSIF phase = AFTER_DLE AND got = ETX THEN
            phase := AFTER_ETX;
        ELSIF (phase = AFTER_DLE AND got <> DLE) OR receivedLength > 127 THEN
            phase := DISCARDING;
        ELSE
            received[receivedLength] := got;
            receivedLength := receivedLength + 1;
            phase := RECEIVING;
        END_IF;
    END_IF;
END_FOR;

charTimer(IN := phase >= RECEIVING AND rxLength = 0, PT := charTime);
ackTimer(IN := (phase = CONNECTING OR phase = CONFIRMING) AND txLength = 0, PT := ackTime);
IF charTimer.Q THEN
    tx[0] := NAK;
    txLength := 1;
    phase := IDLE;
ELSIF ackTimer.Q THEN
    ackTimer(IN := FALSE, PT := ackTime);
    phase := IDLE;
END_IF;

IF phase = IDLE AND sending AND txLength = 0 THEN
    IF attempts >= 6 THEN
        tx[0] := NAK;
        sending := FALSE;
        failed := TRUE;
    ELSE
        tx[0] := STX;
        attempts := attempts + 1;
        phase := CONNECTING;
    END_IF;
    txLength := 1;
END_IF;
END_FUNCTION_BLOCK
