import { expect, test } from 'vitest'
import { runSequences, tally } from './runner.ts'
import { settings } from './settings.ts'

const timeout = 300_000 + 20_000 * settings.steps

test(`the plant keeps its promises over ${settings.steps} steps from seed ${settings.seed}`, { timeout }, async () => {
  const failures = await runSequences()
  if (failures.length > 0) expect.fail(settings.goOn ? tally(failures) : failures[0].report)
})
