import { maxBlockBytes } from '../ports/block.ts'
import type { StructuredTextCode } from '../ports/structured-text-code.ts'
import { alignUp } from '../ports/types.ts'
import type { Position } from '../resources/diagnostic.ts'
import { type CompileError, fail } from './compile-error.ts'
import { noOutput } from './semantics/declarations.ts'
import { imageOf } from './semantics/initial-values.ts'
import type { Output, Signature } from './semantics/scope.ts'
import { compileStatements } from './semantics/statements.ts'
import type { Initial, Type } from './semantics/types.ts'
import { UnitScope } from './semantics/unit-scope.ts'

interface LinkedUnit {
  name: string
  calls: Map<Signature, Position>
}

/** The block begins with the seconds since the last cycle, which the loader stores, and the instance's clock. */
export const clockOffset = 8
const headBytes = 16
const maxCallDepth = 200
/** The time and memory that a node needs to optimise one function grow faster than its size. */
const maxPerUnit = { checks: 10_000, loops: 1000 }

/** Compiles units into one WebAssembly module, and lays out the block that they work on. */
export class ModuleWriter {
  readonly mistakes: CompileError[] = []
  readonly faults: StructuredTextCode['faults'] = []
  /** Of the block, so far. */
  size = headBytes
  readonly #constants = new Map<string, { offset: number; image: Uint8Array }>()
  readonly #offsetsOfInitials = new Map<object, number>()
  readonly #units = new Map<Signature, LinkedUnit>()

  readonly reserve = (type: Type, at: Position): number => {
    const offset = alignUp(this.size, type.align)
    this.size = offset + type.size
    if (this.size > maxBlockBytes) fail(at, 'with this the program needs more than 4 MiB; make its arrays smaller')
    return offset
  }

  writeConstants(block: Uint8Array): void {
    for (const { offset, image } of this.#constants.values()) block.set(image, offset)
  }

  /** The module's text, which is of no use where there are `mistakes`. */
  write(program: Signature, all: readonly Signature[]): string {
    for (const signature of all) this.#link(signature)
    const functions: string[] = []
    // The map grows while it is walked, by the library units that are called.
    for (const [signature, unit] of this.#units) functions.push(this.#compile(signature, unit))
    const checked = new Set<Signature>()
    for (const signature of all) this.#refuseRecursion([signature], checked)

    const nanoseconds =
      '(i64.mul (i64.trunc_sat_f64_s (f64.nearest (f64.mul (f64.load (global.get $base)) (f64.const 1e6)))) (i64.const 1000))'
    const clock = `offset=${clockOffset} (global.get $base)`
    return `(import "host" "memory" (memory 0 65536 shared)) (import "host" "base" (global $base i32))
      (global $fault (export "fault") (mut i32) (i32.const -1))
      (func (export "execute") (i64.store ${clock} (i64.add (i64.load ${clock}) ${nanoseconds})) (call ${this.#link(program)}))
      ${functions.join('\n')}`
  }

  #link(signature: Signature): string {
    const unit = this.#units.get(signature) ?? { name: `$unit${this.#units.size}`, calls: new Map() }
    this.#units.set(signature, unit)
    return unit.name
  }

  #compile(signature: Signature, { name, calls }: LinkedUnit): string {
    const report = (mistake: CompileError): void => void this.mistakes.push(mistake)
    const trial = new UnitScope(signature, noOutput)
    compileStatements(trial, signature.unit.body, report)
    if (this.mistakes.length > 0) return ''
    const output: Output = {
      reserve: this.reserve,
      intern: (type, initial, at) => this.#intern(type, initial, at),
      clock: () => clockOffset,
      link: (callee, at) => {
        calls.set(callee, at)
        return this.#link(callee)
      },
      fault: (message, { line }) => {
        const index = this.faults.push({ message, ...(!signature.fromLibrary && { line }) }) - 1
        return `(global.set $fault (i32.const ${index})) (unreachable)`
      },
    }
    const scope = new UnitScope(signature, output, trial.usage)
    const faultsBefore = this.faults.length
    const body = compileStatements(scope, signature.unit.body, report)
    if (this.faults.length - faultsBefore > maxPerUnit.checks || scope.loopCount > maxPerUnit.loops) {
      const limits = `${maxPerUnit.loops} loops or ${maxPerUnit.checks} checks of indices, divisors and subranges`
      fail(signature.unit.name, `this has more than ${limits}; move some into functions or blocks`)
    }
    return scope.functionText(name, body)
  }

  #intern(type: Type, initial: Initial | undefined, at: Position): number {
    const known = this.#offsetsOfInitials.get(initial ?? type)
    if (known !== undefined) return known
    const image = imageOf(type, initial)
    const key = `${type.align} ${Buffer.from(image).toString('latin1')}`
    const constant = this.#constants.get(key) ?? { offset: this.reserve(type, at), image }
    this.#constants.set(key, constant)
    this.#offsetsOfInitials.set(initial ?? type, constant.offset)
    return constant.offset
  }

  /** A function's variables have one place each, and a cycle needs a known depth. */
  #refuseRecursion(chain: Signature[], checked: Set<Signature>): void {
    const caller = chain.at(-1) as Signature
    if (checked.has(caller)) return
    for (const [callee, at] of this.#units.get(caller)?.calls ?? []) {
      if (chain.includes(callee))
        fail(at, `recursion is not supported: ${callee.unit.name.text} ends up calling itself; use a loop`)
      if (chain.length >= maxCallDepth) fail(at, `calls are nested more than ${maxCallDepth} deep`)
      this.#refuseRecursion([...chain, callee], checked)
    }
    checked.add(caller)
  }
}
