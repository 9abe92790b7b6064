// 64 axes, each with a sequence, a timer, an edge and a PI controller.
FUNCTION_BLOCK Axis
  VAR_INPUT Go : BOOL; Target : REAL; END_VAR
  VAR_OUTPUT Moves : DINT; END_VAR
  VAR Phase : INT; Dwell : TON; Edge : R_TRIG; Position, Integral : REAL; END_VAR
  VAR_TEMP Wanted, Error : REAL; END_VAR
  Edge(CLK := Go);
  Dwell(IN := Phase = 2, PT := T#50ms);
  Wanted := 1.0;
  CASE Phase OF
    0: IF Edge.Q THEN Phase := 1; END_IF;
    1: Wanted := Target; IF ABS(Target - Position) < 0.5 THEN Phase := 2; END_IF;
    2: Wanted := Target; IF Dwell.Q THEN Phase := 3; END_IF;
    3: IF Position < 1.5 THEN Phase := 0; Moves := Moves + 1; END_IF;
  END_CASE;
  Error := Wanted - Position;
  Integral := LIMIT(-1.0, Integral + Error * 0.01, 1.0);
  Position := Position + LIMIT(-2.0, Error * 0.3 + Integral * 0.1 + 0.01, 2.0);
END_FUNCTION_BLOCK

PROGRAM Machine
  VAR_OUTPUT Result : UDINT; END_VAR
  VAR Axes : ARRAY[1..64] OF Axis; Tick, I : DINT; END_VAR
  Tick := Tick + 1;
  Result := 0;
  FOR I := 1 TO 64 DO
    Axes[I](Go := ((Tick + I) AND 64) <> 0, Target := DINT_TO_REAL(I + 10));
    Result := Result + DINT_TO_UDINT(Axes[I].Moves);
  END_FOR;
END_PROGRAM
