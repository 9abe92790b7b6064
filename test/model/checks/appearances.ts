import { isDeepStrictEqual } from 'node:util'
import type { Model } from '../model.ts'
import { devicesOf } from '../project.ts'
import type { Rig } from '../rig.ts'
import { inputValue } from '../values.ts'
import { Violation } from '../violation.ts'
import { checkUndelivered } from './undelivered.ts'

const readyOf = ({ metadata, status }: any = {}) =>
  status?.observedGeneration === metadata?.generation
    ? status?.conditions?.find(({ type }) => type === 'Ready')
    : undefined

/** A lost device looks lost in its ports and its resource, and one that answers shows what it sends. */
export async function checkDevices(model: Model, rig: Rig) {
  const resources = await rig.plant.list('IoDevice')
  for (const device of devicesOf(model.project)) {
    const link = model.linkOf(device)
    if (link === 'doubtful') continue
    const paths = ['Quality', ...device.inputs.map(({ name }) => name)].map((name) => `${device.name}.${name}`)
    const [quality, ...inputs] = await rig.watchOnce(paths)
    const ready = readyOf(resources.find(({ spec }) => spec.name === device.name))
    const detail = `${device.name} shows ${JSON.stringify([quality, ...inputs, ready])}`

    if (link === 'lost') {
      if (quality.value !== false) throw new Violation(6, 'a lost device has good Quality', detail)
      if (ready?.status !== 'False') throw new Violation(6, 'a lost device is Ready', detail)
      if (inputs.some(({ flaw }) => !flaw)) throw new Violation(6, "a lost device's input is not marked", detail)
      continue
    }
    if (quality.value !== true || !ready || ready.reason === 'LinkLost' || inputs.some(({ flaw }) => flaw))
      throw new Violation('none', 'a device that answers counts as lost', detail)
    const sent = device.inputs.map(({ address }) => inputValue(device.witness, address, model.step))
    if (inputs.some(({ value }, index) => value !== sent[index]))
      throw new Violation(6, 'an old input is shown as good', `it sends ${sent.join(', ')}; ${detail}`)
  }
}

/** The node has its latest settings, and the EdgeNode's status tells the truth. */
export async function checkEdgeNode(model: Model, rig: Rig) {
  const node = await rig.plant.get('EdgeNode', 'local')
  const ready = readyOf(node)
  if (!ready || ['Progressing', 'NodeOffline'].includes(ready.reason))
    throw new Violation('none', 'the EdgeNode did not come to rest', JSON.stringify(node))

  const { state, fault, forcedPorts = [], undelivered } = node.status.plc ?? {}
  const [shown, real] = [
    [state, fault?.reason, new Set(forcedPorts)],
    [model.state, model.fault, new Set(model.forces.keys())],
  ]
  if (!isDeepStrictEqual(shown, real))
    throw new Violation(6, "the EdgeNode's status is not that of the PLC", JSON.stringify(node.status.plc))
  checkUndelivered(model, rig, 'the EdgeNode', undelivered)
}

export async function checkHealth(model: Model, rig: Rig) {
  const health = await rig.health()
  if (model.fault === 'ProcessFrozen' && health !== 503)
    throw new Violation(6, '/healthz is good after a frozen process', `it answers ${health}`)
  if (!model.fault && health !== 200)
    throw new Violation('none', '/healthz is bad without cause', `it answers ${health}`)
}
