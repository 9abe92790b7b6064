import type { ProgramDefinition } from '../../ports/control-project.ts'
import { cycleBytes, frameExportOf, raiseImport, type WebAssemblyCode } from '../../ports/web-assembly-abi.ts'
import { startKinds } from '../../protocol/services/plc.ts'
import { errorMessage } from '../../resources/error-message.ts'
import type { Hook, Loader, ProgramHost, ProgramInstance } from './language.ts'
import { compileAhead } from './machine-code.ts'

type Entry = (io: number, cycle: number, startKind?: number) => void

const maxEventBytes = 256

/** One instance of a module. It has a memory of its own, so the ports are copied in and out around each call. */
class Guest {
  readonly #exports: Record<string, unknown>
  readonly #execute: Entry
  readonly #memory: WebAssembly.Memory
  readonly #frame: number
  readonly #host: ProgramHost
  readonly #block: Uint8Array
  #cycle: Float64Array = new Float64Array(0)
  #ports: Uint8Array = new Uint8Array(0)

  constructor(module: WebAssembly.Module, program: ProgramDefinition, host: ProgramHost, block: Uint8Array) {
    const raise = (text: number): number => Number(host.raise(this.#textAt(text)))
    const { exports } = new WebAssembly.Instance(module, { [raiseImport.module]: { [raiseImport.name]: raise } })
    this.#exports = exports
    this.#execute = exports.execute as Entry
    this.#memory = exports.memory as WebAssembly.Memory
    this.#host = host
    this.#block = block
    // The constructors of C++ objects.
    const construct = exports._initialize ?? exports.__wasm_call_ctors
    if (typeof construct === 'function') construct()
    this.#frame = Number((exports[frameExportOf(program)] as () => unknown)())
    const fits = this.#frame >= 0 && this.#frame + cycleBytes + block.length <= this.#memory.buffer.byteLength
    if (!fits || this.#frame % 8 !== 0) throw new Error('the frame must lie within the memory, at a multiple of 8')
  }

  execute(): void {
    this.#enter(this.#execute, 0)
  }

  hook(name: Hook, startKind: string | undefined): void {
    const entry = name === 'start' || name === 'stop' ? this.#exports[name] : undefined
    if (typeof entry === 'function')
      this.#enter(
        entry as Entry,
        startKinds.findIndex((kind) => kind === startKind),
      )
  }

  #enter(entry: Entry, startKind: number): void {
    this.#followMemory()
    this.#cycle.set(this.#host.cycle)
    this.#ports.set(this.#block)
    entry(this.#frame + cycleBytes, this.#frame, startKind)
    this.#followMemory()
    this.#block.set(this.#ports)
  }

  /** A memory that has grown leaves its old views empty. */
  #followMemory(): void {
    if (this.#cycle.length > 0) return
    this.#cycle = new Float64Array(this.#memory.buffer, this.#frame, cycleBytes / 8)
    this.#ports = new Uint8Array(this.#memory.buffer, this.#frame + cycleBytes, this.#block.length)
  }

  #textAt(address: number): string {
    const bytes = Buffer.from(this.#memory.buffer).subarray(address >>> 0, (address >>> 0) + maxEventBytes)
    return bytes.toString('utf8', 0, Math.max(0, bytes.indexOf(0)))
  }
}

const loader: Loader = {
  load(program, host) {
    const module = compileAhead((program.code as WebAssemblyCode).module)
    return {
      instantiate(_name, block): ProgramInstance {
        let guest = new Guest(module, program, host, block)
        return {
          execute: () => guest.execute(),
          hook: (name, startKind) => guest.hook(name, startKind),
          reset: () => void (guest = new Guest(module, program, host, block)),
        }
      },
      explain(error) {
        const [, name] =
          /^\s+at (?:\S+\.wasm\.)?(.+) \(wasm:/m.exec(error instanceof Error ? (error.stack ?? '') : '') ?? []
        return { message: `${errorMessage(error)}${name ? `, in the function ${name}` : ''}`.slice(0, 500) }
      },
    }
  },
}

export default loader
