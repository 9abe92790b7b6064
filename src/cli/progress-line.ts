import { printable } from './colour.ts'

const terminal = { afterMs: 500, everyMs: 200 }
const log = { afterMs: 15_000, everyMs: 15_000 }

/**
 * Says on standard error what long work is at, and nothing for work that ends soon. On a terminal it is one line that
 * is redrawn and then wiped; elsewhere a line now and then. Dispose of it before printing anything else.
 */
export class ProgressLine implements Disposable {
  text: string
  readonly #began = performance.now()
  #timer: NodeJS.Timeout
  #isDrawn = false

  constructor(text: string) {
    this.text = text
    const { afterMs, everyMs } = process.stderr.isTTY ? terminal : log
    const draw = (): void => {
      this.#draw()
      this.#timer = setTimeout(draw, everyMs).unref()
    }
    this.#timer = setTimeout(draw, afterMs).unref()
  }

  [Symbol.dispose](): void {
    clearTimeout(this.#timer)
    if (this.#isDrawn) process.stderr.write('\r\x1b[K')
    this.#isDrawn = false
  }

  #draw(): void {
    const seconds = Math.floor((performance.now() - this.#began) / 1000)
    const line = `[${seconds}s] ${printable(this.text).replace(/\s+/g, ' ')}`
    this.#isDrawn = process.stderr.isTTY
    process.stderr.write(this.#isDrawn ? `\r${line.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K` : `${line}\n`)
  }
}

export async function withProgress<T>(text: string, work: Promise<T>): Promise<T> {
  using _line = new ProgressLine(text)
  return await work
}
