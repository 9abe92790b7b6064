// How many exchanges a second reach a Modbus device under load, beside the same plant left alone in the same round.
import { execFile } from 'node:child_process'
import { setTimeout as delay } from 'node:timers/promises'
import { promisify } from 'node:util'
import { connections, execute, plcOf, program, task } from '../support/control-project.ts'
import { input, ioDevice, output } from '../support/field-project.ts'
import { startPlant } from '../support/plant.ts'
import { waitFor } from '../support/wait.ts'
import { startWitnessDevice } from '../support/witness-device.ts'
import { spread } from './batches.ts'

const [rounds, seconds] = process.argv.includes('--quick') ? [1, 4] : [5, 10]

const counter = (version: number) =>
  program(
    'counter',
    {
      Level: 'in UINT',
      Count: 'out UINT',
      Version: 'out DINT',
      Curve: ['out ARRAY[0..99999] OF REAL', { expose: ['hmi'] }],
    },
    execute(`io.Count = cycle.count; io.Version = ${version}`),
  )

await using device = await startWitnessDevice()
await using plant = await startPlant({
  manifests: {
    'counter.yaml': counter(0),
    'plant.yaml':
      ioDevice('io', device, [input('Level', 0), output('Count', 10)], { pollInterval: '10ms' }) +
      program('report', { Ms: 'in DINT' }, execute('for (const end = Date.now() + io.Ms; Date.now() < end; );')) +
      task('fast', { C: 'counter' }) +
      task('slow', { R: 'report' }, { idle: true, esm: 2 }) +
      connections('wires', [
        ['io.Level', 'C.Level'],
        ['C.Count', 'io.Count'],
      ]),
  },
})
const plc = plcOf(plant)
let version = 0

async function readers() {
  const url = `${plant.endpoints.http}/_pxc_api/api/variables?paths=C.Curve`
  const options = [
    '-t1',
    '-c8',
    `-d${seconds}s`,
    '--timeout',
    '30s',
    '-H',
    `authorization: Bearer ${plant.endpoints.adminToken}`,
  ]
  const { stdout } = await promisify(execFile)('wrk', [...options, url])
  if (stdout.includes('Non-2xx') || !/[1-9]\d* requests in/.test(stdout))
    throw new Error(`the readers failed:\n${stdout}`)
}

async function changes() {
  await plc.write({ 'R.Ms': 3000 })
  for (const end = performance.now() + 1000 * seconds; performance.now() < end;) {
    await plant.apply({ 'counter.yaml': counter(++version) })
    await waitFor(
      async () => (await plc.value('C.Version')) === version,
      () => 'the change',
    )
  }
  await plc.write({ 'R.Ms': 0 })
}

/** An exchange that only repeats a frozen value would hide a stall, so the longest standstill is measured too. */
async function measure(load: () => Promise<unknown>) {
  const began = performance.now()
  device.writes.length = device.reads.length = 0
  await load()
  const ended = performance.now()
  const edges = device.writes.filter(({ value }, index, all) => value !== all[index - 1]?.value).map(({ at }) => at)
  const stillMs = Math.max(...[...edges, ended].map((at, index) => at - (edges[index - 1] ?? began)))
  return { rate: (1000 * device.writes.length) / (ended - began), stillMs }
}

const loads = {
  alone: () => delay(1000 * seconds),
  'eight REST readers of 400 kB': readers,
  'online changes beside a 3 s task': changes,
}
const results = []
for (let round = 0; round < rounds; round++) {
  const result = {}
  for (const [name, load] of Object.entries(loads)) result[name] = await measure(load)
  results.push(result)
}

const rows = Object.keys(loads).map((name) => [
  name,
  {
    'exchanges/s': spread(
      results.map((each) => each[name].rate),
      1,
    ),
    'of the rate alone, %': spread(
      results.map((each) => (100 * each[name].rate) / each.alone.rate),
      1,
    ),
    'longest standstill, ms': spread(
      results.map((each) => each[name].stillMs),
      0,
    ),
  },
])
console.log(
  `A poll and a cycle of 10 ms. The median and range of ${rounds} rounds of ${seconds} s; the target is 90 %.`,
)
console.table(Object.fromEntries(rows))
