import type { Block } from '../../ports/block.ts'
import type { ProgramDefinition } from '../../ports/control-project.ts'
import { maxTypeBytes, parseType } from '../../ports/type-syntax.ts'
import { elementary, structOf, type DataType } from '../../ports/types.ts'
import type { Specs } from '../../resources/generated/kinds.ts'
import { type CodeMistake, explainMistakes } from '../../resources/reading/pasted-text.ts'
import type { Resource } from '../../resources/resource.ts'
import type { Field, LinkContext } from '../part-linker.ts'
import { languageNames, otherLanguageOf } from '../source-language.ts'
import { linkBlock, reporting, withoutDuplicates } from './blocks.ts'
import type { Compiled, CompileInput, Compiler } from './language.ts'

type ProgramSpec = Specs['Program']

// Each loads when a Program first uses it.
const compilers: Record<ProgramSpec['language'], () => Promise<Compiler>> = {
  typescript: async () => (await import('./typescript.ts')).compileTypeScript,
  st: async () => (await import('./structured-text.ts')).compileStructuredText,
  wasm: async () => (await import('./web-assembly.ts')).compileWebAssembly,
}

// Bounds the size of a type's description, in which a struct is repeated wherever it is used.
const maxTypeParts = 10_000

export interface LinkedProgram {
  resource: Resource<'Program'>
  /** Absent where its ports are unknown. Its `code` is absent where it cannot run. */
  definition?: ProgramDefinition
  /** Every port that it declares is in `definition`. */
  hasAllPorts: boolean
}

function partsOf(type: DataType): number {
  if (type.kind === 'struct') return type.members.reduce((sum, member) => sum + partsOf(member.type), 1)
  return type.kind === 'array' ? 1 + partsOf(type.element) : 1
}

function linkStructs({ types = [] }: ProgramSpec, spec: Field): Map<string, DataType> {
  const structs = new Map<string, DataType>()
  const declared = types.map((type, index) => ({ ...type, field: spec.at('types', index) }))
  for (const { name, members, field } of withoutDuplicates(declared, 'type')) {
    const typed = members.map((member, index) => {
      const at = field.at('members', index)
      const type = reporting(at.at('type'), 'InvalidType', () => parseType(member.type, structs))
      return { name: member.name, field: at, type: type ?? elementary('BOOL') }
    })
    const struct = structOf(name, withoutDuplicates(typed, 'member'))
    const fits = struct.size <= maxTypeBytes && partsOf(struct) <= maxTypeParts
    if (!fits) field.error('InvalidType', `the struct exceeds 1 MiB or ${maxTypeParts} nested members; split it`)
    structs.set(name, fits ? struct : structOf(name, []))
    if (parseType(name, structs).kind !== 'struct') {
      field.at('name').error('Duplicate', `${name} is an IEC type; give the struct another name`)
    }
  }
  return structs
}

export function linkDeclaredPorts(spec: ProgramSpec, field: Field): Block {
  const structs = linkStructs(spec, field)
  return linkBlock(
    (spec.ports ?? []).flatMap((port, index) => {
      const at = field.at('ports', index)
      const type = reporting(at.at('type'), 'InvalidType', () => parseType(port.type, structs))
      return type ? [{ ...port, type, field: at }] : []
    }),
  )
}

export function lacksSource({ spec }: Resource<'Program'>): boolean {
  return spec.sourceMissing === true && spec.source === undefined && spec.sourceFrom === undefined
}

function sourceOf(context: LinkContext, program: Resource<'Program'>): ReturnType<Field['code']> {
  const field = context.specField(program)
  if (!lacksSource(program)) return field.code(program.spec)
  const message = 'this program was imported without its code; write it in source or sourceFrom'
  // A fresh import is valid, though it cannot run yet.
  field.at('sourceMissing')[context.offline ? 'warn' : 'error']('SourceMissing', message)
  return undefined
}

/** Compiles in the declared language. Where that fails, it reports the cause, which the compiler may not know. */
async function compileProgram(input: CompileInput): Promise<Compiled> {
  const {
    context,
    program,
    source: { text, field },
  } = input
  const { language } = program.spec
  const mistakes: CodeMistake[] = []
  const collector: typeof field = {
    error: (_reason, message, position) => mistakes.push({ message, position }),
    warn: (...warning) => field.warn(...warning),
  }
  const compiled = await (await compilers[language]())({ ...input, source: { text, field: collector } })
  const actual = mistakes.length > 0 && otherLanguageOf(text, language)
  if (!actual) {
    for (const { message, position } of explainMistakes(text, mistakes)) field.error('CompileFailed', message, position)
    return compiled
  }
  const declared = language === 'typescript' ? 'typescript, the default' : language
  const message = `the source is ${languageNames[actual]}, but the language is ${declared}; set "language: ${actual}"`
  context.specField(program).at('language').error('CompileFailed', message)
  // Structured Text declares its own ports, so they are unknown, and their connectors are not at fault.
  return actual === 'st' ? {} : { block: input.declared }
}

export async function linkProgram(context: LinkContext, program: Resource<'Program'>): Promise<LinkedProgram> {
  const { metadata, spec } = program
  const declared = linkDeclaredPorts(spec, context.specField(program))
  const source = sourceOf(context, program)
  const { block, code } = source ? await compileProgram({ context, program, source, declared }) : { block: declared }
  return {
    resource: program,
    definition: block && { ...block, name: metadata.name, language: spec.language, code },
    hasAllPorts: block !== undefined && declared.ports.length === (spec.ports?.length ?? 0),
  }
}
