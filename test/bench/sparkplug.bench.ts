// 10,000 changed values a second over Sparkplug B through Mosquitto, beside bare mqtt and protobufjs sending the same.
import { spawn } from 'node:child_process'
import { readdirSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as delay } from 'node:timers/promises'
import { connectAsync } from 'mqtt'
import { decodePayload } from '../../src/plc/publisher/sparkplug/payload.ts'
import { execute, plcOf, program, resource, task } from '../support/control-project.ts'
import { Mosquitto } from '../support/mosquitto.ts'
import { startPlant } from '../support/plant.ts'
import { residentMb } from '../support/workloads.ts'
import { Histogram, watchTask } from './lateness.ts'

const [rounds, seconds, warmUpMs] = process.argv.includes('--quick') ? [1, 4, 3000] : [5, 15, 8000]
const [width, intervalMs] = [1000, 100]

await using broker = await Mosquitto.start()
const subscriber = await connectAsync(broker.url)
let [received, gaps, nextSeq] = [0, 0, undefined]
subscriber.on('message', (_topic, bytes) => {
  const { metrics, seq } = decodePayload(bytes)
  received += metrics.length
  if (seq.low !== (nextSeq ?? seq.low)) gaps++
  nextSeq = (seq.low + 1) % 256
})
await subscriber.subscribeAsync('spBv1.0/bench/NDATA/+')

const types = [{ name: 'Point', members: [{ name: 'Value', type: 'DINT' }] }]
const source = execute(`const points = io.Points; for (let index = 0; index < ${width}; index++) points[index].Value++`)
await using plant = await startPlant({
  manifests:
    program('source', { Points: `out ARRAY[0..${width - 1}] OF Point` }, source, { types }) +
    program('counter', { Count: 'out DINT' }, execute('io.Count++')) +
    task('slow', { Source: 'source' }, { cycleTime: '50ms', priority: 10 }) +
    task('fast', { Counter: 'counter' }, { cycleTime: '1ms', esm: 2 }),
})
const [plc, plcPid] = [plcOf(plant), await plant.pid('plc')]
const taskThreads = new Set((await plc.service().statistics()).map(({ threadId }) => String(threadId)))

/** In milliseconds, with the kernel's part, of every thread but those of the tasks. */
function processorTime(pid: number) {
  const threads = readdirSync(`/proc/${pid}/task`).filter((thread) => !taskThreads.has(thread))
  return threads.reduce((sum, id) => sum + parseInt(readFileSync(`/proc/${pid}/task/${id}/schedstat`, 'utf8')), 0) / 1e6
}

async function measure(pid: number, lateness: Histogram) {
  await delay(warmUpMs)
  nextSeq = undefined
  const before = { at: performance.now(), received, time: processorTime(pid) }
  const { missed } = await watchTask(plc, lateness, seconds)
  const elapsed = (performance.now() - before.at) / 1000
  return { missed, rate: (received - before.received) / elapsed, load: (processorTime(pid) - before.time) / elapsed }
}

const [latenessWithout, latenessWith] = [new Histogram(), new Histogram()]
const spec = { url: broker.url, sparkplug: { group: 'bench' }, variables: ['Source.*'], interval: `${intervalMs}ms` }
const results = []
for (let round = 0; round < rounds; round++) {
  const idle = await measure(plcPid, latenessWithout)
  const megabytesIdle = residentMb(plcPid)
  await plant.apply({ 'scada.yaml': resource('MqttPublisher', 'scada', spec) })
  const ours = await measure(plcPid, latenessWith)
  const megabytes = residentMb(plcPid) - megabytesIdle
  await plant.apply({ 'scada.yaml': null })

  nextSeq = undefined
  const script = join(import.meta.dirname, 'bare-sparkplug.ts')
  const peer = spawn(process.execPath, [script, broker.url, String(width), String(intervalMs)], { stdio: 'inherit' })
  const bare = await measure(peer.pid, new Histogram()).finally(() => peer.kill())
  await delay(intervalMs)
  nextSeq = undefined
  results.push({ idle, ours, bare, megabytes, load: ours.load - idle.load })
}

function spread(figureOf: (result) => number, digits = 0) {
  const sorted = results.map(figureOf).sort((a, b) => a - b)
  const [median, least, most] = [sorted[rounds >> 1], sorted[0], sorted.at(-1)].map((each) => each.toFixed(digits))
  return `${median} (${least} to ${most})`
}

console.log(`median and range of ${rounds} rounds of ${seconds} s`)
console.log(`values/s at the subscriber: ${spread(({ ours }) => ours.rate)}; bare: ${spread(({ bare }) => bare.rate)}`)
console.log(`messages lost or out of order: ${gaps}`)
console.log(
  `processor time in ms/s: ${spread(({ load }) => load, 1)}; bare: ${spread(({ bare }) => bare.load, 1)}; ratio: ${spread(({ load, bare }) => load / bare.load, 2)}`,
)
console.log(
  `missed cycles of a 1 ms task: ${spread(({ ours }) => ours.missed)} with the publisher, ${spread(({ idle }) => idle.missed)} without`,
)
console.log(`lateness with the publisher, beside that without: ${latenessWith.beside(latenessWithout)}`)
console.log(`memory that the publisher adds, in MB: ${spread(({ megabytes }) => megabytes)}`)
await subscriber.endAsync()
await plant.stop()
rmSync(plant.dataDir, { recursive: true })
if (gaps > 0) process.exitCode = 1
