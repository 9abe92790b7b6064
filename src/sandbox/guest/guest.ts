// Files in this folder run inside isolates: they have ECMAScript's own globals and nothing of Node's.
import type { CompiledCode } from '../../protocol/parts/sandbox-code.ts'

/** One call, as the guest sees it. The host knows whose it is, and answers nothing once it has ended. */
export interface GuestCall {
  /** 0 for the background. */
  readonly id: number
  /** Runs one of an extension's `operations`. Arguments travel as JSON would, but keep dates, bytes and bigints. */
  ask<T = unknown>(operation: string, ...args: unknown[]): Promise<T>
  /** Runs one of its `syncOperations`, and waits. */
  askSync<T = unknown>(operation: string, ...args: unknown[]): T
}

/** What the guest side of an extension builds on. */
export interface Guest {
  /** Lasts as long as the isolate. */
  readonly background: GuestCall
  /** A global that all calls share. */
  share(name: string, value: unknown): void
  /** A name whose value is made anew for each run of code that uses it. */
  provide(name: string, make: (call: GuestCall) => unknown): void
  /** Answers the host's `workload.call(entry, input)`. */
  handle<Input>(entry: string, handler: (input: Input, call: GuestCall) => unknown): void
  /** Runs the workload's code of that name, or other code, with `values` as further names. */
  run(code: string | CompiledCode, call: GuestCall, values?: Record<string, unknown>): Promise<unknown>
  /** Writes an error that nobody is there to catch to the workload's log. */
  report(error: unknown, call: GuestCall, during: string): void
}

/** The default export of an extension's guest file. It runs before users' code. */
export type GuestModule<Settings = undefined> = (guest: Guest, settings: Settings) => void
