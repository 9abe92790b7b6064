// These two functions are copied as text into the programs' own realm, so they may refer to nothing outside them.

import type { ProgramHost } from './language.ts'

/** What the generated accessors call. */
export function createSupport(buffer: SharedArrayBuffer, maxBytes: number): object {
  'use strict'
  const bytes = new Uint8Array(buffer)
  const units = new Uint16Array(buffer)
  const typedArray = Object.getPrototypeOf(Uint8Array.prototype) as object
  // Through these an array port would give away the whole data space.
  for (const name of ['buffer', 'subarray']) Reflect.deleteProperty(typedArray, name)
  for (const name of ['console', 'WebAssembly', 'Atomics', 'SharedArrayBuffer', 'FinalizationRegistry'])
    Reflect.deleteProperty(globalThis, name)
  Object.defineProperty(Error, 'prepareStackTrace', { value: undefined })

  // One huge array could be filled before anything else had a chance to stop it.
  const sized = Object.getOwnPropertyNames(globalThis).filter((name) => /^(\w+\d\w*Array|ArrayBuffer)$/.test(name))
  for (const name of sized) {
    const original = Reflect.get(globalThis, name) as Uint8ArrayConstructor
    const construct = (target: Uint8ArrayConstructor, args: unknown[], derived: typeof target): object => {
      if (typeof args[0] === 'number' && args[0] * (target.BYTES_PER_ELEMENT || 1) > maxBytes)
        throw new RangeError(`a ${name} of this length exceeds the memory of a task`)
      return Reflect.construct(target, args, derived === guarded ? target : derived) as object
    }
    const guarded: Uint8ArrayConstructor = new Proxy(original, { construct })
    Reflect.set(globalThis, name, guarded)
  }

  function readText(at: number, length: number, wide: boolean): string {
    let text = ''
    if (wide) {
      for (let index = at >> 1; index < (at >> 1) + length && units[index]; index++)
        text += String.fromCharCode(units[index] as number)
      return text
    }
    for (let index = at; index < at + length && bytes[index];) {
      const lead = bytes[index++] as number
      const more = lead < 0x80 ? 0 : lead < 0xe0 ? 1 : lead < 0xf0 ? 2 : 3
      let code = more === 0 ? lead : lead & (0x3f >> more)
      for (let left = more; left > 0; left--) code = (code << 6) | ((bytes[index++] as number) & 0x3f)
      text += String.fromCodePoint(Math.min(code, 0x10ffff))
    }
    return text
  }

  /** Text that is too long is cut between two characters. */
  function writeText(at: number, length: number, wide: boolean, value: unknown): void {
    const text = String(value)
    if (wide) {
      for (let index = 0; index <= length; index++)
        units[(at >> 1) + index] = index < length ? text.charCodeAt(index) : 0
      return
    }
    let end = at
    for (let index = 0; index < text.length; index++) {
      const code = text.codePointAt(index) as number
      const more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3
      if (end + more >= at + length) break
      bytes[end++] = more === 0 ? code : (0xff80 >> more) | (code >> (6 * more))
      for (let left = more - 1; left >= 0; left--) bytes[end++] = 0x80 | ((code >> (6 * left)) & 0x3f)
      if (more === 3) index++
    }
    while (end <= at + length) bytes[end++] = 0
  }

  type Compound = Record<string, unknown> & { toJSON?: () => object }

  function assign(target: Compound, value: Compound): void {
    const source = (value.toJSON?.() ?? value) as Compound
    for (const key of Object.keys(source)) {
      if (Object.isFrozen(target) && typeof target[key] === 'object')
        assign(target[key] as Compound, source[key] as Compound)
      else target[key] = source[key]
    }
  }

  return {
    readText,
    writeText,
    assign,
    big: (value: bigint | number) => (typeof value === 'number' ? BigInt(Math.trunc(value)) : value),
    plain: (struct: Compound, names: string[]) => Object.fromEntries(names.map((name) => [name, struct[name]])),
    list: (at: number, count: number, stride: number, make: (at: number) => object) =>
      Object.freeze(Array.from({ length: count }, (_none, index) => make(at + index * stride))),
    strings(at: number, count: number, length: number, wide: boolean) {
      const list: string[] = []
      for (let index = 0; index < count; index++) {
        const place = at + index * (length + 1) * (wide ? 2 : 1)
        const set = (value: unknown): void => writeText(place, length, wide, value)
        Object.defineProperty(list, index, { enumerable: true, get: () => readText(place, length, wide), set })
      }
      return Object.freeze(list)
    },
  }
}

interface Content {
  severity?: unknown
  message?: unknown
  payload?: unknown
}

/** A program's `cycle`. No object of the host, not even an error, gets through it. */
export function createCycle(fields: ArrayBufferLike, raise: ProgramHost['raise'], post: ProgramHost['post']): object {
  'use strict'
  const numbers = new Float64Array(fields)
  const alarms = new Map<unknown, boolean>()
  function send(
    kind: 'notification' | 'alarm',
    name: unknown,
    message: unknown,
    severity: unknown,
    details: unknown,
  ): boolean {
    const texts = [
      String(name),
      String(message),
      String(severity),
      JSON.stringify(details, (_key, value: unknown) => (typeof value === 'bigint' ? String(value) : value)) ?? '',
    ] as const
    try {
      return post(kind, texts[0], texts[1], texts[2], texts[3])
    } catch {
      return false
    }
  }
  class Cycle {
    get dt(): number {
      return numbers[0] as number
    }
    get time(): number {
      return numbers[1] as number
    }
    get count(): number {
      return numbers[2] as number
    }
    raise(event: unknown): boolean {
      try {
        return typeof event === 'string' && raise(event)
      } catch {
        return false
      }
    }
    notify(name: unknown, content?: Content): boolean {
      return send('notification', name, content?.message ?? name, content?.severity ?? 'Info', content?.payload)
    }
    /** Only a change is sent, so it may be called in every cycle. */
    alarm(id: unknown, active: unknown, settings?: Content, first?: unknown, second?: unknown): void {
      if (alarms.get(id) === Boolean(active)) return
      const details = { ...settings, message: undefined, active: Boolean(active), parameters: [first, second] }
      if (send('alarm', id, settings?.message ?? id, '', details)) alarms.set(id, Boolean(active))
    }
  }
  return Object.freeze(new Cycle())
}
