import type { Guest, GuestCall, GuestModule } from './guest.ts'

const maxLineLength = 8192
/** A loop that logs must not keep the host's thread busy. */
const linesPerSecond = 2000

function show(value: unknown): string {
  if (value instanceof Error) return `${value.name}: ${value.message}`
  if (typeof value !== 'object' || value === null) return String(value)
  try {
    return JSON.stringify(value, (_key, member: unknown) => (typeof member === 'bigint' ? String(member) : member))
  } catch {
    return '[a value that refers to itself]'
  }
}

function installConsole(guest: Guest): void {
  const window = { second: 0, lines: 0 }
  function write(call: GuestCall, level: string, values: unknown[]): void {
    const second = Math.floor(Date.now() / 1000)
    if (second !== window.second) Object.assign(window, { second, lines: 0 })
    if (++window.lines <= linesPerSecond) call.askSync('log', level, values.map(show).join(' ').slice(0, maxLineLength))
    else if (window.lines === linesPerSecond + 1) {
      call.askSync('log', 'warn', `over ${linesPerSecond} lines in one second; the rest of them are dropped`)
    }
  }
  guest.provide('console', (call) => {
    const at =
      (level: string) =>
      (...values: unknown[]) =>
        write(call, level, values)
    return { log: at('info'), info: at('info'), debug: at('debug'), warn: at('warn'), error: at('error') }
  })
  guest.provide('debug', (call) => ({ add: (data: unknown) => call.askSync('debug.add', data) }))
}

function installTimers(guest: Guest): void {
  let lastId = 0
  // A timer may be cleared while the host's word that it is due is already on its way.
  const timers = new WeakMap<GuestCall, Set<unknown>>()
  const starter = (repeats: boolean) => (call: GuestCall) => {
    return (callback: (...args: unknown[]) => unknown, ms = 0, ...args: unknown[]): number => {
      const id = ++lastId
      const active = (timers.get(call) ?? new Set()).add(id)
      timers.set(call, active)
      const report = (error: unknown): void => guest.report(error, call, 'a timer')
      const wait = async (): Promise<void> => {
        await call.ask('timer.wait', id, Number(ms))
        if (!active.has(id)) return
        if (repeats) wait().catch(report)
        else active.delete(id)
        await callback(...args)
      }
      wait().catch(report)
      return id
    }
  }
  const clearer = (call: GuestCall) => (id: unknown) => {
    if (timers.get(call)?.delete(id)) void call.ask('timer.clear', id)
  }
  guest.provide('setTimeout', starter(false))
  guest.provide('setInterval', starter(true))
  guest.provide('clearTimeout', clearer)
  guest.provide('clearInterval', clearer)
}

class RuntimeError extends Error {
  override name = 'RuntimeError'
  readonly data: Record<string, unknown>

  constructor(message: string, data: Record<string, unknown> = {}) {
    super(message)
    this.data = { ...data }
  }

  addData(key: string, value: unknown): this {
    this.data[key] = value
    return this
  }
}

/** What every workload has: `console`, `debug`, timers and `RuntimeError`. */
const install: GuestModule = (guest) => {
  installConsole(guest)
  installTimers(guest)
  guest.share('RuntimeError', Object.freeze(RuntimeError))
  guest.share('queueMicrotask', (callback: () => void) => void Promise.resolve().then(callback))
}

export default install
