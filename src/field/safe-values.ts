import { setTimeout as delay } from 'node:timers/promises'
import type { DeviceRunner } from './device-runner.ts'

export interface DeliveryWait {
  /** A value that failed is still tried for this long, since the device may only have been busy. */
  retryMs: number
  /** The wait ends then, even if a request is still under way. */
  limitMs: number
}

const lookEveryMs = 5

/** Resolves once each safe value that is due has been confirmed, or has been tried by itself and has a stated cause why not. */
export async function safeValuesTried(
  runners: () => DeviceRunner[],
  { retryMs, limitMs }: DeliveryWait,
): Promise<void> {
  for (const began = performance.now(); ; await delay(lookEveryMs)) {
    const owing = runners().filter(({ ledger, hasEnded }) => !hasEnded && ledger.isOwing)
    const waitedMs = performance.now() - began
    if (waitedMs > limitMs) return owing.forEach(({ ledger }) => ledger.explainAll('the device has not answered yet'))
    if (owing.every(({ ledger }) => waitedMs > retryMs && ledger.hasTriedAll)) return
  }
}
