import { existsSync, readdirSync, readFileSync, readlinkSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { connections, execute, plcOf, program, resource, task } from '../support/control-project.ts'
import { startPlant } from '../support/plant.ts'

const manifests = [
  program('count', { Count: 'out DINT' }, execute('io.Count++')),
  program(
    'hog',
    { Go: 'in BOOL', Done: 'out BOOL' },
    execute('if (io.Go && !io.Done) { for (const end = Date.now() + 300; Date.now() < end; ); io.Done = true }'),
  ),
  program(
    'witness',
    { High: 'in DINT', Last: 'local DINT', MostBetween: 'out DINT' },
    execute('if (io.Last > 0) io.MostBetween = Math.max(io.MostBetween, io.High - io.Last); io.Last = io.High'),
  ),
  task('high', { High: 'count' }, { cycleTime: '2ms', priority: 0, esm: 2 }),
  task('middle', { Hog: 'hog', Witness: 'witness' }, { cycleTime: '2ms', priority: 7, esm: 2 }),
  task('low', { Low: 'count' }, { cycleTime: '2ms', priority: 15, esm: 2 }),
  task('other', { Other: 'count' }, { cycleTime: '10ms', priority: 15, esm: 1 }),
  connections('wire', [['High.Count', 'Witness.High']]),
].join('')

function schedulingOf(thread) {
  const fields = readFileSync(`/proc/${thread}/task/${thread}/stat`, 'utf8').split(') ')[1].split(' ')
  const cores = /Cpus_allowed_list:\s+(\S+)/.exec(readFileSync(`/proc/${thread}/status`, 'utf8'))![1]
  return { priority: Number(fields[37]), policy: ['normal', 'fifo'][fields[38]], cores }
}

test('priorities are SCHED_FIFO on the core of their ESM, and a higher one preempts a lower one', async () => {
  await using plant = await startPlant({ manifests })
  const plc = plcOf(plant)
  const [high, middle, low, other] = await Promise.all(
    ['high', 'middle', 'low', 'other'].map(async (name) => schedulingOf((await plc.statistics(name)).threadId)),
  )
  expect([high, middle, low]).toEqual([82, 75, 67].map((priority) => ({ priority, policy: 'fifo', cores: high.cores })))
  expect(`${high.cores} ${other.cores}`).toMatch(/^(\d+) (?!\1$)\d+$/)
  expect(readFileSync(`/proc/${await plant.pid('plc')}/status`, 'utf8')).toMatch(/VmLck:\s+[1-9]/)

  await plc.write({ 'Hog.Go': true })
  await expect.poll(() => plc.value('Witness.MostBetween')).toBeGreaterThan(50)
  await expect.poll(async () => (await plc.statistics('low')).latenessUs.max).toBeGreaterThan(250_000)
})

test('without the right to, tasks run at normal priority and the node says how to get it', async () => {
  const prefix = ['prlimit', '--rtprio=0', 'setpriv', '--bounding-set=-sys_nice', '--inh-caps=-sys_nice']
  await using plant = await startPlant({ manifests, prefix })
  expect(schedulingOf((await plcOf(plant).statistics('high')).threadId).policy).toBe('normal')
  expect(await plant.condition('EdgeNode', 'local', 'RealTime')).toMatchObject({
    status: 'False',
    message: expect.stringContaining('CAP_SYS_NICE'),
  })
})

// Some containers do not have the device.
test.runIf(existsSync('/dev/cpu_dma_latency'))(
  'cores are kept awake while a fast task runs, unless the node says otherwise',
  async () => {
    await using plant = await startPlant({ manifests })
    const descriptors = `/proc/${await plant.pid('plc')}/fd`
    const isAsking = () =>
      readdirSync(descriptors).some((each) => readlinkSync(join(descriptors, each)) === '/dev/cpu_dma_latency')
    await expect.poll(isAsking).toBe(true)
    await plcOf(plant).service().stop()
    await expect.poll(isAsking).toBe(false)
    await plcOf(plant).service().start({ kind: 'hot' })
    await expect.poll(isAsking).toBe(true)
    await plant.apply({ 'node.yaml': resource('EdgeNode', 'local', { plc: { keepCoresAwake: false } }) })
    await expect.poll(isAsking).toBe(false)
  },
)
