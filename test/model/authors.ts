import { type Model, terminalOf } from './model.ts'
import { inputsOf, instancesOf, outputAddresses, outputsOf, type Program, sourceOf, witnesses } from './project.ts'
import { initialInput, inputValue, stampOf, unwiredInput } from './values.ts'

export const terminals = witnesses.flatMap((witness) =>
  outputAddresses.map((address) => ({ witness, address, name: terminalOf(witness, address) })),
)
export type Terminal = (typeof terminals)[number]

/** Who decides an output's value. */
export interface Author {
  kind: 'safe value' | 'write' | 'force' | 'wire'
  /** Tells one wire from another. */
  identity: string
  /** Whether it can have produced this value. With `isLossExcused`, also if any link was lost. */
  admits: (value: number, isLossExcused?: boolean) => boolean
  /** The value that it comes to rest at, where only one is right. */
  settlesAt?: number
  /** What a wire adds to its input. */
  stamp?: number
}

function constant(kind: Author['kind'], settlesAt: number): Author {
  return { kind, identity: kind, settlesAt, admits: (value) => value === settlesAt }
}

/** What logic may see of an input channel. */
function seenAt(model: Model, path: string): Pick<Author, 'admits' | 'settlesAt'> {
  const { device, channel } = inputsOf(model.project).find((each) => each.path === path)!
  const { step, startedInStep, processBornInStep } = model
  const at = (when: number) => inputValue(device.witness, channel.address, when)
  const sentSince = (when: number, value: number) => value >= at(when) && value <= at(step)
  const link = model.linkOf(device)
  // A device that allows one connection may turn away the one that replaces another.
  const mayBeLost = link !== 'up' || model.misbehaviours.get(device.witness)?.name === 'allows one connection'
  const mayBeInitial = !model.heard.has(device.witness)
  const isGivenByLoss = (value: number) =>
    device.onLinkLoss === 'zero'
      ? value === 0
      : sentSince(processBornInStep, value) || (mayBeInitial && value === initialInput(device.witness, channel.address))
  return {
    admits: (value, isLossExcused) =>
      sentSince(startedInStep, value) || ((mayBeLost || !!isLossExcused) && isGivenByLoss(value)),
    settlesAt: link === 'up' ? at(step) : link === 'lost' && device.onLinkLoss === 'zero' ? 0 : undefined,
  }
}

function wireFrom(model: Model, source: string): Author {
  const wire = { kind: 'wire', identity: source } as const
  const instance = instancesOf(model.project).find(({ name }) => `${name}.Out` === source)
  if (!instance) return { ...wire, stamp: 0, ...seenAt(model, source) }

  const stamp = stampOf(instance.program, (model.project[`p${instance.program}`] as Program).version)
  const input = sourceOf(model.project, `${instance.name}.In`)
  // An IN port that loses its wire keeps what it last got.
  const unwired: Pick<Author, 'admits' | 'settlesAt'> = model.everWired.has(instance.name)
    ? { admits: (value) => value >= 0 && value < 1000 }
    : constant('wire', unwiredInput)
  const { admits, settlesAt } = input ? seenAt(model, input) : unwired
  return {
    ...wire,
    stamp,
    admits: (value, isLossExcused) => admits(value - stamp, isLossExcused),
    settlesAt: settlesAt === undefined ? undefined : stamp + settlesAt,
  }
}

export function outputAt(model: Model, { witness, address }: Terminal) {
  return outputsOf(model.project).find(
    ({ device, channel }) => device.witness === witness && channel.address === address,
  )
}

/** The safe value that a terminal is, or was last, declared with. */
export function safeAuthorOf(model: Model, terminal: Terminal) {
  const declared = model.declarations.get(terminal.name)?.at(-1)
  return declared && constant('safe value', declared.safeValue)
}

/** Nobody may write a terminal that was never declared. */
export function authorOf(model: Model, terminal: Terminal): Author | undefined {
  const path = outputAt(model, terminal)?.path
  if (!path || !model.isDriven(path)) return safeAuthorOf(model, terminal)
  if (model.forces.has(path)) return constant('force', model.forces.get(path)!)
  const source = sourceOf(model.project, path)
  return source ? wireFrom(model, source) : constant('write', model.writes.get(path)!)
}
