// A call to JavaScript's Math would allocate its operands, so these are worked out here: the operand is brought into
// a small range, where a Taylor series gives all digits.
VAR_GLOBAL CONSTANT
  Pi : LREAL := 3.141592653589793;
  Infinity : LREAL := 1E308 * 10;
  NotANumber : LREAL := Infinity - Infinity;
  // ln 2 and pi/2 in parts, of which the first have so few bits that their multiples are exact.
  Ln2High : LREAL := 6.93147180369123816490E-1;
  Ln2Low : LREAL := 1.90821492927058770002E-10;
  QuarterHigh : LREAL := 1.57079632673412561417;
  QuarterMiddle : LREAL := 6.07710050630396597660E-11;
  QuarterLow : LREAL := 2.02226624879595063154E-21;
END_VAR

FUNCTION __POWER_OF_TWO : LREAL
  VAR_INPUT Exponent : LINT; END_VAR
  __POWER_OF_TWO := LWORD_TO_LREAL(SHL(TO_LWORD(Exponent + 1023), 52));
END_FUNCTION

FUNCTION __EXP : LREAL
  VAR_INPUT X : LREAL; END_VAR
  VAR CONSTANT
    Factors : ARRAY[2..13] OF LREAL := [1.0 / 2, 1.0 / 6, 1.0 / 24, 1.0 / 120, 1.0 / 720, 1.0 / 5040, 1.0 / 40320,
      1.0 / 362880, 1.0 / 3628800, 1.0 / 39916800, 1.0 / 479001600, 1.0 / 6227020800];
  END_VAR
  VAR Doublings : LINT; Sum : LREAL; I : DINT; END_VAR
  IF ABS(X) > 800.0 THEN
    __EXP := SEL(X > 0.0, 0.0, Infinity);
    RETURN;
  END_IF;
  Doublings := TO_LINT(X * 1.4426950408889634);
  X := X - TO_LREAL(Doublings) * Ln2High - TO_LREAL(Doublings) * Ln2Low;
  FOR I := 13 TO 2 BY -1 DO Sum := Sum * X + Factors[I]; END_FOR;
  __EXP := (1.0 + (X + X * X * Sum)) * __POWER_OF_TWO(Doublings / 2) * __POWER_OF_TWO(Doublings - Doublings / 2);
END_FUNCTION

// 1/3 + Z/5 + Z^2/7 + ..., which serves both the logarithm and the arc tangent.
FUNCTION __ODD_SERIES : LREAL
  VAR_INPUT Z : LREAL; END_VAR
  VAR CONSTANT
    Factors : ARRAY[1..11] OF LREAL := [1.0 / 3, 1.0 / 5, 1.0 / 7, 1.0 / 9, 1.0 / 11, 1.0 / 13, 1.0 / 15, 1.0 / 17,
      1.0 / 19, 1.0 / 21, 1.0 / 23];
  END_VAR
  VAR I : DINT; END_VAR
  FOR I := 11 TO 1 BY -1 DO __ODD_SERIES := __ODD_SERIES * Z + Factors[I]; END_FOR;
END_FUNCTION

FUNCTION __LN : LREAL
  VAR_INPUT X : LREAL; END_VAR
  VAR Doublings : LINT; Power, S : LREAL; END_VAR
  IF NOT (X > 0.0 AND X < Infinity) THEN
    __LN := SEL(X = 0.0, SEL(X < 0.0, X, NotANumber), -Infinity);
    RETURN;
  END_IF;
  Power := SEL(X < 1E-300, SEL(X > 1E300, 0.0, 64.0), -64.0);
  X := X * __POWER_OF_TWO(-TO_LINT(Power));
  Doublings := TO_LINT(SHR(LREAL_TO_LWORD(X * SQRT(2.0)), 52)) - 1023;
  X := X * __POWER_OF_TWO(-Doublings) - 1.0;
  Power := Power + TO_LREAL(Doublings);
  S := X / (2.0 + X);
  __LN := Power * Ln2High + (X - (S * (X - 2.0 * S * S * __ODD_SERIES(S * S)) - Power * Ln2Low));
END_FUNCTION

FUNCTION __LOG : LREAL
  VAR_INPUT X : LREAL; END_VAR
  VAR Whole : LREAL; END_VAR
  __LOG := __LN(X) / 2.302585092994046;
  Whole := TO_DINT(__LOG);
  IF ABS(__LOG - Whole) < 1E-9 THEN
    IF __EXPT(10.0, Whole) = X THEN __LOG := Whole; END_IF;
  END_IF;
END_FUNCTION

