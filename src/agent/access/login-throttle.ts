/** Failures that pass before waiting begins. */
export const freeFailures = { nameAtAddress: 5, address: 30, name: 50 }
const firstWaitMs = 2000
const longestWaitMs = 5 * 60_000
const forgetAfterMs = 15 * 60_000
const maxCounters = 20_000

interface Counter {
  failures: number
  lastFailure: number
}

interface Attempt {
  name: string
  address: string
}

/** Directories match names whatever their case and spacing. */
const foldName = (name: string): string => name.normalize('NFKC').toLowerCase().replaceAll(/\s/g, '')

function pairKey({ name, address }: Attempt): string {
  return `pair ${address} ${foldName(name)}`
}

/**
 * Makes guessing slow without handing strangers a way to lock a user out: an address from which a user has logged in
 * is exempt from the counts that others can raise.
 */
export class LoginThrottle {
  readonly #counters = new Map<string, Counter>()
  readonly #provenPairs = new Set<string>()
  readonly #now: () => number

  constructor(now = (): number => performance.now()) {
    this.#now = now
  }

  /** How long the attempt has to wait; 0 if it may go ahead. */
  waitMs(attempt: Attempt): number {
    const waits = this.#limits(attempt).map(([key, free]) => {
      const counter = this.#counters.get(key)
      if (!counter || counter.failures < free) return 0
      return counter.lastFailure + Math.min(firstWaitMs * 2 ** (counter.failures - free), longestWaitMs) - this.#now()
    })
    return Math.max(0, ...waits)
  }

  failed(attempt: Attempt): void {
    const now = this.#now()
    for (const [key] of this.#limits(attempt)) {
      const before = this.#counters.get(key)
      const failures = before && now - before.lastFailure < forgetAfterMs ? before.failures + 1 : 1
      // Inserting anew keeps the map in the order of the last failure.
      this.#counters.delete(key)
      this.#counters.set(key, { failures, lastFailure: now })
    }
    dropOldest(this.#counters)
  }

  succeeded(attempt: Attempt): void {
    this.#counters.delete(pairKey(attempt))
    this.#provenPairs.add(pairKey(attempt))
    dropOldest(this.#provenPairs)
  }

  #limits(attempt: Attempt): [key: string, free: number][] {
    const own: [string, number] = [pairKey(attempt), freeFailures.nameAtAddress]
    if (this.#provenPairs.has(own[0])) return [own]
    return [
      own,
      [`address ${attempt.address}`, freeFailures.address],
      [`name ${foldName(attempt.name)}`, freeFailures.name],
    ]
  }
}

function dropOldest(entries: Map<string, unknown> | Set<string>): void {
  for (const key of entries.keys()) {
    if (entries.size <= maxCounters) return
    entries.delete(key)
  }
}
