// This function is copied as text into the programs' own realm, so it may refer to nothing outside itself.

/** Makes `Date` follow the virtual clock from the start of 2000, and `Math.random` repeat in every run. */
export function makeRepeatable(fields: ArrayBufferLike, timeField: number): void {
  'use strict'
  const numbers = new Float64Array(fields)
  const now = (): number => 946_684_800_000 + Math.floor(numbers[timeField] as number)
  Date.now = now
  globalThis.Date = new Proxy(Date, {
    construct: (target, given, heir) => Reflect.construct(target, given.length > 0 ? given : [now()], heir) as Date,
    apply: () => new Date().toString(),
  })
  let state = 0x2545f491
  Math.random = () => {
    state ^= state << 13
    state ^= state >>> 17
    state ^= state << 5
    return (state >>> 0) / 2 ** 32
  }
}
