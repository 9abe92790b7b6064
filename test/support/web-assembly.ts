import assemble from 'watr/compile'
import { parseType } from '../../src/ports/type-syntax.ts'
import { frameExportOf } from '../../src/ports/web-assembly-abi.ts'
import { program } from './control-project.ts'

/** A Program of module text, whose frame lies at `frame`. A port is written like `'out DINT'`. */
export function wasmProgram(name: string, ports: Record<string, string>, text: string, frame = 1024) {
  const typed = Object.entries(ports).map(([port, given]) => ({ name: port, type: parseType(given.split(' ')[1]) }))
  const frameExport = `(func (export "${frameExportOf({ ports: typed as any })}") (result i32) (i32.const ${frame}))`
  const source = Buffer.from(assemble(`(module ${text} ${frameExport})`)).toString('base64')
  return program(name, ports, source, { language: 'wasm' })
}
