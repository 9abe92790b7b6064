import { afterAll, beforeAll, expect, test } from 'vitest'
import { connections, execute, plcOf, program, task } from '../support/control-project.ts'
import { startPlant } from '../support/plant.ts'
import { threeLanguages } from '../support/three-languages.ts'
import { waitFor } from '../support/wait.ts'

const ranges = {
  SINT: [-128, 127],
  INT: [-32_768, 32_767],
  DINT: [-(2 ** 31), 2 ** 31 - 1],
  LINT: [-(2n ** 63n), 2n ** 63n - 1n],
  USINT: [0, 255],
  UINT: [0, 65_535],
  UDINT: [0, 2 ** 32 - 1],
  ULINT: [0n, 2n ** 64n - 1n],
  BYTE: [0, 255],
  WORD: [0, 65_535],
  DWORD: [0, 2 ** 32 - 1],
  LWORD: [0n, 2n ** 64n - 1n],
  TIME: [-(2 ** 31), 2 ** 31 - 1],
  LTIME: [-(2n ** 63n), 2n ** 63n - 1n],
}
const names = Object.keys(ranges)
const block = 'ARRAY[0..3999] OF DINT'
const axis = {
  types: [
    {
      name: 'Axis',
      members: [
        { name: 'Speed', type: 'REAL' },
        { name: 'Label', type: 'STRING[5]' },
      ],
    },
  ],
}

const manifests = [
  program(
    'wrap',
    Object.fromEntries(
      names.flatMap((type) => [
        [`Max_${type}`, [`in ${type}`, { initial: String(ranges[type][1]) }]],
        [`Next_${type}`, `out ${type}`],
      ]),
    ),
    execute(names.map((type) => `io.Next_${type} = io.Max_${type}; io.Next_${type}++`).join('\n')),
  ),
  program(
    'shapes',
    {
      Axes: 'out ARRAY[1..3] OF Axis',
      Text: 'in WSTRING[20]',
      Cut: 'out STRING[5]',
      Third: 'out REAL',
      Speeds: 'out ARRAY[1..5] OF INT',
      Window: 'in ARRAY[0..1] OF INT',
      Wide: 'in LREAL',
    },
    execute(
      `io.Axes[1] .Speed = 2.5; io.Axes[1].Label = 'feed'; io.Cut = io.Text; io.Third = 1 / 3; io.Speeds.set([10, 20, 30, 40, 50])`,
    ),
    axis,
  ),
  program('step', { In: 'in DINT', Out: 'out DINT' }, execute('io.Out = io.In + 1')),
  program('counter', { Out: 'out DINT' }, execute('io.Out++')),
  task('main', { Wrap: 'wrap', Shapes: 'shapes', Before: 'step', Count: 'counter', After: 'step' }),
  program(
    'writer',
    { Block: `out ${block}`, Count: 'out DINT' },
    execute('io.Count++; for (let i = 0; i < 4000; i++) io.Block[i] = io.Count'),
  ),
  program(
    'reader',
    { Block: `in ${block}`, Count: 'in DINT', Mixed: 'out DINT', Seen: 'out DINT', Last: 'local DINT' },
    execute(
      `if (io.Count !== io.Last) io.Seen++; io.Last = io.Count\nfor (let i = 0; i < 4000; i++) if (io.Block[i] !== io.Count) io.Mixed++`,
    ),
  ),
  task('writer', { Writer: 'writer' }, { cycleTime: '1ms', esm: 1, priority: 5 }),
  task('far', { Far: 'reader' }, { cycleTime: '1ms', esm: 2, priority: 5 }),
  task('near', { Near: 'reader' }, { idle: true, esm: 1 }),
  threeLanguages(0),
  connections('wires', [
    ['Count.Out', 'Before.In'],
    ['Count.Out', 'After.In'],
    ['Shapes.Speeds[2:3]', 'Shapes.Window'],
    ['Shapes.Axes[2].Speed', 'Shapes.Wide'],
    ...['Far', 'Near'].flatMap((reader) =>
      ['Block', 'Count'].map((port): [string, string] => [`Writer.${port}`, `${reader}.${port}`]),
    ),
  ]),
].join('')

let plant, plc
beforeAll(async () => {
  plant = await startPlant({ manifests })
  plc = plcOf(plant)
  await waitFor(
    async () => (await plc.value('Count.Out')) > 2,
    () => 'the first cycles',
  )
})
afterAll(() => plant?.stop())

test('every integer type wraps around exactly', async () => {
  expect(await plc.read(...names.map((type) => `Wrap.Max_${type}`))).toEqual(names.map((type) => ranges[type][1]))
  expect(await plc.read(...names.map((type) => `Wrap.Next_${type}`))).toEqual(names.map((type) => ranges[type][0]))
})

test('a REAL has 32 bits, and text is cut between two characters', async () => {
  await plc.write({ 'Shapes.Text': 'größer' })
  await expect.poll(() => plc.read('Shapes.Cut', 'Shapes.Third')).toEqual(['grö', Math.fround(1 / 3)])
})

