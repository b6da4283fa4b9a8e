(* Sets the relay and the LEDs of an easyident module, all at once.

   For example: address := 16#1234; green := TRUE *)
FUNCTION_BLOCK IdEasySetOutputs
VAR_INPUT
    execute : BOOL;                  (* a rising edge starts a job *)
    address : WORD;                  (* of the module; not 16#0000, which calls all *)
    relay : BOOL;
    green : BOOL;
    red : BOOL;
    offlineAllowed : BOOL;           (* it may open the door by itself if the PLC is silent *)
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
    tx : ARRAY[0..255] OF BYTE;      (* to be sent after this call *)
    txLength : INT;
END_VAR
VAR
    wasExecute : BOOL;
    jobTime : TIME;
    jobTimer : TON;
    jobAddress : WORD;
    value : BYTE;
    isDue : BOOL;                    (* the request is yet to go out *)
    attempts : INT;
    request : IdEasyRequest;
END_VAR

IF status <> 16#7001 THEN
    IF execute AND NOT wasExecute THEN
        status := 16#7001; (* BUSY *)
        jobTime := timeout;
        jobTimer(IN := FALSE, PT := jobTime);
        jobAddress := address;
        value := INT_TO_BYTE(BOOL_TO_INT(offlineAllowed) * 8 + BOOL_TO_INT(relay) * 4
                             + BOOL_TO_INT(green) * 2 + BOOL_TO_INT(red));
        isDue := TRUE;
        attempts := 1;
        IF address = 16#0000 THEN
            status := 16#8101; (* BAD_INPUT *)
        END_IF;
    ELSIF NOT execute THEN
        status := 16#7000; (* IDLE *)
    END_IF;
END_IF;
wasExecute := execute;

request(send := isDue AND status = 16#7001, address := jobAddress, command := 16#81,
        hasValue := TRUE, value := value, answerLength := 0, answerTime := answerTime,
        restTime := restTime, rx := rx, rxLength := rxLength);
txLength := request.txLength;
IF txLength > 0 THEN
    tx := request.tx;
    isDue := FALSE;
END_IF;

IF status = 16#7001 AND NOT isDue AND request.status <> 16#7001 THEN
    IF request.status = 16#0000 OR attempts >= 3 THEN
        status := request.status;
    ELSE
        attempts := attempts + 1;
        isDue := TRUE;
    END_IF;
END_IF;

IF status = 16#7001 AND jobTime > T#0s THEN
    jobTimer(IN := TRUE, PT := jobTime);
    IF jobTimer.Q THEN
        status := 16#8301; (* NO_ANSWER *)
    END_IF;
END_IF;
busy := status = 16#7001;
done := status = 16#0000;
error := (status AND 16#8000) <> 16#0000;
END_FUNCTION_BLOCK
