import { deviceTimeoutMs } from './manifests.ts'

const lookEveryMs = 50
const aftermathMs = 5000

/** The witnesses share the test's thread. If the host holds that up, a node may rightly count them as lost. */
export class Stalls {
  readonly #spans: { from: number; until: number }[] = []
  readonly #timer = setInterval(() => this.#look(), lookEveryMs)
  #lastLook = performance.now()

  wasStalled(at = performance.now()) {
    this.#look()
    return this.#spans.some(({ from, until }) => from <= at && at <= until + aftermathMs)
  }

  close() {
    clearInterval(this.#timer)
  }

  #look() {
    const now = performance.now()
    if (now - this.#lastLook > deviceTimeoutMs / 2) this.#spans.push({ from: this.#lastLook, until: now })
    this.#lastLook = now
  }
}
