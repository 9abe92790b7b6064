import type { Position } from '../../resources/diagnostic.ts'

/** `key` is the name in upper case, since letter case is ignored. */
export interface Name extends Position {
  text: string
  key: string
}

export type BinaryOperator =
  | '+'
  | '-'
  | '*'
  | '/'
  | 'MOD'
  | '**'
  | '='
  | '<>'
  | '<'
  | '<='
  | '>'
  | '>='
  | 'AND'
  | 'OR'
  | 'XOR'

export interface Argument {
  name?: Name
  /** Written `name => variable`, or `NOT name => variable`. */
  output?: 'plain' | 'negated'
  value: Expression
}

export type Literal =
  | { kind: 'number'; value: bigint | number; typeName?: string }
  | { kind: 'boolean'; value: boolean }
  | { kind: 'string'; value: string; wide: boolean }
  | { kind: 'time'; typeName: string; nanoseconds: bigint }

export type Expression = Position &
  (
    | Literal
    | { kind: 'enumValue'; type: Name; name: Name }
    | { kind: 'name'; name: Name }
    | { kind: 'member'; of: Expression; name: Name }
    | { kind: 'bits'; of: Expression; width: number; index: number }
    | { kind: 'index'; of: Expression; indices: Expression[] }
    | { kind: 'call'; callee: Expression; arguments: Argument[] }
    | { kind: 'unary'; operator: '-' | '+' | 'NOT'; operand: Expression }
    | { kind: 'binary'; operator: BinaryOperator; left: Expression; right: Expression }
  )

export type ExpressionOf<Kind extends Expression['kind']> = Extract<Expression, { kind: Kind }>

export interface Range {
  low: Expression
  high: Expression
}

export type Statement = Position &
  (
    | { kind: 'assign'; target: Expression; value: Expression }
    | { kind: 'call'; call: ExpressionOf<'call'> }
    | { kind: 'if'; branches: { condition: Expression; body: Statement[] }[]; otherwise: Statement[] }
    | { kind: 'case'; selector: Expression; branches: { labels: Range[]; body: Statement[] }[]; otherwise: Statement[] }
    | { kind: 'for'; counter: Expression; from: Expression; to: Expression; by?: Expression; body: Statement[] }
    | { kind: 'while' | 'repeat'; condition: Expression; body: Statement[] }
    | { kind: 'exit' | 'continue' | 'return' }
  )

export type StatementOf<Kind extends Statement['kind']> = Statement & { kind: Kind }

export type TypeSyntax = Position &
  (
    | { kind: 'named'; name: Name }
    | { kind: 'string'; wide: boolean; length?: Expression }
    | { kind: 'array'; ranges: Range[]; element: TypeSyntax }
    | { kind: 'struct'; members: Declaration[] }
    | { kind: 'enum'; base?: Name; values: { name: Name; value?: Expression }[] }
    | { kind: 'subrange'; base: Name; range: Range }
  )

export type Initializer =
  | Expression
  | (Position & { kind: 'elements'; elements: { count?: Expression; value?: Initializer }[] })
  | (Position & { kind: 'members'; members: { name: Name; value: Initializer }[] })

export interface Attribute extends Position {
  name: string
  value: string
}

export interface Declaration {
  name: Name
  type: TypeSyntax
  initial?: Initializer
  attributes: Attribute[]
}

export type Section = 'VAR' | 'VAR_INPUT' | 'VAR_OUTPUT' | 'VAR_IN_OUT' | 'VAR_TEMP' | 'VAR_GLOBAL' | 'VAR_EXTERNAL'

export interface VariableDeclaration extends Declaration {
  section: Section
  qualifier?: 'CONSTANT' | 'RETAIN' | 'NON_RETAIN'
}

export interface Unit {
  kind: 'PROGRAM' | 'FUNCTION' | 'FUNCTION_BLOCK'
  name: Name
  result?: TypeSyntax
  variables: VariableDeclaration[]
  body: Statement[]
}

export interface Source {
  types: Declaration[]
  globals: VariableDeclaration[]
  units: Unit[]
}
