import { expect, test } from 'vitest'
import { monitorSettings } from '../../protocol/parts/monitor-defaults.ts'
import { Hysteresis } from './hysteresis.ts'
import { loadOf } from './loads.ts'

test('a threshold is crossed only after its duration, and is over only below the lower mark', () => {
  const state = new Hysteresis()
  const band = { upperThresh: 90, lowerThresh: 70, upperMs: 2000, lowerMs: 1000 }
  const loads = [95, 95, 90, 95, 95, 95, 80, 80, 60, 70, 60, 60, 80]
  const exceeded = loads.map((load, second) => (state.update(band, load, second * 1000), Number(state.exceeded)))
  expect(exceeded).toEqual([0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 0, 0])
})

test('a gauge reads one core, all together, or the busiest, at its priority level', () => {
  const loads = {
    cores: [
      [100, 80, 0],
      [50, 0, 0],
    ] as [number, number, number][],
    ram: 0,
    fileSystem: 0,
  }
  expect([1, 2, 0, -1, 3].map((cpu) => loadOf({ of: 'Cpu', cpu, priolevel: 0 }, loads))).toEqual([
    100,
    50,
    75,
    100,
    undefined,
  ])
  expect(loadOf({ of: 'Cpu', cpu: 0, priolevel: 1 }, loads)).toBe(40)
})

test('entries change the built-in thresholds by name, field by field', () => {
  const { thresholds } = monitorSettings([
    {
      cpuLoad: [
        { name: 'Disturb.Load.Warn', upperThresh: 80 },
        { name: 'Full.Load.Warn', reaction: 'None' },
      ],
    },
    { memLoad: [{ name: 'Mine', upperThresh: 50 }], diagnosticSets: [{ name: 'std_cpu', collectLogs: true }] },
  ])
  expect(thresholds.map(({ name }) => name)).toEqual([
    'Disturb.Load.Warn',
    'Disturb.Load.Swd',
    'Critical.Load.Warn',
    'Critical.Load.Swd',
    'RamLoad.Warn',
    'RamLoad.Swd',
    'OFs.Load.Swd',
    'Mine',
  ])
  expect(thresholds[0]).toMatchObject({
    upperThresh: 80,
    lowerThresh: 70,
    upperMs: 2000,
    gauge: { priolevel: 1 },
    collect: { cpuLoads: true, collectLogs: true },
  })
})
