// 996 variables from a 1 ms task into a file, beside plain batched inserts of the same rows.
import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { DatabaseSync } from 'node:sqlite'
import { temporaryFolder } from '../support/command-line.ts'
import { execute, plcOf, program, resource, task } from '../support/control-project.ts'
import { historyOf, jumpsIn } from '../support/logged-data.ts'
import { startPlant } from '../support/plant.ts'
import { residentMb } from '../support/workloads.ts'
import { Histogram, watchTask } from './lateness.ts'

const [seconds, secondsWithout] = process.argv.includes('--quick') ? [4, 2] : [60, 10]
const width = 996
const variables = Array.from({ length: width }, (_none, index) => `Source.Values[${index}]`)
const millions = (perSecond: number) => `${(perSecond / 1e6).toFixed(2)} million values/s`

/** For each second of processor time, as the logger's figure is. */
function plainInsertsPerSecond() {
  const folder = temporaryFolder()
  using database = new DatabaseSync(join(folder, 'plain.db'))
  const row = Array.from({ length: width }, (_none, index) => index)
  database.exec(
    `PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; CREATE TABLE log (${row.map((index) => `v${index} INT`).join()})`,
  )
  const insert = database.prepare(`INSERT INTO log VALUES (${row.map(() => '?').join()})`)
  const [began, before] = [performance.now(), processorTime(process.pid)]
  let rows = 0
  while (performance.now() - began < 2000) {
    database.exec('BEGIN')
    for (const end = rows + 1000; rows < end; rows++) insert.run(...row.fill(rows))
    database.exec('COMMIT')
  }
  const perSecond = (rows * width) / (processorTime(process.pid) - before)
  rmSync(folder, { recursive: true })
  return perSecond
}

/** In seconds, with the kernel's part. */
function processorTime(pid: number) {
  const [user, kernel] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ').slice(11, 13).map(Number)
  return (user + kernel) / 100
}

const limit = plainInsertsPerSecond()
const source = execute(`const values = io.Values; for (let index = 0; index < ${width}; index++) values[index]++`)
await using plant = await startPlant({
  manifests:
    program('source', { Values: `out ARRAY[0..${width - 1}] OF DINT` }, source) +
    task('fast', { Source: 'source' }, { cycleTime: '1ms', esm: 2 }),
})
const [plc, pid] = [plcOf(plant), await plant.pid('plc')]

async function measure(duration: number) {
  const [lateness, before] = [new Histogram(), processorTime(pid)]
  const { missed } = await watchTask(plc, lateness, duration)
  return { lateness, missed, load: (processorTime(pid) - before) / duration }
}

const without = await measure(secondsWithout)
const datasink = { maxFileSize: 100_000_000, rollover: true, maxFiles: -1 }
await plant.apply({ 'log.yaml': resource('LoggerSession', 'wide', { taskContext: 'fast', variables, datasink }) })
const from = Date.now()
const logging = await measure(seconds)
const to = Date.now()
const megabytes = residentMb(pid, 'VmHWM')
await plc.service().stop()

// A cycle that the task missed leaves the count as it was, so only the logger can make it jump.
const rows = await historyOf(plant, 'wide', { variables: [variables[0]], from, to })
const gaps = jumpsIn(rows).length
const stored = (rows.length * width * 1000) / (to - from)
const capacity = stored / (logging.load - without.load)
console.log(`stored ${millions(stored)} for ${seconds} s; gaps caused by the logger: ${gaps}`)
console.log(
  `a core logs ${millions(capacity)} (${(capacity / limit).toFixed(2)}× of plain inserts, ${millions(limit)})`,
)
console.log(`lateness with the logger, beside that without: ${logging.lateness.beside(without.lateness)}`)
console.log(
  `missed cycles: ${logging.missed} in ${seconds} s with it, ${without.missed} in ${secondsWithout} s without`,
)
console.log(`the PLC process took at most ${megabytes.toFixed(0)} MB`)
await plant.stop()
rmSync(plant.dataDir, { recursive: true })
if (gaps > 0) process.exitCode = 1
