import { expect, onTestFinished, test, vi } from 'vitest'
import { Groups } from './groups.ts'
import { RequestFields } from './request-fields.ts'

const ref = { path: 'A.Go', port: { expose: ['hmi'] }, type: { kind: 'elementary', name: 'BOOL' } }
const plc: any = { project: { directory: { find: () => ref } }, read: () => [true] }
const qualities: any = { flawFinder: () => () => undefined }
const call = (id?: string, paths = 'A.Go'): any => ({
  id,
  exchange: {},
  fields: new RequestFields('groups', [['paths', paths]]),
})

test('a group expires after two minutes without a read', () => {
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  const groups = new Groups(plc, qualities)
  const id = groups.register(call()).body.id as string
  for (let reads = 0; reads < 3; reads++) {
    vi.advanceTimersByTime(119_000)
    expect(groups.read(call(id)).body.variables).toMatchObject([{ value: true }])
  }
  vi.advanceTimersByTime(120_000)
  expect(() => groups.read(call(id))).toThrow('expired')
})

test('there may be 1,000 groups', () => {
  const groups = new Groups(plc, qualities)
  for (let count = 0; count < 1000; count++) groups.register(call(undefined, `A.Go${count}`))
  expect(() => groups.register(call())).toThrow('1000 groups')
})
