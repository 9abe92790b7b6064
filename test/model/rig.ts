import { renameSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { plcService } from '../../src/protocol/services/plc.ts'
import { Plant } from '../support/plant.ts'
import { descendantsOf, isAlive } from '../support/processes.ts'
import { SmallDisk } from '../support/small-disk.ts'
import { startWitnessDevice, type WitnessDevice } from '../support/witness-device.ts'
import type { Terminal } from './authors.ts'
import { Authorship } from './checks/authorship.ts'
import { manifestsOf } from './manifests.ts'
import { inputAddresses, type Project, witnesses } from './project.ts'
import { settings } from './settings.ts'
import { Stalls } from './stalls.ts'
import { inputValue, isSafeValue } from './values.ts'
import { Violation } from './violation.ts'

const lookEveryMs = 25

/** The real side: an `up`, and the witnesses that it drives. */
export class Rig {
  readonly field: WitnessDevice[]
  readonly plant: Plant
  readonly disk = new SmallDisk(undefined, 64)
  readonly stalls = new Stalls()
  readonly authorship: Authorship
  /** Told of each write without an author. Unless it throws, the step goes on. */
  onWrongWrite = (violation: Violation): void => {
    throw violation
  }
  /** The node's processes that outlived an `up`, and so are no longer found below it. */
  #orphans: number[] = []

  static async create(project: Project) {
    const field: WitnessDevice[] = []
    for (const witness of witnesses) field[witness] = await startWitnessDevice()
    return new Rig(field, project)
  }

  constructor(field: WitnessDevice[], project: Project) {
    this.field = field
    const dataDir = join(this.disk.folder, 'data')
    this.plant = new Plant({ manifests: manifestsOf(project, field), dataDir, ready: false, bin: settings.bin })
    this.authorship = new Authorship(field, (at) => this.stalls.wasStalled(at))
  }

  get plc() {
    return this.plant.service(plcService)
  }

  /** For a call to a process that may never answer. */
  soon() {
    return { signal: AbortSignal.timeout(settings.patienceMs) }
  }

  status() {
    return this.plc.status(undefined, this.soon())
  }

  /** The ports as `edgewright watch` gets them. */
  async watchOnce(paths: string[]) {
    for await (const { ports } of this.plc.watch({ paths }, this.soon())) return ports
    throw new Error('the watch ended without a value')
  }

  async health() {
    const response = await this.plant.fetch('/healthz', this.soon())
    await response.arrayBuffer()
    return response.status
  }

  valueAt({ witness, address }: Terminal) {
    return this.field[witness].value('holdingRegister', address)
  }

  /** Whether the last value that reached the terminal was any but a safe one. */
  isLeftDriven({ witness, address }: Terminal) {
    const last = this.field[witness].writes.findLast((each) => each.address === address && each.outcome === 'accepted')
    return last !== undefined && !isSafeValue(last.value)
  }

  setInputs(step: number) {
    for (const [witness, device] of this.field.entries())
      for (const address of inputAddresses) device.set('inputRegister', address, inputValue(witness, address, step))
  }

  /** By a rename, so that one save is one apply: a second could undo the next step's `plc start`. */
  async trySave(text: string) {
    const [draft, from] = [join(this.plant.folder, '.draft'), this.plant.output.length]
    writeFileSync(draft, text)
    renameSync(draft, join(this.plant.folder, 'plant.yaml'))
    const [outcome] = await this.plant.printed(/^(Applied|Nothing was applied)/m, from)
    return outcome
  }

  async saveText(text: string) {
    const from = this.plant.output.length
    if ((await this.trySave(text)) !== 'Applied')
      throw new Violation('none', 'a save was refused', this.plant.output.slice(from))
  }

  save(project: Project) {
    return this.saveText(manifestsOf(project, this.field))
  }

  /** Waits until a check passes, and otherwise throws its last complaint. Writes are judged meanwhile. */
  async eventually(check: () => unknown, extraMs = 0) {
    const deadline = performance.now() + settings.patienceMs + extraMs
    for (; ; await delay(lookEveryMs)) {
      this.authorship.judge().forEach(this.onWrongWrite)
      try {
        await check()
        break
      } catch (error) {
        if (performance.now() > deadline) throw error
      }
    }
    this.authorship.judge().forEach(this.onWrongWrite)
  }

  /** kill -9 of `up`, and of the node's other processes too if `isPowerCut`. */
  async killUp(isPowerCut: boolean) {
    const { process: up } = this.plant
    // While it stands still it starts no process that would be missed.
    const below = up?.kill('SIGSTOP') ? descendantsOf(up.pid!) : []
    this.#orphans = [...this.#orphans, ...below].filter(isAlive)
    if (up) await this.plant.crash()
    if (!isPowerCut) return
    for (const pid of this.#orphans.flatMap((each) => [each, ...descendantsOf(each)])) kill(pid)
    while (this.#orphans.some(isAlive)) await delay(10)
    this.#orphans = []
  }

  /** Process ids are reused, so those of the dead must not be kept. */
  forgetDeadProcesses() {
    this.#orphans = this.#orphans.filter(isAlive)
  }

  async [Symbol.asyncDispose]() {
    await this.killUp(true)
    this.stalls.close()
    for (const device of this.field) await device.stopListening()
    this.disk[Symbol.dispose]()
    for (const folder of [this.plant.folder, this.disk.folder])
      rmSync(folder, { recursive: true, force: true, maxRetries: 3 })
  }
}

function kill(pid: number) {
  try {
    process.kill(pid, 'SIGKILL')
  } catch {
    // It has just ended by itself.
  }
}
