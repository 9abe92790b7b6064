import type { StructuredTextCode } from '../../ports/structured-text-code.ts'
import { errorMessage } from '../../resources/error-message.ts'
import { cycleField, type Loader } from './language.ts'
import { compileAhead } from './machine-code.ts'

interface Exports {
  execute: () => void
  fault: { value: number }
}

const loader: Loader = {
  load(program, { memory, cycle }) {
    const { module, faults } = program.code as StructuredTextCode
    const compiled = compileAhead(module)
    const faultIndices: Exports['fault'][] = []
    return {
      instantiate(_name, { buffer, byteOffset }) {
        const imports = { host: { memory, base: byteOffset } }
        const { execute, fault } = new WebAssembly.Instance(compiled, imports).exports as unknown as Exports
        const dt = new Float64Array(buffer, byteOffset, 1)
        faultIndices.push(fault)
        return {
          execute() {
            dt[0] = cycle[cycleField.dt] as number
            execute()
          },
          reset: () => void (fault.value = -1),
        }
      },
      explain: (error) =>
        faults[Math.max(...faultIndices.map(({ value }) => value))] ?? { message: errorMessage(error) },
    }
  },
  lineOf({ code }, { url, column }) {
    const { name, lines } = code as StructuredTextCode
    return (url.includes(name) && lines.findLast(([offset]) => offset <= column)?.[1]) || undefined
  },
}

export default loader
