import { expect, test } from 'vitest'
import { mistakesOf } from '../../test/support/structured-text.ts'

const inBody = (statement) => `PROGRAM P VAR_INPUT In : INT; END_VAR VAR CONSTANT Most : INT := 1; END_VAR
VAR i : INT; d : DINT; r : REAL; s : STRING[2]; a : ARRAY[1..3] OF INT; t : TON; w : WORD; END_VAR
${statement}
END_PROGRAM`

test.each([
  ['i := d;', '3:6: expected INT, but this is DINT; convert it with DINT_TO_INT'],
  ['i := 40000;', '3:6: 40000 does not fit in INT'],
  ['i := 1.5;', '3:6: 1.5 does not fit in INT'],
  ['IF i THEN END_IF;', '3:4: expected BOOL, but this is INT'],
  ['w := w + 1;', '3:6: + does not work on WORD'],
  ['i := Mots;', '3:6: "Mots" is not declared; did you mean "Most"?'],
  ['a[4] := 1;', '3:3: the index 4 is outside 1..3'],
  ['i := i / 0;', '3:8: this divides by zero'],
  ["s := 'abc';", '3:6: this text is longer than STRING[2]'],
  ['Most := 2;', '3:1: this cannot be changed: it is a constant'],
  ['In := 2;', '3:1: this cannot be changed: it is an input'],
  ['t.Q := TRUE;', '3:1: this cannot be changed: only TON itself sets it'],
  ['t(INN := TRUE);', '3:3: TON has no input "INN"'],
  ['TON(IN := TRUE);', '3:1: TON is a function block'],
  ['i := LIMIT(1, 2);', '3:6: LIMIT takes 3 inputs, and 2 are given'],
  ['FOR i := 1 TO 2 DO i := 5; END_FOR;', '3:20: this cannot be changed: a FOR loop counts with it'],
  ['CASE i OF 1..3: ; 2: ; END_CASE;', '3:19: 2 already has a branch'],
  ['EXIT;', '3:1: EXIT belongs in a loop'],
  ['i := 1', '4:1: expected ";", but found "END_PROGRAM"'],
  ['(* open', '3:1: this comment is never closed'],
])('%s', (statement, mistake) => {
  expect(mistakesOf(inBody(statement))).toEqual([expect.stringContaining(mistake)])
})

test('each statement with a mistake is reported', () => {
  expect(mistakesOf(inBody('i := r;\nIF TRUE THEN d := s; END_IF;')).map((each) => each.slice(0, 4))).toEqual([
    '3:6:',
    '4:19',
  ])
})

const withEmptyProgram = (declarations) => `${declarations} PROGRAM P END_PROGRAM`
const withVariable = (declaration) => `PROGRAM P VAR ${declaration}; END_VAR END_PROGRAM`

test.each([
  ['CLASS', withEmptyProgram('CLASS C END_CLASS')],
  ['INTERFACE', withEmptyProgram('INTERFACE I END_INTERFACE')],
  ['METHOD', withEmptyProgram('FUNCTION_BLOCK B METHOD M END_METHOD END_FUNCTION_BLOCK')],
  ['EXTENDS', withEmptyProgram('FUNCTION_BLOCK B EXTENDS A END_FUNCTION_BLOCK')],
  ['NAMESPACE', withEmptyProgram('NAMESPACE N END_NAMESPACE')],
  ['CONFIGURATION', withEmptyProgram('CONFIGURATION C END_CONFIGURATION')],
  ['VAR_ACCESS', 'PROGRAM P VAR_ACCESS x : y : INT; END_VAR END_PROGRAM'],
  ['INITIAL_STEP', inBody('INITIAL_STEP S: END_STEP')],
  ['OVERLAP', withEmptyProgram('TYPE T : STRUCT OVERLAP a : INT; END_STRUCT; END_TYPE')],
  ['REF_TO', withVariable('x : REF_TO INT')],
  ['POINTER', withVariable('x : POINTER TO INT')],
  ['AT', withVariable('x AT %IX0.0 : BOOL')],
  ['R_EDGE', withVariable('x : BOOL R_EDGE')],
  ['CHAR', withVariable('x : CHAR')],
  ['CHAR', inBody("s := CHAR#'a';")],
  ['ARRAY[*]', withVariable('x : ARRAY[*] OF INT')],
  ['PERSISTENT', 'PROGRAM P VAR PERSISTENT x : INT; END_VAR END_PROGRAM'],
  ['%QX0', inBody('%QX0.0 := TRUE;')],
  ['EN', inBody('t(EN := TRUE);')],
  ['ENO', inBody('i := ABS(IN := i, ENO => w.0);')],
  ['WORD_BCD_TO_INT', inBody('i := WORD_BCD_TO_INT(w);')],
  ['TO_BIG_ENDIAN', inBody('w := TO_BIG_ENDIAN(w);')],
  ['STRING_TO_TIME', inBody('t.PT := STRING_TO_TIME(s);')],
  ['recursion', withEmptyProgram('FUNCTION F : INT F := G(); END_FUNCTION FUNCTION G : INT G := F(); END_FUNCTION')],
])('%s is refused by name', (name, source) => {
  expect(mistakesOf(source)).toEqual([expect.stringContaining(`${name} is not supported`)])
})

const chain = (count, link) => Array.from({ length: count }, (_none, index) => link(index)).join('\n')

test.each([
  ['there is no PROGRAM', ''],
  ['a source has one PROGRAM', 'PROGRAM A END_PROGRAM PROGRAM B END_PROGRAM'],
  ['already declared', withVariable('x : INT; X : INT')],
  ['declared in terms of itself', withEmptyProgram('TYPE T : STRUCT next : T; END_STRUCT END_TYPE')],
  ['there is no VAR_GLOBAL "g"', 'PROGRAM P VAR_EXTERNAL g : INT; END_VAR END_PROGRAM'],
  ['does not fit USINT', withVariable("{attribute 'safeValue' := '300'} x : USINT")],
  ['more than 262144 characters', withEmptyProgram(' '.repeat(262_144))],
  ['more than 200 deep', inBody(`i := ${'('.repeat(5000)}1;`)],
  ['more than 200 deep', inBody(`i := i${' + i'.repeat(5000)};`)],
  ['more than 64 deep', withEmptyProgram(`TYPE ${chain(99, (n) => `T${n} : T${n + 1};`)} T99 : INT; END_TYPE`)],
  [
    'calls are nested more than 200',
    withEmptyProgram(`${chain(300, (n) => `FUNCTION F${n} F${n + 1}(); END_FUNCTION`)} FUNCTION F300 END_FUNCTION`),
  ],
  ['4 MiB', withVariable('x : ARRAY[0..2000000000] OF LREAL')],
  ['4 MiB', 'PROGRAM P VAR_TEMP x, y : ARRAY[1..3000000] OF BYTE; END_VAR END_PROGRAM'],
  ['more than 1000 loops', inBody('WHILE i > 0 DO END_WHILE;'.repeat(1001))],
  ['10000 checks', inBody('a[i] := a[i];'.repeat(5001))],
  ['more than 100000 variables', withVariable('x : ARRAY[1..50000] OF TON')],
])('a source is refused with "%s"', (message, source) => {
  expect(mistakesOf(source)).toEqual([expect.stringContaining(message)])
})
