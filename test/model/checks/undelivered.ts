import type { UndeliveredOutput } from '../../../src/protocol/services/plc.ts'
import { authorOf, outputAt, type Terminal, terminals } from '../authors.ts'
import { misbehaviours } from '../misbehaviour.ts'
import type { Model } from '../model.ts'
import type { Rig } from '../rig.ts'
import { describeValue } from '../values.ts'
import { Violation } from '../violation.ts'
import { isOwedSafeValue } from './outputs.ts'

const namesOf = (model: Model, terminal: Terminal) =>
  model.declarations.get(terminal.name)?.map(({ path }) => path) ?? []

function mayBeListed(model: Model, terminal: Terminal, { channel, removed }: UndeliveredOutput) {
  const { witness, address, name } = terminal
  if (model.lets(witness, address, 'safe')) return false
  if (removed) return namesOf(model, terminal).includes(channel)
  const isOnlyLost = misbehaviours[model.misbehaviours.get(witness)!.name].blocks === 'everything'
  if (isOnlyLost && model.confirmed.has(name)) return false
  return outputAt(model, terminal)?.path === channel && authorOf(model, terminal)?.kind === 'safe value'
}

/** The list names each safe value that is missing at the terminals, and none that a device has taken. */
export function checkUndelivered(model: Model, rig: Rig, where: string, listed: UndeliveredOutput[] = []) {
  const shown = `${where} lists ${JSON.stringify(listed)}`
  for (const terminal of terminals.filter((each) => isOwedSafeValue(model, rig, each))) {
    const path = outputAt(model, terminal)?.path
    const isNamed = ({ channel, removed, cause }: UndeliveredOutput) =>
      cause && (path ? channel === path : removed && namesOf(model, terminal).includes(channel))
    if (listed.some(isNamed)) continue
    const detail = `${terminal.name} (${path ?? 'removed'}) holds ${describeValue(rig.valueAt(terminal))}; ${shown}`
    throw new Violation(2, 'a safe value that was not delivered is not listed', detail)
  }
  const stray = listed.find((entry) => !terminals.some((terminal) => mayBeListed(model, terminal, entry)))
  if (stray) throw new Violation(2, 'an output is listed as undelivered without cause', `${stray.channel}; ${shown}`)
}

/** When `plc stop` ends, each output is safe or named, and the exit code tells which. */
export function checkStopCommand(model: Model, rig: Rig, { code, output }: { code: number; output: string }) {
  const said = `it ended with ${code}: ${output.trim()}`
  for (const terminal of terminals.filter((each) => isOwedSafeValue(model, rig, each))) {
    const path = outputAt(model, terminal)?.path
    if (!path || (code === 1 && output.includes(path))) continue
    const detail = `${terminal.name} (${path}) holds ${describeValue(rig.valueAt(terminal))}, and ${said}`
    throw new Violation(2, '"plc stop" did not name an output that is not safe', detail)
  }
  if (code !== 0 && model.misbehaviours.size === 0 && !rig.stalls.wasStalled())
    throw new Violation('none', '"plc stop" failed although every device behaves', said)
}
