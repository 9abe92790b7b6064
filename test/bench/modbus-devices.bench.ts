// The processor time of polling many Modbus devices, beside bare modbus-serial, and what it does to a 1 ms task.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdirSync, readFileSync } from 'node:fs'
import { type AddressInfo, createServer } from 'node:net'
import { setTimeout as delay } from 'node:timers/promises'
import { repository } from '../support/command-line.ts'
import { execute, plcOf, program, resource, task } from '../support/control-project.ts'
import { input } from '../support/field-project.ts'
import { startPlant } from '../support/plant.ts'
import { witnessFramings } from '../support/witness-framings.ts'
import { spread } from './batches.ts'

const [rounds, warmUpSeconds, seconds] = process.argv.includes('--quick') ? [1, 2, 3] : [5, 15, 10]
const [deviceCount, registerCount, pollMs] = [100, 100, 100]

/** Every register changes from one read to the next. */
let reads = 0
const servers = Array.from({ length: deviceCount }, () =>
  createServer({ noDelay: true }, (socket) =>
    socket
      .on('error', () => undefined)
      .on('data', (request: Buffer) => {
        const data = Buffer.alloc(2 + 2 * request.readUInt16BE(10), ++reads % 251)
        data.set([3, data.length - 2])
        socket.write(witnessFramings.tcp.answer(request, data))
      }),
  ).listen(0, '127.0.0.1'),
)
await Promise.all(servers.map((server) => once(server, 'listening')))
const ports = servers.map((server) => (server.address() as AddressInfo).port)

const channels = Array.from({ length: registerCount }, (_none, index) => input(`R${index}`, index))
const devices = ports.map((port, index) =>
  resource('IoDevice', `device${index}`, {
    modbusClient: { host: '127.0.0.1', port },
    pollInterval: `${pollMs}ms`,
    channels,
  }),
)

const bareLoops = `
  const { setTimeout: delay } = require('node:timers/promises')
  const values = []
  for (const [index, port] of ${JSON.stringify(ports)}.entries()) {
    const client = new (require('modbus-serial'))()
    client.setTimeout(1000)
    client.connectTCP('127.0.0.1', { port }).then(async () => {
      for (let due = performance.now(); ; await delay(Math.max(1, (due += ${pollMs}) - performance.now())))
        values[index] = (await client.readHoldingRegisters(0, ${registerCount})).data
    })
  }`

await using plant = await startPlant({
  manifests: {
    'task.yaml':
      program('count', { Count: 'out DINT' }, execute('io.Count++')) +
      task('fast', { Counter: 'count' }, { cycleTime: '1ms', esm: 2 }),
  },
})
const plc = plcOf(plant)

/** `pid`'s processor time counts all its threads, such as those that collect garbage, except the task's own. */
async function measure(pid: number) {
  const look = async () => {
    const { threadId, missedCycles } = await plc.statistics('fast')
    const threads = readdirSync(`/proc/${pid}/task`).filter((thread) => Number(thread) !== threadId)
    const times = threads.map((thread) => parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8')))
    return { missedCycles, reads, processorMs: times.reduce((sum, each) => sum + each) / 1e6, at: performance.now() }
  }
  await delay(1000 * warmUpSeconds)
  const before = await look()
  await delay(1000 * seconds)
  const after = await look()
  const perSecond = (key: 'reads' | 'processorMs') => (1000 * (after[key] - before[key])) / (after.at - before.at)
  return { missed: after.missedCycles - before.missedCycles, reads: perSecond('reads'), ms: perSecond('processorMs') }
}

const results = []
for (let round = 0; round < rounds; round++) {
  const alone = await measure(await plant.pid('plc'))
  await plant.apply({ 'devices.yaml': devices.join('') })
  const ours = await measure(await plant.pid('plc'))
  await plant.apply({ 'devices.yaml': null })
  const peer = spawn(process.execPath, ['-e', bareLoops], { cwd: repository, stdio: 'inherit' })
  const bare = await measure(peer.pid!)
  peer.kill()
  await once(peer, 'exit')
  results.push({ alone, ours, bare })
}
for (const server of servers) server.close()

const labels = { alone: 'the PLC without devices', ours: 'the PLC with the devices', bare: 'bare modbus-serial' }
const rows = Object.entries(labels).map(([key, label]) => {
  const column = (figure: string, digits: number) =>
    spread(
      results.map((each) => each[key][figure]),
      digits,
    )
  return [
    label,
    { 'reads/s': column('reads', 0), 'processor ms/s': column('ms', 1), 'missed cycles': column('missed', 0) },
  ]
})
const ratios = results.map(({ alone, ours, bare }) => (ours.ms - alone.ms) / ours.reads / (bare.ms / bare.reads))
console.log(
  `${deviceCount} devices of ${registerCount} registers at ${pollMs} ms. The median and range of ${rounds} rounds of ${seconds} s.`,
)
console.table(Object.fromEntries(rows))
console.log(
  `Processor time that the devices add, for each read, over the bare library's: ${spread(ratios, 2)}; the target is 1.3.`,
)
