// A length or a position, brought within what a string can have.
FUNCTION __COUNT : DINT
  VAR_INPUT Given : LINT; Least : DINT; END_VAR
  __COUNT := TO_DINT(LIMIT(Least, Given, 32768));
END_FUNCTION

// UTF-8 to UTF-16. Target has room for as many units as Text has bytes.
FUNCTION __WIDEN
  VAR_IN_OUT Target : ARRAY[0..32767] OF UINT; Text : ARRAY[0..32767] OF USINT; END_VAR
  VAR I, Length, Code, More : DINT; END_VAR
  WHILE Text[I] <> 0 DO
    Code := Text[I];
    More := TO_DINT(Code >= 16#C0) + TO_DINT(Code >= 16#E0) + TO_DINT(Code >= 16#F0);
    IF More > 0 THEN Code := Code AND SHR(16#3F, More); ELSIF Code >= 16#80 THEN Code := 16#FFFD; END_IF;
    I := I + 1;
    WHILE More > 0 AND (Text[I] AND 16#C0) = 16#80 DO
      Code := Code * 64 + (Text[I] AND 16#3F);
      More := More - 1;
      I := I + 1;
    END_WHILE;
    IF More > 0 OR Code = 0 THEN Code := 16#FFFD; END_IF;
    IF Code > 16#FFFF THEN
      Target[Length] := TO_UINT(16#D7C0 + Code / 1024);
      Length := Length + 1;
      Code := 16#DC00 + Code MOD 1024;
    END_IF;
    Target[Length] := TO_UINT(Code);
    Length := Length + 1;
  END_WHILE;
  Target[Length] := 0;
END_FUNCTION

// UTF-16 to UTF-8. Target has room for three bytes for each unit, or for the longest string.
FUNCTION __NARROW
  VAR_IN_OUT Target : ARRAY[0..32767] OF USINT; Text : ARRAY[0..32767] OF UINT; END_VAR
  VAR I, Length, Code, More, K : DINT; END_VAR
  WHILE Text[I] <> 0 DO
    Code := Text[I];
    I := I + 1;
    IF (Code AND 16#FC00) = 16#D800 AND (Text[I] AND 16#FC00) = 16#DC00 THEN
      Code := (Code - 16#D7C0) * 1024 + Text[I] - 16#DC00;
      I := I + 1;
    END_IF;
    More := TO_DINT(Code >= 16#80) + TO_DINT(Code >= 16#800) + TO_DINT(Code >= 16#10000);
    IF Length + More >= 32767 THEN EXIT; END_IF;
    Target[Length] := TO_USINT(SEL(More > 0, Code, SHR(16#FF80, More) OR SHR(Code, 6 * More)));
    FOR K := 1 TO More DO
      Target[Length + K] := TO_USINT(16#80 OR (SHR(Code, 6 * (More - K)) AND 16#3F));
    END_FOR;
    Length := Length + More + 1;
  END_WHILE;
  Target[Length] := 0;
END_FUNCTION
