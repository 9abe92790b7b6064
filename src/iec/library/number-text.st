// Each __PUT writes from Place on, ends the text, and answers where it ends.
TYPE __TEXT : ARRAY[0..32767] OF USINT; END_TYPE
VAR_GLOBAL CONSTANT Space : USINT := 32; Hash : USINT := 35; Plus : USINT := 43; Minus : USINT := 45;
  Point : USINT := 46; Zero : USINT := 48; Underscore : USINT := 95; END_VAR

// Up to eight characters, the first in the lowest byte.
FUNCTION __PUT : DINT
  VAR_IN_OUT Text : __TEXT; END_VAR
  VAR_INPUT Place : DINT; Characters : ULINT; END_VAR
  WHILE Characters <> 0 DO
    Text[Place] := TO_USINT(Characters);
    Characters := Characters / 256;
    Place := Place + 1;
  END_WHILE;
  Text[Place] := 0;
  __PUT := Place;
END_FUNCTION

FUNCTION __PUT_DIGITS : DINT
  VAR_IN_OUT Text : __TEXT; END_VAR
  VAR_INPUT Place : DINT; Value : ULINT; END_VAR
  VAR Weight : ULINT := 1; END_VAR
  WHILE Value / Weight >= 10 DO Weight := Weight * 10; END_WHILE;
  WHILE Weight > 0 DO
    Place := __PUT(Text, Place, Zero + Value / Weight MOD 10);
    Weight := Weight / 10;
  END_WHILE;
  __PUT_DIGITS := Place;
END_FUNCTION

FUNCTION __PUT_SIGNED : DINT
  VAR_IN_OUT Text : __TEXT; END_VAR
  VAR_INPUT Place : DINT; Value : LINT; END_VAR
  IF Value < 0 THEN Place := __PUT(Text, Place, Minus); END_IF;
  __PUT_SIGNED := __PUT_DIGITS(Text, Place, TO_ULINT(ABS(Value)));
END_FUNCTION

