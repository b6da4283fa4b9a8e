// TwinCAT's serial library. The bench moves the bytes between a ComBuffer and the line.

TYPE
    ComBuffer : STRUCT
        Buffer : ARRAY[0..300] OF BYTE;
        RdIdx, WrIdx, Count : INT;
        FreeByte : INT := 300;
        Error : INT;
        Blocked : BOOL;
    END_STRUCT;
    ComError_t : (
        COMERROR_NOERROR := 0, COMERROR_PARAMETERCHANGED := 1, COMERROR_TXBUFFOVERRUN := 2,
        COMERROR_STRINGOVERRUN := 10, COMERROR_ZEROCHARINVALID := 11,
        COMERROR_INVALIDPOINTER := 20, COMERROR_INVALIDRXPOINTER := 21,
        COMERROR_INVALIDRXLENGTH := 22, COMERROR_DATASIZEOVERRUN := 23
    );
    ComSerialLineMode_t : (
        SERIALLINEMODE_DEFAULT, SERIALLINEMODE_KL6_3B_ALTERNATIVE, SERIALLINEMODE_KL6_5B_STANDARD,
        SERIALLINEMODE_KL6_22B_STANDARD, SERIALLINEMODE_PC_COM_PORT, SERIALLINEMODE_EL6_22B,
        SERIALLINEMODE_IE6_11B
    );
    EL6inData22B : STRUCT Status : WORD; D : ARRAY[0..21] OF BYTE; END_STRUCT;
    EL6outData22B : STRUCT Ctrl : WORD; D : ARRAY[0..21] OF BYTE; END_STRUCT;
    KL6inData5B : STRUCT Status : BYTE; D : ARRAY[0..4] OF BYTE; END_STRUCT;
    KL6outData5B : STRUCT Ctrl : BYTE; D : ARRAY[0..4] OF BYTE; END_STRUCT;
    KL6inData22B : EL6inData22B;
    KL6outData22B : EL6outData22B;
    PcComInData : STRUCT SerStatus : WORD; D : ARRAY[0..63] OF BYTE; END_STRUCT;
    PcComOutData : STRUCT SerCtrl : WORD; D : ARRAY[0..63] OF BYTE; END_STRUCT;
END_TYPE

// It would drive the terminal, so here it has nothing to do.
FUNCTION_BLOCK SerialLineControl
VAR_INPUT Mode : ComSerialLineMode_t; pComIn, pComOut : POINTER TO BYTE; SizeComIn : UINT; END_VAR
VAR_OUTPUT Error : BOOL; ErrorID : ComError_t; END_VAR
VAR_IN_OUT TxBuffer, RxBuffer : ComBuffer; END_VAR
END_FUNCTION_BLOCK

FUNCTION_BLOCK ClearComBuffer
VAR_IN_OUT Buffer : ComBuffer; END_VAR
Buffer.RdIdx := Buffer.WrIdx := Buffer.Count := 0;
Buffer.FreeByte := 300;
END_FUNCTION_BLOCK

FUNCTION_BLOCK SendByte
VAR_INPUT SendByte : BYTE; END_VAR
VAR_OUTPUT Busy : BOOL; Error : ComError_t; END_VAR
VAR_IN_OUT TxBuffer : ComBuffer; END_VAR
Busy := TxBuffer.Count >= 300;
IF NOT Busy THEN
    TxBuffer.Buffer[TxBuffer.WrIdx] := SendByte;
    TxBuffer.WrIdx := (TxBuffer.WrIdx + 1) MOD 301;
    TxBuffer.Count := TxBuffer.Count + 1;
    TxBuffer.FreeByte := 300 - TxBuffer.Count;
END_IF;
END_FUNCTION_BLOCK

