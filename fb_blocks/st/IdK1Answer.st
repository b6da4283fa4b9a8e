(* Says what the answer of an ARE K1 means. The K1 blocks use it.

   A line may begin with the reader's number and a blank. An error is NAK, '#' and two digits. *)
FUNCTION_BLOCK IdK1Answer
VAR_INPUT
    response : ARRAY[0..511] OF BYTE;
    responseLength : INT;
    wantsTag : BOOL;                 (* it is the answer to GT *)
END_VAR
VAR_OUTPUT
    status : WORD;
    tag : STRING;
END_VAR
VAR
    hexDigits : STRING := '0123456789ABCDEF';
    number : STRING;
END_VAR
VAR_TEMP
    i : INT;
    first : INT;
    code : INT;
END_VAR

status := 16#0000;
tag := '';
first := 0;
FOR i := 1 TO 2 DO
    IF i < responseLength AND response[i] = 16#20 THEN
        first := i + 1;
    END_IF;
END_FOR;

FOR i := 0 TO responseLength - 5 DO
    IF response[i] = 16#15 THEN
        IF response[i + 2] = 16#30 AND response[i + 3] = 16#39 THEN
            status := 16#8501; (* NO_TAG: error #09 *)
        ELSIF response[i + 2] = 16#30 AND response[i + 3] = 16#30 THEN
            status := 16#8403; (* UNKNOWN_COMMAND: error #00 *)
        ELSIF response[i + 2] <> 16#39 OR response[i + 3] <> 16#39 THEN
            status := 16#8401; (* READER_ERROR. #99 is how DIAG says that all is well. *)
        END_IF;
    END_IF;
END_FOR;

IF wantsTag AND status = 16#0000 THEN
    IF responseLength = first + 1 THEN
        status := 16#8501; (* NO_TAG: an empty line *)
    ELSIF responseLength <> first + 11 THEN
        status := 16#8302; (* BAD_ANSWER *)
    ELSE
        number := '';
        FOR i := first TO first + 9 DO
            code := BYTE_TO_INT(response[i]);
            IF code >= 48 AND code <= 57 THEN (* 0 to 9 *)
                number := CONCAT(number, MID(hexDigits, 1, code - 47));
            ELSIF code >= 65 AND code <= 70 THEN (* A to F *)
                number := CONCAT(number, MID(hexDigits, 1, code - 54));
            ELSIF code = 88 THEN
                status := 16#8501; (* NO_TAG: ten X *)
            ELSE
                status := 16#8302; (* BAD_ANSWER *)
            END_IF;
        END_FOR;
        IF number = 'FFFFFFFFFF' THEN
            status := 16#8501; (* NO_TAG *)
        ELSIF status = 16#0000 THEN
            tag := number;
        END_IF;
    END_IF;
END_IF;
END_FUNCTION_BLOCK
