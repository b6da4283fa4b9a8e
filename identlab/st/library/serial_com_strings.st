FUNCTION_BLOCK SendString
VAR_INPUT SendString : STRING(80); END_VAR
VAR_OUTPUT Busy : BOOL; Error : ComError_t; END_VAR
VAR_IN_OUT TxBuffer : ComBuffer; END_VAR
VAR data : SendData; END_VAR
data(pSendData := ADR(SendString), Length := LEN(SendString), TxBuffer := TxBuffer, Busy => Busy);
END_FUNCTION_BLOCK

FUNCTION_BLOCK ReceiveString
VAR_INPUT Prefix, Suffix : STRING; Timeout : TIME; Reset : BOOL; END_VAR
VAR_OUTPUT StringReceived, Busy : BOOL; Error : ComError_t; RxTimeout : BOOL; END_VAR
VAR_IN_OUT ReceivedString : STRING(80); RxBuffer : ComBuffer; END_VAR
VAR data : ReceiveData; text : STRING(80); END_VAR
data(pPrefix := ADR(Prefix), LenPrefix := LEN(Prefix), pSuffix := ADR(Suffix), LenSuffix := LEN(Suffix),
     pReceiveData := ADR(text), SizeReceiveData := 80, Timeout := Timeout, Reset := Reset,
     RxBuffer := RxBuffer, DataReceived => StringReceived, Busy => Busy, RxTimeout => RxTimeout);
text[data.LenReceiveData] := 0;
Error := SEL(data.Error = COMERROR_NOERROR, COMERROR_STRINGOVERRUN, COMERROR_NOERROR);
IF LEN(text) < data.LenReceiveData THEN
    Error := COMERROR_ZEROCHARINVALID;
    StringReceived := Busy := data.Busy := FALSE;
ELSIF StringReceived OR RxTimeout THEN
    ReceivedString := text;
END_IF;
END_FUNCTION_BLOCK
