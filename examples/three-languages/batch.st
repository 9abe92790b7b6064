TYPE
  Phases : (Idle, Heating, Baking, Cooling);
END_TYPE

PROGRAM Batch
  VAR_INPUT
    Temperature : REAL;
  END_VAR
  VAR_INPUT RETAIN
    {attribute 'expose' := 'hmi'}
    BakeTime : TIME := T#2m;
  END_VAR
  VAR_IN_OUT
    {attribute 'expose' := 'hmi'}
    Start : BOOL;
  END_VAR
  VAR_OUTPUT
    {attribute 'safeValue' := '0'}
    Setpoint : REAL;
    {attribute 'expose' := 'hmi'}
    Phase : Phases;
  END_VAR
  VAR_OUTPUT RETAIN
    Batches : UDINT;
  END_VAR
  VAR CONSTANT
    Hot : REAL := 180.0;
    SafeToOpen : REAL := 50.0;
  END_VAR
  VAR
    Timer : TON;
  END_VAR

  Timer(IN := Phase = Baking, PT := BakeTime);
  CASE Phase OF
    Idle:
      IF Start THEN Phase := Heating; END_IF;
    Heating:
      IF Temperature >= Hot - 2.0 THEN Phase := Baking; END_IF;
    Baking:
      IF Timer.Q THEN Phase := Cooling; END_IF;
    Cooling:
      IF Temperature < SafeToOpen THEN
        Batches := Batches + 1;
        Phase := Idle;
      END_IF;
  END_CASE;
  Start := FALSE;
  Setpoint := SEL(Phase = Heating OR Phase = Baking, 0.0, Hot);
END_PROGRAM
