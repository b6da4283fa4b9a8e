(* One step of an easyident checksum: XOR the byte in, rotate left, and flip bit 0. *)
FUNCTION IdEasyChecksum : BYTE
VAR_INPUT
    soFar : BYTE;
    nextByte : BYTE;
END_VAR
VAR
    doubled : INT;
END_VAR

doubled := BYTE_TO_INT(soFar XOR nextByte) * 2;
IdEasyChecksum := INT_TO_BYTE(doubled MOD 256 + doubled / 256) XOR 16#01;
END_FUNCTION
