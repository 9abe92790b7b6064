import { setPriority } from 'node:os'
import { isDeepStrictEqual } from 'node:util'
import { type MessagePort, parentPort, workerData } from 'node:worker_threads'
import { linksClosed } from '../../field/device-connection.ts'
import { safeValuesTried } from '../../field/safe-values.ts'
import { clientOf, ServiceTable } from '../../rpc/dispatcher.ts'
import { RpcPeer } from '../../rpc/peer.ts'
import { portChannel } from '../../rpc/port-channel.ts'
import type { Patch } from '../data-space/data-space.ts'
import { FieldDevices } from './field-devices.ts'
import { fieldEvents, fieldService, type FieldThreadData } from './field-service.ts'

// The thread on which all devices are served, so that no reader and no change of the project can hold them up.

const tickMs = 20
/** Far ahead of ordinary work, yet not real-time: a client that floods a server must not be able to take a whole core. */
const niceness = -15
const collectAfterMs = 2000

const { listenAddress, dataDir, leftBehind, pulse } = workerData as FieldThreadData
const services = new ServiceTable()
const peer = new RpcPeer(portChannel(parentPort as MessagePort), services)
const main = clientOf(fieldEvents, peer)
const told: Record<string, unknown> = {}
let telling: NodeJS.Immediate | undefined
let simulations: NodeJS.Timeout[] = []

const field = new FieldDevices(leftBehind, {
  listenAddress,
  dataDir,
  onChange: () => void (telling ??= setImmediate(tell)),
})
/** A data space that was left goes back to the system only once this thread has collected its view of it. */
const collecting = setTimeout(() => globalThis.gc?.(), collectAfterMs)

function tellOnChange<T>(topic: string, value: T, send: (value: T) => Promise<void>): void {
  if (isDeepStrictEqual(told[topic], value)) return
  told[topic] = value
  send(value).catch(() => undefined)
}

function tell(): void {
  clearImmediate(telling)
  telling = undefined
  tellOnChange('report', field.report(), main.report)
  tellOnChange('driven', field.driven(), main.driven)
}

function afterSwap(): void {
  for (const timer of simulations) clearInterval(timer)
  const simulated = field.current?.devices.filter(({ runner }) => !runner) ?? []
  simulations = simulated.map(({ ports }) => setInterval(() => ports.demands(), ports.settings.pollMs))
  collecting.refresh()
  tell()
}

let ticked = field.current
setInterval(() => {
  Atomics.add(pulse, 0, 1)
  field.tick()
  if (ticked !== field.current) afterSwap()
  ticked = field.current
  const task = field.current?.view.overdueTask
  tellOnChange('overdue', task, async () => (task === undefined ? undefined : main.overdue({ task })))
}, tickMs)

function setByPerson(action: 'write' | 'force', patches: Patch[]): void {
  field.current?.distribute(action, patches)
  field.current?.refresh()
}

services.serve(fieldService, {
  attach({ plan, afresh }) {
    field.attach(plan, afresh)
    tell()
  },
  hear: ({ devices }, { signal }) => field.hear(devices, signal).then(tell),
  stage: ({ plan, newlyWired }, { signal }) => field.stage(plan, newlyWired, signal).then(tell),
  arm: ({ forces }) => field.arm(forces),
  conclude({ isSwapped }) {
    field.conclude(isSwapped)
    tell()
  },
  write: ({ patches }) => setByPerson('write', patches),
  force: ({ patches }) => setByPerson('force', patches),
  deliver: (wait) => safeValuesTried(() => field.runners, wait).then(tell),
  close() {
    // What a runner still owes must stay in the file, so only those that are done are closed.
    for (const runner of field.runners) if (!runner.ledger.isOwing) runner.close()
    return linksClosed()
  },
  giveUp({ names }) {
    const forgotten = field.giveUp(names)
    tell()
    return forgotten
  },
})

try {
  // On Linux this concerns the calling thread alone.
  setPriority(niceness)
} catch {
  // The node's RealTime condition says how to get the right.
}