FUNCTION_BLOCK ReceiveByte
VAR_OUTPUT ByteReceived : BOOL; ReceivedByte : BYTE; Error : ComError_t; END_VAR
VAR_IN_OUT RxBuffer : ComBuffer; END_VAR
ByteReceived := RxBuffer.Count > 0;
IF ByteReceived THEN
    ReceivedByte := RxBuffer.Buffer[RxBuffer.RdIdx];
    RxBuffer.RdIdx := (RxBuffer.RdIdx + 1) MOD 301;
    RxBuffer.Count := RxBuffer.Count - 1;
    RxBuffer.FreeByte := 300 - RxBuffer.Count;
END_IF;
END_FUNCTION_BLOCK

FUNCTION_BLOCK SendData
VAR_INPUT pSendData : POINTER TO BYTE; Length : UDINT; END_VAR
VAR_OUTPUT Busy : BOOL; Error : ComError_t; END_VAR
VAR_IN_OUT TxBuffer : ComBuffer; END_VAR
VAR sent : UDINT; one : SendByte; END_VAR
Error := SEL(pSendData = 0, COMERROR_NOERROR, COMERROR_INVALIDPOINTER);
IF NOT Busy THEN sent := 0; END_IF;
WHILE sent < Length AND TxBuffer.Count < 300 AND pSendData <> 0 DO
    one(SendByte := pSendData[sent], TxBuffer := TxBuffer);
    sent := sent + 1;
END_WHILE;
Busy := sent < Length AND pSendData <> 0;
END_FUNCTION_BLOCK

FUNCTION_BLOCK ReceiveData
VAR_INPUT
    pPrefix : POINTER TO BYTE; LenPrefix : BYTE;
    pSuffix : POINTER TO BYTE; LenSuffix : BYTE;
    pReceiveData : POINTER TO BYTE; SizeReceiveData : UDINT;
    Timeout : TIME; Reset : BOOL;
END_VAR
VAR_OUTPUT DataReceived, Busy : BOOL; Error : ComError_t; RxTimeout : BOOL; LenReceiveData : UDINT; END_VAR
VAR_IN_OUT RxBuffer : ComBuffer; END_VAR
VAR one : ReceiveByte; lastAt : LTIME; END_VAR
IF Reset OR NOT Busy THEN LenReceiveData := 0; END_IF;
DataReceived := RxTimeout := Busy := FALSE;
Error := COMERROR_NOERROR;
IF pReceiveData = 0 THEN Error := COMERROR_INVALIDRXPOINTER; RETURN; END_IF;
IF SizeReceiveData = 0 THEN Error := COMERROR_INVALIDRXLENGTH; RETURN; END_IF;
WHILE RxBuffer.Count > 0 AND NOT Reset DO
    IF LenReceiveData >= SizeReceiveData THEN Error := COMERROR_DATASIZEOVERRUN; RETURN; END_IF;
    one(RxBuffer := RxBuffer);
    lastAt := __NOW();
    pReceiveData[LenReceiveData] := one.ReceivedByte;
    LenReceiveData := LenReceiveData + 1;
    // Drop bytes from the front until they can be the start of the prefix.
    WHILE LenReceiveData > 0 AND LenReceiveData <= LenPrefix AND pPrefix <> 0
            AND_THEN MEMCMP(pReceiveData, pPrefix, LenReceiveData) <> 0 DO
        LenReceiveData := LenReceiveData - 1;
        MEMMOVE(pReceiveData, pReceiveData + 1, LenReceiveData);
    END_WHILE;
    IF LenSuffix = 0 OR pSuffix = 0 THEN
        DataReceived := LenReceiveData = SizeReceiveData;
    ELSIF LenReceiveData >= LenPrefix + LenSuffix THEN
        DataReceived := MEMCMP(pReceiveData + LenReceiveData - LenSuffix, pSuffix, LenSuffix) = 0;
    END_IF;
    IF DataReceived THEN RETURN; END_IF;
END_WHILE;
RxTimeout := LenReceiveData > 0 AND Timeout > T#0ms AND __NOW() - lastAt >= Timeout;
DataReceived := RxTimeout AND (LenSuffix = 0 OR pSuffix = 0);
Busy := LenReceiveData > 0 AND NOT RxTimeout;
END_FUNCTION_BLOCK
