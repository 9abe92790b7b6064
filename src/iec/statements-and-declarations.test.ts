import { expect, test } from 'vitest'
import { loadProgram, runOnce } from '../../test/support/structured-text.ts'

test('ports come from the declarations', async () => {
  const { block } = await loadProgram(`
    VAR_GLOBAL RETAIN Hours : UDINT; END_VAR
    PROGRAM P
      VAR_INPUT {attribute 'expose' := 'opcua, hmi'} Level : REAL; END_VAR
      VAR_IN_OUT Reset : BOOL; END_VAR
      VAR_OUTPUT {attribute 'safeValue' := 'TRUE'} {attribute 'description' := 'Opens it'} Vent : BOOL; END_VAR
      VAR Delay : TON; Step : INT; END_VAR
      VAR CONSTANT Most : INT := 3; END_VAR
      VAR_TEMP Scratch : INT; END_VAR
    END_PROGRAM`)
  expect(block.ports).toMatchObject([
    { name: 'Level', direction: 'in', expose: ['hmi', 'opcua'] },
    { name: 'Reset', direction: 'in' },
    { name: 'Vent', direction: 'out', safeValue: 'TRUE', description: 'Opens it' },
    { name: 'Step', direction: 'local', retain: false },
    { name: 'Hours', direction: 'local', retain: true },
  ])
})

test('letter case, comments, a byte order mark and CRLF change nothing', async () => {
  const source = `\uFEFFprogram p (* a (* nested *) größe *)\r\nvar Total : int; end_var /* b */ {a pragma}\r\nTOTAL := 1; // c\r\ntotal := total + 1;; End_Program`
  expect(await runOnce(source)).toEqual({ Total: 2 })
})

test('types and their initial values', async () => {
  const ports = await runOnce(`
    TYPE
      Axis : STRUCT Mode : Modes; Speed : Percent := 50; Name : STRING[8] := 'x'; END_STRUCT;
      Modes : (Off := 5, Jog, Auto) := Jog;
      Percent : INT(10..100);
      Grid : ARRAY[-1..0, 1..Size] OF SINT := [1, 2(7), 4];
    END_TYPE
    VAR_GLOBAL CONSTANT Size : INT := 1 + 2; END_VAR
    PROGRAM P
      VAR Axes : ARRAY[1..2] OF Axis := [(Speed := 20), (Mode := Modes#Off)]; Copy : Axis; G : Grid; Least : Percent;
        Local : (Red, Green) := Green; Flags : WORD; END_VAR
      Copy := Axes[1];
      Copy.Mode := Auto;
      Axes[2].Name := CONCAT(Axes[2].Name, 'yz45678', '9');
      G[0, Size] := G[-1][2] + 1;
      Flags.15 := Axes[1].Mode = Modes.Jog;
      Flags.%B0 := 16#0F;
    END_PROGRAM`)
  expect(ports).toEqual({
    Axes: [
      { Mode: 6, Speed: 20, Name: 'x' },
      { Mode: 5, Speed: 50, Name: 'xyz45678' },
    ],
    Copy: { Mode: 7, Speed: 20, Name: 'x' },
    G: [
      [1, 7, 7],
      [4, 0, 8],
    ],
    Least: 10,
    Local: 1,
    Flags: 0x80_0f,
  })
})

test('IF and CASE take one branch', async () => {
  const program = await loadProgram(`PROGRAM P VAR_INPUT K : INT; END_VAR VAR A, B, C : INT; END_VAR
    IF K < 0 THEN A := 1; ELSIF K < 5 THEN A := 2; ELSE A := 3; END_IF
    CASE K OF -2, 1: B := 1; 2..4: B := 2; 7: B := 3; 8: ; ELSE B := 4; END_CASE;
    C := 0;
    CASE TO_LINT(K) OF -2: C := 1; 3..30000: C := 2; END_CASE;
  END_PROGRAM`)
  const results = [-3, -2, 0, 1, 3, 7, 9].map((K) => Object.values(program.run({ K })).slice(1).join(''))
  expect(results).toEqual(['140', '111', '240', '210', '222', '332', '342'])
})

test('a CASE of many labels, which becomes a table, takes the same branches', async () => {
  const program = await loadProgram(`PROGRAM P VAR_INPUT K : INT; END_VAR VAR B : INT; END_VAR
    CASE K OF -2, 1: B := 1; 2..4: B := 2; 7: B := 3; 8, 10, 12, 14: B := 5; ELSE B := 4; END_CASE;
  END_PROGRAM`)
  expect([-3, -2, 0, 1, 4, 7, 9, 14, 15].map((K) => program.run({ K }).B)).toEqual([4, 1, 4, 1, 2, 3, 4, 5, 4])
})

