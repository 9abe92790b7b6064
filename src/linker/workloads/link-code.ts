import type { CompiledCode } from '../../protocol/parts/sandbox-code.ts'
import { enclosingFence } from '../../resources/reading/pasted-text.ts'
import type { CodeHolder, Field, LinkContext } from '../part-linker.ts'
import { compileCode } from './compile-code.ts'

/** Compiles `text` for an isolate, and reports its mistakes against `field`. */
export async function linkText(context: LinkContext, field: Field, text: string): Promise<CompiledCode | undefined> {
  const compilation = await context.cached(['sandbox code', text], () => compileCode(text))
  if ('code' in compilation) {
    // To JavaScript, two fences are a row of template strings, which fails only when it runs.
    const fence = enclosingFence(text)
    if (fence) field.warn('CompileFailed', fence.message, fence.position)
    return compilation.code
  }
  for (const { message, position } of compilation.mistakes) field.error('CompileFailed', message, position)
  return undefined
}

/** The same for the `source` or `sourceFrom` under `field`. */
export async function linkCode(
  context: LinkContext,
  field: Field,
  holder: CodeHolder,
): Promise<CompiledCode | undefined> {
  const source = field.code(holder)
  return source && linkText(context, source.field, source.text)
}
