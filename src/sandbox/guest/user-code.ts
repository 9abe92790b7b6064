import type { CompiledCode } from '../../protocol/parts/sandbox-code.ts'
import type { GuestCall } from './guest.ts'

export type Providers = Map<string, (call: GuestCall) => unknown>

interface Binding {
  bound: string[]
  unbound: string[]
  main: (...values: unknown[]) => Promise<unknown>
}

/** A piece of users' code. What belongs to one call reaches it as parameters, never as globals. */
export class UserCode {
  readonly #code: CompiledCode
  readonly #file: string
  readonly #providers: Providers
  #binding: Binding | undefined

  constructor(code: CompiledCode, file: string, providers: Providers) {
    this.#code = code
    this.#file = file
    this.#providers = providers
  }

  run(call: GuestCall, values: Record<string, unknown>): Promise<unknown> {
    if (!this.#binding || this.#binding.unbound.some((name) => Object.hasOwn(values, name))) {
      this.#binding = this.#bind(values)
    }
    const { bound, main } = this.#binding
    return main(
      ...bound.map((name) => (Object.hasOwn(values, name) ? values[name] : this.#providers.get(name)?.(call))),
    )
  }

  /** The line of the user's text that a frame of a stack trace stands for, if the frame is this code's. */
  lineOf(frame: string): number | undefined {
    const line = /^(\d+):/.exec(frame.split(`${this.#file}:`)[1] ?? '')?.[1]
    return this.#code.lines[Number(line) - 1] || undefined
  }

  #bind(values: Record<string, unknown>): Binding {
    const { script, names } = this.#code
    const bound = names.filter((name) => Object.hasOwn(values, name) || this.#providers.has(name))
    const text = `(function (${bound.join()}) { 'use strict'; ${script}\nreturn __main() })\n//# sourceURL=${this.#file}`
    // oxlint-disable-next-line no-eval -- this is the sandbox; an indirect eval sees only its globals
    const main = globalThis.eval(text) as Binding['main']
    return { bound, unbound: names.filter((name) => !bound.includes(name)), main }
  }
}
