/** A wait that can be ended early. Unlike `pause` it needs no signal, which counts at a thousand waits a second. */
export class Nap {
  /** Until it is set back, no wait begins. */
  isDisturbed = false
  #timer: NodeJS.Timeout | undefined
  #wake: (() => void) | undefined

  take(ms: number): Promise<void> {
    return new Promise((resolve) => {
      if (this.isDisturbed) return resolve()
      this.#wake = resolve
      this.#timer = setTimeout(resolve, ms)
    })
  }

  disturb(): void {
    this.isDisturbed = true
    clearTimeout(this.#timer)
    this.#wake?.()
  }
}