FUNCTION __EXPT : LREAL
  VAR_INPUT X, Y : LREAL; END_VAR
  VAR Left : ULINT; Square : LREAL; IsWhole : BOOL; END_VAR
  IsWhole := TO_LREAL(TO_LINT(Y)) = Y OR ABS(Y) > 1E18;
  IF IsWhole AND ABS(Y) <= 512.0 THEN
    // Multiplying is exact where the result can be.
    __EXPT := 1.0;
    Square := X;
    Left := TO_ULINT(ABS(Y));
    WHILE Left > 0 DO
      IF Left.0 THEN __EXPT := __EXPT * Square; END_IF;
      Square := Square * Square;
      Left := Left / 2;
    END_WHILE;
    IF Y >= 0.0 THEN RETURN; END_IF;
    IF __EXPT <> 0.0 AND IS_VALID(__EXPT) THEN
      __EXPT := 1.0 / __EXPT;
      RETURN;
    END_IF;
  END_IF;
  __EXPT := __EXP(Y * __LN(SEL(IsWhole, X, ABS(X))));
  IF X < 0.0 AND ABS(Y) < 1E18 AND TO_LINT(Y) MOD 2 <> 0 THEN __EXPT := -__EXPT; END_IF;
END_FUNCTION

// The sine of X plus so many quarter turns.
FUNCTION __WAVE : LREAL
  VAR_INPUT X : LREAL; Quarters : LINT; END_VAR
  VAR CONSTANT
    Factors : ARRAY[1..8, 0..1] OF LREAL := [-1.0 / 6, -1.0 / 2, 1.0 / 120, 1.0 / 24, -1.0 / 5040, -1.0 / 720,
      1.0 / 362880, 1.0 / 40320, -1.0 / 39916800, -1.0 / 3628800, 1.0 / 6227020800, 1.0 / 479001600,
      -1.0 / 1307674368000, -1.0 / 87178291200, 1.0 / 355687428096000, 1.0 / 20922789888000];
  END_VAR
  VAR Whole, Sum : LREAL; I : DINT; END_VAR
  // Beyond this, neighbouring numbers are a good part of a turn apart.
  IF NOT (ABS(X) < 1E15) THEN
    __WAVE := NotANumber;
    RETURN;
  END_IF;
  Whole := TO_LREAL(TO_LINT(X * (2.0 / Pi)));
  Quarters := Quarters + TO_LINT(Whole);
  X := X - Whole * QuarterHigh - Whole * QuarterMiddle - Whole * QuarterLow;
  FOR I := 8 TO 1 BY -1 DO Sum := (Sum + Factors[I, TO_DINT(Quarters.0)]) * (X * X); END_FOR;
  __WAVE := SEL(Quarters.0, X + X * Sum, 1.0 + Sum) * SEL(Quarters.1, 1.0, -1.0);
END_FUNCTION

FUNCTION __SIN : LREAL
  VAR_INPUT X : LREAL; END_VAR
  __SIN := __WAVE(X, 0);
END_FUNCTION

FUNCTION __COS : LREAL
  VAR_INPUT X : LREAL; END_VAR
  __COS := __WAVE(X, 1);
END_FUNCTION

FUNCTION __TAN : LREAL
  VAR_INPUT X : LREAL; END_VAR
  __TAN := __WAVE(X, 0) / __WAVE(X, 1);
END_FUNCTION

FUNCTION __ATAN2 : LREAL
  VAR_INPUT Y, X : LREAL; END_VAR
  VAR Slope, Scale : LREAL := 1.0; IsSteep : BOOL; END_VAR
  IsSteep := ABS(Y) > ABS(X);
  IF IsSteep THEN Slope := ABS(X / Y);
  ELSIF X = 0.0 THEN Slope := ABS(Y);
  ELSIF ABS(Y) <> ABS(X) THEN Slope := ABS(Y / X);
  END_IF;
  // Each round halves the angle.
  WHILE Slope > 0.2 DO
    Slope := Slope / (1.0 + SQRT(1.0 + Slope * Slope));
    Scale := Scale * 2.0;
  END_WHILE;
  __ATAN2 := Scale * (Slope - Slope * Slope * Slope * __ODD_SERIES(-Slope * Slope));
  IF IsSteep THEN __ATAN2 := Pi / 2.0 - __ATAN2; END_IF;
  IF X < 0.0 THEN __ATAN2 := Pi - __ATAN2; END_IF;
  IF Y < 0.0 THEN __ATAN2 := -__ATAN2; END_IF;
END_FUNCTION

FUNCTION __ATAN : LREAL
  VAR_INPUT X : LREAL; END_VAR
  __ATAN := __ATAN2(X, 1.0);
END_FUNCTION

FUNCTION __ASIN : LREAL
  VAR_INPUT X : LREAL; END_VAR
  __ASIN := __ATAN2(X, SQRT((1.0 - X) * (1.0 + X)));
END_FUNCTION

FUNCTION __ACOS : LREAL
  VAR_INPUT X : LREAL; END_VAR
  __ACOS := __ATAN2(SQRT((1.0 - X) * (1.0 + X)), X);
END_FUNCTION
