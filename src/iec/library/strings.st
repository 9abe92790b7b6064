FUNCTION __LENGTH_$TYPE : INT
  VAR_IN_OUT Text : ARRAY[0..32767] OF $TYPE; END_VAR
  VAR Length : DINT; END_VAR
  WHILE Text[Length] <> 0 DO Length := Length + 1; END_WHILE;
  __LENGTH_$TYPE := TO_INT(Length);
END_FUNCTION

FUNCTION __COMPARE_$TYPE : DINT
  VAR_IN_OUT A, B : ARRAY[0..32767] OF $TYPE; END_VAR
  VAR I : DINT; END_VAR
  WHILE A[I] = B[I] AND A[I] <> 0 DO I := I + 1; END_WHILE;
  __COMPARE_$TYPE := TO_DINT(A[I]) - B[I];
END_FUNCTION

FUNCTION __FIND_$TYPE : INT
  VAR_IN_OUT Text, Sought : ARRAY[0..32767] OF $TYPE; END_VAR
  VAR Start, I : DINT; END_VAR
  WHILE Text[Start] <> 0 AND Sought[0] <> 0 DO
    I := 0;
    WHILE Sought[I] <> 0 AND Sought[I] = Text[Start + I] DO I := I + 1; END_WHILE;
    Start := Start + 1;
    IF Sought[I] = 0 THEN
      __FIND_$TYPE := TO_INT(Start);
      RETURN;
    END_IF;
  END_WHILE;
END_FUNCTION

// Answers the new length of Target.
FUNCTION __APPEND_$TYPE : DINT
  VAR_IN_OUT Target, Text : ARRAY[0..32767] OF $TYPE; END_VAR
  VAR_INPUT Capacity, Length, Start, Count : DINT; END_VAR
  VAR I, Copied : DINT; END_VAR
  WHILE I < Start AND Text[I] <> 0 DO I := I + 1; END_WHILE;
  WHILE Copied < Count AND Text[I + Copied] <> 0 DO
    IF Length + Copied = Capacity THEN
      // What does not fit is cut between two characters.
      WHILE Copied > 0 AND (Text[I + Copied] AND $MASK) = $FOLLOWER DO Copied := Copied - 1; END_WHILE;
      EXIT;
    END_IF;
    Target[Length + Copied] := Text[I + Copied];
    Copied := Copied + 1;
  END_WHILE;
  Target[Length + Copied] := 0;
  __APPEND_$TYPE := Length + Copied;
END_FUNCTION
