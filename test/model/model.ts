import { isDeepStrictEqual } from 'node:util'
import type { Fault, PlcState, StartKind } from '../../src/protocol/services/plc.ts'
import { lets, type Misbehaviour, misbehaviours } from './misbehaviour.ts'
import { controlOf, type Device, devicesOf, hasControl, instancesOf } from './project.ts'
import { nodeOf, outputsOf, type Project, sourceOf } from './project.ts'

export const terminalOf = (witness: number, address: number) => `register ${address} of witness ${witness}`

/** What the plant should be doing. It follows from the steps alone and never from timing, so a seed can be replayed. */
export class Model {
  step = 0
  project: Project = {}
  isStopped = false
  fault?: Fault['reason']
  canStartHot = false
  startedInStep = 0
  processBornInStep = 0
  /** By port. */
  forces = new Map<string, number>()
  writes = new Map<string, number>()
  /** By witness. */
  misbehaviours = new Map<number, Misbehaviour>()
  /** Instances whose IN port has had a wire since it was last initialised. */
  everWired = new Set<string>()
  /** Witnesses that this PLC process has heard, as they are declared now. */
  heard = new Set<number>()
  /** Terminals whose safe value this PLC process has had confirmed, and has had no reason to change since. */
  confirmed = new Set<string>()
  /** By terminal: all that it has been declared as, the latest last. */
  declarations = new Map<string, { path: string; safeValue: number }[]>()
  /** By instance, present or not: what its retained port may hold, where that is not its initial 0. */
  retained = new Map<string, number[]>()
  backup?: Map<string, number[]>
  /** The latest control projects before this one. */
  history: Project[] = []

  get state(): PlcState {
    if (!hasControl(this.project)) return 'Empty'
    if (this.fault) return 'Faulted'
    return this.isStopped ? 'Stopped' : 'Running'
  }

  copy(): Model {
    return Object.setPrototypeOf(structuredClone(this), Model.prototype)
  }

  linkOf({ witness, inputs }: Device) {
    const name = this.misbehaviours.get(witness)?.name
    if (!name || (name === 'refuses reads' && inputs.length === 0)) return 'up'
    return misbehaviours[name].link
  }

  /** Whether the output's author is anyone but its safe value. */
  isDriven(path: string) {
    return (
      this.state === 'Running' && (this.forces.has(path) || this.writes.has(path) || !!sourceOf(this.project, path))
    )
  }

  /** The files are applied, changed or not. */
  apply(project: Project) {
    const [before, stateBefore] = [this.project, this.state]
    this.project = project
    if (!isDeepStrictEqual(controlOf(before), controlOf(project))) {
      const { local: _node, ...control } = before
      this.history = [...this.history.slice(-2), control]
      this.fault = undefined
    }
    const [earlier, declared] = [nodeOf(before)?.state, nodeOf(project)?.state]
    if (declared === 'Stopped') this.isStopped = true
    // A field that the files no longer name goes back to its default.
    const isWithdrawn = !declared && earlier === 'Stopped'
    if (this.isStopped && (isWithdrawn || (declared === 'Running' && earlier !== 'Running')))
      [this.isStopped, this.fault] = [false, undefined]

    if (stateBefore !== 'Running' && this.state === 'Running') this.start('warm')
    if (stateBefore === 'Running' && this.state === 'Stopped') this.halt(true)
    if (this.state === 'Empty') this.halt(false)
    this.followChange(before)
  }

  start(kind: StartKind) {
    this.halt(false)
    this.isStopped = false
    this.fault = undefined
    this.startedInStep = this.step
    if (kind === 'cold') this.retained.clear()
    if (kind === 'hot') return
    this.writes.clear()
    this.everWired.clear()
  }

  stop() {
    if (this.state === 'Running') this.halt(true)
    this.isStopped = true
  }

  backUp() {
    this.backup = new Map([
      ...instancesOf(this.project).map(({ name }) => [name, [0]] as [string, number[]]),
      ...this.retained,
    ])
  }

  /** A backup may or may not name an instance that was absent and had never been written. */
  restore() {
    for (const [name, values] of this.retained) this.retained.set(name, [0, ...values])
    for (const [name, values] of this.backup!) this.retained.set(name, values)
  }

  trip(reason: Fault['reason']) {
    this.halt(false)
    this.fault = reason
  }

  /** The PLC process ends, in good order or not, and another takes its place. */
  replaceProcess() {
    this.halt(false)
    this.processBornInStep = this.step
    this.heard.clear()
    this.confirmed.clear()
    if (this.state === 'Running') this.start('warm')
  }

  /** Notes what is certain once the plant has been seen to agree with the model. */
  settle() {
    for (const device of devicesOf(this.project)) if (this.linkOf(device) === 'up') this.heard.add(device.witness)
    for (const { name } of instancesOf(this.project)) if (sourceOf(this.project, `${name}.In`)) this.everWired.add(name)
    for (const { device, channel, path } of outputsOf(this.project)) {
      const terminal = terminalOf(device.witness, channel.address)
      if (this.isDriven(path)) this.confirmed.delete(terminal)
      else if (!this.misbehaviours.has(device.witness)) this.confirmed.add(terminal)
    }
  }

  lets(witness: number, address: number, what: 'safe' | 'other') {
    return lets(this.misbehaviours.get(witness), address, what)
  }

  private followChange(before: Project) {
    const outputs = outputsOf(this.project)
    const exists = (path: string) => outputs.some((each) => each.path === path)
    for (const path of this.forces.keys()) if (!exists(path)) this.forces.delete(path)
    // A write stays with its output when that gets another name or address.
    const written = outputsOf(before).filter(({ path }) => this.writes.has(path))
    const writes = outputs.flatMap(({ device, channel, path }) => {
      const { path: earlier } =
        written.find(
          (each) =>
            each.device.witness === device.witness &&
            (each.channel.name === channel.name || each.channel.address === channel.address),
        ) ?? {}
      return earlier && !sourceOf(this.project, path) ? [[path, this.writes.get(earlier)!] as const] : []
    })
    this.writes = new Map(writes)

    for (const [name, earlier] of Object.entries(before)) {
      if (earlier.kind !== 'IoDevice' || isDeepStrictEqual(earlier, this.project[name])) continue
      this.heard.delete(earlier.witness)
      for (const { address } of earlier.outputs) this.confirmed.delete(terminalOf(earlier.witness, address))
    }
    for (const { device, channel, path } of outputs) {
      const terminal = terminalOf(device.witness, channel.address)
      const [earlier, latest] = [this.declarations.get(terminal) ?? [], { path, safeValue: channel.safeValue }]
      this.declarations.set(terminal, [...earlier.filter((each) => !isDeepStrictEqual(each, latest)), latest])
    }
  }

  private halt(isOrderly: boolean) {
    this.forces.clear()
    this.canStartHot = isOrderly
  }
}
