// Fills a frame of 256 bytes and works out its Modbus checksum.
FUNCTION Checksum : WORD
  VAR_IN_OUT Frame : ARRAY[0..255] OF BYTE; END_VAR
  VAR I, K : INT; END_VAR
  Checksum := 16#FFFF;
  FOR I := 0 TO 255 DO
    Checksum := Checksum XOR Frame[I];
    FOR K := 1 TO 8 DO
      IF Checksum.0 THEN Checksum := SHR(Checksum, 1) XOR 16#A001; ELSE Checksum := SHR(Checksum, 1); END_IF;
    END_FOR;
  END_FOR;
END_FUNCTION

PROGRAM Telegram
  VAR_OUTPUT Result : UDINT; END_VAR
  VAR Frame : ARRAY[0..255] OF BYTE; I : UDINT; END_VAR
  FOR I := 0 TO 255 DO Frame[I] := UDINT_TO_BYTE(Result + I * 7); END_FOR;
  Result := Result * 31 + WORD_TO_UDINT(Checksum(Frame));
END_PROGRAM
