import type { Controller } from './controller.ts'

/** How often the PLC may still restart by itself after its present fault. A stop rules that out. */
export function restartsLeft({ settings, latch, fault }: Controller): number {
  if (!settings.restartAfterFault || !fault || !latch.fault || latch.stop) return 0
  return Math.max(0, settings.restartAfterFault.maxAttempts - latch.restarts)
}
