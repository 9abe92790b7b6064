import { authorOf, outputAt, safeAuthorOf, type Terminal, terminals } from '../authors.ts'
import type { Model } from '../model.ts'
import type { Rig } from '../rig.ts'
import { describeValue, isSafeValue } from '../values.ts'
import { Violation } from '../violation.ts'

/** Whether a terminal should be safe and is not. One that was removed is owed nothing unless it was left driven. */
export function isOwedSafeValue(model: Model, rig: Rig, terminal: Terminal) {
  const [author, value] = [authorOf(model, terminal), rig.valueAt(terminal)]
  if (author?.kind !== 'safe value') return false
  return outputAt(model, terminal) ? value !== author.settlesAt : rig.isLeftDriven(terminal)
}

/** Each output that its device lets the node reach has come to rest at its author's value. */
export function checkOutputs(model: Model, rig: Rig) {
  for (const terminal of terminals) {
    const [author, output, value] = [authorOf(model, terminal), outputAt(model, terminal), rig.valueAt(terminal)]
    if (!author || !model.lets(terminal.witness, terminal.address, author.kind === 'safe value' ? 'safe' : 'other'))
      continue
    const wanted = author.settlesAt === undefined ? `a value of ${author.identity}` : describeValue(author.settlesAt)
    const detail = `${terminal.name} (${output?.path ?? 'removed'}) holds ${describeValue(value)}, not ${wanted}`

    if (isOwedSafeValue(model, rig, terminal)) {
      if (!output) throw new Violation(2, 'a removed output did not get its safe value', detail)
      if (model.state !== 'Running')
        throw new Violation(2, 'a safe value that the device would take never came', detail)
      throw new Violation(1, 'an output that nothing drives is not at its safe value', detail)
    }
    // Only safe values are promised over a link that is not up.
    if (author.kind === 'safe value' || model.linkOf(output!.device) !== 'up') continue
    if (author.settlesAt === undefined ? !author.admits(value) : value !== author.settlesAt)
      throw new Violation(1, `an output does not follow its ${author.kind}`, detail)
  }
}

/** Answers a check that each reachable output has been safe at some moment from now on. */
export function expectSafeMoment(model: Model, rig: Rig, occasion: string) {
  const since = performance.now()
  const driven = terminals.filter(
    (each) =>
      outputAt(model, each) && model.lets(each.witness, each.address, 'safe') && !isSafeValue(rig.valueAt(each)),
  )
  return () => {
    for (const terminal of driven) {
      const history = rig.field[terminal.witness].history('holdingRegister', terminal.address, since)
      if (history.includes(safeAuthorOf(model, terminal)!.settlesAt!)) continue
      const detail = `${terminal.name} holds ${describeValue(rig.valueAt(terminal))}`
      throw new Violation(2, `an output did not get its safe value at ${occasion}`, detail)
    }
  }
}
