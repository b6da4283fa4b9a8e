(* Reads the card at an easyident module. An empty field gives the status 16#8501.

   It asks for the status first, since without a card $88 may give the last one.

   For example: address := 16#1234 *)
FUNCTION_BLOCK IdEasyReadCard
VAR_INPUT
    execute : BOOL;                  (* a rising edge starts a job *)
    address : WORD;                  (* of the module; not 16#0000, which calls all *)
    timeout : TIME := T#5s;          (* T#0s for none *)
    answerTime : TIME := T#300ms;    (* then it asks again, three times in all *)
    restTime : TIME := T#2s;         (* after a missed answer, before another module is asked *)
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
VAR CONSTANT
    GET_STATUS : BYTE := 16#80;
    READ_CARD : BYTE := 16#88;
END_VAR
VAR
    wasExecute : BOOL;
    jobTime : TIME;
    jobTimer : TON;
    jobAddress : WORD;
    command : BYTE;
    answerLength : INT;
    isDue : BOOL;                    (* the request is yet to go out *)
    attempts : INT;
    needsStray : BOOL;
    request : IdEasyRequest;
    hexDigits : STRING := '0123456789ABCDEF';
    number : STRING;
END_VAR
VAR_TEMP
    i : INT;
    position : INT;
    bits : BYTE;
    bitValue : INT;
    digit : INT;
    ones : INT;
    columns : BYTE;
    isSound : BOOL;
END_VAR

IF status <> 16#7001 THEN
    IF execute AND NOT wasExecute THEN
        status := 16#7001; (* BUSY *)
        jobTime := timeout;
        jobTimer(IN := FALSE, PT := jobTime);
        jobAddress := address;
        command := GET_STATUS;
        answerLength := 2;
        isDue := TRUE;
        attempts := 1;
        needsStray := FALSE;
        IF address = 16#0000 THEN
            status := 16#8101; (* BAD_INPUT *)
        END_IF;
    ELSIF NOT execute THEN
        status := 16#7000; (* IDLE *)
    END_IF;
END_IF;
wasExecute := execute;

request(send := isDue AND status = 16#7001, address := jobAddress, command := command,
        answerLength := answerLength, answerTime := answerTime, restTime := restTime,
        needsStray := needsStray, rx := rx, rxLength := rxLength);
txLength := request.txLength;
IF txLength > 0 THEN
    tx := request.tx;
    isDue := FALSE;
END_IF;

IF status = 16#7001 AND NOT isDue AND request.status <> 16#7001 THEN
    IF request.status <> 16#0000 AND attempts >= 3 THEN
        status := request.status;
    ELSIF request.status <> 16#0000 THEN
        attempts := attempts + 1;
        needsStray := FALSE;
        command := GET_STATUS;
        answerLength := 2;
        isDue := TRUE;
    ELSIF command = GET_STATUS AND (request.answer[0] AND 16#10) = 16#00 THEN
        status := 16#8501; (* NO_TAG *)
    ELSIF command = GET_STATUS THEN
        command := READ_CARD;
        answerLength := 7;
        isDue := TRUE;
    ELSE
        (* Ten digits of 4 bits, each with a parity bit. Then 4 bits of parity for the columns. *)
        number := '';
        isSound := TRUE;
        columns := 16#00;
        digit := 0;
        ones := 0;
        FOR position := 0 TO 53 DO
            i := position / 8;
            bits := request.answer[i];
            bitValue := BYTE_TO_INT(SHR(bits, 7 - position MOD 8) AND 16#01);
            ones := ones + bitValue;
            IF position MOD 5 < 4 THEN
                digit := digit * 2 + bitValue;
            ELSE
                isSound := isSound AND ones MOD 2 = 0;
                columns := columns XOR INT_TO_BYTE(digit);
                number := CONCAT(number, MID(hexDigits, 1, digit + 1));
                digit := 0;
            END_IF;
        END_FOR;
        isSound := isSound AND columns = INT_TO_BYTE(digit);
        IF NOT isSound AND attempts < 3 THEN
            (* For one card in 256, Q2 also fits if a stray byte is taken for the first. *)
            attempts := attempts + 1;
            needsStray := TRUE;
            isDue := TRUE;
        ELSIF NOT isSound THEN
            status := 16#8505; (* READ_FAILED *)
        ELSIF number = '0000000000' THEN
            status := 16#8501; (* NO_TAG: it has just left *)
        ELSE
            status := 16#0000;
            tag := number;
        END_IF;
    END_IF;
END_IF;

IF status = 16#7001 AND jobTime > T#0s THEN
    jobTimer(IN := TRUE, PT := jobTime);
    IF jobTimer.Q THEN
        status := 16#8301; (* NO_ANSWER *)
    END_IF;
END_IF;
IF status <> 16#0000 THEN
    tag := '';
END_IF;
busy := status = 16#7001;
done := status = 16#0000;
error := (status AND 16#8000) <> 16#0000;
END_FUNCTION_BLOCK
