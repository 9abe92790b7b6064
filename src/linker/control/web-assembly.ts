import { frameExportOf, frameExportPrefix, raiseImport, type WebAssemblyCode } from '../../ports/web-assembly-abi.ts'
import { errorMessage } from '../../resources/error-message.ts'
import type { Compiler } from './language.ts'
import { withBoundedMemory } from './web-assembly-memory.ts'

function interfaceProblem(module: WebAssembly.Module, frameExport: string): string | undefined {
  const foreign = WebAssembly.Module.imports(module).find(
    (each) => each.module !== raiseImport.module || each.name !== raiseImport.name || each.kind !== 'function',
  )
  if (foreign)
    return `it imports ${foreign.module}.${foreign.name}, and a program has no operating system; link that in, or do without`
  const kinds = new Map(WebAssembly.Module.exports(module).map(({ name, kind }) => [name, kind]))
  if (kinds.get('memory') !== 'memory') return 'it does not export its memory as "memory"'
  if (kinds.get('execute') !== 'function') return 'it does not export a function "execute"'
  if (kinds.get(frameExport) === 'function') return undefined
  const isStale = kinds.keys().some((name) => name.startsWith(frameExportPrefix))
  const cause = isStale ? 'it was built for other ports' : 'it was built without its header'
  return `${cause}, and does not export ${frameExport}; run "edgewright types" and build it again`
}

function compile(text: string, frameExport: string): WebAssemblyCode | string {
  const bytes = Buffer.from(text, 'base64')
  if (bytes.toString('latin1', 0, 4) !== '\0asm')
    return 'it is no binary WebAssembly; name a .wasm file in sourceFrom.file, or give it as text in base64'
  let module: WebAssembly.Module
  try {
    module = new WebAssembly.Module(bytes)
  } catch (error) {
    return errorMessage(error).replace('WebAssembly.Module(): ', 'it is not valid: ')
  }
  const bounded = interfaceProblem(module, frameExport) ?? withBoundedMemory(bytes)
  return typeof bounded === 'string' ? bounded : { module: bounded.toString('base64') }
}

export const compileWebAssembly: Compiler = async ({ context, source: { text, field }, declared }) => {
  const frameExport = frameExportOf(declared)
  const result = await context.cached(['plc wasm', text, frameExport], () => compile(text, frameExport))
  if (typeof result !== 'string') return { block: declared, code: result }
  field.error('CompileFailed', `the module cannot run: ${result}`)
  return { block: declared }
}
