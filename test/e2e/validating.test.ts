import { beforeAll, describe, expect, test } from 'vitest'
import { edgewright, temporaryFolder } from '../support/command-line.ts'
import { connections, execute, program, task } from '../support/control-project.ts'
import { validateApart } from '../support/validate-apart.ts'

const validate = (files, ...flags) => edgewright(['validate', '.', ...flags], { cwd: temporaryFolder(files) })

test('every kind of mistake is reported at once, each at its place', async () => {
  const { code, stderr } = await validate({
    'a.yaml':
      program('source', { Wide: 'out LREAL' }, execute('')) + program('sink', { Narrow: 'in INT' }, execute('')),
    'b.yaml': task('main', { A: 'source', B: 'sink' }, { cycleTime: '10ms', prority: 1 }),
    'c.yaml': task('other', { C: 'sorce' }),
    'd.yaml': connections('wires', [
      ['A.Wyde', 'B.Narrow'],
      ['A.Wide', 'B.Narrow'],
    ]),
    'e.yaml': program('broken', {}, execute('let = = 1')),
  })
  expect(code).toBe(1)
  expect(stderr.trim().split('\n')).toEqual([
    expect.stringMatching(/^b.yaml:8:3: error: .*spec.prority.*did you mean "priority"/),
    expect.stringMatching(/^c.yaml:10:\d+: error: .*spec.programs\[0\].program.*did you mean "source"/),
    expect.stringMatching(/^d.yaml:7:\d+: error: .*startPort.*did you mean "A.Wide"/),
    expect.stringMatching(/^d.yaml:10:\d+: error: .*A.Wide \(LREAL\) cannot feed B.Narrow \(INT\); use the same type/),
    expect.stringMatching(/^e.yaml:9:\d+: error: .*spec.source/),
    '5 errors in 6 resources.',
  ])
})

test('connections follow the table of allowed pairs', async () => {
  const wider = {
    BOOL: 'SINT INT DINT LINT USINT UINT UDINT ULINT REAL LREAL',
    USINT: 'UINT UDINT ULINT INT DINT LINT REAL LREAL',
    UINT: 'UDINT ULINT DINT LINT REAL LREAL',
    UDINT: 'ULINT LINT LREAL',
    SINT: 'INT DINT LINT REAL LREAL',
    INT: 'DINT LINT REAL LREAL',
    DINT: 'LINT LREAL',
    REAL: 'LREAL',
    ULINT: '',
    LINT: '',
    LREAL: '',
    'STRING[8]': '',
    'STRING[9]': '',
    'ARRAY[0..1] OF INT': '',
    'ARRAY[0..1] OF DINT': '',
  }
  const pairs = Object.keys(wider).flatMap((from) => Object.keys(wider).map((to) => [from, to]))
  const ports = Object.fromEntries(
    pairs.flatMap(([from, to], index) => [
      [`O${index}`, `out ${from}`],
      [`I${index}`, `in ${to}`],
    ]),
  )
  const wires = connections(
    'all',
    pairs.map((_pair, index) => [`P.O${index}`, `P.I${index}`]),
  )
  const { stdout } = await validate(
    { 'all.yaml': program('all', ports, execute('')) + task('main', { P: 'all' }) + wires },
    '-o',
    'json',
  )
  const refused = JSON.parse(stdout).diagnostics.map(({ field }) => pairs[/\d+/.exec(field)![0]])
  expect(refused).toEqual(pairs.filter(([from, to]) => from !== to && !wider[from].split(' ').includes(to)))
})

const mistakes: [name: string, manifests: string, cause: RegExp][] = [
  [
    'a second source for an in port',
    task('t', { P: 'p' }) +
      connections('c', [
        ['P.A', 'P.In'],
        ['P.B', 'P.In'],
      ]),
    /an in port has one source/,
  ],
  [
    'a connector that ends at an out port',
    task('t', { P: 'p' }) + connections('c', [['P.A', 'P.B']]),
    /ends at an in port/,
  ],
  ['a cycle under 1 ms', task('t', {}, { cycleTime: '500us' }), /give a time from 1ms to 30m/],
  ['a cycle over 30 minutes', task('t', {}, { cycleTime: '31m' }), /give a time from 1ms to 30m/],
  ['a priority over 15', task('t', {}, { cycleTime: '1s', priority: 16 }), /spec.priority/],
  [
    'a 17th task on a core',
    Array.from({ length: 17 }, (_, index) => task(`t${index}`, {})).join(''),
    /at most 16 tasks/,
  ],
  [
    'a 33rd task',
    Array.from({ length: 33 }, (_, index) => task(`t${index}`, {}, { idle: true, esm: 1 + (index % 3) })).join(''),
    /at most 32 tasks/,
  ],
  ['a type over 1 MiB', program('q', { Big: 'out ARRAY[0..200000] OF LREAL' }, execute('')), /1 MiB/],
  [
    'a task over 8 MiB',
    program('q', { Big: 'out ARRAY[1..130000] OF LREAL' }, execute('')) +
      task('t', Object.fromEntries('ABCDEFGHI'.split('').map((name) => [name, 'q']))),
    /more than 8 MiB/,
  ],
  [
    'an import in a program',
    program('q', {}, `import fs from 'node:fs'\n${execute('fs.read()')}`),
    /cannot import modules/,
  ],
]

describe('one mistake', () => {
  let run: Awaited<ReturnType<typeof validateApart>>
  beforeAll(async () => {
    const sound = program('p', { A: 'out INT', B: 'out INT', In: 'in INT' }, execute(''))
    run = await validateApart(
      Object.fromEntries(mistakes.map(([name, text]) => [name, { 'plant.yaml': sound + text }])),
    )
  })

  test.each(mistakes)('%s is refused', (name, _manifests, cause) => {
    expect([run.code, run.errorsOf(name).join('\n')]).toEqual([1, expect.stringMatching(cause)])
  })
})

test('wrong usage has its own exit code', async () => {
  expect((await edgewright(['validate'])).code).toBe(2)
})
