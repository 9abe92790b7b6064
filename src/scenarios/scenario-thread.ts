import { parentPort, workerData } from 'node:worker_threads'
import { LoadedProject } from '../plc/data-space/data-space.ts'
import { formatValue } from '../ports/values.ts'
import { formatDuration } from '../resources/duration.ts'
import { type Condition, holds } from './conditions.ts'
import type { Failure, Outcome, Scenario, Step } from './scenario.ts'
import { progressField, VirtualPlc } from './virtual-plc.ts'

// Plays scenarios on a thread of its own, which can be ended when a program hangs.

type Finding = Omit<Failure, 'location'>

const progress = workerData as Float64Array

function watch(plc: VirtualPlc, step: Extract<Step, { conditions: unknown }>): Finding | undefined {
  const unmet = (): Condition | undefined => step.conditions.find((condition) => !holds(condition, plc.read(condition)))
  const isOver = (): boolean => (unmet() === undefined) === (step.kind === 'eventually')
  if (!isOver()) plc.advance(step.durationUs, isOver)
  const condition = unmet()
  if (!condition) return undefined
  const { port, expected, type } = condition
  const actual = formatValue(type, plc.read(condition))
  const limit = step.kind === 'eventually' ? ` within ${formatDuration(step.durationUs / 1000)}` : ''
  return { port, expected, actual, message: `${port}: expected ${expected}${limit}, actual ${actual}` }
}

function awaitFault(plc: VirtualPlc, { text, durationUs }: Extract<Step, { kind: 'fault' }>): Finding | undefined {
  if (!plc.fault) plc.advance(durationUs, () => false)
  if (plc.fault?.includes(text)) return undefined
  const [expected, actual] = [`a fault with "${text}"`, plc.fault ?? 'no fault']
  return { expected, actual, message: `expected ${expected}, actual: ${actual}` }
}

async function take(plc: VirtualPlc, step: Step): Promise<Finding | undefined> {
  if (step.kind === 'fault') return awaitFault(plc, step)
  if (step.kind === 'always' || step.kind === 'eventually') return watch(plc, step)
  if (step.kind === 'set') plc.write(step.patches)
  else if (step.kind === 'forces') plc.force(step.patches)
  else if (step.kind === 'raise') plc.raise(step.event)
  else await plc.start(step.start)
  return undefined
}

async function play({ project, steps, location: start }: Scenario): Promise<Failure | undefined> {
  const plc = new VirtualPlc(new LoadedProject('', project), progress)
  await plc.start('cold')
  if (plc.fault && steps[0]?.kind !== 'fault') return { location: start, message: plc.fault }
  for (const [index, step] of steps.entries()) {
    progress[progressField.step] = index
    const wasRunning = !plc.fault || step.kind === 'restart'
    const finding = await take(plc, step)
    // A step that takes no time leaves its fault to a `fault` step after it.
    const isAwaited = step.kind === 'fault' || (!('durationUs' in step) && steps[index + 1]?.kind === 'fault')
    if (plc.fault && wasRunning && !isAwaited) return { location: step.location, message: plc.fault }
    if (finding) return { location: step.location, ...finding }
  }
  return undefined
}

parentPort?.on('message', (scenario: Scenario) => {
  void play(scenario).then((failure) =>
    parentPort?.postMessage({ timeUs: progress[progressField.timeUs] as number, failure } satisfies Outcome),
  )
})
