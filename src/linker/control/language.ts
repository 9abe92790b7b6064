import type { Block } from '../../ports/block.ts'
import type { Resource } from '../../resources/resource.ts'
import type { Field, LinkContext } from '../part-linker.ts'

export interface CompileInput {
  context: LinkContext
  program: Resource<'Program'>
  /** The text, and the field to report its mistakes against. */
  source: { text: string; field: Pick<Field, 'error' | 'warn'> }
  /** What `spec.ports` declares. */
  declared: Block
}

export interface Compiled {
  /** `declared`, or what the source declares. Absent where a mistake leaves the ports unknown. */
  block?: Block
  /** JSON for the language's loader in `src/plc/languages`. Absent where the source has a mistake. */
  code?: unknown
}

/** Compiles one language, and reports its mistakes. */
export type Compiler = (input: CompileInput) => Compiled | Promise<Compiled>
