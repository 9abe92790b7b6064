import { terminals } from './authors.ts'
import type { Rig } from './rig.ts'
import { settings } from './settings.ts'
import type { Violation } from './violation.ts'

export interface Taken {
  text: string
  at: number
}

const [stepsOfHistory, longestRow, linesOfOutput] = [4, 24, 5]
const isTrouble = /\b(warn|error|fatal)\b|^ +\w+\/\S+ +\w+: /i

/** What each terminal was asked for in the last steps, without repeats. */
function historyOf(taken: Taken[], rig: Rig) {
  const since = taken.at(-stepsOfHistory)?.at ?? 0
  return terminals.flatMap(({ witness, address, name }) => {
    const changes = rig.field[witness].writes
      .filter((each) => each.address === address)
      .filter(({ value, outcome }, index, all) => value !== all[index - 1]?.value || outcome !== all[index - 1].outcome)
      .filter((_each, index, all) => (all[index + 1]?.at ?? Infinity) >= since)
    const row = changes.slice(-longestRow).map(({ at, value, outcome }) => {
      const step = taken.findLastIndex((each) => each.at <= at)
      return `${value}${outcome === 'accepted' ? '' : ` ${outcome}`} (#${step} +${Math.round(at - taken[step].at)} ms)`
    })
    return row.length > 0 ? [`  ${name}: ${row.join(', ')}`] : []
  })
}

export function describeFailure(violation: Violation, seed: number, taken: Taken[], rig: Rig) {
  const mode = `${settings.bin ? `MODEL_BIN=${settings.bin} ` : ''}${settings.goOn ? 'MODEL_GO_ON=1 ' : ''}`
  const printed = rig.plant.output.split('\n').filter((line) => isTrouble.test(line))
  return [
    violation.kind,
    `  ${violation.message}`,
    'Steps:',
    ...taken.map(({ text }, index) => `  #${index} ${text}`),
    'At the terminals (test/model/values.ts explains the values):',
    ...historyOf(taken, rig),
    'The last troubles that up printed:',
    ...printed.slice(-linesOfOutput).map((line) => `  ${line}`),
    `Replay: ${mode}MODEL_SEED=${seed} MODEL_STEPS=${Math.max(1, taken.length - 1)} npm run test:model`,
  ].join('\n')
}
