import { type Failure, runSequence } from './sequence.ts'
import { settings } from './settings.ts'

const longestSequence = 60

/** Each sequence has a seed of its own, so that it can be replayed alone. */
const seedAfter = (seed: number) => (seed * 48_271) % 2_147_483_647

/** Runs sequences until the steps are used up or, unless it is to go on, one fails. */
export async function runSequences() {
  const failures: Failure[] = []
  let [nextSeed, stepsLeft, stepsTaken] = [settings.seed, settings.steps, 0]

  async function work() {
    while (stepsLeft > 0 && (settings.goOn || failures.length === 0)) {
      const [seed, length] = [nextSeed, Math.min(longestSequence, stepsLeft)]
      nextSeed = seedAfter(seed)
      stepsLeft -= length
      const { steps, failures: found } = await runSequence(seed, length)
      // A plant that fails before its first step must not be tried for ever.
      stepsLeft += length - Math.max(1, steps)
      stepsTaken += steps
      console.log(`Seed ${seed}: ${steps} steps, ${found.length} violations (${stepsTaken} of ${settings.steps} steps)`)
      failures.push(...found)
      if (settings.goOn) for (const { report } of found) console.log(report)
    }
  }

  await Promise.all(Array.from({ length: settings.plants }, work))
  return failures
}

/** Each kind of violation, with the seeds and steps that showed it. */
export function tally(failures: Failure[]) {
  const rows = Array.from(
    Map.groupBy(failures, ({ kind }) => kind),
    ([kind, found]) =>
      `${found.length} × ${kind}\n  ${found.map(({ seed, step }) => `seed ${seed} #${step}`).join(', ')}`,
  )
  return rows.join('\n')
}
