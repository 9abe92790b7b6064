import { expect, it } from 'vitest'
import { isInWindow, wavesOf } from './waves.ts'

const nodes = 'abcdefghij'.split('').map((name) => ({ object: { metadata: { name, labels: { name } } } })) as any[]
const namesOf = (waves) => waves.map(({ members }) => members.map(({ object }) => object.metadata.name).join(''))
const spec = { waves: [{ nodeSelector: { name: 'j' } }, { count: 1 }, { percent: 30 }] } as any

it('takes waves by label, count and percent, from the nodes that a change affects', () => {
  expect(namesOf(wavesOf(nodes, spec, { candidates: new Set(nodes) }))).toEqual(['j', 'a', 'bcd', 'efghi'])
  expect(namesOf(wavesOf(nodes, spec, { candidates: new Set(nodes.slice(4, 8)) }))).toEqual(['j', 'e', 'fg', 'abcdhi'])
})

it('keeps the nodes that a wave was given when others come and go', () => {
  const earlier = [{}, { nodes: ['e'] }, { nodes: ['f', 'gone'] }]
  expect(namesOf(wavesOf(nodes, spec, { earlier }))).toEqual(['j', 'e', 'f', 'abcdghi'])
})

it.each([
  ['2026-01-02T20:59:00Z', false],
  ['2026-01-02T21:00:00Z', true],
  ['2026-01-03T00:59:00Z', true],
  ['2026-01-03T01:00:00Z', false],
  ['2026-01-03T21:30:00Z', false],
  ['2026-07-03T20:00:00Z', true],
])('a window from Friday 22:00 to 02:00 in Berlin, at %s', (time, isOpen) => {
  const maintenanceWindows = [{ days: ['Fri'], start: '22:00', end: '02:00', timeZone: 'Europe/Berlin' }]
  expect(isInWindow({ maintenanceWindows } as any, new Date(time))).toBe(isOpen)
})
