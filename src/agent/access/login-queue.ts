export const maxWaitingPerAddress = 32
const maxWaiting = 512

/** Runs the logins of one address in turn, so that a burst of guesses meets the throttle as a series would. */
export class LoginQueue {
  readonly #lines = new Map<string, { last: Promise<unknown>; length: number }>()
  #waiting = 0

  /** `undefined` where too many wait already. */
  run<T>(address: string, login: () => Promise<T>): Promise<T> | undefined {
    const line = this.#lines.get(address) ?? { last: Promise.resolve(), length: 0 }
    if (line.length >= maxWaitingPerAddress || this.#waiting >= maxWaiting) return undefined
    this.#lines.set(address, line)
    line.length++
    this.#waiting++
    const result = line.last.then(login).finally(() => {
      this.#waiting--
      if (--line.length === 0) this.#lines.delete(address)
    })
    line.last = result.catch(() => undefined)
    return result
  }
}
