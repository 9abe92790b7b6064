import { createRequire } from 'node:module'
import { expect, test } from 'vitest'
import { nextOccurrence } from '../../bundles/recurrence.ts'
import { choosePoints } from './point-query.ts'

const point = (name, attrs, layer = 'plc') => ({ uuid: `id-${name}`, name, layer, attrs })
const all = [
  point('tank', { kind: 'Vessel', floor: '1' }, 'model'),
  point('level', { of: 'id-tank', floor: '1' }),
  point('speed', { of: 'id-pump', floor: '2' }),
]
const chosen = (selection) => choosePoints({ groupKeys: [], annotations: [], ...selection }, all)

test.each([
  [{ layer: 'model' }, ['tank']],
  [{ query: { field: { text: 'vess' } } }, ['tank']],
  [{ query: { field: { property: 'name', wildcard: '*e*d' } } }, ['speed']],
  [{ query: { field: { property: 'floor', numeric: { minValue: 2, maxInfinity: true } } } }, ['speed']],
  [
    { query: { or: [{ field: { property: 'kind' } }, { not: { field: { property: 'floor', text: '1' } } }] } },
    ['tank', 'speed'],
  ],
  [{ query: { reference: { property: 'of', query: { field: { property: 'kind', text: 'Vessel' } } } } }, ['level']],
  [{ labelAttribute: 'attrs.of' }, ['level', 'speed']],
])('%j chooses %j', (selection, names) => {
  expect(chosen(selection).map(({ name }) => name)).toEqual(names)
})

test('an annotation follows a reference', () => {
  const annotations = [{ fieldName: 'owner', path: [{ sourceProperty: 'of', valueProperty: 'name' }] }]
  expect(chosen({ annotations }).map(({ attrs }) => attrs.owner)).toEqual([undefined, 'tank', undefined])
})

test.each([
  'MINUTELY;INTERVAL=7',
  'HOURLY;INTERVAL=5;BYDAY=MO',
  'DAILY;INTERVAL=3;BYHOUR=6,18',
  'WEEKLY;INTERVAL=2;BYDAY=TU,SU',
  'MONTHLY;BYMONTHDAY=-1',
])('the schedule %s gives what walking from its start gives', (rule) => {
  const text = `DTSTART:20240103T101500Z\nRRULE:FREQ=${rule}`
  const walked = createRequire(import.meta.url)('rrule').rrulestr(text)
  for (let day = 0; day < 40; day += 1.7) {
    const after = new Date(Date.UTC(2024, 0, 1) + day * 86_400_000)
    expect(nextOccurrence(text, after.getTime())).toBe(walked.after(after).getTime())
  }
})