FUNCTION __PUT_TIME : DINT
  VAR_IN_OUT Text : __TEXT; END_VAR
  VAR_INPUT Value : LTIME; IsLong : BOOL; END_VAR
  VAR CONSTANT
    Sizes : ARRAY[0..6] OF LTIME := [T#1d, T#1h, T#1m, T#1s, T#1ms, LTIME#1us, LTIME#1ns];
    Units : ARRAY[0..6] OF UINT := [16#64, 16#68, 16#6D, 16#73, 16#736D, 16#7375, 16#736E]; // d h m s ms us ns
  END_VAR
  VAR Place, I : DINT; Rest, Size : ULINT; END_VAR
  Place := __PUT(Text, 0, SEL(IsLong, 16#2354, 16#23_45_4D_49_54_4C)); // T# or LTIME#
  IF Value < T#0s THEN Place := __PUT(Text, Place, Minus); END_IF;
  Rest := TO_ULINT(ABS(Value));
  FOR I := 0 TO 6 DO
    Size := TO_ULINT(Sizes[I]);
    IF Rest >= Size OR (Value = T#0s AND I = 4) THEN
      Place := __PUT(Text, __PUT_DIGITS(Text, Place, Rest / Size), Units[I]);
      Rest := Rest MOD Size;
    END_IF;
  END_FOR;
  __PUT_TIME := Place;
END_FUNCTION

// Value times a power of ten. Dividing keeps the power exact where it can be.
FUNCTION __SCALE : LREAL
  VAR_INPUT Value : LREAL; Exponent : DINT; END_VAR
  IF Exponent > 300 THEN __SCALE := Value * 1E300 * LREAL#10 ** MIN(Exponent - 300, 300);
  ELSIF Exponent < -300 THEN __SCALE := Value / LREAL#10 ** MIN(-300 - Exponent, 300) / 1E300;
  ELSIF Exponent < 0 THEN __SCALE := Value / LREAL#10 ** -Exponent;
  ELSE __SCALE := Value * LREAL#10 ** Exponent;
  END_IF;
END_FUNCTION

// The fewest digits that tell a REAL apart, and at most 15 of an LREAL.
FUNCTION __PUT_REAL : DINT
  VAR_IN_OUT Text : __TEXT; END_VAR
  VAR_INPUT Value : LREAL; IsShort : BOOL; END_VAR
  VAR Place, Count, Exponent, Shown, I : DINT; Digits : ULINT; Back : LREAL; Written : ARRAY[0..23] OF USINT; END_VAR
  IF Value < 0.0 THEN Place := __PUT(Text, 0, Minus); END_IF;
  Value := ABS(Value);
  IF NOT IS_VALID(Value) THEN
    __PUT_REAL := __PUT(Text, Place, SEL(Value = Value, 16#4E614E, 16#666E49)); // NaN or Inf
    RETURN;
  END_IF;
  IF Value > 0.0 THEN Exponent := TO_DINT(LOG(Value) - 0.5); END_IF;
  IF Value > 0.0 AND __SCALE(Value, -Exponent) >= 10.0 THEN Exponent := Exponent + 1; END_IF;
  IF Value > 0.0 AND __SCALE(Value, -Exponent) < 1.0 THEN Exponent := Exponent - 1; END_IF;
  REPEAT
    Digits := TO_ULINT(__SCALE(Value, Count - Exponent));
    Back := __SCALE(TO_LREAL(Digits), Exponent - Count);
    Count := Count + 1;
  UNTIL Back = Value OR (IsShort AND TO_REAL(Back) = Value) OR Count = 15
  END_REPEAT;

  // From here on Written holds the digits from the last to the first.
  Exponent := Exponent - Count;
  WHILE Digits > 0 AND Digits MOD 10 = 0 DO
    Digits := Digits / 10;
    Exponent := Exponent + 1;
  END_WHILE;
  Count := 0;
  REPEAT
    Written[Count] := TO_USINT(Digits MOD 10);
    Digits := Digits / 10;
    Count := Count + 1;
  UNTIL Digits = 0
  END_REPEAT;
  Exponent := Exponent + Count;
  Shown := SEL(Exponent >= -5 AND Exponent < 15, 0, Exponent);
  FOR I := MAX(Shown, 0) TO MIN(Shown - Count + 1, -1) BY -1 DO
    Place := __PUT(Text, Place, Zero + SEL(I <= Shown AND I > Shown - Count, 0, Written[Count - 1 - Shown + I]));
    IF I = 0 THEN Place := __PUT(Text, Place, Point); END_IF;
  END_FOR;
  IF Shown <> Exponent THEN Place := __PUT_SIGNED(Text, __PUT(Text, Place, 16#45), Exponent); END_IF;
  __PUT_REAL := Place;
END_FUNCTION

// Moves Place past spaces and a sign, and answers whether that is a minus.
FUNCTION __READ_SIGN : BOOL
  VAR_IN_OUT Text : __TEXT; Place : DINT; END_VAR
  WHILE Text[Place] = Space DO Place := Place + 1; END_WHILE;
  __READ_SIGN := Text[Place] = Minus;
  IF Text[Place] = Minus OR Text[Place] = Plus THEN Place := Place + 1; END_IF;
END_FUNCTION

FUNCTION __READ_INTEGER : LINT
  VAR_IN_OUT Text : __TEXT; END_VAR
  VAR Place : DINT; IsNegative : BOOL; Base : LINT := 10; Digit, Value : LINT; END_VAR
  IsNegative := __READ_SIGN(Text, Place);
  WHILE TRUE DO
    CASE Text[Place] OF
      48..57: Digit := Text[Place] - Zero;
      65..70, 97..102: Digit := (Text[Place] AND 7) + 9;
    ELSE Digit := 16;
    END_CASE;
    IF Digit < Base THEN Value := Value * Base + Digit;
    ELSIF Text[Place] = Hash AND Base = 10 AND (Value = 2 OR Value = 8 OR Value = 16) THEN
      Base := Value;
      Value := 0;
    ELSIF Text[Place] <> Underscore THEN EXIT;
    END_IF;
    Place := Place + 1;
  END_WHILE;
  __READ_INTEGER := SEL(IsNegative, Value, -Value);
END_FUNCTION

FUNCTION __READ_BOOL : BOOL
  VAR_IN_OUT Text : __TEXT; END_VAR
  VAR CONSTANT Truth : ARRAY[0..4] OF USINT := [84, 82, 85, 69, 0]; END_VAR
  VAR I : DINT; END_VAR
  FOR I := 0 TO 4 DO
    IF (Text[I] AND 16#DF) <> Truth[I] THEN EXIT; END_IF;
  END_FOR;
  __READ_BOOL := I > 4 OR __READ_INTEGER(Text) <> 0;
END_FUNCTION

FUNCTION __READ_REAL : LREAL
  VAR_IN_OUT Text : __TEXT; END_VAR
  VAR Place, Exponent, Power : DINT; IsNegative, IsFraction, IsSmall : BOOL; Digits : ULINT; END_VAR
  IsNegative := __READ_SIGN(Text, Place);
  WHILE TRUE DO
    IF Text[Place] - Zero > 9 THEN
      IF Text[Place] = Point AND NOT IsFraction THEN IsFraction := TRUE; ELSIF Text[Place] <> Underscore THEN EXIT; END_IF;
    ELSIF Digits < 10 ** 18 THEN
      Digits := Digits * 10 + (Text[Place] - Zero);
      Exponent := Exponent - TO_DINT(IsFraction);
    ELSE
      Exponent := Exponent + TO_DINT(NOT IsFraction);
    END_IF;
    Place := Place + 1;
  END_WHILE;
  IF (Text[Place] AND 16#DF) = 16#45 THEN
    Place := Place + 1;
    IsSmall := __READ_SIGN(Text, Place);
    WHILE Text[Place] - Zero <= 9 DO
      Power := MIN(Power * 10 + (Text[Place] - Zero), 100000);
      Place := Place + 1;
    END_WHILE;
  END_IF;
  __READ_REAL := __SCALE(TO_LREAL(Digits), Exponent + SEL(IsSmall, Power, -Power)) * SEL(IsNegative, 1.0, -1.0);
END_FUNCTION
