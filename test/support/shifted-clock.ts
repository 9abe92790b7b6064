import { preloading } from './preloading.ts'

/** The environment in which `Date` is off by so many days. TLS still goes by the real clock. */
export function clockShiftedBy(days: number) {
  const script = `const Real = Date, now = () => Real.now() + ${days} * 86_400_000
    globalThis.Date = class extends Real { constructor(...a) { super(...(a.length ? a : [now()])) } static now = now }`
  return preloading(script)
}
