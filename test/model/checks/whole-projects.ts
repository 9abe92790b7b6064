import { setTimeout as delay } from 'node:timers/promises'
import type { Rig } from '../rig.ts'
import { Violation } from '../violation.ts'

const lookEveryMs = 5

/** Runs `act`, and throws if the PLC had more than `most` new projects meanwhile. */
export async function expectProjects(rig: Rig, most: number, act: () => Promise<unknown>) {
  const seen = [(await rig.status()).projectHash]
  const acting = { isOver: false }
  async function look() {
    for (; !acting.isOver; await delay(lookEveryMs)) {
      const { projectHash } = await rig.status()
      if (projectHash !== seen.at(-1)) seen.push(projectHash)
    }
  }
  await Promise.all([look(), act().finally(() => (acting.isOver = true))])
  // A host that holds the test up for seconds also stretches its pauses beyond the quiet period.
  if (seen.length - 1 > most && !rig.stalls.wasStalled())
    throw new Violation(4, 'the PLC had a project between two', seen.map((hash) => hash?.slice(0, 8)).join(' → '))
}
