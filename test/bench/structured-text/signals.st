// 64 new samples go through a filter with 32 taps, and are sorted for their median.
PROGRAM Signals
  VAR_OUTPUT Result : UDINT; END_VAR
  VAR Seed : UDINT := 1; Samples : ARRAY[0..95] OF LREAL; Sorted : ARRAY[0..63] OF LREAL; I, K : DINT; Sum : LREAL; END_VAR
  VAR Taps : ARRAY[0..31] OF LREAL := [8(0.01), 16(0.0525), 8(0.01)]; END_VAR
  FOR I := 0 TO 31 DO Samples[I] := Samples[I + 64]; END_FOR;
  FOR I := 32 TO 95 DO
    Seed := Seed * 1664525 + 1013904223;
    Samples[I] := UDINT_TO_LREAL(SHR(Seed, 16));
  END_FOR;
  FOR I := 0 TO 63 DO
    Sum := 0.0;
    FOR K := 0 TO 31 DO Sum := Sum + Samples[I + K] * Taps[K]; END_FOR;
    K := I;
    WHILE K > 0 DO
      IF Sorted[K - 1] <= Sum THEN EXIT; END_IF;
      Sorted[K] := Sorted[K - 1];
      K := K - 1;
    END_WHILE;
    Sorted[K] := Sum;
  END_FOR;
  Result := Result + TRUNC_UDINT(Sorted[32]);
END_PROGRAM
