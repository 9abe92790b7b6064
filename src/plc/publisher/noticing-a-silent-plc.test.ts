import { afterEach, expect, test, vi } from 'vitest'
import { elementary } from '../../ports/types.ts'
import { ChangeSource } from './change-source.ts'

afterEach(() => vi.useRealTimers())

// No command can hold up the PLC's main thread alone, so this host is scripted.
test("values become stale while the PLC's main thread does not answer, and good again when it does", async () => {
  vi.useFakeTimers()
  const name = 'Arp.Plc.Eclr/Tank.Level'
  const variables = [{ path: name, port: { name }, type: elementary('USINT'), span: 0, offset: 0, canBeWritten: true }]
  const sample = { time: 1000, catalog: { id: 1, variables, findings: [] }, spans: [Uint8Array.of(7)], marks: [] }
  const late = Promise.withResolvers()
  const answers = [Promise.resolve(sample), late.promise]
  const sent = []
  const content: any = { deadband: 0, deadbands: [], writable: [], alarms: false }
  const source = new ChangeSource('one', content, { sample: () => answers.shift() } as any, {
    onChanges: ({ values }) => sent.push(...values),
    onDropped: () => undefined,
  })
  await source.configure(content)
  const closing = source.close()
  await vi.advanceTimersByTimeAsync(4000)
  late.resolve({ ...sample, catalog: undefined })
  await closing
  expect(sent).toMatchObject([{ grade: 'good' }, { value: 7, grade: 'stale', sourceTime: 1000 }, { grade: 'good' }])
})
