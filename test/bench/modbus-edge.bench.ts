// The time from an input's edge at a Modbus device until its output follows, beside a bare loop on the same client library.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createRequire } from 'node:module'
import { setTimeout as delay } from 'node:timers/promises'
import { repository } from '../support/command-line.ts'
import { connections, execute, program, resource, task } from '../support/control-project.ts'
import { manifests } from '../support/manifests.ts'
import { startPlant } from '../support/plant.ts'
import { unusedPort } from '../support/unused-port.ts'

const { ServerTCP } = createRequire(import.meta.url)('modbus-serial')
const edges = process.argv.includes('--quick') ? 40 : 400
const port = await unusedPort()

let input = false
let onOutput = (_value: boolean): void => undefined
const vector = { getDiscreteInput: () => input, setCoil: (_address, value) => onOutput(value) }
const device = new ServerTCP(vector, { host: '127.0.0.1', port, unitID: 1 })

/** The first edge only waits for the client to be there. */
async function measure(pollMs: number) {
  const times: number[] = []
  for (let edge = 0; edge <= edges; edge++) {
    // So that edges fall anywhere within a poll and a cycle.
    await delay(pollMs + ((edge * 7) % 11))
    const began = performance.now()
    input = !input
    await new Promise<void>((resolve) => (onOutput = (value) => (value === input ? resolve() : undefined)))
    if (edge > 0) times.push(performance.now() - began)
  }
  times.sort((a, b) => a - b)
  return { median: times[edges >> 1], p99: times[Math.floor(edges * 0.99)] }
}

const project = (ms: number) =>
  manifests(
    resource('IoDevice', 'device', {
      modbusClient: { host: '127.0.0.1', port },
      pollInterval: `${ms}ms`,
      channels: [
        { name: 'Switch', type: 'BOOL', direction: 'input', table: 'discreteInput', address: 0 },
        { name: 'Lamp', type: 'BOOL', direction: 'output', table: 'coil', address: 0 },
      ],
    }),
    program('echo', { In: 'in BOOL', Out: 'out BOOL' }, execute('io.Out = io.In')),
    task('main', { Echo: 'echo' }, { cycleTime: `${ms}ms` }),
    connections('wiring', [
      ['device.Switch', 'Echo.In'],
      ['Echo.Out', 'device.Lamp'],
    ]),
  )

const bareLoop = (ms: number) => `
  const client = new (require('modbus-serial'))()
  client.connectTCP('127.0.0.1', { port: ${port} }).then(async () => {
    for (let due = performance.now(); ; await require('node:timers/promises').setTimeout(due - performance.now())) {
      await client.writeCoil(0, (await client.readDiscreteInputs(0, 1)).data[0])
      due = Math.max(due + ${ms}, performance.now() + 1)
    }
  })`

const rows = {}
for (const ms of [1, 10]) {
  const plant = await startPlant({ manifests: project(ms) })
  const ours = await measure(ms)
  await plant.stop()
  const peer = spawn(process.execPath, ['-e', bareLoop(ms)], { cwd: repository, stdio: 'inherit' })
  const bare = await measure(ms)
  peer.kill()
  await once(peer, 'exit')
  rows[`poll and cycle of ${ms} ms`] = {
    'median, ms': +ours.median.toFixed(1),
    'p99, ms': +ours.p99.toFixed(1),
    'bare loop, median': +bare.median.toFixed(1),
    'bare loop, p99': +bare.p99.toFixed(1),
    'ratio of medians': +(ours.median / bare.median).toFixed(2),
  }
}
console.log(`${edges} edges. The bare loop writes what it has just read, and has no task in between.`)
console.table(rows)
device.close(() => undefined)
