import { isDeepStrictEqual } from 'node:util'
import { shortName } from '../../../src/ports/layout.ts'
import type { Model } from '../model.ts'
import { inputsOf, instancesOf, outputsOf, tasksOf, wiresOf } from '../project.ts'
import type { Rig } from '../rig.ts'
import { Violation } from '../violation.ts'

/** The PLC has the declared project, as far as it can be told from its names. */
export async function checkProject(model: Model, rig: Rig) {
  const { tasks = [], ports = [], connectors = [] } = (await rig.plc.describe(undefined, rig.soon())) ?? {}
  const loaded = [
    ...tasks.flatMap((task) => [task.name, ...task.instances.map(({ name }) => `${task.name}: ${shortName(name)}`)]),
    ...ports.map(({ name }) => shortName(name)).filter((name) => /\.(In|[IQ]\d.*)$/.test(name)),
    ...connectors.map(({ from, to }) => `${shortName(from)} → ${shortName(to)}`),
  ].sort()
  const { project } = model
  const declared = [
    ...tasksOf(project).flatMap((task) => [task.name, ...task.instances.map(({ name }) => `${task.name}: ${name}`)]),
    ...instancesOf(project).map(({ name }) => `${name}.In`),
    ...[...inputsOf(project), ...outputsOf(project)].map(({ path }) => path),
    ...wiresOf(project).map(({ from, to }) => `${from} → ${to}`),
  ].sort()
  if (!isDeepStrictEqual(loaded, declared))
    throw new Violation('none', 'a change did not arrive', `it has ${loaded.join(', ')}; not ${declared.join(', ')}`)
}

export async function checkState(model: Model, rig: Rig) {
  const status = await rig.status()
  const detail = `the PLC should be ${model.state} ${model.fault ?? ''}, and reports ${JSON.stringify(status)}`
  if (model.state === 'Faulted' && status.state !== 'Faulted') throw new Violation(3, 'a fault did not hold', detail)
  if (model.state === 'Stopped' && status.state === 'Running') throw new Violation(3, 'a stop did not hold', detail)
  if (status.state !== model.state || status.fault?.reason !== model.fault || status.waitingFor?.length)
    throw new Violation('none', `the PLC is ${status.state} instead of ${model.state}`, detail)

  const forced = new Map(status.forced.map(({ path, value }) => [shortName(path), value]))
  if (!isDeepStrictEqual(forced, model.forces))
    throw new Violation(6, 'the forces are listed wrongly', `${[...model.forces].join(' ')} are in force; ${detail}`)
}
