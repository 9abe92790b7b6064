import { Allowance } from '../../pacing/allowance.ts'
import type { Finding } from '../../protocol/report.ts'
import type { Ledger } from './buffer/ledger.ts'
import type { Courier } from './courier.ts'

const dropsShownMs = 24 * 3_600_000
const behindShownAfterMs = 2000

const connecting: Finding = { severity: 'error', reason: 'BrokerLost', message: 'the broker has not answered yet' }
const tooSlow: Finding = {
  severity: 'error',
  reason: 'BrokerTooSlow',
  message: 'the changes come faster than the broker takes them; raise interval or deadband, or list fewer variables',
}
const catchingUp: Finding = {
  severity: 'warning',
  reason: 'CatchingUp',
  message: 'the node is still delivering the changes that it has buffered',
}

export function deliveryFindings({ problem, deafness, delivery, hasSettled }: Courier): Finding[] {
  if (problem || !hasSettled) return [problem ?? connecting]
  const isBehind = performance.now() - (delivery?.behindSince ?? Infinity) > behindShownAfterMs
  return [delivery?.isLosingGround ? tooSlow : isBehind && catchingUp, deafness].filter((each) => !!each)
}

/** Each new text is a write to the API, so a count that keeps growing is brought up to date only now and then. */
export class DropWarning {
  readonly #ledger: Ledger
  readonly #updates = new Allowance(1, 30_000)
  #shown = 0
  #wasAway = false

  constructor(ledger: Ledger) {
    this.#ledger = ledger
  }

  /** Once an outage is over, the count is exact. */
  findings(isAway: boolean): Finding[] {
    const { dropped, droppedAt } = this.#ledger.counts
    if (dropped === 0 || Date.now() - droppedAt > dropsShownMs) return []
    if (dropped !== this.#shown && ((this.#wasAway && !isAway) || this.#updates.take())) this.#shown = dropped
    this.#wasAway = isAway
    const message = `${this.#shown} changes have been dropped in all, since the buffer was full or damaged; check buffer.maxBytes and the disk`
    return [{ severity: 'warning', reason: 'ValuesDropped', message }]
  }
}
