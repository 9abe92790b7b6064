import { decodedMappings, type SourceMapInput, TraceMap } from '@jridgewell/trace-mapping'
import assemble from 'watr/compile'
import { type Block, encodeInitial } from '../ports/block.ts'
import type { StructuredTextCode } from '../ports/structured-text-code.ts'
import { alignUp } from '../ports/types.ts'
import { viewOf } from '../ports/values.ts'
import { contentHash } from '../resources/content-hash.ts'
import type { Position } from '../resources/diagnostic.ts'
import { CompileError, fail } from './compile-error.ts'
import { librarySource } from './library/library-source.ts'
import { ModuleWriter } from './module-writer.ts'
import { describeState } from './program-block.ts'
import { Declarations, isConstant } from './semantics/declarations.ts'
import { requireUnique } from './semantics/declared-types.ts'
import { parseSource } from './syntax/parse-source.ts'

export interface Compilation {
  /** Absent where the declarations have a mistake. */
  block?: Block
  /** Absent where there is any mistake. */
  code?: StructuredTextCode
  mistakes: { message: string; position: Position }[]
}

const maxSourceLength = 256 * 1024
const maxMistakes = 20
const start = { line: 1, column: 1 }

function assembled(text: string, faults: StructuredTextCode['faults']): StructuredTextCode {
  const name = `st-${contentHash(text).slice(0, 16)}`
  const size = (bytes: number): string => `\\${bytes.toString(16).padStart(2, '0')}`
  const nameSection = `(@custom "name" "\\00${size(name.length + 1)}${size(name.length)}${name}")`
  const bytes = assemble(`(module ${text} ${nameSection})`) as Uint8Array & { sourceMap?: SourceMapInput }
  const [marks = []] = bytes.sourceMap ? decodedMappings(new TraceMap(bytes.sourceMap)) : []
  const lines = marks.map(([offset, , line = -1]): [number, number] => [offset, line + 1])
  return { name, module: Buffer.from(bytes).toString('base64'), faults, lines }
}

function compile(text: string): Compilation {
  if (text.length > maxSourceLength)
    fail(start, `the source has more than ${maxSourceLength} characters; split it into several Programs`)
  const writer = new ModuleWriter()
  const library = new Declarations(librarySource, writer.reserve)
  const { globals, signatures } = new Declarations(parseSource(text), writer.reserve, library).resolveAll()
  const [program, second] = signatures.filter(({ unit }) => unit.kind === 'PROGRAM')
  if (!program) fail(start, 'there is no PROGRAM; put the code between PROGRAM Name and END_PROGRAM')
  if (second) fail(second.unit.name, 'a source has one PROGRAM; declare another Program for this one')

  const variables = [
    ...Array.from(program.state.members.values(), (member) => ({ ...member, offset: program.address + member.offset })),
    ...globals.filter(({ declaration }) => !isConstant(declaration)).map((each) => ({ ...each, offset: each.address })),
  ]
  requireUnique(variables.map(({ declaration }) => declaration.name))
  const state = describeState(variables)
  const moduleText = writer.write(program, signatures)
  const bytes = new Uint8Array(alignUp(writer.size, 8))
  for (const { initial, offset } of writer.mistakes.length > 0 ? [] : variables) initial?.(viewOf(bytes), offset)
  writer.writeConstants(bytes)
  return {
    block: { size: bytes.length, ...state, initial: encodeInitial(bytes) },
    code: writer.mistakes.length > 0 ? undefined : assembled(moduleText, writer.faults),
    mistakes: writer.mistakes.slice(0, maxMistakes).map(({ message, position }) => ({ message, position })),
  }
}

export function compileSource(text: string): Compilation {
  try {
    return compile(text)
  } catch (error) {
    if (error instanceof CompileError) return { mistakes: [{ message: error.message, position: error.position }] }
    // Each kind of nesting has its limit, but all of them together may still be too much.
    if (!(error instanceof RangeError && error.message.includes('call stack'))) throw error
    return { mistakes: [{ message: 'the source is nested too deeply; split it up', position: start }] }
  }
}
