import { compileSource } from '../../src/iec/compile-source.ts'
import { DataSpace, LoadedProject, patchesOf } from '../../src/plc/data-space/data-space.ts'
import { cycleField } from '../../src/plc/languages/language.ts'
import { TaskCycle } from '../../src/plc/tasks/task-cycle.ts'
import { planTask } from '../../src/plc/tasks/task-plan.ts'

/** Each mistake as `line:column: message`. */
export function mistakesOf(source: string) {
  return compileSource(source).mistakes.map(
    ({ position, message }) => `${position.line}:${position.column}: ${message}`,
  )
}

/** One instance of a source in a task of 10 ms, whose cycles the caller runs. */
export async function loadProgram(source: string) {
  const { block, code } = compileSource(source)
  if (!block || !code) throw new Error(mistakesOf(source).join('\n'))
  const task = {
    name: 'main',
    resource: 'main',
    priority: 1,
    esm: 1,
    watchdogUs: 0,
    thresholdUs: 0,
    trigger: { kind: 'cyclic' as const, cycleTimeUs: 10_000, spinUs: 0 },
    instances: [{ name: 'Test/P', program: 'p' }],
  }
  const programs = [{ ...block, name: 'p', language: 'st', code }]
  const project = new LoadedProject('', { programs, tasks: [task], devices: [], connectors: [] })
  const space = new DataSpace(project)
  const cycle = new TaskCycle(planTask(space, 0), () => undefined)
  await cycle.load()
  cycle.fields[cycleField.dt] = 0.01
  const refOf = (name: string) => project.directory.resolve(`Test/P.${name}`)
  const refs = block.ports.map(({ name }) => refOf(name))
  return {
    block,
    cycle,
    /** Sets ports, runs cycles, and answers all ports. A fault is thrown as `line N: message`. */
    run(inputs: Record<string, unknown> = {}, cycles = 1): Record<string, any> {
      for (const [name, value] of Object.entries(inputs))
        for (const patch of patchesOf(refOf(name), value)) space.patch(patch)
      try {
        for (let done = 0; done < cycles; done++) cycle.run()
      } catch (error) {
        const { line, message } = cycle.explain(error)
        throw new Error(`line ${line}: ${message}`)
      }
      return Object.fromEntries(space.read(refs).map((value, index) => [block.ports[index].name, value]))
    },
  }
}

/** The ports after one cycle. */
export async function runOnce(source: string, inputs: Record<string, unknown> = {}) {
  return (await loadProgram(source)).run(inputs)
}