test('paths reach members, indices and ranges, in reads and in connectors', async () => {
  expect(await plc.read('Shapes.Axes[2]', 'Shapes.Speeds[4:5]', 'Shapes.Window', 'Shapes.Wide')).toEqual([
    { Speed: 2.5, Label: 'feed' },
    [40, 50],
    [20, 30],
    2.5,
  ])
  await expect(plc.read('Shapes.Speeds[6]')).rejects.toThrow('has no element [6]')
  await expect(plc.read('Shapes.Axes[1].Sped')).rejects.toThrow('did you mean "Speed"')
})

test('within a task, data passes in program order', async () => {
  const [count, before, after] = await plc.read('Count.Out', 'Before.In', 'After.In')
  expect([before, after]).toEqual([count - 1, count])
})

test('three languages hand values on within one cycle, and nothing of the rehearsal remains', async () => {
  await expect.poll(() => plc.value('S.Elapsed')).toBeGreaterThan(200)
  const [count, doubled, own, slips] = await plc.read('S.Count', 'W.Out', 'W.Own', 'T.Slips')
  expect([doubled, own, slips]).toEqual([2 * count, count, 0])
})

test('no reader ever sees parts of two cycles', async () => {
  for (let seen = 0; seen < 3000; seen = await plc.value('Far.Seen')) {
    const [count, values] = await plc.read('Writer.Count', 'Writer.Block')
    expect(new Set([count, ...values]).size).toBe(1)
  }
  expect(await plc.read('Far.Mixed', 'Near.Mixed')).toEqual([0, 0])
  expect(await plc.value('Near.Seen')).toBeGreaterThan(0)
})

test('a write is checked whole before any of it lands', async () => {
  await expect(plc.write({ 'Shapes.Text': 'other', 'Wrap.Max_SINT': 128 })).rejects.toThrow('from -128 to 127')
  await expect(plc.write({ 'After.In': 1 })).rejects.toThrow('it is fed by Count.Out')
  expect(await plc.value('Shapes.Text')).toBe('größer')
})

async function firstSamples(options, count) {
  const samples: any[] = []
  for await (const batch of plc.service().subscribe({ intervalMs: 20, ...options })) {
    if (samples.push(...batch) >= count) return samples
  }
  return samples
}

test.each(['DirectRead', 'HighPerformance', 'RealTime'])(
  'a %s subscription gives the latest values of one cycle',
  async (kind) => {
    const samples = await firstSamples({ kind, paths: ['Count.Out', 'After.Out'] }, 5)
    for (const { values } of samples) expect(values['After.Out']).toBe(values['Count.Out'] + 1)
    expect(samples[0].task).toBe(kind === 'DirectRead' ? undefined : 'main')
  },
)

test('a Recording subscription gives every sample, at an interval rounded down to whole cycles', async () => {
  const samples = await firstSamples(
    { kind: 'Recording', paths: ['Count.Out'], sampleIntervalMs: 25, records: 1000 },
    20,
  )
  const counts = samples.map(({ values }) => values['Count.Out'])
  expect(counts).toEqual(counts.map((_count, index) => counts[0] + 2 * index))
})

test('task statistics are variables and metrics', async () => {
  const infos = await plc.value('ESM_DATA.ESM_INFOS[2].TASK_INFOS[1]')
  expect(infos).toMatchObject({ NAME: 'far', INTERVAL: 1000n, PRIORITY: 5, WATCHDOG: 20_000_000n })
  expect(infos.MAX_EXEC_DURATION).toBeGreaterThan(0n)
  const metrics = await (await plant.fetch('/metrics')).text()
  expect(metrics).toMatch(/^edgewright_task_cycles_total\{task="far"\} [1-9]/m)
  expect(metrics).toMatch(/^edgewright_task_missed_cycles_total\{task="far"\} \d/m)
  expect(metrics).toMatch(/^edgewright_task_wake_latency_seconds_bucket\{task="far",le="\+Inf"\} [1-9]/m)
})

test('watch prints live values, and set takes 64-bit numbers and structs', async () => {
  expect(
    (await plant.cli('plc', 'set', 'Wrap.Max_ULINT=18446744073709551614', 'Shapes.Axes[3]={"Label":"cut"}')).output,
  ).toBe('Set 2 ports.\n')
  const { stdout } = await plant.cli('watch', 'Wrap.Max_UL*', 'Shapes.Axes[3].Label', '--once', '-o', 'json')
  expect(JSON.parse(stdout)).toMatchObject({
    state: 'Running',
    values: { 'Wrap.Max_ULINT': '18446744073709551614', 'Shapes.Axes[3].Label': 'cut' },
  })
  expect((await plant.cli('watch', 'Shapes.Third', '--once')).stdout).toMatch(/Z {2}Shapes.Third=0.33333334\n$/)
  expect(await plant.cli('watch', 'Shapes.Tird')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('did you mean "Shapes.Third"'),
  })
})

test('too many paths, and too long a path, are refused', async () => {
  await expect(plc.read(...Array.from({ length: 10_001 }, () => 'Count.Out'))).rejects.toThrow(/paths/)
  await expect(plc.read('x'.repeat(1025))).rejects.toThrow('at most 1024 characters')
})