test('loops, also up to the end of their counter’s range', async () => {
  const ports = await runOnce(`PROGRAM P
    VAR i : INT; u : USINT; by3 : INT := -3; Full, Down, Stepped, Never, Skipped, Once, After : DINT; END_VAR
    FOR u := 0 TO 255 DO Full := Full + 1; END_FOR;
    FOR u := 9 TO 0 BY -2 DO Down := Down * 10 + u; END_FOR;
    FOR i := 9 TO 1 BY by3 DO Stepped := Stepped * 10 + i; END_FOR;
    FOR i := 1 TO 0 DO Never := 1; END_FOR;
    WHILE TRUE DO
      i := i + 1;
      IF i MOD 2 = 0 THEN CONTINUE; ELSIF i > 8 THEN EXIT; END_IF;
      Skipped := Skipped * 10 + i;
    END_WHILE;
    REPEAT Once := Once + 1; UNTIL TRUE END_REPEAT;
    FOR i := 1 TO 3 DO END_FOR;
    After := i;
    RETURN;
    Never := 2;
  END_PROGRAM`)
  expect(ports).toMatchObject({ Full: 256, Down: 97_531, Stepped: 963, Never: 0, Skipped: 357, Once: 1, After: 4 })
})

test('functions copy their inputs, start afresh, and reach VAR_IN_OUT and globals', async () => {
  const program = await loadProgram(`
    TYPE Row : ARRAY[1..3] OF INT; END_TYPE
    VAR_GLOBAL Calls : INT; END_VAR
    FUNCTION Sum : INT
      VAR_INPUT Values : Row; Start : INT := 100; END_VAR VAR_OUTPUT Last : INT; END_VAR
      VAR_EXTERNAL Calls : INT; END_VAR VAR i : INT; Seen : Row; END_VAR
      Sum := Start + Seen[1];
      FOR i := 1 TO 3 DO Sum := Sum + Values[i]; Last := Values[i]; Values[i] := 0; Seen[i] := 9; END_FOR;
      Calls := Calls + 1;
    END_FUNCTION
    FUNCTION Twice VAR_IN_OUT X : INT; END_VAR X := X * 2; END_FUNCTION
    FUNCTION Tag : STRING VAR_INPUT Text : STRING[2]; END_VAR Tag := CONCAT('<', Text, '>'); END_FUNCTION
    PROGRAM P
      VAR R : Row := [1, 2, 3]; A, B, L, i, Doubled : INT; S : STRING; END_VAR VAR_TEMP T : INT := 4; END_VAR
      A := Sum(R, Sum(R, 0));
      B := Sum(Values := R, Last => L);
      Doubled := 1;
      FOR i := 1 TO 3 DO Twice(Doubled); Doubled := Doubled + 1; END_FOR;
      Twice(X := T);
      S := CONCAT(Tag('a'), Tag(TO_STRING(T * 100)));
    END_PROGRAM`)
  expect(program.run({}, 2)).toMatchObject({ R: [1, 2, 3], A: 12, B: 106, L: 3, Doubled: 15, S: '<a><80>', Calls: 6 })
})

test('each block instance has its own state, and keeps inputs that a call leaves out', async () => {
  const program = await loadProgram(`
    FUNCTION_BLOCK Adder
      VAR_INPUT Step : INT := 1; END_VAR VAR_IN_OUT All : INT; END_VAR VAR_OUTPUT Total : INT; Odd : BOOL; END_VAR
      Total := Total + Step; All := All + Step; Odd := Total.0;
    END_FUNCTION_BLOCK
    PROGRAM P
      VAR Many : ARRAY[0..1] OF Adder := [(Step := 10)]; One : Adder; All, A, B, i : INT; Even : BOOL; END_VAR
      FOR i := 0 TO 1 DO Many[i](All := All); END_FOR;
      IF B = 0 THEN One.Step := 3; END_IF;
      One(All := All, Total => B, NOT Odd => Even);
      A := Many[0].Total + Many[1].Total;
    END_PROGRAM`)
  expect(program.run({}, 2)).toMatchObject({ A: 22, B: 6, All: 28, Even: true })
})

test.each([
  ['K := 1 / K;', 'division by zero'],
  ['K := 1 MOD K;', 'division by zero'],
  ['R := 1.0 / R;', 'division by zero'],
  ['A[K] := 1;', 'an index is outside 1..3'],
  ['K := A[TO_LINT(K) + 16#1_0000_0001];', 'an index is outside 1..3'],
  ['FOR K := 1 TO 4 DO A[K] := 1; END_FOR;', 'an index is outside 1..3'],
  ['S := K;', 'a value is outside the subrange 1..9'],
  ['K := MUX(K - 1, 1, 2);', 'K of MUX is outside 0..1'],
  ['FOR S := 1 TO 2 BY K DO END_FOR;', 'a FOR loop has the step 0'],
])('%s faults at its line', async (statement, message) => {
  const source = `PROGRAM P\nVAR K : INT; R : REAL; A : ARRAY[1..3] OF INT; S : INT(1..9); END_VAR\n${statement}\nEND_PROGRAM`
  await expect(runOnce(source)).rejects.toThrow(`line 3: ${message}`)
})
